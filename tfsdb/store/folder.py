"""Recognising and creating a database's folder."""

from __future__ import annotations

from pathlib import Path

from tfsdb.errors import DatabaseError
from tfsdb.store import environment
from tfsdb.store.environment import DATA_FILE, Table, explaining
from tfsdb.store.lock import LOCK_FILE, WriterLock
from tfsdb.store.seal import seal

_NEW_FILE = "new.mdb"
_OWN_FILES = {DATA_FILE, _NEW_FILE, LOCK_FILE, "lock.mdb"}


def is_database(folder: Path) -> bool:
    return (folder / DATA_FILE).is_file()


def require_database(folder: Path) -> None:
    with explaining(folder):
        if not folder.exists():
            raise DatabaseError(f"there is no database at {folder}; `tfsdb load` makes one")
        if not is_database(folder):
            raise DatabaseError(f"{folder} is not a tfsdb database")


def require_vacant(folder: Path) -> None:
    """Refuse a place that has other files, so that a swapped argument does no harm."""
    with explaining(folder):
        if folder.exists() and not folder.is_dir():
            raise DatabaseError(f"{folder} is a file, and a database is a folder")
        if folder.exists() and any(file.name not in _OWN_FILES for file in folder.iterdir()):
            raise DatabaseError(f"{folder} is not a tfsdb database, and it is not empty")


def create(folder: Path, meta: dict[bytes, bytes]) -> None:
    """Make a database with these entries in its meta table, unless another process just has.

    The file gets its name only when it is complete.
    """
    with explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = WriterLock(folder)
        lock.acquire()
        try:
            if not is_database(folder):
                _write(folder / _NEW_FILE, meta)
                (folder / _NEW_FILE).replace(folder / DATA_FILE)
        finally:
            (folder / _NEW_FILE).unlink(missing_ok=True)
            lock.release()


def _write(file: Path, meta: dict[bytes, bytes]) -> None:
    file.unlink(missing_ok=True)
    new, tables = environment.create(file)
    with new, new.begin(write=True) as transaction:
        for key, value in meta.items():
            transaction.put(key, seal(key, value), db=tables[Table.META])


def remove(folder: Path, keep_folder: bool) -> None:
    """Take back a database that was just made."""
    for name in _OWN_FILES:
        (folder / name).unlink(missing_ok=True)
    if not keep_folder and folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()


def size(folder: Path) -> int:
    """The bytes of the data file."""
    return (folder / DATA_FILE).stat().st_size
