"""Choosing the paths that leave the fewest candidates."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from time import perf_counter
from typing import NamedTuple

from pyroaring import BitMap

from tfsdb.index.filters import ABSENT, PathFilter, filters_for
from tfsdb.index.tables import PathTables, Posted, features_of
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Mode, Structure
from tfsdb.query.remainder import Remainder

PAPER_K = 10
_READS_PER_CHECK = 2
"""Reading this many bands of postings costs about as much as checking one candidate."""


class Planner(StrEnum):
    """How paths are chosen."""

    GREEDY = "greedy"
    """Each next path by what it removes from the candidates left, while that is worth its cost."""
    PAPER = "paper"
    """The k paths of least U."""


class Step(NamedTuple):
    """A chosen path, the query's value there, its U, and the candidates left after it."""

    path: str
    value: str
    u: int
    left: int


@dataclass
class Plan:
    """How a query is answered. The figures of the check grow as the answers are read."""

    records: int
    steps: list[Step] = field(default_factory=list)
    candidates: int = 0
    """How many records the paths left."""
    proven: int = 0
    """How many candidates are answers by the bitmaps alone."""
    loaded: int = 0
    """How many structures were read: cores, and records whole."""
    cores: int = 0
    """How many of those were cores."""
    filter_seconds: float = 0.0
    check_seconds: float = 0.0
    shards: int = 0
    """How many the database has; 0 if it is not sharded."""
    skipped_shards: int = 0
    """How many of them have no answer by their counts alone, and so were not asked."""

    @property
    def paths(self) -> list[str]:
        """The chosen paths, in order. The root is the empty string."""
        return [step.path for step in self.steps]


class Candidates(NamedTuple):
    """The records that are answers for certain, and those that must be checked."""

    proven: BitMap
    open: BitMap
    open_cores: BitMap
    """Their posted members must be checked too."""


def make_plan(
    tables: PathTables, query: Structure, mode: Mode, k: int | None, planner: Planner
) -> tuple[Plan, Candidates]:
    """Filter a snapshot's records through at most `k` paths of a query."""
    started = perf_counter()
    snapshot, tail = tables.snapshot, tables.snapshot.state.tail
    filters, decided = filters_for(tables, query, mode, every_path=planner is Planner.PAPER)
    result = Plan(len(snapshot.state.live))
    left = Remainder(tables)
    if planner is Planner.PAPER:
        k = PAPER_K if k is None else k
        choice = iter(sorted(filters, key=lambda filter_: filter_.passing)[:k])
    else:
        choice = _greedy(filters, left, tables, thorough=bool(decided))
    complete = planner is Planner.GREEDY or len(filters) <= (k or 0)
    for filter_ in choice:
        if len(result.steps) == k:
            complete = False
            break
        left.apply(filter_.read(), filter_.keeps)
        result.steps.append(_step(query.signature, filter_, len(left) + len(tail)))
    cores = None if decided else left.whole_cores()
    ids = BitMap() if cores else left.ids()
    proven = ids & decided if complete else BitMap()
    result.candidates, result.proven = len(left) + len(tail), len(proven)
    result.filter_seconds = perf_counter() - started
    return result, Candidates(proven, (ids - proven) | tail, cores or BitMap())


def _greedy(
    filters: list[PathFilter], left: Remainder, tables: PathTables, thorough: bool
) -> Iterator[PathFilter]:
    """The best next filter, as the caller shrinks `left`. If `thorough`, all that remove anything.

    What a filter removes only falls as others are applied, so its last figure bounds the next, and
    most need not be looked at again.
    """
    everything, bands, at_first = len(tables.records), len(tables.bands), len(left)

    def most_removed(filter_: PathFilter) -> int:
        is_coreference = isinstance(filter_.value, bytes) and filter_.keeps
        return everything if is_coreference else everything - filter_.passing

    queue = [(-most_removed(filter_), number) for number, filter_ in enumerate(filters)]
    heapq.heapify(queue)
    bitmaps: dict[int, Posted] = {}
    while queue and left:
        bound, number = heapq.heappop(queue)
        filter_ = filters[number]
        unread = 0 if number in bitmaps else filter_.postings
        is_free = thorough or len(left) == at_first
        cost = 0 if is_free else (unread + 1) * bands // _READS_PER_CHECK
        if min(-bound, len(left)) < max(cost, 1):
            continue
        if number not in bitmaps:
            bitmap = bitmaps[number] = filter_.read()
            filter_.read = lambda bitmap=bitmap: bitmap  # type: ignore[misc]
        common = left.count_of(bitmaps[number])
        removed = len(left) - common if filter_.keeps else common
        if queue and removed < min(-queue[0][0], len(left)):
            heapq.heappush(queue, (-removed, number))
        elif removed:
            yield filter_


def _step(signature: Signature, filter_: PathFilter, left: int) -> Step:
    if isinstance(filter_.value, bytes):
        other = signature.path_name(features_of(filter_.value)) or "the root"
        value = f"{'=' if filter_.keeps else '≠'} {other}"
    else:
        value = "(absent)" if filter_.value == ABSENT else signature.name(filter_.value)
    return Step(signature.path_name(features_of(filter_.path)), value, filter_.passing, left)
