"""The annotations of a chunk's sentences, compressed in blocks. No search reads them."""

from __future__ import annotations

from collections.abc import Iterable

from tfsdb.store.annotations import with_fields
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.compression import compressed, decompressed
from tfsdb.store.disk.access import pack, unpack

_BLOCK_BYTES = 1 << 18


def text_parts(annotations: Iterable[tuple[bytes, bytes]]) -> dict[str, bytes]:
    """The blocks, and the list of the last sentence in each, from (`fields_prefix`, the rest)."""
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
    stored = compressed(list(map(pack, blocks)))
    parts = {f"text/{number}": block for number, block in enumerate(stored)}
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
    found = unpack(decompressed(chunk.read(f"text/{number}")))
    if not isinstance(found, list) or [type(each) for each in found] != [bytes] * count:
        raise chunk.damage()
    return with_fields(found)
