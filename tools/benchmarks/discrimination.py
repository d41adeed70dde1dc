"""The baseline of Kiefer and Krieger: structures in memory, under a discrimination tree."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

from pyroaring import BitMap

from tfsdb.approximation.combining import values_at
from tfsdb.approximation.fixpoint import Classes, Fixpoint
from tfsdb.approximation.progress import Progress
from tfsdb.approximation.restriction import Schema
from tfsdb.kernel.check import Test
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Mode


class Tree:
    """Each level branches on the type at one path. The paths are those that tfsdb itself uses."""

    def __init__(
        self, signature: Signature, paths: list[tuple[int, ...]], progress: Progress
    ) -> None:
        self._tables, self._paths, self._progress = signature.tables, paths, progress
        self._root: dict[int, Any] = {}
        self._graphs: dict[int, bytes] = {}
        self.next_id = 1
        self._passes = cache(lambda mode, value: _Passes(self._tables, mode, value))

    def _key(self, graph: bytes, node: int) -> list[Any]:
        return [value or 0 for value in values_at(self._tables, graph, node, self._paths)]

    def _retrieve(self, mode: Mode, key: list[int]) -> BitMap:
        level: list[Any] = [self._root]
        for value in key:
            passes = self._passes(mode, value)
            level = [child for node in level for type_, child in node.items() if passes[type_]]
            if not level:
                break
        return BitMap([id_ for leaf in level for id_ in leaf])

    def graphs(self, ids: Iterable[int]) -> list[bytes]:
        return list(map(self._graphs.__getitem__, ids))

    def unifiable(self, graph: bytes, node: int, within: BitMap) -> BitMap:
        return self._retrieve(Mode.UNIFIABLE, self._key(graph, node)) & within

    def _phrases(self, mode: Mode, graph: bytes, key: list[int]) -> list[int]:
        ids = self._retrieve(mode, key) & self._progress.phrases
        verdicts = Test(self._tables, graph, 0, mode.code).graphs(self.graphs(ids))
        return [id_ for id_, verdict in zip(ids, verdicts, strict=True) if verdict]

    def insert(self, graph: bytes, label: str) -> int:
        key = self._key(graph, 0)
        if above := self._phrases(Mode.GENERAL, graph, key):
            return above[0]
        self._progress.replace(self._phrases(Mode.SPECIFIC, graph, key), self.next_id)
        self._progress.phrases.add(self.next_id)
        return self.add(graph)

    def add(self, graph: bytes) -> int:
        node = self._root
        for value in self._key(graph, 0):
            node = node.setdefault(value, {})
        node[self.next_id] = None
        self._graphs[self.next_id] = graph
        self._progress.members.add(self.next_id)
        self.next_id += 1
        return self.next_id - 1

    def remove(self, id_: int) -> None:
        key, nodes = [*self._key(self._graphs.pop(id_), 0), id_], [self._root]
        for value in key[:-1]:
            nodes.append(nodes[-1][value])
        for node, value in zip(reversed(nodes), reversed(key), strict=True):
            del node[value]
            if node:
                break


class _Passes(dict[int, bool]):
    """Whether a branch's type lets a query's type pass, remembered."""

    def __init__(self, tables: Any, mode: Mode, value: int) -> None:
        self._test = tables.meet, mode, value

    def __missing__(self, type_: int) -> bool:
        meet, mode, value = self._test
        bound = meet(type_, value)
        wanted = {Mode.GENERAL: value, Mode.SPECIFIC: type_}.get(mode, bound)
        self[type_] = bound is not None and bound == wanted
        return self[type_]


class EveryPair(Fixpoint):
    """The paper's fixpoint, in which each member that fits a daughter is tried itself."""

    def classes(self, schema: Schema, position: int, within: BitMap) -> Classes:
        node = memoryview(schema.nodes).cast("I")[position]
        found = Classes()
        for id_ in self._members.unifiable(schema.graph, node, within):
            found.add(id_.to_bytes(8), id_)
        return found
