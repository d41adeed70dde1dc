"""The rows that meet some demands, worked out from the values up to the records.

For `[ HEAD.LEMMA "give" ]`, the mask of one lemma goes back through the link LEMMA, and that mask
of records back through HEAD. So each step is one pass over an array.
"""

from __future__ import annotations

from typing import Final

from tfsdb.deadline import check_time
from tfsdb.logic.terms import ARC, EITHER, NOT, REGEX, REPEAT, TYPE, Repetition
from tfsdb.search.columns.demands import Demand, Wanted
from tfsdb.search.regexes import Regex
from tfsdb.store.columns import chunk as chunks
from tfsdb.store.columns.chunk import Chunk, Holding
from tfsdb.store.columns.lines import mask_of_spans
from tfsdb.store.columns.links import both, complement, either, mask_of

NOTHING: Final = b""
"""In place of a mask without rows, of any table."""


class Masks:
    """The masks of one chunk. They are exact for demands without tags, and otherwise too large."""

    def __init__(self, chunk: Chunk) -> None:
        self._chunk = chunk
        self._known: dict[tuple[int, str], bytes] = {}

    def everything(self, table: str) -> bytes:
        return complement(mask_of(self._chunk.tables[table].rows))

    def of(self, demands: list[Demand], table: str) -> bytes:
        """The rows of a table that meet all the demands, or `NOTHING`."""
        found = None
        for demand in demands:
            if not demand.tags or demand.kind in (ARC, REPEAT, EITHER):
                mask = self.of_one(demand, table)
                found = mask if found is None or not mask else both(found, mask)
                if 1 not in found:
                    return NOTHING
        return self.everything(table) if found is None else found

    def of_one(self, demand: Demand, table: str) -> bytes:
        key = id(demand), table
        if key not in self._known:
            check_time()
            self._known[key] = self._work_out(demand, table)
        return self._known[key]

    def _work_out(self, demand: Demand, table: str) -> bytes:
        kind, value, parts = demand[:3]
        if kind == ARC:
            return self._step(value, parts[0], table)
        if kind == TYPE:
            return self._label(value, table)
        if kind == REGEX:
            return self._regex(value, table)
        if kind == REPEAT:
            return self._repeat(value, parts[0], table, len(self._chunk.tables))
        if kind == NOT:
            inner = self.of(parts[0], table)
            return complement(inner) if inner else self.everything(table)
        found = NOTHING
        for part in parts:
            found = _union(found, self.of(part, table))
        return found

    def _step(self, feature: str, demands: list[Demand], table: str) -> bytes:
        target = self._chunk.target(table, feature)
        # The values come first, so that the link need not be read if none of them is wanted.
        values = NOTHING if target is None else self.of(demands, target)
        step = self._chunk.step(table, feature) if values else None
        return step[0].into(values) if step else NOTHING

    def _label(self, wanted: Wanted, table: str) -> bytes:
        chunk, shape = self._chunk, self._chunk.tables[table]
        if shape.holding == Holding.STRINGS:
            if wanted.text is None:
                return self.everything(table) if wanted.is_string else NOTHING
            row = chunk.dictionary(table).row_of(wanted.text)
            return mask_of(shape.rows, [row]) if row else NOTHING
        if shape.holding == Holding.TYPES:
            rows = wanted.types_among(chunk.dictionary(table).values())
            return mask_of(shape.rows, rows) if rows else NOTHING
        step = chunk.step(table, chunks.TYPE)
        if step and chunk.tables[step[1]].holding != Holding.TYPES:
            raise chunk.damage()
        types = self._label(wanted, step[1]) if step else NOTHING
        return step[0].into(types) if step and types else NOTHING

    def _regex(self, regex: Regex, table: str) -> bytes:
        if self._chunk.tables[table].holding != Holding.STRINGS:
            return NOTHING
        dictionary = self._chunk.dictionary(table)
        text, before = dictionary.text(regex.prefix)
        return mask_of_spans(text, regex.lines_of(text), before, dictionary.rows)

    def _repeat(self, path: Repetition, demands: list[Demand], table: str, room: int) -> bytes:
        link, target = self._chunk.path(table, path.features) or (None, table)
        here = NOTHING if path.least and target != table else self.of(demands, table)
        if link is None:
            return NOTHING if path.least else here
        if target == table:
            reaching = here and link.reaching(here)
            return link.into(reaching) if path.least and reaching else reaching
        if not room:  # no path leads back to a table that it has left
            raise self._chunk.damage()
        further = self._repeat(path._replace(least=0), demands, target, room - 1)
        return _union(here, further and link.into(further))


def _union(first: bytes, second: bytes) -> bytes:
    return either(first, second) if first and second else first or second
