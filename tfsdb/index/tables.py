"""The index on disk: the bitmaps D(π, value) and, for each path, a row of their sizes.

The scheme is that of Ninomiya, Makino and Tsujii, "An Indexing Scheme for Typed Feature
Structures". Coreferences follow Kiefer and Krieger, "An Efficient Typed Feature Structure Index".
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from hashlib import blake2b
from typing import Any

from pyroaring import BitMap

from tfsdb.errors import DamageError
from tfsdb.index.postings import PostingKind
from tfsdb.index.strings import ColumnStrings
from tfsdb.kernel.paths import step
from tfsdb.store.disk.access import pack, unpack
from tfsdb.store.disk.environment import Table
from tfsdb.store.snapshot import Snapshot

BUDGET = 4096
"""The most paths that are posted for one record, or looked up for one query."""

_KEY_TEXT = 200
_SHORTENED = b"\xff"  # never part of UTF-8


def path_of(features: Iterable[int]) -> bytes:
    return b"".join(map(step, features))


def features_of(path: bytes) -> list[int]:
    features, number, shift = [], 0, 0
    for byte in path:
        number |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            features.append(number - 1)
            number = shift = 0
    return features


def key_of(path: bytes, kind: int, value: Any) -> bytes:
    """A posting's key without its band. A long text is shortened and followed by its hash."""
    if kind == PostingKind.SHARED:
        tail = value
    elif kind == PostingKind.TEXT:
        type_, text = value
        if len(text) > _KEY_TEXT:
            text = text[: _KEY_TEXT - 16] + _SHORTENED + blake2b(text, digest_size=16).digest()
        tail = type_.to_bytes(3) + text
    else:
        tail = value.to_bytes(3)
    return b"%b\0%c%b" % (path, kind, tail)


def row_key(path: bytes) -> bytes:
    return b"/" + path


def read_bitmap(data: bytes) -> BitMap:
    try:
        return BitMap.deserialize(data)
    except (ValueError, IndexError) as error:
        raise DamageError(f"a bitmap cannot be decoded: {error}; run `tfsdb reindex`") from None


@dataclass(slots=True)
class Row:
    """How many records have each value at one path."""

    typed: dict[int, int] = field(default_factory=dict)
    any_text: dict[int, int] = field(default_factory=dict)
    shared: dict[bytes, int] = field(default_factory=dict)
    marks: dict[int, int] = field(default_factory=dict)
    children: dict[int, int] = field(default_factory=dict)
    """How many records have each feature below this path."""
    sums: dict[Any, Any] = field(default_factory=dict, compare=False)
    """Cells of the paper's table U, as the planner has summed them from this row."""

    @property
    def total(self) -> int:
        """How many records have the path."""
        return sum(self.typed.values()) + sum(self.any_text.values())

    @property
    def parts(self) -> list[dict[Any, int]]:
        return [self.typed, self.any_text, self.shared, self.marks, self.children]

    def counts(self, kind: int) -> dict[Any, int]:
        return self.parts[kind if kind < PostingKind.TEXT else kind - 1]

    def encode(self) -> bytes:
        return pack([dict(sorted(part.items())) for part in self.parts])

    @classmethod
    def decode(cls, data: bytes | None) -> Row:
        if not data:
            return cls()
        match unpack(data):
            case [dict(), dict(), dict(), dict(), dict()] as parts if all(
                type(value) is kind and type(size) is int and size > 0
                for kind, part in zip((int, int, bytes, int, int), parts, strict=True)
                for value, size in part.items()
            ):
                return cls(*parts)
        raise DamageError("a row of counts cannot be decoded; run `tfsdb reindex`")


class PathTables:
    """The index of one snapshot. A posting is stored in bands of 65,536 ids."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.depth = snapshot.state.index_depth
        self.records = (snapshot.state.live - snapshot.state.tail) | snapshot.state.stale
        """The records that are posted. A bitmap may hold other ids, which mean nothing."""
        first, last = (self.records.min(), self.records.max()) if self.records else (1, -1)
        self.bands = [band.to_bytes(2) for band in range(first >> 16, (last >> 16) + 1)]
        self._version = snapshot.state.index_version

    def row(self, path: bytes) -> Row:
        row: Row = self.snapshot.cache.get((self._version, path), self._read_row)
        return row

    def rows(self, paths: Iterable[bytes]) -> list[Row]:
        keys = [(self._version, path) for path in paths]
        return self.snapshot.cache.get_many(keys, partial(map, self._read_row))

    def _read_row(self, key: tuple[int, bytes]) -> tuple[Row, int]:
        data = self.snapshot.view.get(Table.COUNTS, row_key(key[1]))
        if not data and self._is_counted_above(key[1]):
            raise self.snapshot.view.damage(Table.COUNTS, row_key(key[1]), "is missing")
        return Row.decode(data), 1500 + 30 * len(data or b"")

    def _is_counted_above(self, path: bytes) -> bool:
        """A lost row would read as a path that no record has."""
        if not path:
            state = self.snapshot.state
            return len(state.live) > len(state.tail) or bool(state.stale)
        *above, feature = features_of(path)
        return len(above) < self.depth and feature in PathTables.row(self, path_of(above)).children

    def _is_counted(self, key: bytes) -> bool:
        """Whether its row says that a posting has records."""
        path, _, rest = key.partition(b"\0")
        kind, tail = rest[0], rest[1:]
        value = tail if kind == PostingKind.SHARED else int.from_bytes(tail)
        return kind != PostingKind.TEXT and value in PathTables.row(self, path).counts(kind)

    def union(self, keys: tuple[bytes, ...]) -> BitMap:
        """The records in any of some postings. The caller must not change the bitmap."""
        found: BitMap = self.snapshot.cache.get((self._version, keys), self._read_union)
        return found

    def _read_union(self, key: tuple[int, tuple[bytes, ...]]) -> tuple[BitMap, int]:
        found = self.read(key[1])
        size = min(2 * len(found), 8192 * len(self.bands)) + 100 * (len(self.bands) + len(key[1]))
        return found, size

    def read(self, keys: Iterable[bytes]) -> BitMap:
        """As `union`, past the cache."""
        get = self.snapshot.view.get
        found = BitMap()
        for key in keys:
            data = None
            for band in self.bands:
                if part := get(Table.POSTINGS, band + key):
                    found |= read_bitmap(data := part)
            if data is None and self._is_counted(key):
                raise self.snapshot.view.damage(Table.POSTINGS, key, "is missing")
            if self.snapshot.state.columnar:
                found |= self._in_columns(key)
        return found

    def column_strings(self, path: bytes) -> ColumnStrings:
        key = key_of(path, PostingKind.ANY_TEXT, self.snapshot.signature.string)
        among = self.union((key,)) & self.records if self.snapshot.state.columnar else BitMap()
        return ColumnStrings(self.snapshot, features_of(path), among)

    def _in_columns(self, key: bytes) -> BitMap:
        """The part of a posting that is not stored."""
        path, string = key.partition(b"\0")[0], self.snapshot.signature.string
        start = key_of(path, PostingKind.TEXT, (string, b""))
        if not key.startswith(start):
            return BitMap()
        strings, text = self.column_strings(path), key[len(start) :]
        if len(text) <= _KEY_TEXT:
            return strings.equal(text)
        return strings.accepted(
            text.partition(_SHORTENED)[0],
            lambda whole: key_of(path, PostingKind.TEXT, (string, whole)) == key,
        )

    def texts(
        self, path: bytes, type_: int, start: bytes = b""
    ) -> Iterator[tuple[bytes | None, bytes]]:
        """The posted literals at a path that begin with `start`, each with a whole key.

        A literal comes once for each band, and is None if it was shortened.
        """
        prefix = key_of(path, PostingKind.TEXT, (type_, b""))
        for band in self.bands:
            skipped = len(band + prefix)
            for key in self.snapshot.view.verified_keys(Table.POSTINGS, band + prefix + start):
                yield (None if len(key) - skipped > _KEY_TEXT else key[skipped:]), key

    def posting(self, key: bytes) -> BitMap:
        """One band of a posting, by the key that `texts` gave."""
        return read_bitmap(self.snapshot.view.require(Table.POSTINGS, key))
