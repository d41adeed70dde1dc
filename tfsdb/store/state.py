"""The small record that says what a database holds. A write is published by replacing it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from pyroaring import BitMap

from tfsdb import limits
from tfsdb.errors import DamageError
from tfsdb.store.disk.access import pack, unpack

FORMAT_VERSION = 2
INDEX_DEPTH = 8
_SETS: tuple[str, ...] = (
    "live",
    "tail",
    "columnar",
    "chunks",
    "skeletal",
    "skeletons",
    "signless",
    "twins",
)
_SETS += ("core_bundles", "graph_bundles")


@dataclass
class State:
    """The marks up to which numbers are given out, and the sets of ids that are in use."""

    format: int = FORMAT_VERSION
    """This is stored under a key of its own, which every version can read."""
    next_id: int = 1
    next_graph: int = 1
    next_core: int = 1
    sentences: int = 0
    cores: int = 0
    """How many cores there are. Format 1 does not say."""
    signature_version: int = 0
    """Changes when the signature does."""
    index_version: int = 0
    """Changes when the index does."""
    index_depth: int = INDEX_DEPTH
    cut: list[str] = field(default_factory=list)
    """The features below which signs with one core may differ."""
    has_parses: bool = False
    """Whether any signs were ever stored in context, so that patterns may name their daughters."""
    live: BitMap = field(default_factory=BitMap)
    """The ids of all records."""
    tail: BitMap = field(default_factory=BitMap)
    """The records that the index does not have yet."""
    columnar: BitMap = field(default_factory=BitMap)
    """The ids that chunks of columns have, deleted ones too. All other records are graphs."""
    chunks: BitMap = field(default_factory=BitMap)
    """The first id of each chunk."""
    skeletal: BitMap = field(default_factory=BitMap)
    """The ids whose `@` features are stored in skeletons."""
    skeletons: BitMap = field(default_factory=BitMap)
    """The first id of each skeleton."""
    signless: BitMap = field(default_factory=BitMap)
    """The nodes of parses that could not be built, deleted ones too."""
    twins: BitMap = field(default_factory=BitMap)
    """The records that are the very node of an earlier one in their parse, deleted ones too."""
    core_bundles: BitMap = field(default_factory=BitMap)
    graph_bundles: BitMap = field(default_factory=BitMap)
    """The bundles that there are; see `store.bundles`."""
    stale: BitMap = field(default_factory=BitMap)
    """Deleted records that the index still has. There are none outside a write."""

    @property
    def live_signless(self) -> int:
        return self.signless.intersection_cardinality(self.live)

    def skeleton_ids(self, first: int) -> range:
        """The ids of the skeleton that begins at one."""
        position = self.skeletons.rank(first)
        end = self.skeletons[position] if position < len(self.skeletons) else self.next_id
        return range(first, first + self.skeletal.range_cardinality(first, end))

    def copy(self) -> State:
        sets: dict[str, Any] = {name: getattr(self, name).copy() for name in _SETS}
        return replace(self, stale=BitMap(), **sets)

    def encode(self) -> bytes:
        self.live.run_optimize()
        self.columnar.run_optimize()
        self.core_bundles.run_optimize()
        self.graph_bundles.run_optimize()
        self.skeletal.run_optimize()
        fields = vars(self) | {name: getattr(self, name).serialize() for name in _SETS}
        del fields["stale"], fields["format"]
        return pack(fields)

    @classmethod
    def decode(cls, data: bytes, format: int) -> State:
        fields = unpack(data)
        try:
            names = _SETS if format > 1 else ("live", "tail")
            state = cls(
                format, **fields | {name: BitMap.deserialize(fields[name]) for name in names}
            )
            if state._is_consistent():
                return state
        except (LookupError, TypeError, ValueError):
            pass
        raise DamageError("the database's state cannot be decoded; restore it from a backup")

    def _is_consistent(self) -> bool:
        marks = self.next_id, self.next_graph, self.next_core
        counts = self.sentences, self.cores
        versions = self.signature_version, self.index_version
        return (
            all(type(n) is int for n in (*marks, *versions, *counts, self.index_depth))
            and 0 < self.next_core <= self.next_graph <= self.next_id < 1 << 32
            and 0 <= self.index_depth <= limits.INDEX_DEPTH
            and all(isinstance(feature, str) for feature in self.cut)
            and not (self.live and self.live.max() >= self.next_id)
            and self.tail <= self.live
            and self.chunks <= self.columnar
            and self.skeletons <= self.skeletal
            and not (self.columnar and self.columnar.max() >= self.next_id)
            and not (self.columnar and self.columnar.min() not in self.chunks)
        )
