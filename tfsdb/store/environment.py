"""The one LMDB environment that a process may have for a database, shared by all its handles."""

from __future__ import annotations

import os
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from pathlib import Path
from typing import Any, Protocol

import lmdb

from tfsdb.errors import DamageError, DatabaseError
from tfsdb.store import pages
from tfsdb.store.lock import LOCK_FILE, WriterLock

DATA_FILE = "data.mdb"
_READERS = 2000


class Table(Enum):
    """The named databases; docs/format.md describes them."""

    META = b"meta"
    DIRECTORY = b"directory"
    CORES = b"cores"
    GRAPHS = b"graphs"
    DIGESTS = b"digests"
    SENTENCES = b"sentences"
    SOURCES = b"sources"
    POSTINGS = b"postings"
    COUNTS = b"counts"

    __hash__ = object.__hash__  # an Enum's own is Python code, and each read and write needs it


class Renewable(Protocol):
    def renew(self) -> None:
        """Begin again, as the map has been replaced."""


def headroom() -> int:
    """The address space to reserve beyond the data. One unstaged write must fit in half of it."""
    if sys.platform == "win32" or sys.maxsize < 1 << 32:
        return 1 << 29  # Windows gives the file the size of the map
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return 1 << 36 if limit == resource.RLIM_INFINITY else min(limit // 6, 1 << 36)


def explain(error: lmdb.Error | OSError, folder: Path) -> DatabaseError:
    """Put a failure of LMDB or of the system in a user's words."""
    broken = (
        lmdb.CorruptedError,
        lmdb.PageNotFoundError,
        lmdb.InvalidError,
        lmdb.IncompatibleError,
    )
    if isinstance(error, broken):
        return DamageError(f"{folder} is damaged: {error}")
    if isinstance(error, lmdb.MapFullError):
        return DatabaseError(f"the change to {folder} is too large for one transaction")
    if isinstance(error, lmdb.ReadersFullError):
        return DatabaseError(f"{folder} has {_READERS} snapshots open; drop answers that are read")
    reason = error.strerror if isinstance(error, OSError) else str(error).rpartition(": ")[2]
    if reason in ("No space left on device", "File too large", "Input/output error"):
        return DatabaseError(f"cannot write to {folder}, whose disk may be full: {reason}")
    return DatabaseError(f"cannot use {folder}: {reason}")


@contextmanager
def explaining(folder: Path) -> Iterator[None]:
    try:
        yield
    except (lmdb.Error, OSError) as error:
        raise explain(error, folder) from error


def create(file: Path) -> Any:
    """A new environment with all the tables, in one file that nobody else knows of."""
    options = {"max_dbs": len(Table), "map_size": headroom(), "mode": 0o666, "lib_version": 0}
    environment = lmdb.open(str(file), subdir=False, lock=False, **options)  # type: ignore[arg-type]
    return environment, {table: environment.open_db(table.value) for table in Table}


class Environment:
    """Get one with `attach`, and give it back with `detach`.

    Opening the tables for writing waits for any writer, so an environment starts read-only where
    that could block. To reopen or to grow it ends all its transactions, and they are then renewed.
    """

    def __init__(self, folder: Path, identity: tuple[int, int], writable: bool) -> None:
        self.folder = folder
        self.writer = WriterLock(folder)
        self.mutex = threading.RLock()
        self.readers: weakref.WeakSet[Renewable] = weakref.WeakSet()
        self.tables: dict[Table, Any] = {}
        self._identity = identity
        self._handles = 0
        self._lmdb: Any = None
        self._writable = False
        if not (folder / LOCK_FILE).exists():
            # The file may be another program's, so look before any lock file is made.
            self._open(writable=False, locking=False)
        if writable and self._may_write() and self.writer.try_acquire():
            try:
                self._open(writable=True)
            finally:
                self.writer.release()
        else:
            self._open(writable=False)

    def _may_write(self) -> bool:
        return os.access(self.folder, os.W_OK) and os.access(self.folder / DATA_FILE, os.W_OK)

    def _open(self, writable: bool, locking: bool = True) -> None:
        if self._lmdb is not None:
            self._lmdb.close()
            self._lmdb = None
        pages.require_whole(self.folder / DATA_FILE)
        lock_file = self.folder / "lock.mdb"
        opened = lmdb.open(
            str(self.folder),
            readonly=not writable,
            create=False,
            lock=locking and os.access(lock_file if lock_file.exists() else self.folder, os.W_OK),
            map_size=(self.folder / DATA_FILE).stat().st_size + headroom(),
            max_dbs=len(Table),
            max_readers=_READERS,
            mode=0o666,
        )
        try:
            self.tables = {table: opened.open_db(table.value, create=False) for table in Table}
        except BaseException as error:
            opened.close()
            if isinstance(error, lmdb.NotFoundError):
                raise DatabaseError(f"{self.folder} is not a tfsdb database") from None
            raise
        self._lmdb, self._writable = opened, writable

    def require_present(self) -> None:
        """Refuse to write to files that were removed or replaced since they were opened."""
        file = self.folder / DATA_FILE
        if not file.exists() or _identity(file) != self._identity:
            raise DatabaseError(f"{self.folder} was removed or replaced; open it again")

    def _renew_readers(self) -> None:
        for reader in list(self.readers):
            reader.renew()

    def _grow(self) -> None:
        self._lmdb.set_mapsize((self.folder / DATA_FILE).stat().st_size + headroom())
        self._renew_readers()

    def begin(self, write: bool = False) -> Any:
        """A transaction. The caller of a write holds the writer's lock."""
        with self.mutex:
            if self._lmdb is None or (write and not self._writable):
                try:
                    self._open(write)
                finally:
                    if self._lmdb is None and write:
                        self._open(writable=False)
                    self._renew_readers()
            if write:
                self._lmdb.reader_check()  # killed readers would keep old pages from being reused
                if self._lmdb.info()["map_size"] - self.used() < headroom() // 2:
                    self._grow()
            try:
                return self._lmdb.begin(write=write)
            except lmdb.MapResizedError:
                self._grow()
            except lmdb.ReadersFullError:
                self._lmdb.reader_check()
            return self._lmdb.begin(write=write)

    def latest(self) -> int:
        """The number of the last committed transaction; -1 if that is not known."""
        with self.mutex:
            return -1 if self._lmdb is None else int(self._lmdb.info()["last_txnid"])

    def used(self) -> int:
        """The bytes of the map that are in use."""
        return int((self._lmdb.info()["last_pgno"] + 1) * self._lmdb.stat()["psize"])

    def fill_up(self) -> None:
        """After a commit, give the file the length that `pages.require_whole` expects."""
        file = self.folder / DATA_FILE
        with self.mutex, suppress(OSError):
            if file.stat().st_size < self.used():
                os.truncate(file, self.used())

    def detach(self) -> None:
        with _registry_mutex:
            self._handles -= 1
            if self._handles == 0:
                del _registry[self._identity]
                if self._lmdb is not None:
                    self._lmdb.close()

    def _after_fork(self) -> None:
        """LMDB's locks belong to the parent, so the child opens the files again when it reads."""
        self.writer = WriterLock(self.folder)
        self.mutex = threading.RLock()
        if self._lmdb is not None:
            self._lmdb.close()
            self._lmdb = None


_registry: dict[tuple[int, int], Environment] = {}
_registry_mutex = threading.RLock()


def _identity(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_dev, status.st_ino


def attach(folder: Path, writable: bool) -> Environment:
    """The environment of an existing database."""
    with _registry_mutex, explaining(folder):
        identity = _identity(folder / DATA_FILE)
        if identity not in _registry:
            _registry[identity] = Environment(folder.absolute(), identity, writable)
        _registry[identity]._handles += 1
        return _registry[identity]


def _after_fork() -> None:
    global _registry_mutex
    _registry_mutex = threading.RLock()
    for environment in _registry.values():
        environment._after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
