"""Writing a file so that it is either whole or as it was."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from tfsdb.errors import InputError


def require_writable(file: Path) -> None:
    """Refuse before long work what would fail after it."""
    if file.is_dir():
        raise InputError(f"cannot write {file}: it is a folder")
    if not file.parent.is_dir():
        raise InputError(f"cannot write {file}: there is no folder {file.parent}")
    if not os.access(file if file.exists() else file.parent, os.W_OK):
        raise InputError(f"cannot write {file}: permission denied")


def write_lines(file: Path, lines: Iterable[str]) -> int:
    """Write lines in UTF-8, and count them."""
    is_special = file.exists() and not file.is_file()
    draft = file if is_special else file.resolve().with_name(f".{file.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as stream:
            count = sum(bool(stream.write(line + "\n")) for line in lines)
        if not is_special:
            draft.replace(file.resolve())
    except OSError as error:
        raise InputError(f"cannot write {file}: {(error.strerror or str(error)).lower()}") from None
    finally:
        if not is_special:
            draft.unlink(missing_ok=True)
    return count
