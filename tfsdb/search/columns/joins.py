"""From the tags of a search to the loops that join its patterns in one chunk.

A tag is *anchored* where a pattern has it at the end of a plain path, as in `[ HEAD #v ]`. Choosing
the pattern's row then decides the tag, and a later pattern takes only the candidates that agree.
Its other places, under `~`, `|` or a repeated step, are tests, which run as soon as their tags are
known.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Sequence

from tfsdb.logic.terms import ARC, TAG
from tfsdb.search.columns import checks
from tfsdb.search.columns.checks import Chains, Check, Some, Tagged
from tfsdb.search.columns.demands import Demand, Having, Masks, cheapest_first
from tfsdb.search.columns.goals import (
    ALWAYS,
    NEVER,
    Goal,
    Home,
    Solver,
    UndecidedError,
    all_of,
    are_alike,
)
from tfsdb.search.columns.joining import MOST_PATTERNS, Loops
from tfsdb.search.patterns import Role
from tfsdb.store.columns.chunk import RECORDS, SENTENCE, Holding
from tfsdb.store.columns.links import Link, both, complement

_Path = tuple[str, ...]
_NO_KEY = Home(0, "")
_SENTENCE = -1
"""The sentence is one more tag, which every pattern has."""


class Pattern:
    """What one row of a match must meet. Rows of distinct patterns differ from each other."""

    def __init__(
        self, demands: Iterable[Demand], table: str = RECORDS, is_distinct: bool = True
    ) -> None:
        self.demands, self.table, self.is_distinct = cheapest_first(demands), table, is_distinct
        self.anchors: list[tuple[int, _Path]] = []
        self.tests: list[Demand] = []
        todo: list[tuple[list[Demand], _Path]] = [(self.demands, ())]
        for some, path in todo:
            for demand in some:
                if demand.kind == TAG:
                    self.anchors.append((demand.value, path))
                elif demand.kind == ARC and demand.tags:
                    todo.append((demand.parts[0], (*path, demand.value)))
                elif demand.tags:
                    for feature in reversed(path):
                        demand = Having(feature, [demand])
                    self.tests.append(demand)
        self.tags = frozenset[int]().union(*(demand.tags for demand in self.demands))


class Conjunction:
    """The patterns of a match, and the groups of patterns that are tested for each match.

    A tag in `kept` that has no anchor keeps the first row that does for a match, in its table.
    """

    def __init__(
        self,
        patterns: Sequence[Pattern],
        groups: Sequence[tuple[Role, Sequence[Pattern]]] = (),
        kept: frozenset[int] = frozenset(),
    ) -> None:
        self.patterns, self.groups, self.kept = patterns, groups, kept
        self.unanchored = kept.difference(tag for each in patterns for tag, _ in each.anchors)
        self.tags = _tags_of(patterns)
        self.group_tags = [_tags_of(group) for _, group in groups]
        self.apart = [
            [n for n in range(number * each.is_distinct) if patterns[n].is_distinct]
            for number, each in enumerate(patterns[:MOST_PATTERNS])
        ]
        """For each pattern, the earlier ones whose rows must differ from its own."""


def _tags_of(patterns: Sequence[Pattern]) -> frozenset[int]:
    return frozenset[int]().union(*(pattern.tags for pattern in patterns))


class _Level:
    """One pattern's loop: it goes through the chain of the row at `key`."""

    def __init__(self, slot: int, table: str, mask: bytes) -> None:
        self.slot, self.table, self.mask = slot, table, mask
        self.chains: Chains | None = None
        self.key = _NO_KEY
        self.tests: list[Check] = []


class Joiner:
    """Makes the loops for one chunk, given the mask of each pattern and of those in each group."""

    def __init__(
        self, masks: Masks, join: Conjunction, own: list[bytes], of_groups: list[list[bytes]]
    ) -> None:
        if len(own) > MOST_PATTERNS:
            raise UndecidedError
        self._chunk, self._join = masks.chunk, join
        self._solver = Solver(masks, len(own), join.kept)
        self._homes: dict[int, Home] = {}
        self._levels: list[_Level] = []
        self.notes: list[int] = []
        """The slot of each group that is noted."""
        try:
            self._add(join.patterns, own, self._levels, self._homes)
            for level, each in enumerate(self._levels[1:], 1):
                self._look_ahead(each, level)
            for tag in join.kept.difference(self._homes):
                table = join.patterns[0].table
                self._homes[tag] = Home(self._solver.slot_of(tag), table, len(own) - 1)
            for group, tags, found in zip(join.groups, join.group_tags, of_groups, strict=True):
                self._group(*group, tags, found)
        except RecursionError:
            raise UndecidedError from None

    def slot_of(self, tag: int) -> int:
        return self._homes[tag].slot

    def loops(self, listed: Callable[[bytes], array[int]], tick: Callable[[], None]) -> Loops:
        """`listed` gives the rows of the first pattern's mask, in their order."""
        levels = [
            (level.chains, level.key.slot, all_of(level.tests) if level.tests else None, others)
            for level, others in zip(self._levels, self._join.apart, strict=True)
        ]
        kept = list(map(self.slot_of, self._join.unanchored))
        return Loops(self._levels[0].mask, listed, levels, kept, tick)

    def _add(
        self,
        patterns: Sequence[Pattern],
        masks: list[bytes],
        levels: list[_Level],
        homes: dict[int, Home],
    ) -> None:
        """Make a level for each pattern, and give each test to the first level that can run it."""
        start = 0 if levels is self._levels else len(self._levels)
        for number, pattern in enumerate(patterns):
            slot = self._solver.new_slot() if start else number
            levels.append(level := _Level(slot, pattern.table, masks[number]))
            self._anchor(pattern, level, start + number, homes)
        last = []
        for number, pattern in enumerate(patterns):
            for demand in pattern.tests:
                goal = Goal(demand, pattern.table, levels[number].slot)
                if not demand.tags <= homes.keys():
                    last.append(goal)
                    continue
                ready = max(number, *(homes[tag].level - start for tag in demand.tags))
                goal = goal._replace(slot=checks.HERE) if ready == number else goal
                levels[ready].tests.append(self._solver.solve([goal], homes))
        if last:
            levels[-1].tests.append(self._solver.solve(last, homes))

    def _anchor(self, pattern: Pattern, level: _Level, number: int, homes: dict[int, Home]) -> None:
        """Find the key of a pattern's candidates, and check or bind its other anchors."""
        solver = self._solver
        for tag, path in pattern.anchors:
            link, table = self._chunk.path(pattern.table, path) or (None, "")
            home = homes.get(tag)
            if home is None:
                slot = solver.slot_of(tag) if path else level.slot
                homes[tag] = Home(slot, solver.comparable(table), number)
                level.tests += [Tagged(slot, link, binds=True)] if path else []
            elif level.chains is None and home.level < number and self._is_local(table, home):
                level.chains, level.key = Chains(level.mask, link), home
            else:
                level.tests.append(solver.same(home, link, table))
        if number and level.chains is None:
            level.chains, level.key = self._in_sentence(level)

    def _is_local(self, table: str, home: Home) -> bool:
        """Whether rows that agree on a tag are in one sentence."""
        return are_alike(table, home.table) and self._chunk.tables[table].holding == Holding.NODES

    def _sentence_of(self, table: str) -> Link | None:
        step = None if table == RECORDS else self._chunk.step(table, SENTENCE)
        return step[0] if step else self._chunk.sentence_of

    def _in_sentence(self, level: _Level) -> tuple[Chains, Home]:
        if _SENTENCE not in self._homes:
            first, slot = self._levels[0], self._solver.slot_of(_SENTENCE)
            self._homes[_SENTENCE] = Home(slot, SENTENCE)
            first.tests.insert(0, Tagged(slot, self._sentence_of(first.table), binds=True))
        return Chains(level.mask, self._sentence_of(level.table)), self._homes[_SENTENCE]

    def _narrows_first(self, level: _Level) -> bytes | None:
        """The first pattern's rows that have a chain at a level, if they are its keys."""
        assert level.chains
        occupied, size = level.chains.occupied, len(self._levels[0].mask)
        return occupied[:size].ljust(size, b"\0") if level.key.slot == 0 else None

    def _look_ahead(self, level: _Level, number: int) -> None:
        """Give up a tuple as soon as it is clear that a later pattern has no candidate for it."""
        assert level.chains
        first, ready = self._levels[0], level.key.level
        if level.chains.occupied is level.mask and level.key.slot:
            return  # the row is given, and is checked soon enough
        if occupied := self._narrows_first(level):
            first.mask = both(first.mask, occupied)
        elif ready < number - 1:
            self._levels[ready].tests.append(Some(level.chains, level.key.slot, None))
        if ready > 1:
            chains, home = self._in_sentence(level)
            first.tests.append(Some(chains, home.slot, None))

    def _group(
        self, role: Role, patterns: Sequence[Pattern], tags: frozenset[int], masks: list[bytes]
    ) -> None:
        """The tags that only a group has are its own."""
        if not (tags & self._join.tags) <= self._homes.keys():
            raise UndecidedError
        check = NEVER
        if all(masks):
            levels: list[_Level] = []
            check = ALWAYS
            self._add(patterns, masks, levels, self._homes.copy())
            is_bare = role is not Role.NOTED and not (levels[1:] or levels[0].tests)
            if is_bare and (occupied := self._narrows_first(levels[0])):
                wanted = occupied if role is Role.REQUIRED else complement(occupied)
                self._levels[0].mask = both(self._levels[0].mask, wanted)
                return
            for level in reversed(levels):
                assert level.chains
                check = all_of([Tagged(level.slot, None, binds=True), *level.tests, check])
                check = Some(level.chains, level.key.slot, check)
        ready = max((self._homes[tag].level for tag in tags if tag in self._homes), default=0)
        if role is Role.NOTED:
            self.notes.append(self._solver.new_slot())
            check = checks.Noting(self.notes[-1], check)
        self._levels[ready].tests.append(checks.Not(check) if role is Role.FORBIDDEN else check)
