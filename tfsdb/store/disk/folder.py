"""Recognising and creating a database's folder."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tfsdb.errors import DamageError, DatabaseError
from tfsdb.store.disk import environment, pages
from tfsdb.store.disk.access import sealed
from tfsdb.store.disk.environment import DATA_FILE, Table, explaining
from tfsdb.store.disk.lock import LOCK_FILE, READERS_FILE, WriterLock

MANIFEST, SHARDS, TEMPLATE = "manifest.json", "shards", "template"
_NEW_FILE = "new.mdb"
_COMMIT_BYTES = 24 << 20
_OWN_FILES = {DATA_FILE, _NEW_FILE, LOCK_FILE, READERS_FILE}


def is_database(folder: Path) -> bool:
    return (folder / DATA_FILE).is_file()


def is_sharded(folder: Path) -> bool:
    """Whether this is a sharded database, whose files `tfsdb.shards` knows."""
    has = os.path.exists  # which, unlike that of a Path, never raises
    return has(folder / MANIFEST) and (has(folder / SHARDS) or has(folder / TEMPLATE / DATA_FILE))


def refuse_to_change_shard(folder: Path) -> None:
    if folder.parent.name == SHARDS and is_sharded(whole := folder.parent.parent):
        raise DatabaseError(f"{folder} is a shard, which must never change; write to {whole}")


def _refuse_shards(folder: Path) -> None:
    if is_sharded(folder):
        raise DatabaseError(f"{folder} is a sharded database, which only `tfsdb.open` opens")
    if any((folder / SHARDS).glob(f"*/{DATA_FILE}")):
        raise DamageError(f"{folder} is damaged: it has shards, but its {MANIFEST} is missing")


def require_database(folder: Path, or_sharded: bool = False) -> None:
    with explaining(folder):
        if is_database(folder) or (or_sharded and is_sharded(folder)):
            return
        _refuse_shards(folder)
        if not folder.exists():
            raise DatabaseError(f"there is no database at {folder}; `tfsdb load` makes one")
    raise DatabaseError(f"{folder} is not a tfsdb database")


def require_vacant(folder: Path) -> None:
    """Refuse a place that has other files, so that a swapped argument does no harm."""
    with explaining(folder):
        if folder.exists() and not folder.is_dir():
            raise DatabaseError(f"{folder} is a file, and a database is a folder")
        if folder.exists() and any(file.name not in _OWN_FILES for file in folder.iterdir()):
            _refuse_shards(folder)
            raise DatabaseError(f"{folder} is not a tfsdb database, and it is not empty")


def create(folder: Path, entries: Iterable[tuple[Table, bytes, bytes]]) -> None:
    """Make a database of some entries in the order of their keys, unless another just has.

    The file gets its name only when it is complete.
    """
    with explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with WriterLock(folder).claim() as lock:
            lock.acquire()
            try:
                if not is_database(folder):
                    _write(folder / _NEW_FILE, entries)
                    (folder / _NEW_FILE).replace(folder / DATA_FILE)
                    sync(folder)
                    sync(folder.absolute().parent)
            finally:
                (folder / _NEW_FILE).unlink(missing_ok=True)


def _write(file: Path, entries: Iterable[tuple[Table, bytes, bytes]]) -> None:
    file.unlink(missing_ok=True)
    new, tables = environment.create(file)
    with new:
        remaining, size = iter(entries), 1
        while size:
            with new.begin(write=True) as transaction:
                size = 0
                for table, key, value in remaining:
                    transaction.put(key, sealed(table, key, value), db=tables[table], append=True)
                    size += len(value) + 100
                    if size > _COMMIT_BYTES:
                        break
            used = (new.info()["last_pgno"] + 1) * new.stat()["psize"]
            new.set_mapsize(used + environment.headroom())
    pages.fill_up(file, used)


def sync(folder: Path) -> None:
    """Make the new names in a folder durable."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        with suppress(OSError):  # some file systems cannot
            os.fsync(descriptor)
        os.close(descriptor)


def remove(folder: Path, keep_folder: bool) -> None:
    """Take back a database that was just made."""
    for name in _OWN_FILES:
        (folder / name).unlink(missing_ok=True)
    if not keep_folder and folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()


def size(folder: Path) -> int:
    """The bytes of the data file."""
    return (folder / DATA_FILE).stat().st_size
