"""Working out the postings of stored records, and the rows that count them."""

from __future__ import annotations

from array import array
from bisect import bisect_left

from pyroaring import BitMap

from tfsdb.index.cores import parts_to_extend
from tfsdb.index.membership import Membership
from tfsdb.index.packs import post_packs
from tfsdb.index.postings import Postings
from tfsdb.index.tables import BUDGET, Row, features_of, path_of
from tfsdb.kernel import graphs
from tfsdb.kernel.cores import Core
from tfsdb.kernel.parts import SharedParts
from tfsdb.logic.signature import Signature
from tfsdb.store.columns.reading import Sentences
from tfsdb.store.directory import Column
from tfsdb.store.disk.environment import Table
from tfsdb.store.snapshot import Snapshot
from tfsdb.threads import Task, submit

_BATCH_SENTENCES = 512
_BATCH_MEMBERS = 2048


class Packs:
    """What is gathered by core, for each band of cores. With `keeps_parts`, their parts too."""

    def __init__(self, keeps_parts: bool = False, jobs: int = 1) -> None:
        self.postings: dict[int, Postings] = {}
        self.parts: dict[int, tuple[SharedParts, int]] = {}
        """Each with how many of its bytes are stored."""
        self._keeps_parts, self._jobs = keeps_parts, jobs
        self._held = BitMap()

    @property
    def size(self) -> int:
        """The bytes of memory that it takes."""
        postings = sum(postings.size for postings in self.postings.values())
        return postings + sum(2 * parts.size for parts, _ in self.parts.values())

    def gather(self, snapshot: Snapshot, ids: BitMap, by_record: Postings) -> BitMap:
        """Post those of some records that have cores, and give the others."""
        given, state = ids.to_array(), snapshot.state
        members = Membership(given, snapshot.column(given, Column.CORE), state.next_core)
        ordered, numbers = members.by_core()
        start = whole = bisect_left(numbers, 1)
        task: Task[None] | None = None
        while start < len(numbers):
            band = numbers[start] >> 16
            end = min(bisect_left(numbers, band + 1 << 16), start + _BATCH_MEMBERS)
            if band not in self.postings:
                self.postings[band] = Postings(state.index_depth, BUDGET)
                if self._keeps_parts:
                    self.parts[band] = parts_to_extend(snapshot, band)
            some, of_cores = ordered[start:end], numbers[start:end]
            codes = snapshot.contents(Table.GRAPHS, snapshot.column(some, Column.GRAPH))
            # Each core is needed just now, and would push the own parts out of the cache.
            distinct = list(dict.fromkeys(of_cores))
            core_of = dict(zip(distinct, snapshot.read_cores(distinct), strict=True))
            if task:
                task.result()
            batch = core_of, codes, of_cores, some
            task = submit(self._jobs, self._post, snapshot.signature, by_record, *batch)
            start = end
        if task:
            task.result()
        return BitMap(ordered[:whole])

    def _post(
        self,
        signature: Signature,
        by_record: Postings,
        core_of: dict[int, Core | None],
        codes: list[bytes],
        numbers: array[int],
        ids: array[int],
    ) -> None:
        band, cores = numbers[0] >> 16, list(map(core_of.__getitem__, numbers))
        post_packs(signature.tables, self.postings[band], by_record, cores, codes, numbers, ids)
        if self._keeps_parts and (new := BitMap(numbers) - self._held):
            self.parts[band][0].add([n & 0xFFFF for n in new], [core_of[n] for n in new])
            self._held |= new


def gather(
    snapshot: Snapshot, ids: BitMap, postings: Postings | None = None, packs: Packs | None = None
) -> Postings:
    """The postings of stored records in one band, added to any that are given.

    With `packs`, what a record's core decides goes there instead.
    """
    signature, state = snapshot.signature, snapshot.state
    postings = postings or Postings(state.index_depth, BUDGET)
    for first, part in snapshot.chunks.groups(ids):
        post_columns(postings, signature, snapshot.chunks.sentences(first), part)
    ids = ids - state.columnar
    if packs and ids and state.next_core > 1:
        ids = packs.gather(snapshot, ids, postings)
    for record in snapshot.records(ids):
        graph, node = record.structure.graph, record.structure.node
        whole = signature.is_open or graphs.is_whole(signature.tables, graph, signature.deleted)
        postings.add(signature.shapes, [(graph, node, 1, record.id, not whole)])
    return postings


def post_columns(
    postings: Postings, signature: Signature, sentences: Sentences, ids: BitMap
) -> None:
    """A chunk's strings need no postings, as its dictionaries find them."""
    numbers, shapes = sentences.having(ids), signature.shapes
    for start in range(0, len(numbers), _BATCH_SENTENCES):
        some, batch = numbers[start : start + _BATCH_SENTENCES], []
        for own, graph in zip(map(sentences.ids_of, some), sentences.graphs(some), strict=True):
            if ids.contains_range(own.start, own.stop):
                batch.append((graph, 0, len(own), own.start, False))
            else:
                nodes = zip(own, graphs.nodes(shapes, graph, len(own)), strict=True)
                batch += [(graph, node, 1, id_, False) for id_, node in nodes if id_ in ids]
        postings.add(shapes, batch, strings=False)


def by_band(ids: BitMap) -> list[tuple[int, BitMap]]:
    bands = range(ids.min() >> 16, (ids.max() >> 16) + 1) if ids else ()
    parts = ((band, ids & BitMap(range(band << 16, (band + 1) << 16))) for band in bands)
    return [(band, part) for band, part in parts if part]


def count(rows: dict[bytes, Row], postings: Postings, sign: int = 1) -> None:
    """Add the sizes of some postings to the rows of their paths, or take them away."""
    for path, kind, value, size in postings.counts():
        counts = rows[path].counts(kind)
        counts[value] = counts.get(value, 0) + sign * size


def count_children(rows: dict[bytes, Row]) -> None:
    """Enter each row's total in the row above."""
    for path, row in list(rows.items()):
        if path:
            *above, feature = features_of(path)
            rows[path_of(above)].children[feature] = row.total
