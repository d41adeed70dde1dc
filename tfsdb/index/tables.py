"""The index on disk: the bitmaps D(π, value) and, for each path, a row of their sizes.

The scheme is that of Ninomiya, Makino and Tsujii, "An Indexing Scheme for Typed Feature
Structures". Coreferences follow Kiefer and Krieger, "An Efficient Typed Feature Structure Index".
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

from pyroaring import BitMap

from tfsdb.errors import DamageError
from tfsdb.index.cores import core_prefix, read_parts
from tfsdb.index.gaps import from_gaps, to_gaps
from tfsdb.index.membership import Membership
from tfsdb.index.postings import KEY_TEXT, SHORTENED, PostingKind, key_of
from tfsdb.index.strings import ColumnStrings
from tfsdb.kernel.parts import SharedParts
from tfsdb.kernel.paths import step
from tfsdb.store.bundles import compress, decompress
from tfsdb.store.directory import Column
from tfsdb.store.disk.access import pack, unpack
from tfsdb.store.disk.environment import Table
from tfsdb.store.snapshot import Snapshot

BUDGET = 4096
"""The most paths that are posted for one record, or looked up for one query."""

_WORTH_COMPRESSING = 400
_LARGEST_BITMAP = 1 << 18
_ZSTANDARD = b"\x28"
"""The first byte of what it has compressed. A roaring bitmap has another."""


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


def row_key(path: bytes) -> bytes:
    return b"/" + path


def squeezed(bitmap: bytes) -> bytes:
    """A serialised bitmap of one band, compressed if that pays."""
    if len(bitmap) < _WORTH_COMPRESSING:
        return bitmap
    shorter = compress(to_gaps(bitmap) or bitmap)
    return shorter if 10 * len(shorter) < 9 * len(bitmap) else bitmap


def read_bitmap(data: bytes) -> BitMap:
    try:
        if data[:1] == _ZSTANDARD:
            data = from_gaps(decompress(data, _LARGEST_BITMAP))
        return BitMap.deserialize(data)
    except (ValueError, IndexError, DamageError):
        raise DamageError("a bitmap cannot be decoded; run `tfsdb reindex`") from None


def _bytes_of(bitmap: BitMap, bands: int) -> int:
    return min(2 * len(bitmap), 8192 * bands) + 100 * bands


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


class Posted(NamedTuple):
    """Some records as the index has them: all members of `cores`, and those in `ids`."""

    cores: BitMap
    ids: BitMap


class PathTables:
    """The index of one snapshot. A posting is stored in bands of 65,536 ids or cores."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.depth = snapshot.state.index_depth
        self.records = (snapshot.state.live - snapshot.state.tail) | snapshot.state.stale
        """The records that are posted. A bitmap may hold other ids, which mean nothing."""
        first, last = (self.records.min(), self.records.max()) if self.records else (1, -1)
        self.bands = [band.to_bytes(2) for band in range(first >> 16, (last >> 16) + 1)]
        self._version = snapshot.state.index_version
        has_cores = snapshot.state.format > 1 and snapshot.state.next_core > 1
        self.core_bands = range((snapshot.state.next_core - 1 >> 16) + 1 if has_cores else 0)
        """Empty if nothing is posted by core, as in format 1."""
        self._posted = self.records

    @cached_property
    def membership(self) -> Membership:
        """The posted records of each core."""

        def read(_: object) -> tuple[Membership, int]:
            snapshot, ids = self.snapshot, self._posted.to_array()
            found = Membership(ids, snapshot.column(ids, Column.CORE), snapshot.state.next_core)
            return found, found.size

        found: Membership = self.snapshot.cache.get(("membership", self._version), read)
        return found

    @property
    def has_read_membership(self) -> bool:
        return "membership" in vars(self) or ("membership", self._version) in self.snapshot.cache

    @property
    def cores(self) -> BitMap:
        """The cores of the posted records, with 0 for those that have none."""

        def read(_: object) -> tuple[BitMap, int]:
            return BitMap(self.membership.cores()), 8192 * len(self.core_bands)

        found: BitMap = self.snapshot.cache.get(("cores", self._version), read)
        return found

    def weigh(self, cores: BitMap) -> int:
        """How many posted records some cores have."""
        return self.membership.weigh(cores.to_array()) if cores else 0

    def members(self, cores: BitMap) -> BitMap:
        """The posted records of some cores."""
        return (
            BitMap(self.membership.members(cores.to_array()), optimize=False) if cores else BitMap()
        )

    def has_read_parts(self, band: int) -> bool:
        return ("parts", self._version, band) in self.snapshot.cache

    def parts(self, band: int) -> SharedParts:
        """The parts of the posted cores in a band."""

        def read(_: object) -> tuple[SharedParts, int]:
            parts = read_parts(self.snapshot, band)
            return parts, parts.size * 21 // 20

        found: SharedParts = self.snapshot.cache.get(("parts", self._version, band), read)
        return found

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

    def _counted(self, key: bytes) -> int:
        """How many records a posting has by its row. A row does not count texts."""
        path, _, rest = key.partition(b"\0")
        kind, tail = rest[0], rest[1:]
        if kind == PostingKind.TEXT:
            return 0
        value = tail if kind == PostingKind.SHARED else int.from_bytes(tail)
        return PathTables.row(self, path).counts(kind).get(value, 0)

    def union(self, keys: tuple[bytes, ...]) -> BitMap:
        """The records in any of some postings. The caller must not change the bitmap."""
        found: BitMap = self.snapshot.cache.get((self._version, keys), self._read_union)
        return found

    def _read_union(self, key: tuple[int, tuple[bytes, ...]]) -> tuple[BitMap, int]:
        found = self.read(key[1])
        return found, _bytes_of(found, len(self.bands)) + 100 * len(key[1])

    def read(self, keys: Iterable[bytes]) -> BitMap:
        """As `union`, past the cache."""
        cores, ids = self._read_each(keys)
        return ids | self.members(cores) if cores else ids

    def posted(self, keys: tuple[bytes, ...], size: int) -> Posted:
        """As `union`, but cores stand for their members. The postings have `size` records."""
        if not self.core_bands:
            return Posted(BitMap(), self.union(keys))

        def read(_: object) -> tuple[Posted, int]:
            wanted = [core_prefix(band) + key for band in self.core_bands for key in keys]
            stored = self.snapshot.view.present(Table.POSTINGS, wanted)
            found = Posted(BitMap.union(BitMap(), BitMap(), *map(read_bitmap, stored)), BitMap())
            if self.weigh(found.cores) != size:
                found = self._read_each(keys)
                if self.weigh(found.cores) + len(found.ids) < size:
                    raise self.snapshot.view.damage(Table.POSTINGS, keys[0], "lacks records")
            sizes = (
                _bytes_of(found.cores, len(self.core_bands)),
                _bytes_of(found.ids, len(self.bands)),
            )
            return found, sum(sizes) + 100 * len(keys)

        found: Posted = self.snapshot.cache.get(("posted", self._version, keys), read)
        return found

    def _read_each(self, keys: Iterable[bytes]) -> Posted:
        found = Posted(BitMap(), BitMap())
        prefixes = [core_prefix(band) for band in self.core_bands]
        for key in keys:
            counted = self._counted(key) if prefixes else None
            cores = self._read_bands(prefixes if counted else [], key, counted or 0)
            missing = (counted or 0) - self.weigh(cores)
            ids = self._read_bands(self.bands, key, missing) if missing or not cores else BitMap()
            if counted is None and not ids:
                missing = self._counted(key)
            if len(ids) < missing:
                raise self.snapshot.view.damage(Table.POSTINGS, key, "is missing")
            found.cores.update(cores)
            found.ids.update(ids)
            if self.snapshot.state.columnar:
                found.ids.update(self._in_columns(key))
        return found

    def _read_bands(self, prefixes: list[bytes], key: bytes, counted: int) -> BitMap:
        """A lost band shows where a posting is counted. Elsewhere, each gap must be confirmed."""
        view, keys = self.snapshot.view, [prefix + key for prefix in prefixes]
        if counted:
            stored = view.present(Table.POSTINGS, keys)
        else:
            stored = [data for key in keys if (data := view.get(Table.POSTINGS, key))]
        return BitMap.union(BitMap(), BitMap(), *map(read_bitmap, stored))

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
        if len(text) <= KEY_TEXT:
            return strings.equal(text)
        return strings.accepted(
            text.partition(SHORTENED)[0],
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
                yield (None if len(key) - skipped > KEY_TEXT else key[skipped:]), key

    def posting(self, key: bytes) -> BitMap:
        """One band of a posting, by the key that `texts` gave."""
        return read_bitmap(self.snapshot.view.require(Table.POSTINGS, key))
