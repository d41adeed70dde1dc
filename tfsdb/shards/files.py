"""Writing files so that they outlast a crash, also on a file system that LMDB cannot write to."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tfsdb.store.disk import folder
from tfsdb.store.disk.environment import DATA_FILE, explaining


def copy_durably(source: Path, target: Path) -> None:
    """Copy a database that nobody writes to into a new folder."""
    target.mkdir(parents=True)
    shutil.copyfile(source / DATA_FILE, target / DATA_FILE)
    with (target / DATA_FILE).open("rb+") as file:
        os.fsync(file.fileno())
    folder.sync(target)


@contextmanager
def made_locally(target: Path) -> Iterator[Path]:
    """A place on the local disk, where LMDB can write the database that then goes to `target`."""
    with TemporaryDirectory(prefix="tfsdb-") as scratch:
        yield (place := Path(scratch, "db"))
        with explaining(target):
            copy_durably(place, target)


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
