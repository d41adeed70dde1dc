"""A *bundle* holds the cores or graphs of some consecutive numbers, compressed together.

Neighbours come from the same few sentences, so they take a third of the room that they would apart.
A write bundles only what it has stored itself; the rest has an entry for each number.
"""

from __future__ import annotations

import threading

from tfsdb.errors import DamageError
from tfsdb.store.disk.access import TableReader, pack, unpack
from tfsdb.store.disk.environment import Table
from tfsdb.store.disk.seal import number_key

WIDTHS = {Table.CORES: 32, Table.GRAPHS: 64}
"""How many numbers a bundle has."""
LARGEST_BUNDLE = 256 << 10
"""In bytes. To read one value means to decompress them all."""

Bundle = list[bytes | None]
"""None stands for a value that was deleted."""

_per_thread = threading.local()


def bundle_key(table: Table, bundle: int) -> bytes:
    return number_key(bundle * WIDTHS[table]) + b"+"


def compress(data: bytes) -> bytes:
    if not hasattr(_per_thread, "compress"):
        from zstandard import ZstdCompressor

        _per_thread.compress = ZstdCompressor(1).compress
    compressed: bytes = _per_thread.compress(data)
    return compressed


def decompress(stored: bytes, most: int) -> bytes:
    """What `compress` was given, which had at most so many bytes."""
    import zstandard

    try:
        if 0 <= zstandard.frame_content_size(stored) <= most:
            return zstandard.decompress(stored)
    except zstandard.ZstdError:
        pass
    raise DamageError("a stored value cannot be decompressed; see `tfsdb check`")


def encode_bundle(values: Bundle) -> bytes:
    return compress(pack(values))


def decode_bundle(table: Table, stored: bytes) -> Bundle:
    values = unpack(decompress(stored, 2 * LARGEST_BUNDLE))
    is_list = isinstance(values, list) and len(values) == WIDTHS[table]
    if is_list and set(map(type, values)) <= {bytes, type(None)}:
        return list(values)
    raise DamageError("a bundle of structures cannot be decoded; see `tfsdb check`")


def read_bundle(view: TableReader, table: Table, bundle: int) -> Bundle:
    return decode_bundle(table, view.require(table, bundle_key(table, bundle)))
