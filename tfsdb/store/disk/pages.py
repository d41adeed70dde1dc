"""LMDB's file, read without a map: to touch a mapped page past its end kills a process."""

from __future__ import annotations

import os
import struct
from pathlib import Path

from tfsdb.errors import DamageError, DatabaseError

_MAGIC = 0xBEEFC0DE
_WORD = "Q" if struct.calcsize("P") == 8 else "I"
_TREE = struct.calcsize(f"@IHH5{_WORD}")
# The page's header; magic, version, address and map size; two trees, of which the first begins with
# the page size; the last page and the transaction.
_META = struct.Struct(f"@{_WORD}4HII2{_WORD}I{2 * _TREE - 4}x2{_WORD}")
_HEADER = struct.Struct(f"@{_WORD}4H")
_NODE = struct.Struct("@I2H")
_BRANCH, _LEAF = 1, 2
# A node's offset and the size of its key have 16 bits each.
_REACH = (2 << 16) + _NODE.size
_MARGIN = 3 << 16
_WORTH_A_MARGIN = 4 << 20


def _missing_bytes(file: Path) -> int:
    """How much shorter the file is than its newest meta page says."""
    with file.open("rb", buffering=0) as stream:
        first = stream.read(_META.size)
        if len(first) < _META.size and file.with_name("writer.lock").exists():
            return _META.size - len(first)
        if len(first) < _META.size or _META.unpack(first)[5] != _MAGIC:
            kind = DamageError if file.with_name("writer.lock").exists() else DatabaseError
            raise kind(
                f"{file.parent} is not a tfsdb database, or the start of its file is damaged"
            )
        page_size = _META.unpack(first)[9]
        if page_size not in (1 << power for power in range(9, 17)):
            raise DamageError(f"{file.parent} is damaged: the size of its pages cannot be read")
        stream.seek(page_size)
        second = stream.read(_META.size).ljust(_META.size, b"\0")
        *_, last_page, _ = max(map(_META.unpack, (first, second)), key=lambda meta: meta[-1])
        return int((max(last_page, 1) + 1) * page_size - os.fstat(stream.fileno()).st_size)


def _stray_page(file: Path) -> int | None:
    """A page with a key that lies past the file's end. Only the last pages can reach so far."""
    with file.open("rb") as stream:
        page_size = _META.unpack(stream.read(_META.size))[9]
        first = max((os.fstat(stream.fileno()).st_size - _REACH) // page_size, 2)
        stream.seek(first * page_size)
        end = stream.read(_REACH + page_size)
    for start in range(0, len(end) - page_size + 1, page_size):
        number, _, flags, lower, _ = _HEADER.unpack_from(end, start)
        if number == first + start // page_size and flags & (_BRANCH | _LEAF):
            offsets = end[start + _HEADER.size : start + (min(lower, page_size) & ~1)]
            for offset in memoryview(offsets).cast("H"):
                room = len(end) - start - offset - _NODE.size
                if room < 0 or _NODE.unpack_from(end, start + offset)[2] > room:
                    return int(number)
    return None


def faults(file: Path) -> list[str]:
    """What is wrong with the file's trees and pages. No process may write meanwhile."""
    from lmdb.verify import VerifyError, verify

    try:
        return list(verify(str(file), subdir=False))
    except VerifyError as error:
        return [str(error)]


def fill_up(file: Path, used: int) -> None:
    """Make a file as long as its pages. A large one gets a margin, past which no key can lie."""
    wanted = used + (_MARGIN if used > _WORTH_A_MARGIN else 0)
    if file.stat().st_size < wanted:
        os.truncate(file, wanted)


def require_whole(file: Path) -> int:
    """Refuse a file that is truncated, or in which LMDB would look past the end. Give its size.

    LMDB may leave free pages at the end unwritten. A writer then fills the file up, but it may have
    been killed first, or be about to. So a short file is refused only if it lacks a page in use.
    """
    missing = _missing_bytes(file)
    if missing > 0 and faults(file) and (missing := _missing_bytes(file)) > 0:
        raise DamageError(
            f"{file.parent} is damaged: {file.name} is truncated by at least {missing:,} bytes; "
            "restore it from a backup"
        )
    # The page may be a free one, or one that is being written.
    if missing > -_REACH and _stray_page(file) and faults(file) and (page := _stray_page(file)):
        raise DamageError(
            f"{file.parent} is damaged: page {page} of {file.name} points past the file's end; "
            "restore it from a backup"
        )
    return file.stat().st_size
