"""The matches of one search among the records that are stored as graphs, such as signs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain

from pyroaring import BitMap

from tfsdb.deadline import check_time
from tfsdb.errors import DatabaseError
from tfsdb.index.tables import PathTables
from tfsdb.kernel import graphs
from tfsdb.logic.signature import Label, mask_of_features, to_text
from tfsdb.search.bounds import Bounder
from tfsdb.search.matcher import Matcher
from tfsdb.search.patterns import Search
from tfsdb.search.program import Program
from tfsdb.store.joins import Batch
from tfsdb.store.snapshot import Snapshot

_FIRST_BATCH = 16
_LARGEST_BATCH = 2048
_MATCHES_AT_ONCE = 256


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

    def iter_ids(self) -> Iterator[tuple[int, ...]]:
        matcher = self._matcher()
        for batch, _ in self._batches(matcher, self._candidates[0]):
            while found := matcher.run(_MATCHES_AT_ONCE):
                yield from zip(*[map(batch.ids.__getitem__, found)] * self._width, strict=True)

    def bounds(self) -> tuple[BitMap, BitMap]:
        """For a search of one pattern: the records that match for sure, and all that might."""
        return self._proven, self._candidates[0]

    def among(self, candidates: BitMap) -> BitMap:
        """For a search of one pattern: which of some candidates match."""
        matcher, found = self._matcher(), BitMap()
        for batch, _ in self._batches(matcher, candidates):
            found.update(map(batch.ids.__getitem__, matcher.run(len(batch.ids))))
        return found

    def count_by(self, path: list[str]) -> Counter[str | None]:
        signature, tables = self._signature, self._signature.tables
        features = [signature.feature_numbers[name] for name in path]
        labels: Counter[Label | None] = Counter()
        matcher = self._matcher()
        for batch, decoded in self._batches(matcher, self._candidates[0], features):
            firsts: Counter[int] = Counter()
            while found := matcher.run(1 << 14):
                firsts.update(found[:: self._width])
            for index, count in firsts.items():
                graph = decoded[batch.slots[index]]
                node = graphs.follow(tables, graph, batch.roots[index], features)
                labels[None if node is None else graphs.label(tables, graph, node)] += count
        counts: Counter[str | None] = Counter()
        for label, count in labels.items():
            text = label and label[1]
            counts[label and (signature.name(label) if text is None else to_text(text))] += count
        return counts
