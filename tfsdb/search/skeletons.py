"""The matches of a search that has `@` features.

Trees, labels and metadata are columns, in the sentences' skeletons, and so they are searched as a
treebank is. What a pattern asks of a record's structure becomes one more mask, from the index. A
tag within structures leaves the rest to the matcher, which steps between skeletons and graphs.
"""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from heapq import merge
from itertools import takewhile
from operator import itemgetter

from pyroaring import BitMap

from tfsdb.logic.signature import mask_of_features
from tfsdb.search.columns.backtracking import Load
from tfsdb.search.columns.demands import Demand, Masks
from tfsdb.search.columns.finder import ColumnFinder, Counted, values_at
from tfsdb.search.matcher import Matcher
from tfsdb.search.patterns import Search
from tfsdb.search.structures import Structures, is_plain
from tfsdb.store.columns.chunk import OF_RECORD, RECORDS, Chunk
from tfsdb.store.columns.graphs import assembler, features_in
from tfsdb.store.columns.links import both, complement, either, mask_of, members
from tfsdb.store.sentences import graphs_of, structures_of
from tfsdb.store.snapshot import Snapshot


class SkeletonFinder(ColumnFinder):
    """Its chunks are skeletons: the stored ones, and for all other records ones that it makes."""

    def __init__(self, snapshot: Snapshot, search: Search, jobs: int) -> None:
        assert search.vocabulary
        super().__init__(snapshot, search, jobs)
        self._vocabulary, state = search.vocabulary, snapshot.state
        self._structures = Structures(snapshot, search.vocabulary)
        self._firsts = list(state.skeletons)
        self._ids, self._bare = state.live.copy(), state.live - state.skeletal
        self._twins = state.twins & state.live
        self._deleted = state.live.flip(1, state.next_id)
        if not snapshot.holds_still:
            self.count()  # the index will not hold still, so its bitmaps are read now

    def _openers(self) -> Iterator[Callable[[], Chunk]]:
        stored = ((first, partial(self._open, first)) for first in self._firsts)
        return map(itemgetter(1), merge(stored, self._made(), key=itemgetter(0)))

    def _made(self) -> Iterator[tuple[int, Callable[[], Chunk]]]:
        if not self._bare:
            return
        from tfsdb.store.columns.described import described
        from tfsdb.store.columns.skeletons import build_skeleton

        snapshot = self._snapshot.current()
        for group in described(snapshot.records, self._bare & snapshot.state.live, self._ids):
            yield group[0].first, partial(Chunk, group[0].first, build_skeleton(group).__getitem__)

    def _masks(self, chunk: Chunk) -> Masks:
        masks = Masks(chunk, partial(self._structural, chunk))
        if any(demand.tags for demands in self._demands for demand in demands):
            # To a tag, two rows of a skeleton are two nodes.
            masks.doubts += self._twins.intersect(BitMap(chunk.ids))
        return masks

    def _structural(
        self, chunk: Chunk, masks: Masks, demands: list[Demand], within: bytes
    ) -> bytes:
        """The rows of a mask whose structures meet some demands."""
        own, offset = BitMap(chunk.ids), chunk.first - 1
        sure, unsure = (ids & own for ids in self._structures.bounds(demands))
        if all(map(is_plain, demands)):
            wanted = unsure and unsure & BitMap(members(within, offset))
            unsure = self._structures.among(demands, wanted)
        else:
            masks.doubts += 1
        found = mask_of(chunk.size, sure | unsure, offset)
        if live := self._live(chunk):
            # The index has lost a deleted record, which the graph of a live one may still have.
            sentences = chunk.sentence_of.into(chunk.sentence_of.image(live))
            if 1 in (lost := both(complement(live), sentences)):
                masks.doubts += 1
                found = either(found, lost)
        return both(found, within)

    def _loader(self, chunk: Chunk) -> Load:
        names = self._vocabulary.copy()
        links = {names.features[number] for number in self._program.followed}
        for name in features_in(chunk, links):
            names.number(name)
        skeletons = assembler(chunk, names, links).graphs
        followed = mask_of_features(self._program.followed)

        def load(matcher: Matcher, numbers: array[int], candidates: list[array[int]]) -> None:
            sentences = map(chunk.ids_of, numbers)
            decoded, *records = graphs_of(self._snapshot.current(), sentences, followed)
            matcher.load(decoded, *candidates)
            matcher.add_skeletons(skeletons(numbers), *records)

        return load

    def _values(
        self, path: list[str], chunk: Chunk, rows: array[int], weights: array[int]
    ) -> Counted:
        """A path may pass from the skeleton to the structures and back, any number of times."""
        table: str | None = RECORDS
        steps = 0
        while (
            table and steps < len(path) and (table != RECORDS or path[steps].startswith(OF_RECORD))
        ):
            table, steps = chunk.target(table, path[steps]), steps + 1
        if table != RECORDS:
            return values_at(path, chunk, rows, weights)
        link, _ = chunk.path(RECORDS, path[:steps]) or (None, "")
        reached = Counter[int]()
        for row, weight in zip(rows, weights, strict=True):
            reached[chunk.first - 1 + (row if link is None else link[row])] += weight
        absent = reached.pop(chunk.first - 1, 0)
        counted = self._in_structures(path[steps:], chunk, reached)
        return counted._replace(absent=counted.absent + absent)

    def _in_structures(self, path: list[str], chunk: Chunk, counts: Counter[int]) -> Counted:
        """The values at a path of some records, each of which counts so often."""
        steps = list(takewhile(lambda name: not name.startswith(OF_RECORD), path))
        values, rows = Counter[str](), Counter[int]()
        snapshot = self._snapshot.current()
        numbers = self._vocabulary.feature_numbers
        followed = mask_of_features({numbers[name] for name in steps if name in numbers})
        for id_, structure, links in structures_of(snapshot, chunk, sorted(counts), followed):
            value = structure.get(steps)
            if value is not None and steps == path:
                name = value.signature.name(value.label) if value.string is None else value.string
                values[name] += counts[id_]
            elif value is not None and value.node in links:
                rows[links[value.node] - chunk.first + 1] += counts[id_]
        if steps == path:
            return Counted(counts.total() - values.total(), named=values)
        rest = self._values(path[len(steps) :], chunk, array("I", rows), array("Q", rows.values()))
        return rest._replace(absent=rest.absent + counts.total() - rows.total())
