"""A chunk in the making: its tables, and the parts that they are stored as."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from tfsdb.logic.open import one_spelling
from tfsdb.logic.signature import to_literal
from tfsdb.store.columns.chunk import ANNEX, RECORDS, Holding, Order
from tfsdb.store.columns.compression import compressed
from tfsdb.store.columns.dictionary import into_blocks
from tfsdb.store.columns.links import Link
from tfsdb.store.disk.access import pack

EMPTY = "empty"
"""The table of CoNLL-U's empty nodes, in the annex."""

RowOfPairs = Iterable[tuple[str, str, int]]
"""One row's (feature, table, row of that table)."""


class _Table(NamedTuple):
    """A table as the header has it; see `chunk.Shape`."""

    holding: Holding
    rows: int
    links: dict[str, str]
    pairs: int = 0
    fences: bytes = b""


class Parts:
    """A chunk in the making."""

    def __init__(self, records: int) -> None:
        self.stored: dict[str, bytes] = {}
        self.tables = {RECORDS: _Table(Holding.NODES, records, {})}
        self.records = records
        self._main: set[str] | None = None
        self._compressed: list[str] = []

    def begin_annex(self) -> None:
        """All further tables are those of the annex, and so is that of the empty nodes."""
        self._main = self.tables.keys() - {EMPTY}

    def dictionary(
        self, table: str, holding: Holding, values: Iterable[str], compress: bool = False
    ) -> dict[str, int]:
        """Add a table of values, and give the row of each. Only the annex can compress one."""
        if holding != Holding.TYPES:
            return self._dictionary(table, holding, values, compress)
        spelled = {value: one_spelling(value) for value in set(values)}
        rows = self._dictionary(table, holding, spelled.values(), compress)
        return {value: rows[name] for value, name in spelled.items()}

    def _dictionary(
        self, table: str, holding: Holding, values: Iterable[str], compress: bool
    ) -> dict[str, int]:
        ordered = sorted(set(values))
        text = to_literal("\n".join([*ordered, ""]))
        blocks, fences = (compressed([text]), b"") if compress else into_blocks(text)
        self._compressed += [table] * compress
        self.tables[table] = _Table(holding, len(ordered), {}, 0, fences)
        self.stored |= {f"{table}/{number}": block for number, block in enumerate(blocks)}
        return dict(zip(ordered, range(1, len(ordered) + 1), strict=True))

    def nodes(self, table: str, rows: int, holding: Holding = Holding.NODES) -> None:
        self.tables[table] = _Table(holding, rows, {})

    def link(self, table: str, feature: str, link: Link, target: str) -> None:
        """Give a table a feature. A link of the records may go on to the empty nodes."""
        if table == RECORDS and link.rows > self.records:
            self.link(EMPTY, feature, link.part(self.records, link.rows - self.records), target)
            link = link.part(0, self.records)
        if not link.is_empty():
            self.tables[table].links[feature] = target
            self.stored[f"{table}.{feature}"] = link.data

    def renumbering(
        self, table: str, holding: Holding, values: Sequence[str | None], compress: bool = False
    ) -> Link:
        """Add the dictionary of some values, and give the link from each to its row."""
        present = [value for value in values if value is not None]
        rows: Mapping[str | None, int] = self.dictionary(table, holding, present, compress)  # type: ignore[assignment]
        return Link.of([rows.get(value, 0) for value in values], self.tables[table].rows)

    def column(
        self,
        feature: str,
        holding: Holding,
        link: Link,
        values: Sequence[str | None],
        table: str = "",
    ) -> None:
        """Give the records a feature. The link leads to places in `values`, counted from 1."""
        table = table or feature.lower()
        if values.count(None) < len(values):
            self.link(RECORDS, feature, link.then(self.renumbering(table, holding, values)), table)

    def pairs(self, table: str, rows: Iterable[RowOfPairs]) -> None:
        """Give each row of a table the features that have no link of their own."""
        names: dict[tuple[str, str], int] = {}
        ends, features, values = [], [], []
        for row in rows:
            for feature, target, value in row:
                features.append(names.setdefault((feature, target), len(names) + 1))
                values.append(value)
            ends.append(len(values))
        if values:
            self.tables[table] = self.tables[table]._replace(pairs=len(values))
            self.stored |= {
                f"{table}/names": pack(list(names)),
                f"{table}/ends": Link.of(ends, len(values)).data,
                f"{table}/features": Link.of(features, len(names)).data,
                f"{table}/values": Link.of(values, max(self.tables[t].rows for _, t in names)).data,
            }

    def bundles(
        self, feature: str, holding: Holding, link: Link, bundles: Sequence[Mapping[str, str]]
    ) -> None:
        """As `column`, for a value that has features in turn, or else is absent."""
        if present := [bundle for bundle in bundles if bundle]:
            table = feature.lower()
            self.table_of_bundles(table, holding, present)
            counts = zip(bundles, accumulate(map(bool, bundles)), strict=True)
            renumbered = Link.of([row if bundle else 0 for bundle, row in counts], len(present))
            self.link(RECORDS, feature, link.then(renumbered), table)

    def table_of_bundles(
        self, table: str, holding: Holding, bundles: Sequence[Mapping[str, str]]
    ) -> None:
        target = f"{table} values"
        rows = self.dictionary(target, holding, chain(*(b.values() for b in bundles)))
        self.nodes(table, len(bundles), Holding.BUNDLES)
        self.pairs(table, ([(f, target, rows[v]) for f, v in b.items()] for b in bundles))

    def finish(self, order: Order, sizes: Sequence[int]) -> dict[str, bytes]:
        """All parts by their names, given how many records each sentence has."""
        main = {k: v for k, v in self.tables.items() if self._main is None or k in self._main}
        ends = Link.of(accumulate(sizes), sum(sizes))
        found = {"": pack([order, len(sizes), main]), "ends": ends.data, **self.stored}
        if self._main is not None:
            annex = {name: table for name, table in self.tables.items() if name not in main}
            found[ANNEX] = pack([annex, self._compressed])
        return found
