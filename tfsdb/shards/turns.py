"""How writers take turns: by a lock where the file system has one, and by a guard in any case."""

from __future__ import annotations

import errno
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tfsdb.errors import warn
from tfsdb.shards.manifest import GUARD
from tfsdb.store.disk.blocks import sure_to_end
from tfsdb.store.disk.environment import explain, explaining
from tfsdb.store.disk.lock import WriterLock

ABANDONED_SECONDS = 60
_POLL_SECONDS = 0.05
_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP


@sure_to_end
def locked(root: Path) -> Generator[bool, None, None]:
    """A block that waits for other writers. It gives False where there are no locks to wait on."""
    with WriterLock(root).claim() as lock:
        has_lock = True
        try:
            lock.acquire()
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise explain(error, root) from error
            has_lock = False
        yield has_lock


@contextmanager
def guarded(root: Path) -> Iterator[None]:
    """The moment in which a manifest is compared and replaced.

    Only one process can make a folder, on any file system. One that was killed here leaves it
    behind, so a folder that stays the same for a minute is taken over.
    """
    guard, seen, since = root / GUARD, None, 0.0
    with explaining(root):
        while True:
            with suppress(FileExistsError):
                guard.mkdir()
                break
            with suppress(FileNotFoundError):
                if (made := guard.stat().st_mtime_ns) != seen:
                    seen, since = made, time.monotonic()
                elif time.monotonic() - since > ABANDONED_SECONDS:
                    warn(f"removed {guard}, which a writer has left behind")
                    guard.rmdir()
            time.sleep(_POLL_SECONDS)
        try:
            yield
        finally:
            guard.rmdir()
