"""The small record that says what a database holds. A write is published by replacing it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from pyroaring import BitMap

from tfsdb.store.transaction import pack, unpack

FORMAT_VERSION = 1
INDEX_DEPTH = 8


@dataclass
class State:
    next_id: int = 1
    next_graph: int = 1
    next_core: int = 1
    sentences: int = 0
    signature_version: int = 0
    """Changes when the signature does."""
    index_version: int = 0
    """Changes when the index does."""
    index_depth: int = INDEX_DEPTH
    cut: list[str] = field(default_factory=list)
    """The features below which signs with one core may differ."""
    live: BitMap = field(default_factory=BitMap)
    """The ids of all records."""
    tail: BitMap = field(default_factory=BitMap)
    """The records that the index does not have yet."""
    stale: BitMap = field(default_factory=BitMap)
    """Deleted records that the index still has. There are none outside a write."""

    def copy(self) -> State:
        return replace(self, live=self.live.copy(), tail=self.tail.copy(), stale=BitMap())

    def encode(self) -> bytes:
        self.live.run_optimize()
        fields = vars(self) | {"live": self.live.serialize(), "tail": self.tail.serialize()}
        del fields["stale"]
        return pack(fields)

    @classmethod
    def decode(cls, data: bytes) -> State:
        fields = unpack(data)
        return cls(**fields | {name: BitMap.deserialize(fields[name]) for name in ("live", "tail")})
