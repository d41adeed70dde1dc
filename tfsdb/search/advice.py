"""Warnings for a pattern that mixes up types and strings, as newcomers do, and so finds nothing."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from tfsdb.errors import warn
from tfsdb.logic.terms import ARC, REGEX, REPEAT, TYPE, Equation
from tfsdb.search.patterns import Search, flatten
from tfsdb.search.vocabulary import STRINGS
from tfsdb.store.columns.chunk import OF_RECORD, RECORDS, Holding
from tfsdb.store.snapshot import Snapshot

if TYPE_CHECKING:
    from tfsdb.index.tables import PathTables, Row

_Place = tuple[tuple[int, ...], str | None]
"""The path from the nearest record to a node, and its table in the first chunk, if it has one."""


class Adviser:
    """The index's counts decide, but are read only where the first chunk does not fit a pattern."""

    def __init__(self, snapshot: Snapshot, search: Search) -> None:
        self._snapshot, self._search, self._signature = snapshot, search, search.signature
        chunks = snapshot.state.chunks
        self._chunk = snapshot.chunks.open(chunks.min()) if chunks else None

    def advise(self) -> None:
        if self._signature.is_open and not self._snapshot.state.tail:
            for equations in self._search.patterns + self._search.without:
                self._pattern(equations)

    def _pattern(self, equations: list[Equation]) -> None:
        places: dict[int, _Place] = {0: ((), RECORDS)}
        for kind, node, value, target, _ in flatten(equations):
            place = places.get(node)
            if place and kind in (ARC, REPEAT):
                reached, path = place, [value] if kind == ARC else value.features
                if max(path) >= len(self._signature.features):
                    self._of_record(path[-1], target, equations)
                    continue
                for feature in path:
                    reached = self._step(reached, feature)
                is_known = kind == ARC or not (place[0] or reached[0])
                if is_known and len(reached[0]) <= self._snapshot.state.index_depth:
                    places[target] = reached
            elif place and place[0] and kind in (TYPE, REGEX):
                self._compare(place, self._signature.string if kind == REGEX else value[0])

    def _of_record(self, feature: int, node: int, equations: list[Equation]) -> None:
        assert self._search.vocabulary
        name = self._search.vocabulary.features[feature].removeprefix(OF_RECORD)
        types = (e.value[0] for e in flatten(equations) if (e.kind, e.node) == (TYPE, node))
        if name in STRINGS and any(type_ > self._signature.string for type_ in types):
            warn(f"every value of {name} is a string, which is written in quotes")

    def _step(self, place: _Place, feature: int) -> _Place:
        path, chunk = (*place[0], feature), self._chunk
        table = chunk and place[1] and chunk.target(place[1], self._signature.features[feature])
        if table:
            return () if table == RECORDS else path, table
        from tfsdb.index.postings import Mark

        row = self._row(path)
        return () if row.marks.get(Mark.LINK, -1) == row.total else path, None

    def _compare(self, place: _Place, type_: int) -> None:
        (path, table), string = place, self._signature.string
        shape = self._chunk.tables[table] if self._chunk and table else None
        if shape and (shape.holding == Holding.STRINGS) == (type_ == string):
            return
        row, name = self._row(path), self._signature.path_name(path)
        if type_ == string and row.typed and not row.any_text:
            warn(f"no value of {name} is a string; its types are written without quotes")
        elif type_ > string and row.any_text.get(string, -1) == row.total:
            warn(f"every value of {name} is a string, which is written in quotes")

    @cached_property
    def _tables(self) -> PathTables:
        from tfsdb.index.tables import PathTables

        return PathTables(self._snapshot)

    def _row(self, path: tuple[int, ...]) -> Row:
        from tfsdb.index.tables import path_of

        return self._tables.row(path_of(path))
