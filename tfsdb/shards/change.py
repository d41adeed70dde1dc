"""Creating a sharded database, and changing it: all or nothing, by one writer at a time."""

from __future__ import annotations

import shutil
import time
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

from tfsdb.errors import DatabaseError
from tfsdb.logic.open import OpenSignature, joint
from tfsdb.shards.files import made_locally
from tfsdb.shards.manifest import (
    GUARD,
    NEW_MANIFEST,
    WORK,
    Manifest,
    Shard,
    read_head,
    read_manifest,
    write_manifest,
)
from tfsdb.shards.stores import FrozenStore
from tfsdb.shards.summaries import encode_facts
from tfsdb.shards.turns import guarded, locked
from tfsdb.store.disk import folder
from tfsdb.store.disk.blocks import sure_to_end
from tfsdb.store.disk.environment import Table, explaining
from tfsdb.store.disk.folder import TEMPLATE
from tfsdb.store.disk.lock import LOCK_FILE
from tfsdb.store.store import first_entries

if TYPE_CHECKING:
    from tfsdb.grammar.offers import Offer
    from tfsdb.shards.building import Published

WORDS, SIGNS = 1_000_000, 1 << 16
"""The records of a shard, without a TDL grammar and with one. Either takes seconds to load."""

RETIRED_SECONDS = 3600
"""How long a shard stays for the readers of older manifests."""
UNLISTED_SECONDS = 7 * 24 * 3600
"""How long the shards of an unfinished load wait for it to be run again."""

_OWN_NAMES = {TEMPLATE, WORK, NEW_MANIFEST, GUARD, LOCK_FILE, folder.SHARDS}


def require_vacant(root: Path) -> None:
    """Refuse a place that has other files than those of a creation that was cut short."""
    with explaining(root):
        names = {file.name for file in root.iterdir()} if root.is_dir() else set()
        if not (LOCK_FILE in names and names <= _OWN_NAMES and not has_shards(root)):
            folder.require_vacant(root)


def has_shards(root: Path) -> bool:
    return any((root / folder.SHARDS).glob("*"))


def create(root: Path, offered: Offer | None, shard_records: int | None) -> None:
    """Make an empty database, unless another process just has."""
    meta = first_entries(offered.compile() if offered else None)
    with explaining(root):
        root.mkdir(parents=True, exist_ok=True)
    with locked(root), guarded(root):
        if folder.is_sharded(root) or folder.is_database(root):
            return
        shutil.rmtree(root / TEMPLATE, ignore_errors=True)
        (root / folder.SHARDS).mkdir(exist_ok=True)
        with made_locally(root / TEMPLATE) as place:
            folder.create(place, ((Table.META, key, meta[key]) for key in sorted(meta)))
        with closing(FrozenStore(root / TEMPLATE, 0)) as store:
            signature, state = store.snapshot().signature, store.snapshot().state
        size = shard_records or (WORDS if signature.is_open else SIGNS)
        names = signature.to_data() if signature.is_open else None
        write_manifest(root, Manifest(uuid4().hex, size, names, state.cut, state.index_depth))
        folder.sync(root.absolute().parent)


def remove(root: Path) -> None:
    """Take back a database that was just made. The caller has its lock."""
    (root / folder.MANIFEST).unlink(missing_ok=True)
    (root / NEW_MANIFEST).unlink(missing_ok=True)
    for name in (TEMPLATE, WORK, folder.SHARDS):
        shutil.rmtree(root / name, ignore_errors=True)


class Change:
    """The next manifest, while it is put together."""

    def __init__(self, root: Path) -> None:
        self.root, self.work = root, root / WORK / uuid4().hex
        self._head, self.manifest = read_manifest(root)
        self._before = {shard.name for shard in self.manifest.shards}
        """The names of the shards that were listed when it began."""
        self._facts = {tuple(fact): n for n, fact in enumerate(self.manifest.facts)}
        self.made: set[str] = set()
        """The shards that were published for it. Those that it does not list are removed."""

    def append(self, published: Published) -> None:
        manifest = self.manifest
        self.made.add(published.shard.name)
        if published.shard.records:
            manifest.shards.append(self.entry(published, manifest.next_id - 1))
        manifest.next_id += published.ids
        manifest.has_parses |= published.has_parses
        if manifest.signature and published.signature:
            both = OpenSignature(manifest.signature), OpenSignature(published.signature)
            manifest.signature = joint(*both).to_data()

    def entry(self, published: Published, shift: int) -> Shard:
        self.made.add(published.shard.name)
        numbers = [self._facts.setdefault(fact, len(self._facts)) for fact in published.facts]
        return published.shard._replace(shift=shift, facts=encode_facts(numbers))

    def commit(self) -> None:
        manifest, now = self.manifest, time.time()
        listed = {shard.name for shard in manifest.shards}
        retired = manifest.retired | dict.fromkeys(self._before, now)
        manifest.retired = {
            name: since
            for name, since in retired.items()
            if name not in listed and now - since < RETIRED_SECONDS
        }
        manifest.facts, manifest.commit = list(map(list, self._facts)), manifest.commit + 1
        with guarded(self.root):
            if read_head(self.root) != self._head:
                raise DatabaseError(
                    f"another writer has changed {self.root}, so nothing was stored; run this again"
                )
            write_manifest(self.root, manifest)
        with suppress(OSError):  # the next writer will do it
            for place in (self.root / folder.SHARDS).iterdir():
                if place.name in listed or place.name in manifest.retired:
                    continue
                is_spent = place.name in retired or place.name in self.made
                if is_spent or now - place.stat().st_mtime > UNLISTED_SECONDS:
                    shutil.rmtree(place)


@sure_to_end
def changing(root: Path) -> Generator[Change, None, None]:
    """A block whose change is published if it ends well."""
    with locked(root) as is_alone:
        change = Change(root)
        scratch = root / WORK if is_alone else change.work
        shutil.rmtree(scratch, ignore_errors=True)
        with explaining(root):
            change.work.mkdir(parents=True)
        try:
            yield change
            change.commit()
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
