"""How a search sees a chunk: its patterns, and the tables whose rows they stand for."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

from tfsdb.search.columns.joins import Conjunction
from tfsdb.search.tallies import as_ids
from tfsdb.store.annex import record_features
from tfsdb.store.annex.recipes import Made
from tfsdb.store.columns.chunk import RECORDS, Chunk
from tfsdb.store.columns.links import members


class ChunkView:
    """This one sees records. Those of Grew and Tregex have nodes of their own."""

    def __init__(self, join: Conjunction) -> None:
        self.join = join

    def admits(self, chunk: Chunk) -> bool:
        return True

    def recipe(self, chunk: Chunk, table: str, feature: str) -> Made:
        return record_features.recipe(chunk, table, feature)

    def guarded_recipe(self, chunk: Chunk, table: str, feature: str) -> Made:
        """As `recipe`, which can run past a table's end only if stored links disagree."""
        try:
            return self.recipe(chunk, table, feature)
        except (IndexError, OverflowError):
            raise chunk.damage() from None

    def live(self, chunk: Chunk, table: str, records: bytes) -> bytes:
        """The rows of a pattern's table that are not deleted, given those of the records."""
        return records

    def listed(self, chunk: Chunk, mask: bytes) -> array[int]:
        """The first pattern's rows in the order of their sentences."""
        return members(mask)

    def ids(self, chunk: Chunk, rows: Sequence[array[int]]) -> list[array[int]]:
        """The ids of some matches, given the rows of each pattern."""
        return [as_ids(column, chunk.first, chunk.size, None) for column in rows]

    def start(
        self, chunk: Chunk, table: str, rows: array[int], path: Sequence[str]
    ) -> tuple[str, array[int]]:
        """The table and the rows at which a key's path begins, for some rows of a pattern."""
        return RECORDS, rows
