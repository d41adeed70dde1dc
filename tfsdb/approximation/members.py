"""The structures found so far, as records that the database's index finds."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from itertools import compress
from typing import Protocol

from pyroaring import BitMap

from tfsdb.approximation.panel import Panel
from tfsdb.approximation.progress import Progress
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.index.filters import split, unposted
from tfsdb.index.tables import PathTables, path_of
from tfsdb.kernel.check import Test
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Mode
from tfsdb.store.directory import Column
from tfsdb.write.transaction import Transaction

FORMAT = "approximation"
_MODES = {mode.code: mode for mode in Mode}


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
    step. The members that a step has added are not in the tables yet, and are compared one by one.
    """

    def __init__(
        self, signature: Signature, paths: list[tuple[int, ...]], progress: Progress
    ) -> None:
        self._signature = signature
        self._all_paths = paths
        self._progress = progress
        self.added: list[int] = []

    def begin(self, transaction: Transaction) -> None:
        """Begin a step, in which the index has all members."""
        self._transaction, self.added = transaction, []
        snapshot = transaction.snapshot()
        self._snapshot, self._tables = snapshot, PathTables(snapshot)
        self._paths = [path for path in self._all_paths if len(path) <= self._tables.depth]
        self._indexed = self._progress.members.copy()
        self._panel = Panel(
            self._signature.tables, self._paths, self._indexed.to_array(), self._cell
        )

    def graphs(self, ids: Iterable[int]) -> list[bytes]:
        wanted, snapshot = array("I", ids), self._snapshot
        numbers = snapshot.column(wanted, Column.GRAPH)
        return snapshot.graphs(numbers, snapshot.column(wanted, Column.CORE))

    def _cell(self, code: int, index: int, type_: int, text: bytes | None) -> array[int]:
        """The members that a value at a path rules out."""
        tables, mode, features = self._tables, _MODES[code], self._paths[index]
        path = path_of(features)
        ids = split(tables, self._signature, mode, path, tables.row(path), (type_, text)).read(
            tables
        )
        if mode is Mode.SPECIFIC:
            return (self._indexed - ids - tables.union(unposted(tables, features))).to_array()
        return (self._indexed & ids).to_array()

    def unifiable(self, graph: bytes, node: int, within: BitMap) -> BitMap:
        return BitMap(self._panel.candidates(Mode.UNIFIABLE.code, graph, node)) & within

    def _phrases(self, mode: Mode, graph: bytes) -> list[int]:
        phrases = self._progress.phrases
        ids = [id_ for id_ in self._panel.candidates(mode.code, graph, 0) if id_ in phrases]
        if not ids:
            return ids
        test = Test(self._signature.tables, graph, 0, mode.code)
        return list(compress(ids, test.graphs(self.graphs(ids))))

    def insert(self, graph: bytes, label: str) -> int:
        progress = self._progress
        above = self._phrases(Mode.GENERAL, graph)
        if not progress.generalises:
            above = [id_ for id_ in above if [graph] == self.graphs([id_])]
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
        annotation = Annotation(meta={"entity": label}, labels=[label], format=FORMAT)
        (id_,) = self._transaction.insert(NewSentence(annotation, [graph]), bulk=True)
        self.added.append(id_)
        self._panel.add(id_, graph)
        return id_
