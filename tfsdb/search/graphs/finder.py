"""The matches of one search among the records that are stored as graphs, such as signs."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

from pyroaring import BitMap

from tfsdb.deadline import check_time
from tfsdb.errors import DatabaseError
from tfsdb.index.tables import PathTables
from tfsdb.kernel import graphs
from tfsdb.logic.signature import mask_of_features, to_text
from tfsdb.search.batches import Coded, Found, Spot, Value, counted, sizes
from tfsdb.search.graphs.bounds import Bounder
from tfsdb.search.graphs.matcher import Matcher
from tfsdb.search.graphs.program import Program
from tfsdb.search.patterns import Search
from tfsdb.search.tallies import picked
from tfsdb.store.joins import Batch
from tfsdb.store.snapshot import Snapshot

_FIRST_BATCH = 16
_LARGEST_BATCH = 2048


class GraphFinder:
    """The index gives each pattern's candidates, and the matcher tries them by sentence."""

    def __init__(self, snapshot: Snapshot, search: Search) -> None:
        self._snapshot = snapshot
        self._signature = search.signature
        self._width = len(search.patterns)
        self._program = Program(search)
        index, state = Bounder(PathTables(snapshot), search.signature), snapshot.state
        bounds, others = zip(*map(index.pattern, search.patterns + search.without), strict=True)
        own, tail = state.live - state.columnar, state.tail - state.columnar
        self._candidates = [(each.maybe & own) | tail for each in bounds]
        self._proven = bounds[0].sure & own if len(bounds) == 1 else BitMap()
        self._mentioned = list(chain(*others[: self._width]))
        if self._mentioned:
            # A deleted record is still part of its sentence's graph, but not of the index.
            deleted = state.live.flip(1, state.next_id)
            unknown = tail | (deleted.shift(1) | deleted.shift(-1))
            self._mentioned = [(ids | unknown) & own for ids in self._mentioned]

    def _current(self) -> Snapshot:
        if self._snapshot.holds_still:
            return self._snapshot
        snapshot = self._snapshot.current()
        if not all(ids <= snapshot.state.live for ids in self._candidates + self._mentioned):
            raise DatabaseError("records of this search were deleted; read the matches first")
        return snapshot

    def _batches(
        self, matcher: Matcher, first: BitMap, path: Iterable[int] = ()
    ) -> Iterator[tuple[Batch, list[bytes]]]:
        """Load the matcher with one batch of sentences after another.

        Their graphs have what it needs, and the caller's `path`.
        """
        followed = mask_of_features(self._program.followed.union(path))
        given = [first, *self._candidates[1:]]
        required = [n < self._width for n in range(len(given))] + [True] * len(self._mentioned)
        join = self._current().join(given + self._mentioned, required, len(given))
        size = _FIRST_BATCH
        while (snapshot := self._current()) and (batch := join.take(size)):
            check_time()
            decoded = snapshot.projections(batch.graphs, batch.cores, followed)
            matcher.load(decoded, batch.ids, batch.slots, batch.roots, batch.bounds)
            yield batch, decoded
            size = min(4 * size, _LARGEST_BATCH)

    def _matcher(self) -> Matcher:
        return self._program.matcher(check_time)

    def _count(self, first: BitMap) -> tuple[int, int]:
        matcher = self._matcher()
        for _ in self._batches(matcher, first):
            matcher.run()
        return matcher.matches, matcher.sentences

    @cached_property
    def _counts(self) -> tuple[int, int]:
        return self._count(self._candidates[0])

    def count(self) -> int:
        if self._proven and "_counts" not in vars(self):
            return len(self._proven) + self._count(self._candidates[0] - self._proven)[0]
        return self._counts[0]

    def sentences(self) -> int:
        return self._counts[1]

    def only(self, ids: BitMap) -> None:
        """From now on, the first pattern can have no other record."""
        self._candidates[0], self._proven = self._candidates[0] & ids, self._proven & ids

    def batches(self, spots: Sequence[Spot] = ()) -> Iterator[Found]:
        matcher, wanted, stride = self._matcher(), sizes(), self._width + self._program.notes
        numbers = self._signature.feature_numbers
        features = [numbers[name] for spot in spots for name in spot.path if name in numbers]
        for batch, decoded in self._batches(matcher, self._candidates[0], features):
            while found := matcher.run(next(wanted)):
                slots = [found[slot::stride] for slot in range(stride)]
                ids = [array("q", picked(batch.ids, chosen)) for chosen in slots[: self._width]]
                columns = [
                    Coded.of_notes(slots[self._width + spot.number])
                    if spot.is_note
                    else self._values(batch, decoded, slots[spot.number], spot.path)
                    for spot in spots
                ]
                yield Found(ids, columns)

    def count_by(self, spots: Sequence[Spot]) -> Counter[Any]:
        return counted(self.batches(spots))

    def _values(
        self, batch: Batch, decoded: list[bytes], chosen: array[int], path: Sequence[str]
    ) -> Coded:
        """The value at a path from each of some candidates: a string's text, or else its type."""
        signature, tables = self._signature, self._signature.tables
        features = [signature.feature_numbers.get(name, -1) for name in path]
        value_of: dict[int, Value] = {}
        for index in set(chosen) if -1 not in features else ():
            graph = decoded[batch.slots[index]]
            if (node := graphs.follow(tables, graph, batch.roots[index], features)) is not None:
                label = graphs.label(tables, graph, node)
                value_of[index] = signature.name(label) if label[1] is None else to_text(label[1])
        return Coded.of(list(map(value_of.get, chosen)))

    def bounds(self) -> tuple[BitMap, BitMap]:
        """For a search of one pattern: the records that match for sure, and all that might."""
        return self._proven, self._candidates[0]

    def among(self, candidates: BitMap) -> BitMap:
        """For a search of one pattern: which of some candidates match."""
        matcher, found = self._matcher(), BitMap()
        for batch, _ in self._batches(matcher, candidates):
            found.update(map(batch.ids.__getitem__, matcher.run(len(batch.ids))))
        return found
