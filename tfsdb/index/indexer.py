"""Keeping the index in step with the records during a write."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter

from pyroaring import BitMap

from tfsdb import limits
from tfsdb.errors import DamageError
from tfsdb.index.postings import PostingKind, Postings
from tfsdb.index.tables import BUDGET, Row, features_of, key_of, path_of, read_bitmap, row_key
from tfsdb.kernel import graphs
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


def gather(snapshot: Snapshot, ids: Iterable[int], postings: Postings | None = None) -> Postings:
    """The postings of stored records in one chunk, added to any that are given."""
    signature = snapshot.signature
    postings = postings or Postings(snapshot.state.index_depth, BUDGET)
    for record in snapshot.records(ids):
        graph, node = record.structure.graph, record.structure.node
        whole = signature.is_open or graphs.is_whole(signature.tables, graph, signature.deleted)
        postings.add(signature.tables, [(graph, node, 1, record.id, not whole)])
    return postings


def by_chunk(ids: BitMap) -> list[tuple[int, BitMap]]:
    chunks = range(ids.min() >> 16, (ids.max() >> 16) + 1) if ids else ()
    parts = ((chunk, ids & BitMap(range(chunk << 16, (chunk + 1) << 16))) for chunk in chunks)
    return [(chunk, part) for chunk, part in parts if part]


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

    Postings are written a chunk at a time, and the counts only when all is to be published.
    """

    def __init__(self, writer: Writer, jobs: int = 1) -> None:
        self._writer = writer
        self._jobs = jobs
        self._batch: list[tuple[bytes, int, int, int, bool]] = []
        self._batch_size = 0
        self._posting: Task[None] | None = None
        self._chunk = 0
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
            if (first + done) >> 16 != self._chunk or self._postings.size > _GATHERED_BYTES:
                self._write_gathered()
                self._chunk = (first + done) >> 16
            if roots[done]:
                node = graphs.position(self._writer.signature.shapes, graph, roots[done]) or 0
            records = min(count - done, _BATCH_RECORDS, (self._chunk + 1 << 16) - first - done)
            self._batch.append((graph, node, records, first + done, not whole))
            self._batch_size += records + (len(graph) >> 14)
            done += records
            if self._batch_size >= _BATCH_RECORDS:
                self._post(in_background=self._jobs > 1)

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
        for chunk, part in by_chunk(ids - state.tail):
            gather(self._writer, part, self._removed.setdefault(chunk, self._new_postings()))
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
            self._write(self._chunk, self._postings, +1, ahead=True)
            self._writer.state.tail -= self._gathered
            self._postings, self._gathered = self._new_postings(), BitMap()

    def _write(self, chunk: int, postings: Postings, sign: int, ahead: bool = False) -> None:
        """Add or take away postings. They are `ahead` if all their records are new."""
        view, prefix = self._writer.view, chunk.to_bytes(2)
        is_new = next(view.keys(Table.POSTINGS, prefix), None) is None
        entries = []
        for path, kind, value, size, data in postings.drain(chunk):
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
            for chunk, part in by_chunk(writer.state.tail):
                self._write(chunk, gather(writer, part), +1)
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

    def rebuild(self, depth: int) -> None:
        """Make the whole index again from the records."""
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
        self.settle(tail=0)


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
