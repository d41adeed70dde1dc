"""Warnings for a pattern that can find nothing because of how it is spelled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from tfsdb.logic.terms import ARC, REGEX, REPEAT, TYPE, Equation, flatten
from tfsdb.search.columns.atoms import Labelled
from tfsdb.search.columns.demands import Demand, Having, Masks
from tfsdb.search.findings import find, is_thorough
from tfsdb.search.patterns import Role, Search
from tfsdb.search.vocabulary import DEPS, Vocabulary
from tfsdb.store.columns.chunk import OF_RECORD, RECORDS, Holding
from tfsdb.store.snapshot import Snapshot

if TYPE_CHECKING:
    from tfsdb.search.spelling import Speller

_TO_RECORDS = tuple(OF_RECORD + name for name in ("@PARENT", "@NEXT", "@PREV", "@SOURCE"))


class _Place(NamedTuple):
    """The path from the nearest record to a node, and its table if the first chunk has one."""

    path: tuple[int, ...] = ()
    table: str | None = RECORDS


class Adviser:
    """Follows the paths of a search, and has a `Speller` look into whatever seems wrong.

    Nothing is wrong with a path or a value that the first chunk has, so most searches read no more.
    `finds` says whether a search has a match.
    """

    def __init__(self, snapshot: Snapshot, search: Search, finds: Callable[[Search], bool]) -> None:
        self._snapshot, self._search, self._finds = snapshot, search, finds
        self._signature = search.signature
        self._features = (search.vocabulary or search.signature).features
        chunks = snapshot.state.chunks
        self._chunk = snapshot.chunks.open(chunks.min()) if chunks and is_thorough() else None
        self._values: list[tuple[tuple[int, ...], Equation]] = []
        """What the patterns ask for at each path, which is looked into only if nothing is found."""
        self._said: set[str] = set()

    @cached_property
    def _speller(self) -> Speller:
        from tfsdb.search.spelling import Speller

        return Speller(self._snapshot.current(), self._search, self._finds)

    def _say(self, about: str, path: Sequence[int], advice: str | None, at: int = 0) -> None:
        """`at` is the place of a value in its pattern."""
        find((about, at, *map(self._features.__getitem__, path)), advice, self._said)

    def on_paths(self) -> None:
        """Advise on all paths, and on the values of `without`, whose faults no count would show."""
        for equations in self._search.without:
            self._pattern(equations)
        self.on_values()
        for equations in self._search.patterns:
            self._pattern(equations)

    def on_notes(self) -> None:
        """Advise on the patterns of keys, whose faults would only show as "No"."""
        for role, members in self._search.groups:
            for member in members if role is Role.NOTED else ():
                self._pattern(self._search.without[member])
        self.on_values()

    def on_values(self) -> None:
        """Advise on the strings and types that no record has."""
        values, self._values = self._values, []
        for path, equation in values:
            is_there = self._first_chunk_has(path, equation)
            self._say("key", path, advice := None if is_there else self._speller.about_key(path))
            if not advice:
                advice = None if is_there else self._speller.about_value(path, equation)
                self._say("value", path, advice, equation.offset)

    def _first_chunk_has(self, path: Sequence[int], value: Equation) -> bool:
        snapshot = self._snapshot.current()
        is_plain = value.kind == TYPE and max(path) < len(self._signature.features)
        if not (is_plain and snapshot.state.chunks):
            return False
        demand: Demand = Labelled(Vocabulary(self._signature), value.value)
        for feature in reversed(path):
            demand = Having(self._features[feature], [demand])
        chunk = snapshot.chunks.open(snapshot.state.chunks.min())
        is_whole = snapshot.state.live.contains_range(chunk.ids.start, chunk.ids.stop)
        return is_whole and bool(Masks(chunk).of([demand], RECORDS))

    def on_key(self, path: Sequence[int]) -> None:
        self._follow(_Place() if is_thorough() else None, path)

    def _pattern(self, equations: list[Equation]) -> None:
        places = {0: _Place()} if is_thorough() else {}
        for equation in flatten(equations):
            kind, node, value, target, _ = equation
            place = places.get(node)
            if place is None:
                continue
            if kind == REPEAT and self._is_list_of_dependencies(place):
                places[target] = place
            elif kind in (ARC, REPEAT):
                reached = self._follow(place, [value] if kind == ARC else value.features)
                if reached and (kind == ARC or not (place.path or reached.path)):
                    places[target] = reached
            elif place.path and kind in (TYPE, REGEX):
                self._value(place, equation)

    def _follow(self, place: _Place | None, features: Sequence[int]) -> _Place | None:
        """None where nothing is known of the place."""
        for feature in features:
            place = place and self._step(place, feature)
        return place

    def _is_list_of_dependencies(self, place: _Place) -> bool:
        return len(place.path) == 1 and self._features[place.path[0]] == DEPS

    def _step(self, place: _Place, feature: int) -> _Place | None:
        path, name = (*place.path, feature), self._features[feature]
        if self._is_list_of_dependencies(place):
            if name not in ("FIRST", "REST"):
                advice = f"@DEPS is a list; for any of its items, write @DEPS.(REST)*.FIRST.{name}"
                self._say("path", path, advice)
            return place if name == "REST" else _Place(path, None) if name == "FIRST" else None
        if name in _TO_RECORDS or (name == "HEAD" and self._features[path[0]] == DEPS):
            return _Place()
        if max(path) >= len(self._signature.features):
            return _Place(path, None) if self._features[path[0]].startswith(OF_RECORD) else None
        if table := self._chunk and place.table and self._chunk.target(place.table, name):
            self._say("path", path, None)
            return _Place(() if table == RECORDS else path, table)
        verdict, leads_to_records = self._speller.about_path(path)
        self._say("path", path, verdict)
        return None if verdict else _Place(() if leads_to_records else path, None)

    def _value(self, place: _Place, equation: Equation) -> None:
        string = self._signature.string
        type_ = string if equation.kind == REGEX else equation.value[0]
        shape = self._chunk.tables[place.table] if self._chunk and place.table else None
        advice = None
        if not shape or (shape.holding == Holding.STRINGS) != (type_ == string):
            advice = self._speller.about_quotes(place.path, type_)
        self._say("quotes", place.path, advice, equation.offset)
        if not advice:
            self._values.append((place.path, equation))
