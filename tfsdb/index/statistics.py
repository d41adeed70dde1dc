"""The index as a description of the data: which paths there are, and which values they have."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pyroaring import BitMap

from tfsdb.index.filters import split
from tfsdb.index.gathering import by_band, count, count_children, gather
from tfsdb.index.postings import PostingKind, key_of
from tfsdb.index.tables import PathTables, Row, path_of, read_bitmap
from tfsdb.kernel import graphs
from tfsdb.logic.signature import Label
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


class Census(PathTables):
    """The index together with its unindexed tail, so that every record counts."""

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        self._signature = snapshot.signature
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
        signature, left = self._signature, self.records.copy()
        bearers = [(signature.introducer(feature), None) for feature in features]
        for length, wanted in enumerate([*bearers, label]):
            path = path_of(features[:length])
            left -= split(self, signature, Mode.UNIFIABLE, path, self.row(path), wanted).read(self)
        return left

    def frequent(self, features: list[int], most: int | None) -> list[tuple[Label, int]]:
        """The values at a path with their counts, the most frequent first."""
        path = path_of(features)
        row = self.row(path)
        counts: Counter[Label | bytes] = Counter({(t, None): n for t, n in row.typed.items()})
        for type_ in row.any_text:
            prefix = key_of(path, PostingKind.TEXT, (type_, b""))
            for _, key in self.texts(path, type_):
                counts[key[2:]] += self.posting(key).intersection_cardinality(self.records)
            counts.update(
                {key: len(ids) for key, ids in self._tail.items() if key.startswith(prefix)}
            )
        known: dict[bytes, Label] = {}
        for text, size in self.column_strings(path).counts():
            label = self._signature.string, text
            known[key := key_of(path, PostingKind.TEXT, label)] = label
            counts[key] += size
        return [
            (
                known.get(value) or self._literal(features, value)
                if isinstance(value, bytes)
                else value,
                size,
            )
            for value, size in counts.most_common(most)
            if size
        ]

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
        tables = self._signature.tables
        structure = self.snapshot.record((self.union((key,)) & self.records).min()).structure
        node = graphs.follow(tables, structure.graph, structure.node, features)
        return graphs.label(tables, structure.graph, node or 0)

    def cell(self, features: list[int], label: Label) -> Value:
        """A value's entry in a path's table, whether or not any record has it."""
        signature, path = self._signature, path_of(features)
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
