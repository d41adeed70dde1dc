"""Writing a file so that it is either whole or as it was."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import BinaryIO

from tfsdb.errors import InputError


@contextmanager
def _reporting(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {file}: {(error.strerror or str(error)).lower()}") from None


def _replaced(file: Path) -> Path | None:
    """The file behind any links; None for a device or a pipe, which is written in place."""
    with suppress(FileNotFoundError):
        file.stat()  # `exists` would hide a loop of links
        if not file.is_file():
            return None
    return file.resolve()


def require_writable(file: Path) -> None:
    """Refuse before long work what would fail after it."""
    with _reporting(file):
        if file.is_dir():
            raise InputError(f"cannot write {file}: it is a folder")
        target = _replaced(file)
        if target and not target.parent.is_dir():
            folder = target.parent if file.is_symlink() else file.parent
            raise InputError(f"cannot write {file}: there is no folder {folder}")
        changed = [target, target.parent] if target else [file]
        if not all(os.access(path, os.W_OK) for path in changed if path.exists()):
            raise InputError(f"cannot write {file}: permission denied")


@contextmanager
def replacing(file: Path) -> Iterator[BinaryIO]:
    """A stream whose bytes become the file's if the block ends well."""
    with _reporting(file):
        target = _replaced(file)
        if target is None:
            with file.open("wb") as stream:
                yield stream
            return
        draft = target.with_name(f".tfsdb-{token_hex(8)}")
        try:
            with draft.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(OSError):  # there may be no old file, or no modes on its file system
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_lines(file: Path, lines: Iterable[str]) -> int:
    """Write lines in UTF-8, and count them."""
    with replacing(file) as stream:
        return sum(bool(stream.write(f"{x}\n".encode(errors="backslashreplace"))) for x in lines)
