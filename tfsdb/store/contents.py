"""Graphs and cores are stored once, by content, and counted by their uses."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from hashlib import blake2b

from tfsdb.store.disk.access import TableWriter
from tfsdb.store.disk.environment import Table
from tfsdb.store.disk.seal import number_key

ENTRY = struct.Struct("<II")
"""A digest's value: the number of the graph or core, and how many use it."""

PREFIXES = {Table.CORES: b"c", Table.GRAPHS: b"g"}


def digest(table: Table, content: bytes) -> bytes:
    return PREFIXES[table] + blake2b(content, digest_size=15).digest()


def core_digest(exact: bytes, exits: bytes) -> bytes:
    return digest(Table.CORES, number_key(len(exits)) + exits + exact)


def graph_digest(core: int, code: bytes) -> bytes:
    return digest(Table.GRAPHS, number_key(core) + code)


class Contents:
    """One write's changes to the uses of one table. A record uses a graph, and a graph a core."""

    def __init__(self, view: TableWriter, table: Table, next_number: int) -> None:
        self.next_number = next_number
        self._view = view
        self._table = table
        self._first_new = next_number
        self._entries: dict[bytes, list[int]] = {}

    def _entry(self, key: bytes) -> list[int] | None:
        entry = self._entries.get(key)
        if entry is None and (stored := self._view.get(Table.DIGESTS, key)):
            entry = self._entries[key] = list(ENTRY.unpack(stored))
        return entry

    def find(self, key: bytes) -> int | None:
        """The number of the content with this digest."""
        entry = self._entry(key)
        return entry[0] if entry else None

    def insert(self, key: bytes, value: bytes) -> int:
        """Store new content, so far unused."""
        self._view.put(self._table, number_key(self.next_number), value, ahead=True)
        self._entries[key] = [self.next_number, 0]
        self.next_number += 1
        return self.next_number - 1

    def use(self, key: bytes, times: int) -> bool:
        """Add or take away uses. Content that has none left is deleted, and the answer is False."""
        entry = self._entry(key)
        if entry is None:
            raise self._view.damage(Table.DIGESTS, key, "is missing")
        entry[1] += times
        if entry[1] > 0:
            return True
        del self._entries[key]
        self._view.delete(Table.DIGESTS, key)
        self._view.delete(self._table, number_key(entry[0]))
        return False

    def _write(self, keys: list[bytes], ahead: bool) -> None:
        entries = ((key, ENTRY.pack(*self._entries.pop(key))) for key in keys)
        self._view.put_many(Table.DIGESTS, entries, ahead=ahead)

    def flush(self) -> None:
        self._write(sorted(self._entries), ahead=False)

    def flush_new(self, step: int) -> Iterator[None]:
        """Write the entries of new content, which a crash may leave. Pause before each step."""
        keys = sorted(key for key, entry in self._entries.items() if entry[0] >= self._first_new)
        for start in range(0, len(keys), step):
            yield
            self._write(keys[start : start + step], ahead=True)
