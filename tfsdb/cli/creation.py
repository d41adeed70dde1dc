"""Taking back a database that a failed command has just created."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import tfsdb
from tfsdb.store import folder
from tfsdb.store.lock import WriterLock


@contextmanager
def provisional(database: Path) -> Iterator[None]:
    """If the block creates this database and then raises, remove it and the folders made for it."""
    if folder.is_database(database):
        yield
        return
    folder.require_vacant(database)
    missing = [place for place in (database, *database.parents) if not place.exists()]
    try:
        yield
    except BaseException:
        with suppress(OSError, tfsdb.Error):  # the first failure is the one to report
            if not _in_use(database):
                folder.remove(database, keep_folder=not missing)
                for parent in missing[1:]:
                    parent.rmdir()
        raise


def _in_use(database: Path) -> bool:
    """Whether another process, which started at the same time, has written to it or is writing."""
    if not folder.is_database(database):
        return False
    lock = WriterLock(database)
    if not lock.try_acquire():
        return True
    try:
        with tfsdb.open(database, readonly=True) as db:
            return len(db) > 0
    finally:
        lock.release()
