"""The matches of one search among all the records that are stored as columns."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from pyroaring import BitMap

from tfsdb.deadline import Stop, check_time
from tfsdb.errors import DatabaseError, LimitError
from tfsdb.logic.terms import TOP
from tfsdb.search.batches import RECORD_ID, Coded, Found, Spot, Value, counted, sizes
from tfsdb.search.columns.demands import NOTHING, Masks, cost_of
from tfsdb.search.columns.goals import UndecidedError
from tfsdb.search.columns.joining import Loops
from tfsdb.search.columns.joins import Conjunction, Joiner, Pattern
from tfsdb.search.columns.planting import TooDeepError, demands_of
from tfsdb.search.columns.views import ChunkView
from tfsdb.search.patterns import Search
from tfsdb.search.tallies import add_up
from tfsdb.search.vocabulary import Vocabulary
from tfsdb.store.columns.chunk import RECORDS, SENTENCE, TYPE, BeyondSkeletonError, Chunk, Holding
from tfsdb.store.columns.links import both, complement, mask_of, members, size_of
from tfsdb.store.snapshot import Snapshot
from tfsdb.threads import in_order

if TYPE_CHECKING:
    from tfsdb.search.columns.backtracking import Backtracking, Load
    from tfsdb.search.graphs.program import Program

_Result = TypeVar("_Result")

_KEPT_BYTES = 4 << 20
_WORTH_A_THREAD = 0.002
"""The seconds that a chunk must take. With less, threads mostly wait for the GIL."""


class _Begun(NamedTuple):
    """The search of one chunk. Its loops have the rows of the notes and tags in these slots."""

    chunk: Chunk
    loops: Loops | Backtracking
    notes: Sequence[int]
    slot_of: Callable[[int], int] = int


class ColumnFinder:
    """Goes through the chunks for each question that it is asked, and keeps nothing of them.

    A `view` has the patterns of another language, and the search then has none.
    """

    def __init__(
        self, snapshot: Snapshot, search: Search, jobs: int, view: ChunkView | None = None
    ) -> None:
        self._snapshot, self._search = snapshot, search
        self._names = search.vocabulary or Vocabulary(search.signature)
        self._jobs = jobs if snapshot.holds_still else 1
        self._chunks = snapshot.chunks
        self._firsts = list(snapshot.state.chunks)
        self._deleted = snapshot.state.columnar - snapshot.state.live
        self._is_too_deep = False
        self._view = view or ChunkView(self._join_of(search))
        self._patterns, self._groups = self._view.join.patterns, self._view.join.groups
        self._order = sorted(
            range(len(self._patterns)), key=lambda n: cost_of(self._patterns[n].demands)
        )

    def _join_of(self, search: Search) -> Conjunction:
        written, width = search.patterns + search.without, len(search.patterns)
        try:
            patterns = [Pattern(demands_of(self._names, equations)) for equations in written]
        except TooDeepError:
            patterns, self._is_too_deep = [Pattern([]) for _ in written], True
        groups = [(role, [patterns[width + n] for n in some]) for role, some in search.groups]
        return Conjunction(patterns[:width], groups)

    def only(self, ids: BitMap) -> None:
        """From now on, treat all other records as deleted."""
        self._deleted = ids.flip(1, self._snapshot.state.next_id)

    @cached_property
    def _program(self) -> Program:
        from tfsdb.search.graphs.program import Program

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
        if self._search.vocabulary:
            raise LimitError(
                "a search with `@` features cannot be this large, or have a tag on FEATS, MISC or "
                "@META itself"
            )
        sentences = self._snapshot.current().chunks.sentences(chunk.first)
        return lambda matcher, numbers, rows: matcher.load(sentences.graphs(numbers), *rows)

    def _begin(
        self, chunk: Chunk, tick: Callable[[], None], in_order: bool = False
    ) -> _Begun | None:
        """What finds a chunk's matches; None if it is clear that there are none."""
        view, chunk.recipe = self._view, self._view.guarded_recipe
        if not view.admits(chunk):
            return None
        masks, live = self._masks(chunk), self._live(chunk)

        def mask_for(pattern: Pattern) -> bytes:
            mask = (
                masks.of(pattern.demands, pattern.table) if pattern.table in chunk.tables else b""
            )
            return both(mask, view.live(chunk, pattern.table, live)) if mask and live else mask

        own = [NOTHING] * len(self._patterns)
        for number in self._order:
            own[number] = mask_for(self._patterns[number])
            if not own[number]:
                return None
        others = [list(map(mask_for, patterns)) for _, patterns in self._groups]
        if not (self._is_too_deep or masks.doubts):
            with suppress(UndecidedError, BeyondSkeletonError):
                joiner = Joiner(masks, view.join, own, others)
                loops = joiner.loops(partial(view.listed, chunk) if in_order else members, tick)
                if not masks.doubts:
                    return _Begun(chunk, loops, joiner.notes, joiner.slot_of)
        if not self._search.patterns:
            raise LimitError("the search is too large: its parts multiply too far")
        from tfsdb.search.columns.backtracking import Backtracking

        found, program = own + [mask for group in others for mask in group], self._program
        matches = Backtracking(chunk, self._loader(chunk), found, program, tick)
        return _Begun(chunk, matches, range(len(own), len(own) + program.notes))

    def _live(self, chunk: Chunk) -> bytes | None:
        """The records that are not deleted; None if that is all. Links still lead to the others."""
        if not (self._deleted and self._deleted.range_cardinality(chunk.ids.start, chunk.ids.stop)):
            return None
        deleted = self._deleted & BitMap(chunk.ids)
        return complement(mask_of(chunk.size, deleted, chunk.first - 1))

    def _each(self, summary: Callable[[_Begun], _Result]) -> Iterator[_Result]:
        """A summary of the matches in each chunk that has any. Threads help once that pays."""
        stop = Stop()

        def work(opener: Callable[[], Chunk]) -> list[_Result]:
            stop.tick()
            begun = self._begin(opener(), stop.tick)
            return [summary(begun)] if begun else []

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

    def has_any(self) -> bool:
        return any(self._each(lambda begun: begun.loops.take(1, [0])[0]))

    def count(self) -> int:
        return sum(self._each(lambda begun: begun.loops.count()))

    def sentences(self) -> int:
        table = self._patterns[0].table

        def distinct(begun: _Begun) -> int:
            chunk, firsts = begun.chunk, begun.loops.firsts(begun.chunk.tables[table].rows)
            step = None if table == RECORDS else chunk.step(table, SENTENCE)
            return size_of((step[0] if step else chunk.sentence_of).image(firsts))

        return sum(self._each(distinct))

    def batches(self, spots: Sequence[Spot] = ()) -> Iterator[Found]:
        _keep_the_heap()
        wanted = sizes()
        for opener in self._openers():
            if begun := self._begin(opener(), check_time, in_order=True):
                yield from self._found(begun, spots, wanted, len(self._patterns))

    def count_by(self, spots: Sequence[Spot]) -> Counter[Any]:
        def tally(begun: _Begun) -> tuple[list[Any], Any]:
            batches = self._found(begun, spots, iter(lambda: 1 << 16, 0), 0)
            first, second = next(batches, None), next(batches, None)
            if first is None or second is None:
                return first.tally() if first else ([], [])
            counts = counted([first, second]) + counted(batches)
            return list(counts), counts.values()

        counts = Counter[Any]()
        for values, numbers in self._each(tally):
            add_up(counts, values, numbers)
        return counts

    def _found(
        self, begun: _Begun, spots: Sequence[Spot], wanted: Iterator[int], width: int
    ) -> Iterator[Found]:
        """A chunk's matches, with the ids of the first `width` patterns."""
        chunk, loops, notes, slot_of = begun
        slots = [
            notes[s.number] if s.is_note else slot_of(s.number) if s.is_tag else s.number
            for s in spots
        ]
        for size in wanted:
            rows = loops.take(size, [*range(width), *slots])
            if rows[0]:
                ids = self._view.ids(chunk, rows[:width]) if width else []
                yield Found(ids, list(map(partial(self._column, chunk), spots, rows[width:])))
            if len(rows[0]) < size:
                return
            check_time()

    def _column(self, chunk: Chunk, spot: Spot, rows: array[int]) -> Coded:
        if spot.is_note:
            return Coded.of_notes(rows)
        table = self._patterns[0 if spot.is_tag else spot.number].table
        table, rows = self._view.start(chunk, table, rows, spot.path)
        if spot.path == (RECORD_ID,):
            before = self._snapshot.shift + chunk.first - 1
            return Coded(rows, lambda own: [str(before + n) if n else None for n in own])
        return self._values(chunk, table, rows, spot.path)

    def _values(self, chunk: Chunk, table: str, rows: array[int], path: Sequence[str]) -> Coded:
        """The value at a path from each of some rows: a string's text, or else its type."""
        for feature in path:
            if (step := chunk.step(table, feature)) is None:
                return Coded(array("I", [0]) * len(rows), lambda codes: [None] * len(codes))
            rows, table = step[0].at(rows), step[1]
        if not chunk.tables[table].is_dictionary and (step := chunk.step(table, TYPE)):
            rows, table = step[0].at(rows), step[1]
        if not chunk.tables[table].is_dictionary:
            return Coded(rows, lambda codes: [TOP if code else None for code in codes])
        if chunk.tables[table].holding == Holding.STRINGS:
            return Coded(rows, chunk.dictionary(table).at)
        return Coded(rows, lambda codes: self._printed(chunk.dictionary(table).at(codes)))

    def _printed(self, names: list[Value]) -> list[Value]:
        own = {name: name and self._names.printed(name) for name in set(names)}
        return names if all(a == b for a, b in own.items()) else list(map(own.__getitem__, names))


@cache
def _keep_the_heap() -> None:
    """Each chunk frees its arrays, and the next needs as many. If malloc gave that memory back to
    the system each time, page faults would double a search's time. glibc keeps twice as much as the
    largest block that it has seen freed, and this one is never touched."""
    bytes(_KEPT_BYTES)
