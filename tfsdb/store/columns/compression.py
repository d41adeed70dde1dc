"""zstd for the parts of a chunk that are text. It is imported only when one is needed."""

from __future__ import annotations

from tfsdb.errors import DamageError

_LEVEL = 2
_MOST_BYTES = 1 << 29


def compressed(blocks: list[bytes]) -> list[bytes]:
    from zstandard import ZstdCompressor

    return list(map(ZstdCompressor(level=_LEVEL).compress, blocks))


def decompressed(stored: bytes) -> bytes:
    import zstandard

    try:
        if 0 <= zstandard.frame_content_size(stored) <= _MOST_BYTES:
            return zstandard.decompress(stored)
    except zstandard.ZstdError:
        pass
    raise DamageError("a compressed part of a chunk cannot be decoded; see `tfsdb check`")
