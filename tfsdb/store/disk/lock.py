"""The locks on a database's files: the writer's, and a hold that backs up LMDB's own.

A POSIX lock is a whole process's, and is dropped when the process closes any descriptor of the
file, as a copy of the folder does. The locks here belong to one open file instead. A forked child
shares that file, so it closes its descriptor at once, and never unlocks it.
"""

from __future__ import annotations

import errno
import os
import struct
import sys
import threading
import time
import weakref
from collections.abc import Generator
from io import FileIO
from pathlib import Path

from tfsdb.errors import DatabaseError, warn
from tfsdb.store.disk.blocks import sure_to_end

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

LOCK_FILE = "writer.lock"
READERS_FILE = "lock.mdb"
_PATIENCE = 0.3
_POLL = 0.01
_RANGE = struct.Struct("hhqqi0q")
"""Linux's `struct flock`: kind, origin, start, length and process."""


def _lock_range(file: FileIO, kind: int, start: int = 0, length: int = 0) -> bool:
    """Set an open-file-description lock, without waiting. False if the system has none."""
    if sys.platform != "linux" or not hasattr(fcntl, "F_OFD_SETLK"):
        return False
    try:
        fcntl.fcntl(file, fcntl.F_OFD_SETLK, _RANGE.pack(kind, os.SEEK_SET, start, length, 0))
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
        return False
    return True


class _LockFile:
    """An open file that bears locks."""

    def __init__(self) -> None:
        self._file: FileIO | None = None
        _lock_files.add(self)

    def _close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._file = None

    def _unlock(self) -> None:
        """To close is not enough, as a child that has only just been forked has the file too."""
        file = self._file
        if sys.platform != "win32" and file and not file.closed:
            if not _lock_range(file, fcntl.F_UNLCK):
                fcntl.flock(file, fcntl.LOCK_UN)
        self._close()


_lock_files: weakref.WeakSet[_LockFile] = weakref.WeakSet()
_holders: dict[tuple[int, str], WriterLock] = {}
"""By process and folder, so that a thread can tell when it would wait for itself."""


def _after_fork() -> None:
    for lock_file in _lock_files:
        lock_file._close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


class ReaderHold(_LockFile):
    """A second copy, which lasts, of the two POSIX locks that LMDB keeps on its table of readers.

    A lock on byte 0 says that the table is in use; without it, the next process resets the table,
    and the mutex of writers in it. A lock on the byte at a process's id says that its readers are
    alive; without it, their pages are written over.
    """

    def acquire(self, folder: Path) -> None:
        """Call this once LMDB has begun a read transaction, and so has set both locks for good."""
        if sys.platform == "linux":
            self._file = file = FileIO(folder / READERS_FILE)
            if _lock_range(file, fcntl.F_RDLCK, 0, 1):
                # LMDB's lock there is exclusive. A shared one says as much, and admits ours.
                fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1, os.getpid())
                _lock_range(file, fcntl.F_RDLCK, os.getpid(), 1)

    def release(self) -> None:
        """Let go. LMDB cannot open the table again in this process until then."""
        self._unlock()


def _lock_exclusively(file: FileIO) -> None:
    """Each of these also shuts out the first release's writer, which takes a POSIX lock."""
    if sys.platform == "win32":
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    elif not _lock_range(file, fcntl.F_WRLCK):
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if sys.platform == "linux":  # only there do the two kinds ignore each other
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


class WriterLock(_LockFile):
    """One thread's claim to write. The system frees it if the process dies.

    LMDB has a lock of its own, but a long load must hold on between its commits.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._key = os.getpid(), os.path.realpath(folder)
        self._thread = threading.get_ident()

    def try_acquire(self) -> bool:
        try:
            if _holders.setdefault(self._key, self) is not self:
                return False
            self._file = FileIO(self._folder / LOCK_FILE, "a")
            _lock_exclusively(self._file)
        except BaseException as error:
            taken = isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EAGAIN)
            opened = self._file is not None
            self.release()
            if taken and opened:
                return False
            raise
        return True

    def acquire(self) -> None:
        """Wait for the lock, and say so if that takes a while."""
        if (holder := _holders.get(self._key)) and holder._thread == self._thread:
            raise DatabaseError(
                f"this thread is already writing to {self._folder} by another handle"
            )
        deadline: float | None = time.monotonic() + _PATIENCE
        while not self.try_acquire():
            if deadline and time.monotonic() > deadline:
                warn(f"waiting for another writer to finish with {self._folder}")
                deadline = None
            time.sleep(_POLL)

    def release(self) -> None:
        """Let go, if the lock is held."""
        if _holders.get(self._key) is self:
            self._unlock()
            del _holders[self._key]

    @sure_to_end
    def claim(self) -> Generator[WriterLock, None, None]:
        """A block in which the lock may be acquired, and after which it is free."""
        try:
            yield self
            self.release()
        except BaseException:  # not `finally`, as Ctrl-C may fall within the first release
            self.release()
            raise
