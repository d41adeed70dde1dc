"""One state of a sharded database, read as if it were one database."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, Self

from pyroaring import BitMap, BitMap64

from tfsdb.kernel import graphs
from tfsdb.logic.draft import assemble, to_draft
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure
from tfsdb.shards.manifest import Manifest, Shard, read_manifest
from tfsdb.shards.runner import Runner
from tfsdb.shards.site import Pool, Site
from tfsdb.shards.summaries import Summaries
from tfsdb.store.record import Record, no_record
from tfsdb.store.snapshot import Snapshot


class Commit(NamedTuple):
    """A manifest, and what is worked out from it only once."""

    head: bytes
    manifest: Manifest
    site: Site
    summaries: Summaries
    shifts: list[int]

    @classmethod
    def read(cls, root: Path, pool: Pool) -> Commit:
        head, manifest = read_manifest(root)
        shifts = [shard.shift for shard in manifest.shards]
        return cls(head, manifest, Site.of(root, manifest, pool), Summaries(manifest), shifts)


class Whole:
    """The shards of one manifest. Records are read in this process, by their ids in the whole."""

    holds_still = True

    def __init__(self, commit: Commit, runner: Runner, handle: object) -> None:
        _, self.manifest, self.site, self.summaries, self._shifts = commit
        self.shards, self.runner = self.manifest.shards, runner
        self._handle = handle  # results keep it open
        self._renumber = lru_cache(4)(partial(_renumbered, self.site.signature))

    def blank(self) -> Snapshot:
        """A snapshot that has the names and the settings of the whole, but no records."""
        snapshot, manifest = self.site.blank._snapshot(), self.manifest
        state = snapshot.state
        state.next_id, state.cut = manifest.next_id, manifest.cut
        state.index_depth = manifest.index_depth
        return snapshot

    def current(self) -> Self:
        return self

    def place_of(self, id_: int) -> int:
        """The position of the last shard that begins at or before an id; -1 for none."""
        return bisect_left(self._shifts, id_) - 1

    def _snapshot(self, place: int) -> Snapshot:
        return self.site.open(self.shards[place])._snapshot()

    def has(self, id_: object) -> bool:
        if not isinstance(id_, int) or isinstance(id_, bool) or (place := self.place_of(id_)) < 0:
            return False
        return self._snapshot(place).has(id_ - self._shifts[place])

    def record(self, id_: int) -> Record:
        if not self.has(id_):
            raise no_record(id_, self.manifest.next_id)
        return next(self.records([id_]))

    def records(self, ids: Iterable[int]) -> Iterator[Record]:
        for place, run in groupby(ids, self.place_of):
            snapshot = self._snapshot(place)
            yield from self._placed(snapshot, (id_ - snapshot.shift for id_ in run))

    def __iter__(self) -> Iterator[Record]:
        for place in range(len(self.shards)):
            snapshot = self._snapshot(place)
            yield from self._placed(snapshot, snapshot.state.live)

    def _placed(self, snapshot: Snapshot, own_ids: Iterable[int]) -> Iterator[Record]:
        shift, sentence = snapshot.shift, None
        for record in snapshot.records(own_ids):
            if sentence is None or sentence.first != record.sentence.first + shift:
                sentence = record.sentence.shifted(shift)
            yield Record(record.id + shift, sentence, partial(self._structure, record))

    def _structure(self, record: Record) -> Structure:
        """A record's structure in the whole's signature, whose order of features it is shown in."""
        own, signature = record.structure, self.site.signature
        if own.signature is signature or not signature.is_open:
            return own
        graph, nodes = self._renumber(own.signature, own.graph)
        return Structure(signature, graph, nodes[own.node])

    def id_before(self, id_: int) -> int | None:
        for place in range(self.place_of(id_ - 1), -1, -1):
            snapshot = self._snapshot(place)
            if found := snapshot.id_before(min(id_ - snapshot.shift, snapshot.state.next_id)):
                return found + snapshot.shift
        return None

    def id_after(self, id_: int) -> int | None:
        for place in range(max(self.place_of(id_), 0), len(self.shards)):
            snapshot = self._snapshot(place)
            own = min(max(id_ - snapshot.shift, 0), snapshot.state.next_id)
            if found := snapshot.id_after(own):
                return found + snapshot.shift
        return None

    def united(self, parts: Iterable[tuple[Shard, BitMap]]) -> BitMap:
        """Some shards' own ids as those of the whole: in a `BitMap64` once those may pass 2³²."""
        if self.manifest.next_id <= 1 << 32:
            united = BitMap()
            for shard, ids in parts:
                united |= ids.shift(shard.shift)
            return united
        wide = BitMap64()
        for shard, ids in parts:
            wide.update(map(shard.shift.__add__, ids))
        return wide  # type: ignore[return-value]


def _renumbered(whole: Signature, own: Signature, graph: bytes) -> tuple[bytes, dict[int, int]]:
    """A graph in the numbers of the whole, and where the nodes of its records have gone."""
    assert isinstance(whole, OpenSignature)
    entries = graphs.entries(own.shapes, graph)
    roots = list(range(len(entries) or 1))
    new = assemble(whole, to_draft(own, graph), roots, entries=bool(entries))[0]
    return new, dict(zip(entries, graphs.entries(whole.shapes, new), strict=True)) or {0: 0}
