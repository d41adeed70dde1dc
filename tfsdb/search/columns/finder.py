"""The matches of one search among all the records that are stored as columns."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

from pyroaring import BitMap

from tfsdb.deadline import Stop, check_time
from tfsdb.errors import DatabaseError
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.terms import TOP
from tfsdb.search.columns.demands import NOTHING, Masks, TooDeepError, cost_of, demands_of
from tfsdb.search.columns.joining import Loops
from tfsdb.search.columns.joins import Joiner, Tags, UndecidedError
from tfsdb.search.patterns import Search
from tfsdb.store.columns.chunk import RECORDS, TYPE, BeyondSkeletonError, Chunk, Holding
from tfsdb.store.columns.lines import add_counts
from tfsdb.store.columns.links import both, complement, mask_of, total
from tfsdb.store.snapshot import Snapshot
from tfsdb.threads import in_order

if TYPE_CHECKING:
    from tfsdb.search.columns.backtracking import Backtracking, Load
    from tfsdb.search.program import Program

_Result = TypeVar("_Result")
_Tally = tuple[Chunk, "array[int]", "array[int]"]
"""A chunk, the rows that are the first of some matches there, and of how many each is."""

_MATCHES_AT_ONCE = 256
_KEPT_BYTES = 4 << 20
_WORTH_A_THREAD = 0.0006
"""The seconds that a chunk must take. With less, threads mostly wait for the GIL."""


class ColumnFinder:
    """Goes through the chunks for each question that it is asked, and keeps nothing of them."""

    def __init__(self, snapshot: Snapshot, search: Search, jobs: int) -> None:
        self._snapshot, self._search = snapshot, search
        self._names = search.vocabulary or cast(OpenSignature, search.signature)
        self._jobs = jobs if snapshot.holds_still else 1
        self._chunks = snapshot.chunks
        self._firsts = list(snapshot.state.chunks)
        self._deleted = snapshot.state.columnar - snapshot.state.live
        self._width = len(search.patterns)
        try:
            patterns = search.patterns + search.without
            self._demands = [demands_of(self._names, equations) for equations in patterns]
            self._tags: list[Tags] | None = list(map(Tags.of, self._demands))
        except TooDeepError:
            self._demands, self._tags = [[] for _ in patterns], None
        self._order = sorted(range(self._width), key=lambda n: cost_of(self._demands[n]))

    @cached_property
    def _program(self) -> Program:
        from tfsdb.search.program import Program

        return Program(self._search)

    def _openers(self) -> Iterator[Callable[[], Chunk]]:
        """For each chunk in turn, what gives it. Any thread may call that."""
        return (partial(self._open, first) for first in self._firsts)

    def _open(self, first: int) -> Chunk:
        if self._snapshot.holds_still:
            return self._chunks.open(first)
        snapshot = self._snapshot.current()
        if first not in snapshot.state.chunks and first not in snapshot.state.skeletons:
            raise DatabaseError("records of this search were deleted; read the matches first")
        return snapshot.chunks.open(first)

    def _masks(self, chunk: Chunk) -> Masks:
        return Masks(chunk)

    def _loader(self, chunk: Chunk) -> Load:
        sentences = self._snapshot.current().chunks.sentences(chunk.first)
        return lambda matcher, numbers, rows: matcher.load(sentences.graphs(numbers), *rows)

    def _join(self, chunk: Chunk, tick: Callable[[], None]) -> Loops | Backtracking | None:
        """What finds a chunk's matches; None if it is clear that there are none."""
        masks, width = self._masks(chunk), self._width
        found = [NOTHING] * len(self._demands)
        live = self._live(chunk)
        for number in (*self._order, *range(width, len(found))):
            mask = masks.of(self._demands[number], RECORDS)
            found[number] = both(mask, live) if mask and live else mask
            if not mask and number < width:
                return None
        if self._tags is not None and not masks.doubts:
            parts = [part for part in zip(self._tags, found, strict=True) if part[1]]
            with suppress(UndecidedError, BeyondSkeletonError):
                loops = Joiner(chunk, masks).loops(parts[:width], parts[width:], tick)
                if not masks.doubts:
                    return loops
        from tfsdb.search.columns.backtracking import Backtracking

        return Backtracking(chunk, self._loader(chunk), found, self._program, tick)

    def _live(self, chunk: Chunk) -> bytes | None:
        """The records that are not deleted; None if that is all. Links still lead to the others."""
        if not (self._deleted and self._deleted.range_cardinality(chunk.ids.start, chunk.ids.stop)):
            return None
        deleted = self._deleted & BitMap(chunk.ids)
        return complement(mask_of(chunk.size, deleted, chunk.first - 1))

    def iter_ids(self) -> Iterator[tuple[int, ...]]:
        for opener in self._openers():
            join = self._join(chunk := opener(), check_time)
            while join and (rows := join.take(_MATCHES_AT_ONCE)):
                yield from zip(*[map((chunk.first - 1).__add__, rows)] * self._width, strict=True)

    def _each(self, summary: Callable[[_Tally], _Result]) -> Iterator[_Result]:
        """A summary of the matches in each chunk that has any. Threads help once that pays."""
        stop = Stop()

        def work(opener: Callable[[], Chunk]) -> list[_Result]:
            stop.tick()
            join = self._join(chunk := opener(), stop.tick)
            return [summary((chunk, *join.tally()))] if join else []

        _keep_the_heap()
        openers, slow = self._openers(), 0
        try:
            for opener in openers:
                started = perf_counter()
                yield from work(opener)
                slow = slow + 1 if perf_counter() - started > _WORTH_A_THREAD else 0
                if slow > 1 and self._jobs > 1:
                    for results in in_order(self._jobs, work, openers, ahead=4 * self._jobs):
                        yield from results
        finally:
            stop.is_set = True

    def count(self) -> int:
        return sum(self._each(lambda tally: total(tally[2])))

    def sentences(self) -> int:
        def distinct(tally: _Tally) -> int:
            counts = tally[0].sentence_of.tally(tally[1], None)
            return len(counts) - counts.count(0)

        return sum(self._each(distinct))

    def _values(
        self, path: list[str], chunk: Chunk, rows: array[int], weights: array[int]
    ) -> Counted:
        return values_at(path, chunk, rows, weights)

    def count_by(self, path: list[str]) -> Counter[str | None]:
        strings, types = Counter[str | None](), Counter[str | None]()
        absent = 0
        for values in self._each(lambda tally: self._values(path, *tally)):
            absent += values.absent
            strings.update(values.named)
            for text, counts in values.blocks:
                add_counts(strings if values.are_strings else types, text, counts)
        for name, count in types.items():
            label = self._names.find(name or "")
            strings[self._search.signature.name(label) if label else name] += count
        if absent:
            strings[None] = absent
        return strings


@cache
def _keep_the_heap() -> None:
    """Each chunk frees its arrays, and the next needs as many. If malloc gave that memory back to
    the system each time, page faults would double a search's time. glibc keeps twice as much as the
    largest block that it has seen freed, and this one is never touched."""
    bytes(_KEPT_BYTES)


class Counted(NamedTuple):
    """How many matches have no value at a path, and some lines of values with a count for each."""

    absent: int
    blocks: Sequence[tuple[bytes, array[int] | memoryview]] = ()
    are_strings: bool = False
    named: Mapping[str, int] = {}
    """The counts of values that are in no dictionary."""


def values_at(path: list[str], chunk: Chunk, rows: array[int], weights: array[int]) -> Counted:
    reached = chunk.path(RECORDS, path) if rows else None
    if reached is None:
        return Counted(total(weights))
    link, table = reached
    if step := chunk.step(table, TYPE):
        link, table = step[0] if link is None else link.then(step[0]), step[1]
    counts = array("Q", [0]) if link is None else link.tally(rows, weights)
    if (shape := chunk.tables[table]).is_dictionary:
        blocks = chunk.dictionary(table).counted(counts)
        return Counted(counts[0], blocks, shape.holding == Holding.STRINGS)
    return Counted(counts[0], [(f"{TOP}\n".encode(), array("Q", [total(weights) - counts[0]]))])
