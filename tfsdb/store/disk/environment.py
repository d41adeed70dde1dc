"""The one LMDB environment that a process may have for a database, shared by all its handles."""

from __future__ import annotations

import os
import sys
import threading
import weakref
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

import lmdb

from tfsdb.errors import DamageError, DatabaseError
from tfsdb.store.disk import pages
from tfsdb.store.disk.blocks import sure_to_end
from tfsdb.store.disk.lock import LOCK_FILE, READERS_FILE, ReaderHold, WriterLock

if sys.platform != "win32":
    import resource
# What the first opening would import, in more time than the rest of it takes.
for _module in ("atexit", "lmdb._envid"):
    with suppress(ImportError):
        import_module(_module)

DATA_FILE = "data.mdb"
ENDED = "this view of the database has ended; open it and run the query again"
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


class OvertakenError(DatabaseError):
    """Another writer committed during this write, although it held the writer's lock.

    What lies past the published marks may now be the other's, so nothing may be swept. The rest of
    the `writing` block can begin no transaction.
    """


class View(Protocol):
    def forget(self) -> None:
        """Drop the transaction. In a forked child, py-lmdb then leaves the parent's alone."""

    def renew(self) -> None:
        """Begin again, if the transaction was dropped."""


def headroom() -> int:
    """The address space to reserve beyond the data. One unstaged write must fit in half of it."""
    if sys.platform == "win32" or sys.maxsize < 1 << 32:
        return 1 << 29  # Windows gives the file the size of the map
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
    Every read holds `mutex`, so that neither of these nor a fork falls within one.
    """

    def __init__(self, folder: Path, identity: tuple[int, int]) -> None:
        self.folder = folder
        self._file = folder / DATA_FILE
        self.mutex = _mutex
        self.readers: weakref.WeakSet[View] = weakref.WeakSet()
        self.tables: dict[Table, Any] = {}
        self.write: Any = None
        """The write transaction. It is kept only here, so that a forked child can drop it."""
        self._identity = identity
        self._users: set[object] = set()
        self._lmdb: Any = None
        self._hold = ReaderHold()
        self._is_ready = self._writable = False
        self._writer: int | None = None
        self._next_write: int | None = None
        """The number that the writer's transaction must have, once it has begun one."""
        self._transactions: weakref.WeakSet[Any] = weakref.WeakSet()
        self._is_inherited = self._is_stranded = False
        self.is_frozen = False
        """Whether its file never changes, so that reading it takes no locks."""

    def _start(self, writable: bool) -> None:
        if self.is_frozen:
            self._open(writable=False)
            return
        if not (self.folder / LOCK_FILE).exists():
            # The file may be another program's, so look before any lock file is made.
            self._open(writable=False, locking=False)
        if not (writable and self._may_write()):
            self._open(writable=False)
            return
        with WriterLock(self.folder).claim() as lock:
            self._open(lock.try_acquire())

    def _may_write(self) -> bool:
        return os.access(self.folder, os.W_OK) and os.access(self._file, os.W_OK)

    def _forget_readers(self) -> None:
        for reader in list(self.readers):
            reader.forget()

    def _close(self) -> bool:
        """Closing aborts any transaction that is left, and an inherited one is the parent's."""
        self._is_ready = False
        self._forget_readers()
        if self._is_stranded or (self._is_inherited and self._transactions):
            _stranded.append((self._lmdb, list(self._transactions)))
            return False
        if self._lmdb is not None:
            self._lmdb.close()
        self._hold.release()
        self._lmdb, self._is_inherited = None, False
        return True

    def _open(self, writable: bool, locking: bool = True) -> None:
        if not self._close():
            raise DatabaseError(
                f"this process was forked while another thread was writing to {self.folder}, so it "
                'cannot use it; fork at another time, or use the start method "spawn"'
            )
        size = pages.require_whole(self._file)
        lock_file = self.folder / READERS_FILE
        is_still = self.is_frozen and not writable
        lock = (locking and not is_still) and (
            os.access(lock_file, os.W_OK)
            or (not lock_file.exists() and os.access(self.folder, os.W_OK))
        )
        self._lmdb = opened = lmdb.open(
            str(self.folder),
            readonly=not writable,
            create=False,
            lock=lock,
            map_size=size + (0 if is_still else headroom()),
            max_dbs=len(Table),
            max_readers=_READERS,
            mode=0o666,
        )
        # To open takes a reader's slot, so those of killed readers must not pile up.
        opened.reader_check()
        if lock:
            with suppress(lmdb.MapResizedError, lmdb.ReadersFullError):  # its lock comes first
                opened.begin().abort()
            self._hold.acquire(self.folder)
        try:
            self.tables = {table: opened.open_db(table.value, create=False) for table in Table}
        except lmdb.NotFoundError:
            raise DatabaseError(f"{self.folder} is not a tfsdb database") from None
        self._is_ready, self._writable = locking, writable

    def _require_present(self) -> None:
        """Refuse to write to files that were removed or replaced since they were opened."""
        file = self._file
        if not file.exists() or _identity(file) != self._identity:
            raise DatabaseError(f"{self.folder} was removed or replaced; open it again")

    def _renew_readers(self) -> None:
        for reader in list(self.readers):
            reader.renew()

    def _grow(self) -> None:
        self._is_ready = False  # a map that could not be replaced is gone
        self._forget_readers()
        self._lmdb.set_mapsize(self._file.stat().st_size + headroom())
        self._is_ready = True
        self._renew_readers()

    def _prepare(self, write: bool) -> None:
        if not self._users:
            raise DatabaseError(ENDED)
        if not self._is_ready or (write and not self._writable):
            self._open(write)
            self._renew_readers()

    def begin(self) -> Any:
        """A read transaction. The caller holds the mutex."""
        self._prepare(write=False)
        while True:
            try:
                transaction = self._lmdb.begin(buffers=True)
            except lmdb.MapResizedError:
                self._grow()
            except lmdb.ReadersFullError:
                if not self._lmdb.reader_check():
                    raise
            else:
                self._transactions.add(transaction)
                return transaction

    def begin_write(self) -> None:
        """Begin `write`, in place of any that is open. Only a thread within `writing` may."""
        with self.mutex:
            if self._writer != threading.get_ident():
                raise DatabaseError(ENDED)
            if self.write is not None:
                self.write.abort()
            self._prepare(write=True)
            self._lmdb.reader_check()  # killed readers would keep old pages from being reused
            if self._lmdb.info()["map_size"] - self.used() < headroom() // 2:
                self._grow()
            self.write = self._lmdb.begin(write=True)
            self._transactions.add(self.write)
            if self._next_write is None:
                self._next_write = self.write.id()
            self._require_turn()

    def _require_turn(self) -> None:
        """End `write` if any commit but the writer's own has come since it first began."""
        if not self._next_write == self.write.id() == self.latest() + 1:
            self.write.abort()
            self.write, self._next_write = None, -1
            raise OvertakenError(
                f"another writer changed {self.folder} during this change, which is therefore "
                "undone; its lock files may have been removed, so open it again"
            )

    def commit_write(self, transaction: Any) -> None:
        """Commit the write transaction, unless that would erase another writer's commit."""
        self._require_turn()
        # An empty commit takes no number, and another writer's could then pass for it.
        meta = self.tables[Table.META]
        transaction.put(b"format", transaction.get(b"format", db=meta), db=meta)
        number = transaction.id()
        self._next_write = number + 1  # beforehand, as Ctrl-C mostly falls while the disk syncs
        try:
            transaction.commit()
        except lmdb.Error:
            self._next_write = number
            raise
        self.write = None
        self._fill_up()

    @sure_to_end
    def writing(self) -> Generator[None, None, None]:
        """Hold the writer's lock, and keep the files open even if another thread closes them."""
        with WriterLock(self.folder).claim() as lock:
            with explaining(self.folder):
                lock.acquire()
            self._require_present()
            try:
                with self.mutex:
                    if not self._users:
                        raise DatabaseError(ENDED)
                    self._users.add(lock)
                    self._writer, self._next_write = threading.get_ident(), None
                yield
            finally:
                try:
                    # Not in a method of ours, on whose entry Ctrl-C could fall.
                    if self.write is not None:
                        self.write.abort()
                finally:
                    self.write = self._writer = None
                    self.detach(lock)

    def latest(self) -> int:
        """The number of the last committed transaction; -1 if that is not known."""
        with self.mutex:
            return int(self._lmdb.info()["last_txnid"]) if self._is_ready else -1

    def used(self) -> int:
        """The bytes of the map that are in use."""
        return int((self._lmdb.info()["last_pgno"] + 1) * self._lmdb.stat()["psize"])

    def _fill_up(self) -> None:
        """After a commit, give the file the length that `pages.require_whole` expects."""
        with self.mutex, suppress(OSError):
            pages.fill_up(self._file, self.used())

    def detach(self, user: object) -> None:
        with self.mutex:
            self._users.discard(user)
            if not self._users and self._close() and _registry.get(self._identity) is self:
                del _registry[self._identity]

    def _after_fork(self) -> None:
        """LMDB's locks belong to the parent, so the child opens the files again when it reads."""
        self.mutex = _mutex
        self._is_ready, self._is_inherited = False, True
        # py-lmdb would wait, in closing, for a writing thread that the child does not have.
        if self._writer not in (None, threading.get_ident()):
            self._is_stranded = True
            _stranded.append(self.write)
        self.write = self._writer = None
        self._forget_readers()


_registry: dict[tuple[int, int], Environment] = {}
_mutex = threading.RLock()
_stranded: list[object] = []
"""What a forked child must never close."""


def _identity(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_dev, status.st_ino


def attach(folder: Path, writable: bool, user: object, frozen: bool = False) -> Environment:
    """The environment of an existing database."""
    with _mutex, explaining(folder):
        identity = _identity(folder / DATA_FILE)
        environment = _registry.setdefault(identity, Environment(folder.absolute(), identity))
        try:
            is_unused = not environment._users
            environment._users.add(user)
            if is_unused:
                environment.is_frozen = frozen
                environment._start(writable)
        except BaseException:
            environment.detach(user)
            raise
        return environment


def _after_fork() -> None:
    global _mutex
    _mutex = threading.RLock()
    for environment in _registry.values():
        environment._after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: _mutex.acquire(),
        after_in_parent=lambda: _mutex.release(),
        after_in_child=_after_fork,
    )
