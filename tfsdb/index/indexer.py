"""Keeping the index in step with the records during a write."""

from __future__ import annotations

from collections import defaultdict
from operator import itemgetter

from pyroaring import BitMap

from tfsdb import limits
from tfsdb.errors import DamageError
from tfsdb.index.postings import PostingKind, Postings
from tfsdb.index.tables import BUDGET, Row, features_of, key_of, path_of, read_bitmap, row_key
from tfsdb.kernel import graphs
from tfsdb.logic.signature import Signature
from tfsdb.store.columns.reading import Sentences
from tfsdb.store.disk.access import TableWriter
from tfsdb.store.disk.environment import Table
from tfsdb.store.snapshot import Snapshot
from tfsdb.store.state import State
from tfsdb.store.writer import Writer
from tfsdb.threads import Task, submit

TAIL = 256
"""How many single additions wait unindexed, so that they share the cost of rewriting bitmaps."""

_GATHERED_BYTES = 200 << 20
_BATCH_RECORDS = 512
_BATCH_SENTENCES = 512


def gather(snapshot: Snapshot, ids: BitMap, postings: Postings | None = None) -> Postings:
    """The postings of stored records in one band, added to any that are given."""
    signature = snapshot.signature
    postings = postings or Postings(snapshot.state.index_depth, BUDGET)
    for first, part in snapshot.chunks.groups(ids):
        _post_columns(postings, signature, snapshot.chunks.sentences(first), part)
    for record in snapshot.records(ids - snapshot.state.columnar):
        graph, node = record.structure.graph, record.structure.node
        whole = signature.is_open or graphs.is_whole(signature.tables, graph, signature.deleted)
        postings.add(signature.shapes, [(graph, node, 1, record.id, not whole)])
    return postings


def _post_columns(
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


def count(rows: dict[bytes, Row], path: bytes, kind: int, value: object, change: int) -> None:
    """Enter a posting's size in its path's row."""
    if kind != PostingKind.TEXT:
        counts = rows[path].counts(kind)
        counts[value] = counts.get(value, 0) + change


def count_children(rows: dict[bytes, Row]) -> None:
    """Enter each row's total in the row above."""
    for path, row in list(rows.items()):
        if path:
            *above, feature = features_of(path)
            rows[path_of(above)].children[feature] = row.total


class Indexer:
    """The changes that one write makes to the index.

    Postings are written a band at a time, and the counts only when all is to be published.
    """

    def __init__(self, writer: Writer, jobs: int = 1) -> None:
        self._writer = writer
        self._jobs = jobs
        self._batch: list[tuple[bytes, int, int, int, bool]] = []
        self._batch_size = 0
        self._posting: Task[None] | None = None
        self._band = 0
        self._postings = self._new_postings()
        self._gathered = BitMap()
        self._removed: dict[int, Postings] = {}
        self._changes: dict[bytes, Row] = defaultdict(Row)

    def _new_postings(self) -> Postings:
        return Postings(self._writer.state.index_depth, BUDGET)

    def add(self, graph: bytes, roots: range, first: int, whole: bool) -> None:
        """Post some nodes of a graph, just stored with ids that count up from `first`."""
        done, node, count = 0, 0, len(roots)
        if self._batch and first != self._batch[-1][3] + self._batch[-1][2]:
            self._post()
        while done < count:
            self._turn_to((first + done) >> 16)
            if roots[done]:
                node = graphs.position(self._writer.signature.shapes, graph, roots[done]) or 0
            records = min(count - done, _BATCH_RECORDS, (self._band + 1 << 16) - first - done)
            self._batch.append((graph, node, records, first + done, not whole))
            self._batch_size += records + (len(graph) >> 14)
            done += records
            if self._batch_size >= _BATCH_RECORDS:
                self._post(in_background=self._jobs > 1)

    def add_columns(self, sentences: Sentences, ids: BitMap) -> None:
        """Post the live records of a chunk that was just stored."""
        for band, part in by_band(ids):
            self._post()
            self._turn_to(band)
            self._gathered |= part
            work = (self._postings, self._writer.signature, sentences, part)
            self._posting = submit(self._jobs, _post_columns, *work)

    def _turn_to(self, band: int) -> None:
        if band != self._band or self._postings.size > _GATHERED_BYTES:
            self._write_gathered()
            self._band = band

    def _post(self, in_background: bool = False) -> None:
        """Extract the batch's paths, once those of the batch before are done."""
        if self._posting:
            self._posting.result()
        batch, self._batch, self._batch_size, self._posting = self._batch, [], 0, None
        if batch:
            self._gathered.add_range(batch[0][3], batch[-1][3] + batch[-1][2])
            tables = self._writer.signature.shapes
            if in_background:
                self._posting = submit(self._jobs, self._postings.add, tables, batch)
            else:
                self._postings.add(tables, batch)

    def remove(self, ids: BitMap) -> None:
        """Unpost records that are about to be deleted."""
        self._post()
        if ids.intersect(self._gathered):
            self._write_gathered()
        state = self._writer.state
        for band, part in by_band(ids - state.tail):
            gather(self._writer, part, self._removed.setdefault(band, self._new_postings()))
            state.stale |= part
            if sum(postings.size for postings in self._removed.values()) > _GATHERED_BYTES:
                self._write_removed()

    def _write_removed(self) -> None:
        while self._removed:
            self._write(*self._removed.popitem(), -1)
        self._writer.state.stale.clear()

    def _write_gathered(self) -> None:
        self._post()
        if self._gathered:
            self._write(
                self._band, self._postings, +1, self._gathered.min() >= self._writer.first_new_id
            )
            self._writer.state.tail -= self._gathered
            self._postings, self._gathered = self._new_postings(), BitMap()

    def _write(self, band: int, postings: Postings, sign: int, ahead: bool = False) -> None:
        """Add or take away postings. They are `ahead` if all their records are new."""
        view, prefix = self._writer.view, band.to_bytes(2)
        is_new = next(view.keys(Table.POSTINGS, prefix), None) is None
        entries = []
        for path, kind, value, size, data in postings.drain(band):
            count(self._changes, path, kind, value, sign * size)
            key = prefix + key_of(path, kind, value)
            if not is_new and (stored := view.get(Table.POSTINGS, key)):
                old, changed = read_bitmap(stored), read_bitmap(data)
                bitmap = old | changed if sign > 0 else old - changed
                bitmap.run_optimize()
                data = bitmap.serialize() if bitmap else b""
            elif sign < 0:
                raise view.damage(Table.POSTINGS, key, "is missing")
            if data:
                entries.append((key, data))
            else:
                view.delete(Table.POSTINGS, key)
        # In order of their keys, LMDB fills its pages.
        entries.sort(key=itemgetter(0))
        view.put_many(Table.POSTINGS, entries, ahead=ahead)
        self._writer.state.index_version += 1

    def settle(self, tail: int = TAIL, stale: int = 0) -> None:
        """Make the index exact, but for at most `tail` new and `stale` deleted records."""
        writer = self._writer
        self._write_gathered()
        if len(writer.state.stale) > stale:
            self._write_removed()
        if len(writer.state.tail) > tail:
            for band, part in by_band(writer.state.tail):
                self._write(band, gather(writer, part), +1)
            writer.state.tail.clear()
        if not self._changes:
            return
        count_children(self._changes)
        for path, change in sorted(self._changes.items()):
            row = Row.decode(writer.view.get(Table.COUNTS, row_key(path)))
            for counts, changed in zip(row.parts, change.parts, strict=True):
                for value, amount in changed.items():
                    counts[value] = counts.get(value, 0) + amount
                    if not counts[value]:
                        del counts[value]
            if row.total:
                writer.view.put(Table.COUNTS, row_key(path), row.encode())
            else:
                writer.view.delete(Table.COUNTS, row_key(path))
        self._changes.clear()
        writer.state.index_version += 1

    def begin_empty(self, depth: int) -> None:
        """Choose the depth of an index that has nothing yet."""
        if not 0 <= depth <= limits.INDEX_DEPTH:
            raise ValueError("the index is too deep")
        self._writer.state.index_depth = depth
        self._postings = self._new_postings()

    def clear(self, depth: int) -> None:
        """Empty the index, which leaves all records in the tail."""
        writer = self._writer
        self._write_gathered()
        self._changes.clear()
        self._removed.clear()
        writer.state.stale.clear()
        writer.view.clear(Table.POSTINGS)
        writer.view.clear(Table.COUNTS)
        self.begin_empty(depth)
        writer.state.index_version += 1
        writer.state.tail = writer.state.live.copy()


def sweep(view: TableWriter, state: State) -> None:
    """Remove the ids that an unfinished load posted."""
    for key in view.keys(Table.POSTINGS, start=(state.next_id >> 16).to_bytes(2)):
        try:
            posted = read_bitmap(view.require(Table.POSTINGS, key))
        except DamageError:
            continue  # `reindex` must be able to begin
        kept = posted & state.live
        if not kept:
            view.delete(Table.POSTINGS, key, ahead=True)
        elif kept != posted:
            view.put(Table.POSTINGS, key, kept.serialize(), ahead=True)
