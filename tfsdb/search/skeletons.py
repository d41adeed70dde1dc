"""The matches of a search that has `@` features.

Trees, labels and metadata are columns, in the sentences' skeletons, and so they are searched as a
treebank is. What a pattern asks of a record's structure becomes one more mask, from the index. A
tag within structures leaves the rest to the matcher, which steps between skeletons and graphs.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from heapq import merge
from itertools import takewhile
from operator import itemgetter

from pyroaring import BitMap

from tfsdb.errors import InputError
from tfsdb.logic.signature import mask_of_features
from tfsdb.search.batches import Coded, Value
from tfsdb.search.columns.backtracking import Load
from tfsdb.search.columns.demands import Demand, Masks
from tfsdb.search.columns.finder import ColumnFinder
from tfsdb.search.columns.views import ChunkView
from tfsdb.search.graphs.matcher import Matcher
from tfsdb.search.patterns import Search
from tfsdb.search.structures import Structures, is_plain
from tfsdb.store.columns.chunk import OF_RECORD, RECORDS, Chunk
from tfsdb.store.columns.graphs import assembler, features_in
from tfsdb.store.columns.links import both, complement, either, mask_of, members
from tfsdb.store.sentences import graphs_of, structures_of
from tfsdb.store.snapshot import Snapshot

_OF_COLUMNS = {OF_RECORD + "@DEPS", OF_RECORD + "@TOKEN"}


class SkeletonFinder(ColumnFinder):
    """Its chunks are skeletons: the stored ones, and for other graphs ones that it makes."""

    def __init__(
        self, snapshot: Snapshot, search: Search, jobs: int, view: ChunkView | None = None
    ) -> None:
        assert search.vocabulary
        super().__init__(snapshot, search, jobs, view)
        self._vocabulary, state = search.vocabulary, snapshot.state
        self._structures = Structures(snapshot, search.vocabulary)
        self._firsts = list(state.skeletons)
        self._ids, self._bare = state.live.copy(), state.live - state.skeletal - state.columnar
        self._needs_columns = not _OF_COLUMNS.isdisjoint(search.vocabulary.features)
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
            if self._needs_columns and any(s.annotation.format == "conllu" for s in group):
                raise InputError(
                    "@DEPS and @TOKEN need words that are stored as columns: run `tfsdb upgrade`, "
                    "or load them without --restrict and --keep"
                )
            yield group[0].first, partial(Chunk, group[0].first, build_skeleton(group).__getitem__)

    def _masks(self, chunk: Chunk) -> Masks:
        masks = Masks(chunk, partial(self._structural, chunk))
        groups = (pattern for _, patterns in self._groups for pattern in patterns)
        if self._search.patterns and any(p.tags for p in (*self._patterns, *groups)):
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

    def _values(self, chunk: Chunk, table: str, rows: array[int], path: Sequence[str]) -> Coded:
        """A path may pass from the skeleton to the structures and back, any number of times."""
        reached: str | None = table
        steps = 0
        while reached and path[steps:] and (reached != RECORDS or path[steps][0] == OF_RECORD):
            reached, steps = chunk.target(reached, path[steps]), steps + 1
        if reached != RECORDS:
            return super()._values(chunk, table, rows, path)
        link, _ = chunk.path(table, path[:steps]) or (None, "")
        rows = link.at(rows) if link else rows
        value_of = self._in_structures(chunk, sorted(set(rows) - {0}), path[steps:])
        return Coded.of(list(map(value_of.get, rows)))

    def _in_structures(
        self, chunk: Chunk, rows: list[int], path: Sequence[str]
    ) -> dict[int, Value]:
        """The value at a path of each of some records that has one."""
        steps = list(takewhile(lambda name: not name.startswith(OF_RECORD), path))
        values, further, offset = dict[int, Value](), dict[int, int](), chunk.first - 1
        snapshot = self._snapshot.current()
        numbers = snapshot.signature.feature_numbers
        if not all(name in numbers for name in steps):
            return values
        followed, ids = (
            mask_of_features({numbers[name] for name in steps}),
            [offset + n for n in rows],
        )
        for id_, structure, links in structures_of(snapshot, chunk, ids, followed):
            value = structure.get(steps)
            if value is not None and len(steps) == len(path):
                name = value.signature.name(value.label) if value.string is None else value.string
                values[id_ - offset] = name
            elif value is not None and value.node in links:
                further[id_ - offset] = links[value.node] - offset
        if further:
            rest = self._values(chunk, RECORDS, array("I", further.values()), path[len(steps) :])
            values.update(zip(further, rest.values(), strict=True))
        return values
