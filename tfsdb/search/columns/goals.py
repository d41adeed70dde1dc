"""From demands that have tags to the checks that decide them.

A *goal* is a demand on one row. If it gives a tag its row where there is a choice, as in
`[ (HEAD)+ #x ]`, the goals that need that tag are nested within the choice, so that each row is
tried for them. A negation waits until no other goal can bind its tags.
"""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from math import nan
from typing import NamedTuple

from tfsdb.logic.terms import ARC, COMPARE, EITHER, NOT, TAG
from tfsdb.search.columns import checks
from tfsdb.search.columns.checks import HERE, SLOTS, Chains, Check
from tfsdb.search.columns.demands import Above, Demand, Masks, Reaching, Repeating
from tfsdb.search.values import number_in
from tfsdb.store.columns.chunk import POSITIONS, RECORDS, TYPE, WORDS, Holding
from tfsdb.store.columns.lines import same_lines
from tfsdb.store.columns.links import Link

ALWAYS = Check()
NEVER: Check = checks.Not(ALWAYS)
_MOST_CHECKS = 2000


class UndecidedError(Exception):
    """Columns cannot decide a search: it has a tag on a bundle, or is very large."""


class Home(NamedTuple):
    """The slot that holds a row, the table of that row, and the level of the loops that sets it."""

    slot: int
    table: str
    level: int = 0


class Goal(NamedTuple):
    """A demand on the row in a slot, or on the one that is `HERE`."""

    demand: Demand
    table: str
    slot: int = HERE


Homes = Mapping[int, Home]
"""The tags that have their rows."""


def all_of(some: Sequence[Check]) -> Check:
    rest = ALWAYS
    for check in reversed(some):
        if check is not ALWAYS:
            rest = check if rest is ALWAYS else checks.Both(check, rest)
    return rest


def are_alike(table: str, other: str) -> bool:
    """Whether rows of one number are one node. The table of all words begins with the records."""
    return table == other or {table, other} == {RECORDS, WORDS}


class Solver:
    """Makes the checks for one chunk. The rows of the tags in `kept` are wanted after a match."""

    def __init__(self, masks: Masks, taken: int, kept: frozenset[int]) -> None:
        self._masks, self._chunk, self._kept = masks, masks.chunk, kept
        self._taken, self._made = taken, 0
        self._slots: dict[int, int] = {}

    def new_slot(self) -> int:
        self._taken += 1
        if self._taken > SLOTS:
            raise UndecidedError
        return self._taken - 1

    def slot_of(self, tag: int) -> int:
        if tag not in self._slots:
            self._slots[tag] = self.new_slot()
        return self._slots[tag]

    def comparable(self, table: str) -> str:
        if self._chunk.tables[table].holding == Holding.BUNDLES:
            raise UndecidedError
        return table

    def same(self, home: Home, link: Link | None, table: str) -> Check:
        """A link leads to a tag's node. Equal values in two dictionaries are one node."""
        chunk = self._chunk
        if not are_alike(self.comparable(table), home.table):
            shape = chunk.tables[table]
            is_like = shape.is_dictionary and shape.holding == chunk.tables[home.table].holding
            if not is_like or POSITIONS in (table, home.table):
                return NEVER
            own, other = chunk.dictionary(table), chunk.dictionary(home.table)
            equal = same_lines(own.text()[0], own.rows, other.text()[0], other.rows)
            link = equal if link is None else link.then(equal)
        return checks.Tagged(home.slot, link, binds=False)

    def solve(self, goals: list[Goal], homes: Homes) -> Check:
        """The check that all the goals hold, with some rows for the tags that have none yet."""
        goals, done = goals[:], list[Check]()
        while goals:
            index = self._independent(goals, homes)
            if index is None:
                binders = (n for n, g in enumerate(goals) if g.demand.kind not in (NOT, COMPARE))
                if (index := next(binders, None)) is not None:
                    return all_of([*done, self._nested(goals.pop(index), goals, homes)])
            done.append(self._nested(goals.pop(index or 0), [], homes))
        return all_of(done)

    def _independent(self, goals: list[Goal], homes: Homes) -> int | None:
        """The first goal that can bind no tag that is needed elsewhere."""
        for index, goal in enumerate(goals):
            free = goal.demand.tags.difference(homes)
            if not free or (
                free.isdisjoint(self._kept)
                and all(free.isdisjoint(other.demand.tags) for other in goals if other is not goal)
            ):
                return index
        return None

    def _nested(self, goal: Goal, rest: list[Goal], homes: Homes) -> Check:
        """A goal's check, with that of the rest within it."""
        self._made += 1
        if self._made > _MOST_CHECKS:
            raise UndecidedError
        stays = goal.slot == HERE and goal.demand.kind in (TAG, EITHER)
        if not stays and any(other.slot == HERE for other in rest):
            slot = self.new_slot()
            rest = [other._replace(slot=slot) if other.slot == HERE else other for other in rest]
            return checks.Binding(slot, self._nested(goal, rest, homes))
        check = self._check(goal.demand, goal.table, rest, homes)
        return check if goal.slot == HERE else checks.At(goal.slot, check)

    def _entering(self, demands: list[Demand], table: str, rest: list[Goal], homes: Homes) -> Check:
        """The row meets some demands, and the rest holds."""
        among = ALWAYS
        if plain := [demand for demand in demands if not demand.tags]:
            if not (mask := self._masks.of(plain, table)):
                return NEVER
            among = checks.Among(mask, self._chunk.tables[table].rows)
        goals = [Goal(demand, table) for demand in demands if demand.tags]
        return all_of([among, self.solve(goals + rest, homes)])

    def _check(self, demand: Demand, table: str, rest: list[Goal], homes: Homes) -> Check:
        kind, value, parts = demand.kind, demand.value, demand.parts
        if kind == TAG and value not in homes:
            home = Home(self.slot_of(value), self.comparable(table))
            return checks.Binding(home.slot, self.solve(rest, {**homes, value: home}))
        if kind == TAG:
            return all_of([self.same(homes[value], None, table), self.solve(rest, homes)])
        if kind == COMPARE:
            return self._comparison(demand, table, homes)
        if kind == NOT:
            return checks.Not(self._entering(parts[0], table, [], homes))
        if kind == EITHER:
            return reduce(checks.Either, [self._entering(p, table, rest, homes) for p in parts])
        if kind == ARC:
            step = self._chunk.step(table, value)
            if step is None:
                return NEVER
            return checks.Below(step[0], self._entering(parts[0], step[1], rest, homes))
        if isinstance(demand, Repeating):
            return self._repeat(demand, table, value.least, value.most, rest, homes)
        if isinstance(demand, Reaching):
            check, edges = self._entering(parts[0], table, rest, homes), demand.edges(self._masks)
            return checks.Reachable(Chains(*edges[:2]), edges[2], check) if edges else check
        assert isinstance(demand, Above)
        step, mask = self._chunk.step(*value), self._masks.of(parts[0], value[0])
        if step is None or not mask:
            return NEVER
        goals = [Goal(inner, value[0]) for inner in parts[0] if inner.tags]
        return checks.Some(Chains(mask, step[0]), HERE, self.solve(goals + rest, homes))

    def _repeat(
        self,
        demand: Repeating,
        table: str,
        least: int,
        most: int | None,
        rest: list[Goal],
        homes: Homes,
    ) -> Check:
        step = demand.step(self._masks, table) if most != 0 else None
        if step is None or step[1] != table:
            here = NEVER if least else self._entering(demand.parts[0], table, rest, homes)
            if step is None:
                return here
            further = self._repeat(
                demand, step[1], max(least - 1, 0), most and most - 1, rest, homes
            )
            return checks.Either(here, checks.Below(step[0], further))
        check = self._entering(demand.parts[0], table, rest, homes)
        check = checks.Along(step[0], check, most and most - least)
        for _ in range(least):
            check = checks.Below(step[0], check)
        return check

    def _comparison(self, demand: Demand, table: str, homes: Homes) -> Check:
        tag, interval, subject = demand.value
        if not demand.tags <= homes.keys():
            return NEVER
        home, own = homes[tag], Home(HERE, table) if subject is None else homes[subject]
        if interval is None:
            return self.same(home, None, table)
        check = checks.Apart(self._in(own.table), home.slot, self._in(home.table), interval)
        return check if subject is None else checks.At(own.slot, check)

    def _in(self, table: str) -> array[float]:
        """The number that each row of a table stands for."""
        shape = self._chunk.tables[table]
        if shape.is_dictionary:
            numbers = _numbers_in(self._chunk.dictionary(table).text()[0])
        elif step := self._chunk.step(table, TYPE):
            types = step[0].at(array("I", range(shape.rows + 1)))
            numbers = array("d", map(self._in(step[1]).__getitem__, types))
        else:
            numbers = array("d", [nan]) * (shape.rows + 1)
        if len(numbers) != shape.rows + 1:
            raise self._chunk.damage()
        return numbers


@lru_cache(maxsize=4)
def _numbers_in(lines: bytes) -> array[float]:
    return array("d", [nan, *map(number_in, lines.decode(errors="replace").split("\n")[:-1])])
