"""The strings of records that are stored as columns. They have no postings, as most are rare.

Their bitmaps and counts are worked out from the chunks' dictionaries and links.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

from pyroaring import BitMap

from tfsdb.store.columns.chunk import RECORDS, Chunk, Holding
from tfsdb.store.columns.dictionary import Dictionary
from tfsdb.store.columns.links import Link, mask_of, members
from tfsdb.store.snapshot import Snapshot


class ColumnStrings:
    """The strings at one path, among the records that the index says have some string there."""

    def __init__(self, snapshot: Snapshot, features: list[int], among: BitMap) -> None:
        self._snapshot, self._features, self._among = snapshot, features, among

    def _columns(self) -> Iterator[tuple[Chunk, BitMap, Link, Dictionary]]:
        chunks, names = self._snapshot.chunks, self._snapshot.signature.features
        for first, ids in chunks.groups(self._among):
            chunk = chunks.open(first)
            link, table = chunk.path(RECORDS, [names[f] for f in self._features]) or (None, "")
            if link is None or chunk.tables[table].holding != Holding.STRINGS:
                raise chunk.damage()
            yield chunk, ids, link, chunk.dictionary(table)

    def equal(self, text: bytes) -> BitMap:
        """The records that have a string."""
        return self._with(lambda dictionary: list(filter(None, [dictionary.row_of(text)])))

    def accepted(self, start: bytes, accepts: Callable[[bytes], bool]) -> BitMap:
        """The records whose string has a start and passes a test."""
        return self._with(lambda found: [n for n, text in found.starting(start) if accepts(text)])

    def _with(self, rows_in: Callable[[Dictionary], list[int]]) -> BitMap:
        found = BitMap()
        for chunk, ids, link, dictionary in self._columns():
            if rows := rows_in(dictionary):
                mask = link.into(mask_of(dictionary.rows, rows))
                found |= BitMap(members(mask, chunk.first - 1)) & ids
        return found

    def counts(self, start: bytes = b"", most: int | None = None) -> Iterator[tuple[bytes, int]]:
        """For each chunk in turn, how many of its records have each string with a start.

        `most` limits that to a chunk's first strings.
        """
        for chunk, ids, link, dictionary in self._columns():
            counts = Counter(link.at(ids.shift(1 - chunk.first).to_array()))
            found = ((text, counts[n]) for n, text in dictionary.starting(start) if counts[n])
            yield from islice(found, most)
