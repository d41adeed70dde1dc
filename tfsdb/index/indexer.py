"""Keeping the index in step with the records during a write."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from pyroaring import BitMap

from tfsdb import limits
from tfsdb.errors import DamageError
from tfsdb.index.cores import BY_CORE, PARTS, core_prefix, delete_parts, write_parts
from tfsdb.index.gathering import Packs, by_band, count, count_children, gather, post_columns
from tfsdb.index.postings import Postings
from tfsdb.index.tables import BUDGET, Row, read_bitmap, row_key, squeezed
from tfsdb.kernel import graphs
from tfsdb.store.columns.reading import Sentences
from tfsdb.store.directory import Column
from tfsdb.store.disk.access import TableWriter
from tfsdb.store.disk.environment import Table
from tfsdb.store.state import State
from tfsdb.store.writer import Writer
from tfsdb.threads import Task, submit

TAIL = 256
"""How many single additions wait unindexed, so that they share the cost of rewriting bitmaps."""

_GATHERED_BYTES = 200 << 20
_BATCH_RECORDS = 512


class Indexer:
    """The changes that one write makes to the index.

    Postings of records are written a band at a time. Those of cores, which recur from band to band,
    wait for as long as memory allows, and the counts until all is to be published.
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
        self._members = BitMap()
        """The gathered records that have cores. They are posted together, core by core."""
        self._packs = Packs(keeps_parts=True, jobs=jobs)
        self._packs_are_ahead = True
        self._removed: dict[int, Postings] = {}
        self._removed_packs = Packs()
        self._leaving = BitMap()
        """The records that `remove` has unposted, while they are still live."""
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

    def add_members(self, ids: range) -> None:
        """Post records that were just stored with a core."""
        for band in range(ids.start >> 16, (ids.stop - 1 >> 16) + 1):
            if band != self._band:
                self._turn_to(band)
            self._members.add_range(max(ids.start, band << 16), min(ids.stop, band + 1 << 16))

    def add_columns(self, sentences: Sentences, ids: BitMap) -> None:
        """Post the live records of a chunk that was just stored."""
        for band, part in by_band(ids):
            self._post()
            self._turn_to(band)
            self._gathered |= part
            work = (self._postings, self._writer.signature, sentences, part)
            self._posting = submit(self._jobs, post_columns, *work)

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
        if ids.intersect(self._gathered) or ids.intersect(self._members):
            self._write_gathered()
        state, removed = self._writer.state, self._removed
        for band, part in by_band(ids - state.tail):
            postings = removed.setdefault(band, self._new_postings())
            gather(self._writer, part, postings, self._removed_packs)
            state.stale |= part
            self._leaving |= part
            if sum(p.size for p in removed.values()) + self._removed_packs.size > _GATHERED_BYTES:
                self._write_removed()
        self._leaving.clear()

    def _write_removed(self) -> None:
        while self._removed:
            band, postings = self._removed.popitem()
            self._write(band, postings, -1)
        if self._removed_packs.postings:
            self._write_packs()
            self._unpost_cores()
        self._writer.state.stale.clear()

    def _unpost_cores(self) -> None:
        """A core stays in its postings for as long as any of its members is posted."""
        writer, state = self._writer, self._writer.state
        staying = BitMap()
        for _, ids in by_band(state.live - state.tail - self._leaving):
            staying.update(writer.column(ids.to_array(), Column.CORE))
        for band, postings in self._removed_packs.postings.items():
            self._write(band, postings, -1, by_core=True, staying=staying)
            if not staying.range_cardinality(max(band << 16, 1), band + 1 << 16):
                delete_parts(writer.view, band)
        self._removed_packs = Packs()

    def _write_gathered(self) -> None:
        self._post()
        if self._members:
            self._packs.gather(self._writer, self._members, self._postings)
            self._gathered |= self._members
            self._members = BitMap()
        if self._gathered:
            self._write_band(self._band, self._postings, self._gathered)
            self._postings, self._gathered = self._new_postings(), BitMap()

    def _write_band(self, band: int, postings: Postings, ids: BitMap) -> None:
        ahead = ids.min() >= self._writer.first_new_id
        self._write(band, postings, +1, ahead)
        self._writer.state.tail -= ids
        self._packs_are_ahead &= ahead
        if self._packs.size > _GATHERED_BYTES // 2:
            self._write_packs()

    def _write_packs(self) -> None:
        """A core's postings say nothing to a reader for whom none of its members is posted."""
        packs, ahead = self._packs, self._packs_are_ahead
        for band, postings in sorted(packs.postings.items()):
            self._write(band, postings, +1, ahead, by_core=True)
        for band, (parts, stored) in sorted(packs.parts.items()):
            write_parts(self._writer.view, band, parts, stored, ahead)
        self._packs = Packs(keeps_parts=True, jobs=self._jobs)

    def _write(
        self,
        band: int,
        postings: Postings,
        sign: int,
        ahead: bool = False,
        by_core: bool = False,
        staying: BitMap | None = None,
    ) -> None:
        """Add postings, or take them away but for the cores that are `staying`.

        They are `ahead` if all their records are new.
        """
        view, prefix = self._writer.view, core_prefix(band) if by_core else band.to_bytes(2)
        is_new = next(view.keys(Table.POSTINGS, prefix), None) is None
        # Queries of signs read mostly those of cores, and searches of treebanks must start fast.
        compresses = not (by_core or self._writer.signature.is_open)
        count(self._changes, postings, sign)
        # They come in the order of their keys, in which LMDB fills its pages.
        entries: Iterator[tuple[bytes, bytes]] = postings.drain(band, prefix)
        if not is_new or sign < 0:
            entries = _merged(view, entries, sign, staying)
        if compresses:
            entries = ((key, squeezed(data)) for key, data in entries)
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
                self._write_band(band, gather(writer, part, packs=self._packs), part)
        self._write_packs()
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
        self._packs, self._removed_packs = Packs(keeps_parts=True, jobs=self._jobs), Packs()
        writer.state.stale.clear()
        writer.view.clear(Table.POSTINGS)
        writer.view.clear(Table.COUNTS)
        self.begin_empty(depth)
        writer.state.index_version += 1
        writer.state.tail = writer.state.live.copy()


def _merged(
    view: TableWriter, changes: Iterator[tuple[bytes, bytes]], sign: int, staying: BitMap | None
) -> Iterator[tuple[bytes, bytes]]:
    """The stored postings as some additions or removals change them. Empty ones are deleted."""
    for key, data in changes:
        if stored := view.get(Table.POSTINGS, key):
            old, changed = read_bitmap(stored), read_bitmap(data)
            if staying:
                changed -= staying
            bitmap = old | changed if sign > 0 else old - changed
            if not bitmap:
                view.delete(Table.POSTINGS, key)
            elif len(bitmap) != len(old):
                bitmap.run_optimize()
                yield key, bitmap.serialize()
        elif sign < 0:
            raise view.damage(Table.POSTINGS, key, "is missing")
        else:
            yield key, data


def sweep(view: TableWriter, state: State) -> None:
    """Remove the ids and the cores that an unfinished load posted.

    Their parts may stay among those of older cores, where nothing leads to them.
    """
    for key in view.keys(Table.POSTINGS, start=(state.next_id >> 16).to_bytes(2)):
        if not key.startswith((BY_CORE, PARTS)):
            _keep(view, key, state.live)
    cores = BitMap(range(state.next_core))
    for key in view.keys(Table.POSTINGS, BY_CORE, start=core_prefix(state.next_core >> 16)):
        _keep(view, key, cores)
    first_new = state.next_core + 0xFFFF >> 16 if state.next_core > 1 else 0
    for key in view.keys(Table.POSTINGS, PARTS, start=PARTS + (state.next_core >> 16).to_bytes(2)):
        if int.from_bytes(key[len(PARTS) :][:2]) >= first_new:
            view.delete(Table.POSTINGS, key, ahead=True)


def _keep(view: TableWriter, key: bytes, wanted: BitMap) -> None:
    try:
        posted = read_bitmap(view.require(Table.POSTINGS, key))
    except DamageError:
        return  # `reindex` must be able to begin
    kept = posted & wanted
    if not kept:
        view.delete(Table.POSTINGS, key, ahead=True)
    elif kept != posted:
        view.put(Table.POSTINGS, key, kept.serialize(), ahead=True)
