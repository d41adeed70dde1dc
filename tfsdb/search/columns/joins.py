"""From the tags of a search to the loops that join its patterns in one chunk.

A tag is *anchored* where a pattern has it at the end of a plain path, as in `[ HEAD #v ]`. Choosing
the pattern's record then decides the tag. Its other places, under `~`, `|` or a repeated step, are
only tests, which run as soon as their tags are known.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

from tfsdb.logic.terms import ARC, EITHER, NOT, TAG, Repetition
from tfsdb.search.columns import joining
from tfsdb.search.columns.demands import NOTHING, Demand, Masks
from tfsdb.search.columns.joining import Chains, Check, Loops, Some, Tagged
from tfsdb.store.columns.chunk import RECORDS, Chunk, Holding
from tfsdb.store.columns.lines import same_lines
from tfsdb.store.columns.links import Link, both, complement, members

_SENTENCE = joining.MOST_TAGS - 1
"""The sentence is one more tag, which every pattern has."""
_MOST_TESTS = 200
_NODES, _BUNDLES = Holding.NODES, Holding.BUNDLES
_NEVER = joining.Not(Check())

_Path = tuple[str, ...]


class UndecidedError(Exception):
    """Columns cannot decide a search: it must try several values for a tag, or is very large."""


class Tags(NamedTuple):
    """Where one pattern has tags."""

    anchors: list[tuple[int, _Path]]
    tests: list[tuple[Demand, _Path]]

    @classmethod
    def of(cls, demands: list[Demand]) -> Tags:
        found = cls([], [])
        todo: list[tuple[list[Demand], _Path]] = [(demands, ())]
        for some, path in todo:
            for demand in some:
                if demand.kind == TAG:
                    found.anchors.append((demand.value, path))
                elif demand.kind == ARC and demand.tags:
                    todo.append((demand.parts[0], (*path, demand.value)))
                elif demand.tags:
                    found.tests.append((demand, path))
        return found


class _Home(NamedTuple):
    """The table of a tag's rows, and the pattern that decides it."""

    table: str
    level: int
    is_first: bool = False
    """Whether it is the first pattern's record itself."""


class Joiner:
    """Makes the loops for one chunk. `patterns` and `without` have each one's tags and its mask."""

    def __init__(self, chunk: Chunk, masks: Masks) -> None:
        self._chunk, self._masks = chunk, masks
        self._homes: dict[int, _Home] = {}
        self._checks: list[list[Check]] = []
        self._tests = 0
        self._first = NOTHING
        """The candidates of the first pattern."""

    def loops(
        self,
        patterns: list[tuple[Tags, bytes]],
        without: list[tuple[Tags, bytes]],
        tick: Callable[[], None],
    ) -> Loops:
        if len(patterns) + len(without) > joining.MOST_PATTERNS:
            raise UndecidedError
        self._checks = [[] for _ in patterns]
        self._first, chains = patterns[0][1], []
        for level, (tags, mask) in enumerate(patterns):
            tag, link, self._checks[level] = self._anchor(tags, level)
            if level:
                chains.append(self._chains(mask, tag, link))
                self._look_ahead(chains[-1], mask, tag, level)
        for level, (tags, _) in enumerate(patterns):
            for demand, path in tags.tests:
                ready, check = max(level, self._level(demand.tags)), self._test(demand, path)
                self._checks[ready].append(
                    check if ready == level else joining.Chosen(level, check)
                )
        for tags, mask in without:
            self._forbid(tags, mask)
        return Loops(members(self._first), chains, list(map(_all, self._checks)), tick)

    def _anchor(self, tags: Tags, level: int) -> tuple[int, Link | None, list[Check]]:
        """The tag and link that find a pattern's records, and the checks of its other anchors."""
        key: tuple[int, Link | None] | None = None
        checks: list[Check] = []
        for tag, path in tags.anchors:
            self._count(tag)
            link, table = self._chunk.path(RECORDS, path) or (None, "")
            home = self._homes.get(tag)
            if home is None:
                self._homes[tag] = _Home(self._comparable(table), level, not (level or path))
                checks.append(Tagged(tag, link, binds=True))
            elif key is None and home.level < level and self._is_local(table, home):
                key = tag, link
            else:
                checks.append(self._same(tag, link, table))
        return *(key or (_SENTENCE, None)), checks

    def _is_local(self, table: str, home: _Home) -> bool:
        """Whether records that agree on a tag are in one sentence."""
        return table == home.table and self._chunk.tables[table].holding == _NODES

    def _chains(self, mask: bytes, tag: int, link: Link | None) -> Chains:
        if tag != _SENTENCE:
            return Chains(mask, link, tag)
        if _SENTENCE not in self._homes:
            self._homes[_SENTENCE] = _Home("", 0)
            self._checks[0].insert(0, Tagged(_SENTENCE, self._chunk.sentence_of, binds=True))
        return Chains(mask, self._chunk.sentence_of, _SENTENCE)

    def _look_ahead(self, chains: Chains, mask: bytes, tag: int, level: int) -> None:
        """Give up a tuple as soon as it is clear that a later pattern has no candidate for it."""
        ready = self._homes[tag].level
        if self._homes[tag].is_first:
            self._first = both(self._first, chains.occupied)
        elif ready < level - 1:
            self._checks[ready].append(Some(chains, None))
        if ready > 1:
            in_sentence = Some(self._chains(mask, _SENTENCE, None), None)
            self._checks[0].append(in_sentence)

    def _forbid(self, tags: Tags, mask: bytes) -> None:
        """The tags that only this pattern has are its own."""
        shared = set(self._homes)
        used = {tag for tag, _ in tags.anchors}.union(*(demand.tags for demand, _ in tags.tests))
        tag, link, checks = self._anchor(tags, len(self._checks))
        checks += [self._test(demand, path) for demand, path in tags.tests]
        for own in used - shared:
            del self._homes[own]
        chains = self._chains(mask, tag, link)
        if self._homes[tag].is_first and not checks:
            self._first = both(self._first, complement(chains.occupied))
        else:
            self._checks[self._level(used & shared)].append(joining.Not(Some(chains, _all(checks))))

    def _level(self, tags: Iterable[int]) -> int:
        return max((self._home(tag).level for tag in tags), default=0)

    def _home(self, tag: int) -> _Home:
        if tag not in self._homes:
            raise UndecidedError
        return self._homes[tag]

    def _comparable(self, table: str) -> str:
        if self._chunk.tables[table].holding == _BUNDLES:
            raise UndecidedError
        return table

    def _count(self, tag: int = 0) -> None:
        self._tests += 1
        if tag >= _SENTENCE or self._tests > _MOST_TESTS:
            raise UndecidedError

    def _same(self, tag: int, link: Link | None, table: str) -> Check:
        """A link leads to a tag's node. Equal values in two dictionaries are one node."""
        home, chunk = self._home(tag).table, self._chunk
        if self._comparable(table) != home:
            holding = chunk.tables[table].holding
            if holding == _NODES or holding != chunk.tables[home].holding:
                return _NEVER
            own, other = chunk.dictionary(table), chunk.dictionary(home)
            equal = same_lines(own.text()[0], own.rows, other.text()[0], other.rows)
            link = equal if link is None else link.then(equal)
        return Tagged(tag, link, binds=False)

    def _test(self, demand: Demand, path: _Path) -> Check:
        self._level(demand.tags)
        link, table = self._chunk.path(RECORDS, path) or (None, "")
        check = self._check(demand, table)
        return check if link is None else joining.Below(link, check)

    def _conjunction(self, demands: list[Demand], table: str) -> Check:
        checks = [self._check(demand, table) for demand in demands if demand.tags]
        if plain := [demand for demand in demands if not demand.tags]:
            mask = self._masks.of(plain, table)
            checks.insert(
                0, joining.Among(mask, self._chunk.tables[table].rows) if mask else _NEVER
            )
        return _all(checks) or Check()

    def _check(self, demand: Demand, table: str) -> Check:
        kind, value, parts = demand.kind, demand.value, demand.parts
        self._count()
        if kind == TAG:
            return self._same(value, None, table)
        if kind == NOT:
            return joining.Not(self._conjunction(parts[0], table))
        if kind == EITHER:
            return reduce(joining.Either, [self._conjunction(part, table) for part in parts])
        if kind == ARC:
            step = self._chunk.step(table, value)
            return joining.Below(step[0], self._conjunction(parts[0], step[1])) if step else _NEVER
        return self._repeat(value, parts[0], table)

    def _repeat(self, path: Repetition, demands: list[Demand], table: str) -> Check:
        self._count()
        link, target = self._chunk.path(table, path.features) or (None, table)
        if link is None:
            return _NEVER if path.least else self._conjunction(demands, table)
        if target == table and not path.least:
            return joining.Along(link, self._conjunction(demands, table))
        further = joining.Below(link, self._repeat(path._replace(least=0), demands, target))
        return further if path.least else joining.Either(self._conjunction(demands, table), further)


def _all(checks: list[Check]) -> Check | None:
    return reduce(lambda rest, first: joining.Both(first, rest), checks[::-1]) if checks else None
