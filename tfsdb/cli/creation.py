"""Taking back a database that a failed command has just created."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import tfsdb
from tfsdb.shards import change as shards
from tfsdb.shards.manifest import read_manifest
from tfsdb.store.disk import folder
from tfsdb.store.disk.lock import WriterLock


@contextmanager
def provisional(database: Path) -> Iterator[None]:
    """If the block creates this database and then raises, remove it and the folders made for it.

    Finished shards stay unless the input was at fault, so that the next run can use them.
    """
    if folder.is_database(database) or folder.is_sharded(database):
        yield
        return
    shards.require_vacant(database)
    missing = [place for place in (database, *database.parents) if not place.exists()]
    try:
        yield
    except BaseException as error:
        with suppress(OSError, tfsdb.Error):  # the first failure is the one to report
            if database.is_dir() and (
                isinstance(error, tfsdb.InputError) or not shards.has_shards(database)
            ):
                _take_back(database, missing)
            for parent in missing[1:]:
                parent.rmdir()
        raise


def _take_back(database: Path, missing: list[Path]) -> None:
    """Leave it if another process, which started at the same time, has written or is writing."""
    with WriterLock(database).claim() as lock:
        if not lock.try_acquire():
            return
        if folder.is_database(database) and not _is_empty(database):
            return
        if folder.is_sharded(database) and read_manifest(database)[1].shards:
            return
        shards.remove(database)
        if os.name != "posix":
            lock.release()  # an open file cannot be removed there
        folder.remove(database, keep_folder=not missing)


def _is_empty(database: Path) -> bool:
    readers = database / "lock.mdb"
    if not readers.exists() or not readers.stat().st_size:
        return True  # nobody has opened it, and on a full disk nobody can
    with tfsdb.open(database, readonly=True) as db:
        return len(db) == 0
