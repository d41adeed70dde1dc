"""Writing a file so that it is either whole or as it was."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex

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


def write_lines(file: Path, lines: Iterable[str]) -> int:
    """Write lines in UTF-8, and count them."""
    with _reporting(file):
        target = _replaced(file)
        if target is None:
            return _write(file, lines, is_durable=False)
        draft = target.with_name(f".tfsdb-{token_hex(8)}")
        try:
            count = _write(draft, lines, is_durable=True)
            with suppress(OSError):  # there may be no old file, or no modes on its file system
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    return count


def _write(file: Path, lines: Iterable[str], is_durable: bool) -> int:
    with file.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as stream:
        count = sum(bool(stream.write(line + "\n")) for line in lines)
        if is_durable:
            stream.flush()
            os.fsync(stream.fileno())
    return count
