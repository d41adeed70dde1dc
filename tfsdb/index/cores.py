"""What the index holds by core: the keys of its postings, and the parts that cores share."""

from __future__ import annotations

from tfsdb.kernel.parts import SharedParts
from tfsdb.store.disk.access import TableWriter
from tfsdb.store.disk.environment import Table
from tfsdb.store.snapshot import Snapshot

# No posting of records begins so, as these are the root's path with kinds that do not exist.
BY_CORE = b"\xff\xff\0\xfe"
PARTS = b"\xff\xff\0\xff"

_PAGE_BYTES = (64 << 10) - 20
"""With LMDB's header and the checksum, this fills 16 of LMDB's pages."""


def core_prefix(band: int) -> bytes:
    """The start of the keys of the postings for a band of 65,536 cores."""
    return BY_CORE + band.to_bytes(2)


def read_parts(snapshot: Snapshot, band: int) -> SharedParts:
    """The parts of a band of cores. They are stored as their length, and then in pages."""
    view, key = snapshot.view, PARTS + band.to_bytes(2)
    size = int.from_bytes(view.require(Table.POSTINGS, key)[:4], "little")
    pages = range(-(-size // _PAGE_BYTES))
    pieces = (view.require(Table.POSTINGS, key + page.to_bytes(4)) for page in pages)
    parts = SharedParts(snapshot.signature.tables, pieces, min(size, 1 << 26))
    if parts.size != size:
        raise view.damage(Table.POSTINGS, key, "does not fit its pages")
    return parts


def parts_to_extend(snapshot: Snapshot, band: int) -> tuple[SharedParts, int]:
    """The parts of a band, which may be new, and how many of their bytes are stored."""
    if snapshot.view.get(Table.POSTINGS, PARTS + band.to_bytes(2)) is None:
        return SharedParts(snapshot.signature.tables), 0
    parts = read_parts(snapshot, band)
    return parts, parts.size


def write_parts(view: TableWriter, band: int, parts: SharedParts, stored: int, ahead: bool) -> None:
    """Write what was added to some parts after their first `stored` bytes."""
    if parts.size > stored:
        key = PARTS + band.to_bytes(2)
        view.put(Table.POSTINGS, key, parts.size.to_bytes(4, "little"), ahead=ahead)
        for page in range(stored // _PAGE_BYTES, -(-parts.size // _PAGE_BYTES)):
            data = parts.data(page * _PAGE_BYTES, (page + 1) * _PAGE_BYTES)
            view.put(Table.POSTINGS, key + page.to_bytes(4), data, ahead=ahead)


def delete_parts(view: TableWriter, band: int) -> None:
    for key in view.keys(Table.POSTINGS, PARTS + band.to_bytes(2)):
        view.delete(Table.POSTINGS, key)
