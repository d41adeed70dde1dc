"""Graphs and cores are stored once, by content, and counted by their uses."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from hashlib import blake2b
from itertools import groupby

from pyroaring import BitMap

from tfsdb.store.bundles import LARGEST_BUNDLE, WIDTHS, bundle_key, encode_bundle, read_bundle
from tfsdb.store.disk.access import TableWriter
from tfsdb.store.disk.environment import Table
from tfsdb.store.disk.seal import number_key

ENTRY = struct.Struct("<II")
"""A digest's value: the number of the graph or core, and how many use it."""

_CORE, _GRAPH = b"c", b"g"
PREFIXES = {Table.CORES: _CORE, Table.GRAPHS: _GRAPH}
_DIGEST_BYTES = 15
_HELD_DIGESTS = 200_000
_USE = 1 << 32


def core_digest(exact: bytes, exits: bytes) -> bytes:
    state = blake2b(number_key(len(exits)) + exits, digest_size=_DIGEST_BYTES)
    state.update(exact)
    return _CORE + state.digest()


def graph_digest(core: int, code: bytes) -> bytes:
    return _GRAPH + blake2b(number_key(core) + code, digest_size=_DIGEST_BYTES).digest()


class Contents:
    """One write's changes to the uses of one table. A record uses a graph, and a graph a core."""

    def __init__(self, view: TableWriter, table: Table, next_number: int, bundles: BitMap) -> None:
        self.next_number = next_number
        self.waiting: dict[int, bytes | None] = {}
        """New content that may yet fill a bundle."""
        self._waiting_bytes = 0
        self._view = view
        self._table = table
        self._bundles = bundles
        self._width = WIDTHS[table]
        self._first_new = next_number
        self._entries: dict[bytes, int] = {}
        """By digest, the stored entry as one number: the uses are its upper half."""
        self._has_stored_digests = next_number > 1
        self._unused = BitMap()
        """The numbers that are yet to be taken out of their bundles."""

    def _entry(self, key: bytes) -> int | None:
        entry = self._entries.get(key)
        if entry is None and self._has_stored_digests:
            stored = self._view.get(Table.DIGESTS, key)
            entry = int.from_bytes(stored, "little") if stored else None
        return entry

    def find(self, key: bytes, uses: int = 0) -> int | None:
        """The number of the content with this digest, which gets some more uses."""
        entry = self._entry(key)
        if entry is None:
            return None
        self._entries[key] = entry + uses * _USE
        return entry % _USE

    def insert(self, key: bytes, value: bytes, uses: int = 0) -> int:
        """Store new content."""
        number, self.next_number = self.next_number, self.next_number + 1
        self._entries[key] = number + uses * _USE
        self.waiting[number] = value
        self._waiting_bytes += len(value)
        if self.next_number % self._width == 0 or self._waiting_bytes > LARGEST_BUNDLE:
            self._write_waiting()
        return number

    def _write_waiting(self) -> None:
        waiting = self.waiting
        if len(waiting) == self._width and self._waiting_bytes <= LARGEST_BUNDLE:
            self._put_bundle(min(waiting) // self._width, list(waiting.values()), ahead=True)
        else:
            entries = [(number_key(n), value) for n, value in waiting.items() if value is not None]
            self._view.put_many(self._table, entries, ahead=True)
        self.waiting, self._waiting_bytes = {}, 0

    def _put_bundle(self, bundle: int, values: list[bytes | None], ahead: bool = False) -> None:
        key = bundle_key(self._table, bundle)
        if values.count(None) < len(values):
            self._view.put(self._table, key, encode_bundle(values), ahead=ahead)
            self._bundles.add(bundle)
        elif bundle in self._bundles:
            self._view.delete(self._table, key)
            self._bundles.remove(bundle)

    def bundle_all(self) -> None:
        """Bundle the content of a table that has no bundles."""
        view, table, width = self._view, self._table, self._width
        entries = ((int.from_bytes(k), value) for k, value in view.items(table) if len(k) == 4)
        for bundle, group in groupby(entries, lambda entry: entry[0] // width):
            values, numbers = dict(group), range(bundle * width, (bundle + 1) * width)
            is_full = bundle > 0 and numbers.stop <= self.next_number
            if is_full and sum(map(len, values.values())) <= LARGEST_BUNDLE:
                for number in values:
                    view.delete(table, number_key(number))
                self._put_bundle(bundle, list(map(values.get, numbers)))

    def use(self, key: bytes, times: int) -> bool:
        """Add or take away uses. Content that has none left is deleted, and the answer is False."""
        entry = self._entry(key)
        if entry is None:
            raise self._view.damage(Table.DIGESTS, key, "is missing")
        self._entries[key] = entry + times * _USE
        if entry // _USE + times > 0:
            return True
        del self._entries[key]
        self._view.delete(Table.DIGESTS, key)
        number = entry % _USE
        if number in self.waiting:
            self.waiting[number] = None
        elif number // self._width in self._bundles:
            self._unused.add(number)
        else:
            self._view.delete(self._table, number_key(number))
        return False

    def _write(self, keys: list[bytes], ahead: bool) -> None:
        entries = ((key, self._entries.pop(key).to_bytes(8, "little")) for key in keys)
        self._has_stored_digests = True
        self._view.put_many(Table.DIGESTS, entries, ahead=ahead)

    def flush(self) -> None:
        self._write_waiting()
        for bundle, numbers in groupby(self._unused, lambda number: number // self._width):
            values = read_bundle(self._view, self._table, bundle)
            for number in numbers:
                values[number % self._width] = None
            self._put_bundle(bundle, values)
        self._write(sorted(self._entries), ahead=False)

    def flush_new(self, step: int) -> Iterator[None]:
        """Write the entries of new content, which a crash may leave, once they are many.

        Pause before each step.
        """
        if len(self._entries) < _HELD_DIGESTS:
            return
        first = self._first_new
        keys = sorted(key for key, entry in self._entries.items() if entry % _USE >= first)
        for start in range(0, len(keys), step):
            yield
            self._write(keys[start : start + step], ahead=True)
