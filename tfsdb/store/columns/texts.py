"""The annotations of a chunk's sentences, compressed in blocks. No search reads them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

from tfsdb.deadline import check_time
from tfsdb.store.annotations import CONLLU, with_fields, without_fields
from tfsdb.store.columns.chunk import Chunk, Order
from tfsdb.store.columns.compression import compressed, decompressed
from tfsdb.store.columns.elision import Elider
from tfsdb.store.disk.access import pack, unpack

_BLOCK_BYTES = 1 << 17
_ELIDED = b"\5"
"""In place of `CONLLU`, before a text that lacks what the columns have."""


def text_parts(chunk: Chunk, annotations: Iterable[tuple[bytes, bytes]]) -> dict[str, bytes]:
    """The blocks, and the list of the last sentence in each, from (`fields_prefix`, the rest)."""
    blocks: list[list[bytes]] = []
    size, ends, last = _BLOCK_BYTES, list[int](), b""
    elider = Elider(chunk) if chunk.order == Order.SEQUENCE else None
    for sentence, (prefix, annotation) in enumerate(annotations, 1):
        if elider and annotation[:1] == CONLLU and b"\0" not in annotation:
            annotation = _ELIDED + elider.shortened(sentence, annotation[1:])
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


def read_block(chunk: Chunk, number: int, sentences: range, elider: Elider) -> list[bytes]:
    """The annotations in one block, which is known to have these sentences."""
    found = unpack(decompressed(chunk.read(f"text/{number}")))
    if not isinstance(found, list) or [type(each) for each in found] != [bytes] * len(sentences):
        raise chunk.damage()
    for index, data in enumerate(found):
        if (rest := without_fields(data))[:1] == _ELIDED:
            text = elider.restored(sentences[index], rest[1:])
            found[index] = data[: len(data) - len(rest)] + CONLLU + text
    return with_fields(found)


def all_blocks(chunk: Chunk) -> Iterator[list[bytes]]:
    elider = Elider(chunk)
    for number, (start, end) in enumerate(pairwise(block_ends(chunk))):
        check_time()
        yield read_block(chunk, number, range(start + 1, end + 1), elider)
