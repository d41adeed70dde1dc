"""The index as a description of the data: which paths there are, and which values they have."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from heapq import nsmallest
from itertools import islice
from typing import NamedTuple, Protocol

from pyroaring import BitMap

from tfsdb.index.filters import split
from tfsdb.index.gathering import by_band, count, count_children, gather
from tfsdb.index.postings import PostingKind, key_of
from tfsdb.index.tables import PathTables, Row, path_of, read_bitmap
from tfsdb.kernel import graphs
from tfsdb.logic.signature import Label, Signature, to_literal
from tfsdb.logic.structure import Mode
from tfsdb.store.snapshot import Snapshot


class Value(NamedTuple):
    """One value at a path, with its cells of the tables D and U."""

    value: str
    ids: BitMap
    """The records that have exactly this value."""
    unifiable: BitMap
    """The paper's D: the records that this value at this path leaves as candidates."""
    specific: int
    """How many records have this value or a more specific one."""
    general: int
    """How many records have this value or a more general one."""


class IndexCounts(Protocol):
    """What the index says of a whole database. See `Census`."""

    signature: Signature
    depth: int

    def row(self, path: bytes) -> Row: ...

    def values(self, features: list[int]) -> Counter[Label]: ...

    def strings(self, features: list[int], start: bytes, most: int) -> Counter[bytes]: ...

    def cell(self, features: list[int], label: Label) -> Value: ...


def frequent(census: IndexCounts, features: list[int], most: int | None) -> list[tuple[Label, int]]:
    """The values at a path with their counts: the most frequent first, and then by name."""
    counts, types = census.values(features), census.signature.types

    def rank(entry: tuple[Label, int]) -> tuple[int, bytes]:
        (type_, text), size = entry
        return -size, to_literal(types[type_]) if text is None else text

    return nsmallest(len(counts) if most is None else most, counts.items(), rank)


class Census(PathTables):
    """The index together with its unindexed tail, so that every record counts."""

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        self.signature = snapshot.signature
        self._tail_rows: dict[bytes, Row] = defaultdict(Row)
        self._tail: dict[bytes, BitMap] = defaultdict(BitMap)
        for band, ids in by_band(snapshot.state.tail):
            count(self._tail_rows, postings := gather(snapshot, ids))
            for key, data in postings.drain(band):
                self._tail[key].update(read_bitmap(data))
        count_children(self._tail_rows)
        self.records = snapshot.state.live

    def row(self, path: bytes) -> Row:
        pairs = zip(super().row(path).parts, self._tail_rows[path].parts, strict=True)
        return Row(*(dict(Counter(stored) + Counter(tail)) for stored, tail in pairs))

    def union(self, keys: tuple[bytes, ...]) -> BitMap:
        return BitMap.union(self.read(keys), BitMap(), *(self._tail.get(k, BitMap()) for k in keys))

    def candidates(self, features: list[int], label: Label) -> BitMap:
        """The paper's D(π, σ): the records that have a value there that meets σ, or could have."""
        signature, left = self.signature, self.records.copy()
        bearers = [(signature.introducer(feature), None) for feature in features]
        for length, wanted in enumerate([*bearers, label]):
            path = path_of(features[:length])
            left -= split(self, signature, Mode.UNIFIABLE, path, self.row(path), wanted).read(self)
        return left

    def values(self, features: list[int]) -> Counter[Label]:
        """How many records have each value at a path."""
        path = path_of(features)
        row = self.row(path)
        counts = Counter[Label]({(type_, None): size for type_, size in row.typed.items()})
        for type_ in row.any_text:
            prefix = key_of(path, PostingKind.TEXT, (type_, b""))
            for text, key in self.texts(path, type_):
                if size := self.posting(key).intersection_cardinality(self.records):
                    label = self._literal(features, key[2:]) if text is None else (type_, text)
                    counts[label] += size
            for key, ids in self._tail.items():
                if key.startswith(prefix):
                    counts[self._literal(features, key)] += len(ids)
        for text, size in self.column_strings(path).counts():
            counts[self.signature.string, text] += size
        return counts

    def strings(self, features: list[int], start: bytes, most: int) -> Counter[bytes]:
        """The counts of the first strings at a path, in their order, that have a start."""
        path, counts = path_of(features), Counter[bytes]()
        for text, size in self.column_strings(path).counts(start, most):
            counts[text] += size
        for literal, key in islice(self.texts(path, self.signature.string, start), most):
            if literal is not None:
                counts[literal] += self.posting(key).intersection_cardinality(self.records)
        return Counter({text: counts[text] for text in sorted(counts)[:most]})

    def literals(self, features: list[int]) -> Iterator[tuple[Label, bytes]]:
        """The literals that are or were at a path, each with the key of its posting."""
        path = path_of(features)
        for type_ in self.row(path).any_text:
            prefix = key_of(path, PostingKind.TEXT, (type_, b""))
            keys = {key[2:]: text for text, key in self.texts(path, type_)}
            keys |= {key: None for key in self._tail if key.startswith(prefix)}
            for key, text in keys.items():
                if text is not None or self.union((key,)) & self.records:
                    yield (self._literal(features, key) if text is None else (type_, text)), key

    def _literal(self, features: Iterable[int], key: bytes) -> Label:
        """A posting's literal, read from one of its records because a key may be shortened."""
        tables = self.signature.tables
        structure = self.snapshot.record((self.union((key,)) & self.records).min()).structure
        node = graphs.follow(tables, structure.graph, structure.node, features)
        return graphs.label(tables, structure.graph, node or 0)

    def cell(self, features: list[int], label: Label) -> Value:
        """A value's entry in a path's table, whether or not any record has it."""
        signature, path = self.signature, path_of(features)
        row = self.row(path)
        own = (
            key_of(path, PostingKind.TEXT, label)
            if label[1] is not None
            else key_of(path, PostingKind.TYPED, label[0])
        )
        return Value(
            signature.name(label),
            self.union((own,)) & self.records,
            self.candidates(features, label),
            split(self, signature, Mode.SPECIFIC, path, row, label).size,
            row.total - split(self, signature, Mode.GENERAL, path, row, label).size,
        )
