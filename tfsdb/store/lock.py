"""The writer's lock. LMDB has its own, but a long load must hold on between its commits."""

from __future__ import annotations

import errno
import os
import sys
import threading
import time
from pathlib import Path

from tfsdb.errors import DatabaseError, warn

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


class WriterLock:
    """Held by one thread of one process. The system frees it if that process dies."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._threads = threading.Lock()
        self._owner: int | None = None
        self._descriptor = -1

    def try_acquire(self) -> bool:
        if not self._threads.acquire(blocking=False):
            return False
        descriptor = -1
        try:
            descriptor = os.open(self._folder / LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o666)
            _lock(descriptor)
        except BaseException as error:
            if descriptor >= 0:
                os.close(descriptor)
            self._threads.release()
            taken = isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EAGAIN)
            if taken and descriptor >= 0:
                return False
            raise
        self._descriptor, self._owner = descriptor, threading.get_ident()
        return True

    def acquire(self) -> None:
        """Wait for the lock, and say so if that takes a while."""
        if self._owner == threading.get_ident():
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
        self._owner = None
        os.close(self._descriptor)
        self._threads.release()
