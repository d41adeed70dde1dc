"""The matches of one search among all the records that are stored as columns."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from pyroaring import BitMap

from tfsdb.deadline import Stop, check_time
from tfsdb.errors import DatabaseError
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.terms import TOP
from tfsdb.search.columns.demands import NOTHING, Masks, TooDeepError, cost_of, demands_of
from tfsdb.search.columns.joining import Loops
from tfsdb.search.columns.joins import Joiner, Tags, UndecidedError
from tfsdb.search.patterns import Search
from tfsdb.store.columns.chunk import RECORDS, TYPE, Chunk, Holding
from tfsdb.store.columns.lines import add_counts
from tfsdb.store.columns.links import both, complement, mask_of, total
from tfsdb.store.snapshot import Snapshot
from tfsdb.threads import in_order

if TYPE_CHECKING:
    from tfsdb.search.columns.backtracking import Backtracking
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
        assert isinstance(search.signature, OpenSignature)
        self._snapshot, self._search, self._signature = snapshot, search, search.signature
        self._jobs = jobs if snapshot.holds_still else 1
        self._chunks = snapshot.chunks
        self._firsts = list(snapshot.state.chunks)
        self._deleted = snapshot.state.columnar - snapshot.state.live
        self._width = len(search.patterns)
        try:
            patterns = search.patterns + search.without
            self._demands = [demands_of(self._signature, equations) for equations in patterns]
            self._tags: list[Tags] | None = list(map(Tags.of, self._demands))
        except TooDeepError:
            self._demands, self._tags = [[] for _ in patterns], None
        self._order = sorted(range(self._width), key=lambda n: cost_of(self._demands[n]))

    @cached_property
    def _program(self) -> Program:
        from tfsdb.search.program import Program

        return Program(self._search)

    def _open(self, first: int) -> Chunk:
        if self._snapshot.holds_still:
            return self._chunks.open(first)
        snapshot = self._snapshot.current()
        if first not in snapshot.state.chunks:
            raise DatabaseError("records of this search were deleted; read the matches first")
        return snapshot.chunks.open(first)

    def _join(self, chunk: Chunk, tick: Callable[[], None]) -> Loops | Backtracking | None:
        """What finds a chunk's matches; None if it is clear that there are none."""
        masks, width = Masks(chunk), self._width
        found = [NOTHING] * len(self._demands)
        live = self._live(chunk)
        for number in (*self._order, *range(width, len(found))):
            mask = masks.of(self._demands[number], RECORDS)
            found[number] = both(mask, live) if mask and live else mask
            if not mask and number < width:
                return None
        if self._tags is not None:
            parts = [part for part in zip(self._tags, found, strict=True) if part[1]]
            try:
                return Joiner(chunk, masks).loops(parts[:width], parts[width:], tick)
            except UndecidedError:
                pass
        from tfsdb.search.columns.backtracking import Backtracking

        sentences = self._snapshot.current().chunks.sentences(chunk.first)
        return Backtracking(chunk, sentences, found, self._program, tick)

    def _live(self, chunk: Chunk) -> bytes | None:
        """The records that are not deleted; None if that is all. Links still lead to the others."""
        if not (self._deleted and self._deleted.range_cardinality(chunk.ids.start, chunk.ids.stop)):
            return None
        deleted = self._deleted & BitMap(chunk.ids)
        return complement(mask_of(chunk.size, deleted, chunk.first - 1))

    def iter_ids(self) -> Iterator[tuple[int, ...]]:
        for first in self._firsts:
            join = self._join(self._open(first), check_time)
            while join and (rows := join.take(_MATCHES_AT_ONCE)):
                yield from zip(*[map((first - 1).__add__, rows)] * self._width, strict=True)

    def _each(self, summary: Callable[[_Tally], _Result]) -> Iterator[_Result]:
        """A summary of the matches in each chunk that has any. Threads help once that pays."""
        stop = Stop()

        def work(first: int) -> list[_Result]:
            stop.tick()
            join = self._join(chunk := self._open(first), stop.tick)
            return [summary((chunk, *join.tally()))] if join else []

        _keep_the_heap()
        firsts, slow = iter(self._firsts), 0
        try:
            for first in firsts:
                started = perf_counter()
                yield from work(first)
                slow = slow + 1 if perf_counter() - started > _WORTH_A_THREAD else 0
                if slow > 1 and self._jobs > 1:
                    for results in in_order(self._jobs, work, firsts, ahead=4 * self._jobs):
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

    def count_by(self, features: list[int]) -> Counter[str | None]:
        names = [self._signature.features[feature] for feature in features]
        strings, types = Counter[str | None](), Counter[str | None]()
        absent = 0
        for values in self._each(lambda tally: _values(names, *tally)):
            absent += values.absent
            for text, counts in values.blocks:
                add_counts(strings if values.are_strings else types, text, counts)
        for name, count in types.items():
            label = self._signature.find(name or "")
            strings[self._signature.name(label) if label else name] += count
        if absent:
            strings[None] = absent
        return strings


@cache
def _keep_the_heap() -> None:
    """Each chunk frees its arrays, and the next needs as many. If malloc gave that memory back to
    the system each time, page faults would double a search's time. glibc keeps twice as much as the
    largest block that it has seen freed, and this one is never touched."""
    bytes(_KEPT_BYTES)


class _Values(NamedTuple):
    """How many matches have no value at a path, and some lines of values with a count for each."""

    absent: int
    blocks: Sequence[tuple[bytes, array[int] | memoryview]] = ()
    are_strings: bool = False


def _values(path: list[str], chunk: Chunk, rows: array[int], weights: array[int]) -> _Values:
    reached = chunk.path(RECORDS, path) if rows else None
    if reached is None:
        return _Values(total(weights))
    link, table = reached
    if step := chunk.step(table, TYPE):
        link, table = step[0] if link is None else link.then(step[0]), step[1]
    counts = array("Q", [0]) if link is None else link.tally(rows, weights)
    if (shape := chunk.tables[table]).is_dictionary:
        blocks = chunk.dictionary(table).counted(counts)
        return _Values(counts[0], blocks, shape.holding == Holding.STRINGS)
    return _Values(counts[0], [(f"{TOP}\n".encode(), array("Q", [total(weights) - counts[0]]))])
