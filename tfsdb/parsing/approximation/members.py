"""The structures found so far, as records that the database's index finds."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from typing import Protocol

from pyroaring import BitMap

from tfsdb.formats.sentence import Annotation, Sentence
from tfsdb.index.change import Change
from tfsdb.index.sieves import split, unposted
from tfsdb.index.tables import PathTables, path_of
from tfsdb.logic.kernel.check import Test
from tfsdb.logic.signature import Label, Signature
from tfsdb.logic.structure import Mode
from tfsdb.parsing.approximation.combining import values_at
from tfsdb.parsing.approximation.progress import Progress
from tfsdb.store.cache import Cache
from tfsdb.store.snapshot import Column, Snapshot

FORMAT = "approximation"
_FEW = 6
"""So many candidates are checked sooner than one more path is applied."""


class Members(Protocol):
    """The three operations of the fixpoint."""

    def graphs(self, ids: Iterable[int]) -> list[bytes]: ...

    def unifiable(self, graph: bytes, node: int, within: BitMap) -> BitMap:
        """The members that might unify with a node."""

    def insert(self, graph: bytes, label: str) -> int:
        """A member that subsumes a phrase; else the phrase, which replaces those it subsumes."""


class Records:
    """A fixpoint asks millions of queries, too many to plan each. So all use the same paths.

    For each path and value, the candidates that it leaves are read from the path tables once in a
    step. The members that a step has added are not in the tables yet, and are always candidates.
    """

    def __init__(
        self, signature: Signature, paths: list[tuple[int, ...]], progress: Progress, cache: Cache
    ) -> None:
        self._signature = signature
        self._all_paths = paths
        self._progress = progress
        self._cache = cache
        self._change: Change | None = None
        self.added: dict[int, bytes] = {}

    def begin(self, snapshot: Snapshot, change: Change | None = None) -> None:
        """Begin a step, in which the index has all members."""
        self._change, self.added = change, {}
        self._snapshot = Snapshot(
            snapshot.view, snapshot.state.copy(), self._signature, self._cache
        )
        self._tables = PathTables(self._snapshot)
        self._paths = [path for path in self._all_paths if len(path) <= self._tables.depth]
        self._indexed = self._progress.members.copy()
        self._cells: dict[Mode, list[dict[int | Label, BitMap | None]]] = {
            mode: [{} for _ in self._paths] for mode in Mode
        }

    def graphs(self, ids: Iterable[int]) -> list[bytes]:
        wanted, snapshot = array("I", ids), self._snapshot
        return snapshot.graphs(*(snapshot.column(wanted, c) for c in (Column.GRAPH, Column.CORE)))

    def _cell(self, mode: Mode, features: tuple[int, ...], value: int | Label) -> BitMap | None:
        """The members that a value at a path rules out; None if there are none."""
        tables, path = self._tables, path_of(features)
        label = (value, None) if isinstance(value, int) else value
        part = split(tables, self._signature, mode, path, tables.row(path), label)
        ids = tables.read(part.keys) - tables.read(part.but)
        if mode is Mode.SPECIFIC:
            return self._indexed - ids - tables.read(unposted(tables, features)) or None
        return self._indexed & ids or None

    def _filter(self, mode: Mode, graph: bytes, node: int, within: BitMap) -> BitMap:
        values, left = values_at(self._signature.tables, graph, node, self._paths), within.copy()
        for path, value, cells in zip(self._paths, values, self._cells[mode], strict=True):
            if value is not None:
                if value not in cells:
                    cells[value] = self._cell(mode, path, value)
                if (ruled_out := cells[value]) is not None:
                    left -= ruled_out
                    if len(left) <= _FEW:
                        break
        return left

    def unifiable(self, graph: bytes, node: int, within: BitMap) -> BitMap:
        return self._filter(Mode.UNIFIABLE, graph, node, within)

    def _phrases(self, mode: Mode, graph: bytes) -> list[int]:
        progress = self._progress
        old = self._filter(mode, graph, 0, progress.phrases & self._indexed)
        test = Test(self._signature.tables, graph, 0, mode.code)
        verdicts = test.graphs([*self.graphs(old), *self.added.values()])
        if 1 not in verdicts:
            return []
        found = (id_ for id_, verdict in zip([*old, *self.added], verdicts, strict=True) if verdict)
        return [id_ for id_ in found if id_ in progress.phrases]

    def insert(self, graph: bytes, label: str) -> int:
        progress = self._progress
        above = self._phrases(Mode.GENERAL, graph)
        if not progress.generalises:
            above = [
                id_ for id_ in above if graph == (self.added.get(id_) or self.graphs([id_])[0])
            ]
        if above:
            return above[0]
        below = self._phrases(Mode.SPECIFIC, graph) if progress.generalises else []
        id_ = self.add(graph, label)
        progress.members.add(id_)
        progress.phrases.add(id_)
        progress.replace(below, id_)
        return id_

    def add(self, graph: bytes, label: str) -> int:
        """Store a nonterminal."""
        assert self._change
        annotation = Annotation(meta={"entity": label}, labels=[label], format=FORMAT)
        (id_,) = self._change.insert(Sentence(annotation, [graph]), bulk=True)
        self.added[id_] = graph
        return id_
