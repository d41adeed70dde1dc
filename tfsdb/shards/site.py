"""How a process gets at a database's shards, and which of them it keeps open."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from tfsdb.database import CACHE_BYTES, Database
from tfsdb.errors import DamageError, DatabaseError
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.shards.manifest import Manifest, Shard, read_manifest
from tfsdb.shards.stores import FrozenStore, ShardStore, mark_of
from tfsdb.store.disk.access import pack, unpack
from tfsdb.store.disk.environment import DATA_FILE, explaining
from tfsdb.store.disk.folder import SHARDS, TEMPLATE
from tfsdb.store.store import Store

_MOST_SHARDS, _MOST_DATABASES = 64, 3
_SHARE_OF_A_WORKER = 4
"""A worker's shards get one part in so many of its memory limit."""


@dataclass
class _Kept:
    store: Store
    file_bytes: int
    cached_bytes: int | None = None
    """None if it was handed out since it was last weighed."""

    def weigh(self) -> int:
        if self.cached_bytes is None:
            self.cached_bytes = self.store.cache.size
        return self.file_bytes + self.cached_bytes


class Pool:
    """The stores that were used last, up to a total size. Mapped files count, as they do for Dask.

    A store that is dropped closes once nothing reads it any more.
    """

    def __init__(self, capacity: int, jobs: int, scratch: str | None = None) -> None:
        self.capacity, self.jobs = capacity, jobs
        self.scratch = scratch
        """A folder on this machine's own disk; None for the system's."""
        self._kept: dict[Hashable, _Kept] = {}
        self._templates: dict[Hashable, dict[Hashable, Store]] = {}
        self._mutex = threading.RLock()
        self._is_closed = False

    def require_open(self, root: Path) -> None:
        if self._is_closed:
            raise DatabaseError(f"the handle on {root} is closed")

    def shard(self, key: Hashable, file_bytes: int, open_: Callable[[], Store]) -> Store:
        with self._mutex:
            kept = self._kept.pop(key, None) or _Kept(open_(), file_bytes)
            total = kept.weigh() + sum(other.weigh() for other in self._kept.values())
            while self._kept and (total > self.capacity or len(self._kept) >= _MOST_SHARDS):
                oldest = self._kept.pop(next(iter(self._kept)))
                total -= oldest.weigh()
                oldest.store.cache.clear()
            kept.cached_bytes, self._kept[key] = None, kept
            return kept.store

    def template(self, database: Hashable, user: Hashable, open_: Callable[[], Store]) -> Store:
        with self._mutex:
            stores = self._templates[database] = self._templates.pop(database, {})
            if len(self._templates) > _MOST_DATABASES:
                del self._templates[next(iter(self._templates))]
            if user not in stores:
                stores[user] = open_()
            return stores[user]

    def close(self) -> None:
        with self._mutex:
            self._is_closed = True
            while self._kept:
                self._kept.popitem()[1].store.close()
            while self._templates:
                for store in self._templates.popitem()[1].values():
                    store.close()


@cache
def _workers_pool() -> Pool:
    from distributed import get_worker

    worker = get_worker()
    limit = worker.memory_manager.memory_limit
    return Pool(limit // _SHARE_OF_A_WORKER if limit else CACHE_BYTES, 1, worker.local_directory)


class Commons(NamedTuple):
    """What all shards of one state share, as the manifest has it."""

    identity: str
    names: bytes
    """The open signature, packed."""
    has_parses: bool
    cut: tuple[str, ...]
    index_depth: int


class Site:
    """One state's folder and what its shards share. Sent to a worker, it uses that one's pool."""

    def __init__(self, root: Path, common: Commons, pool: Pool | None = None) -> None:
        self.root, self.common = root, common
        self.pool = pool or _workers_pool()

    @classmethod
    def of(cls, root: Path, manifest: Manifest, pool: Pool) -> Site:
        shared = manifest.has_parses, tuple(manifest.cut), manifest.index_depth
        return cls(root, Commons(manifest.identity, pack(manifest.signature), *shared), pool)

    def __reduce__(self) -> tuple[Any, ...]:
        return Site, (self.root, self.common)

    def template(self, user: Hashable = None) -> Store:
        """The empty database. Each `user` gets its own, and so its own copy of the grammar."""
        self.pool.require_open(self.root)
        place = self.root / TEMPLATE

        def open_() -> Store:
            self._status(place)
            return FrozenStore(place, self.pool.capacity // 4)

        return self.pool.template((place, self.common.identity), user, open_)

    @cached_property
    def signature(self) -> Signature:
        """That of the whole database."""
        names = unpack(self.common.names)
        return OpenSignature(names) if names else self.template().snapshot().signature

    @cached_property
    def blank(self) -> Database:
        """A database with the names of the whole, and no records. Queries are read against it."""
        return Database._over(self._store(self.root / TEMPLATE, 0), 1)

    def folder(self, name: str) -> Path:
        return self.root / SHARDS / name

    def open(self, shard: Shard) -> Database:
        """A handle on one shard. Its ids are its own."""
        self.pool.require_open(self.root)
        place = self.folder(shard.name)

        def open_() -> Store:
            store = self._store(place, shard.shift)
            if mark_of(store.snapshot()) != shard.mark:
                store.close()
                raise DamageError(
                    f"{self.root} is damaged: its shard {shard.name} was changed or replaced; "
                    "restore it from a backup"
                )
            return store

        key = place, shard.shift, self.common, self._status(place)
        return Database._over(self.pool.shard(key, shard.bytes, open_), self.pool.jobs)

    def _store(self, place: Path, shift: int) -> Store:
        shared = self.template(), self.signature, self.common.has_parses
        return ShardStore(place, self.pool.capacity // 2, *shared, shift)

    def _status(self, place: Path) -> tuple[int, ...]:
        with explaining(place):
            try:
                status = (place / DATA_FILE).stat()
            except (FileNotFoundError, NotADirectoryError):
                if place.name not in (
                    TEMPLATE,
                    *(s.name for s in read_manifest(self.root)[1].shards),
                ):
                    raise DatabaseError(
                        f"{self.root} has changed since this was asked of it; ask again"
                    ) from None
                raise DamageError(
                    f"{self.root} is damaged: {place.relative_to(self.root) / DATA_FILE} is "
                    "missing; restore it from a backup"
                ) from None
        return status.st_ino, status.st_size, status.st_mtime_ns
