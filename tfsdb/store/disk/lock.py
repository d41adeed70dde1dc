"""The writer's lock. LMDB has its own, but a long load must hold on between its commits."""

from __future__ import annotations

import errno
import os
import sys
import threading
import time
from collections.abc import Generator
from io import FileIO
from pathlib import Path

from tfsdb.errors import DatabaseError, warn
from tfsdb.store.disk.blocks import sure_to_end

LOCK_FILE = "writer.lock"
_PATIENCE = 0.3
_POLL = 0.01

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        # Unlike flock, this lock does not pass to a forked child.
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


_holders: dict[tuple[int, str], WriterLock] = {}
"""By process and folder. The system's lock is a whole process's, so its threads take turns here."""


class WriterLock:
    """One thread's claim to write. The system frees it if the process dies."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._key = os.getpid(), os.path.realpath(folder)
        self._thread = threading.get_ident()
        self._file: FileIO | None = None

    def try_acquire(self) -> bool:
        try:
            if _holders.setdefault(self._key, self) is not self:
                return False
            self._file = FileIO(self._folder / LOCK_FILE, "a")
            _lock(self._file.fileno())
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
            if self._file is not None:
                self._file.close()
            self._file = None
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
