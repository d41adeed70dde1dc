"""The annotations of a chunk's sentences, compressed in blocks. No search reads them."""

from __future__ import annotations

from collections.abc import Iterable

from tfsdb.store.annotations import with_fields
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.disk.access import pack, unpack

_BLOCK_BYTES = 1 << 18
_LEVEL = 2
_MOST_BYTES = 1 << 29


def text_parts(annotations: Iterable[tuple[bytes, bytes]]) -> dict[str, bytes]:
    """The blocks, and the list of the last sentence in each, from (`fields_prefix`, the rest)."""
    from zstandard import ZstdCompressor

    blocks: list[list[bytes]] = []
    size, ends, last = _BLOCK_BYTES, list[int](), b""
    for sentence, (prefix, annotation) in enumerate(annotations, 1):
        if size >= _BLOCK_BYTES:
            blocks.append([])
            ends.append(0)
            size, last = 0, b""
        if prefix != last:
            annotation, last = prefix + annotation, prefix
        blocks[-1].append(annotation)
        size, ends[-1] = size + len(annotation), sentence
    compress = ZstdCompressor(level=_LEVEL).compress
    parts = {f"text/{number}": compress(pack(block)) for number, block in enumerate(blocks)}
    return parts | {"text": pack(ends)}


def block_ends(chunk: Chunk) -> list[int]:
    """0, and then the last sentence of each block."""
    ends = unpack(chunk.read("text"))
    if not isinstance(ends, list) or not all(type(end) is int for end in ends):
        raise chunk.damage()
    if ends[-1:] != [chunk.sentences] or ends != sorted(ends):
        raise chunk.damage()
    return [0, *ends]


def read_block(chunk: Chunk, number: int, count: int) -> list[bytes]:
    """The annotations in one block, which are known to be so many."""
    import zstandard

    stored, found = chunk.read(f"text/{number}"), None
    try:
        if 0 <= zstandard.frame_content_size(stored) <= _MOST_BYTES:
            found = unpack(zstandard.decompress(stored))
    except zstandard.ZstdError:
        pass
    if not isinstance(found, list) or [type(each) for each in found] != [bytes] * count:
        raise chunk.damage()
    return with_fields(found)
