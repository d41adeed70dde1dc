"""A chunk in the making: its tables, and the parts that they are stored as."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from tfsdb.logic.open import one_spelling
from tfsdb.logic.signature import to_literal
from tfsdb.store.columns.chunk import RECORDS, Holding, Order
from tfsdb.store.columns.dictionary import into_blocks
from tfsdb.store.columns.links import Link
from tfsdb.store.disk.access import pack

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

    def dictionary(self, table: str, holding: Holding, values: Iterable[str]) -> dict[str, int]:
        """Add a table of values, and give the row of each."""
        if holding == Holding.TYPES:
            spelled = {value: one_spelling(value) for value in set(values)}
            rows = self._dictionary(table, holding, spelled.values())
            return {value: rows[name] for value, name in spelled.items()}
        return self._dictionary(table, holding, values)

    def _dictionary(self, table: str, holding: Holding, values: Iterable[str]) -> dict[str, int]:
        ordered = sorted(set(values))
        blocks, fences = into_blocks(to_literal("\n".join([*ordered, ""])))
        self.tables[table] = _Table(holding, len(ordered), {}, 0, fences)
        self.stored |= {f"{table}/{number}": block for number, block in enumerate(blocks)}
        return dict(zip(ordered, range(1, len(ordered) + 1), strict=True))

    def nodes(self, table: str, rows: int) -> None:
        self.tables[table] = _Table(Holding.NODES, rows, {})

    def link(self, table: str, feature: str, link: Link, target: str) -> None:
        if not link.is_empty():
            self.tables[table].links[feature] = target
            self.stored[f"{table}.{feature}"] = link.data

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
        if present := [value for value in values if value is not None]:
            rows: Mapping[str | None, int] = self.dictionary(table, holding, present)  # type: ignore[assignment]
            renumbered = Link.of([rows.get(value, 0) for value in values], self.tables[table].rows)
            self.link(RECORDS, feature, link.then(renumbered), table)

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
            table, target = feature.lower(), f"{feature.lower()} values"
            rows = self.dictionary(target, holding, chain(*(b.values() for b in present)))
            self.tables[table] = _Table(Holding.BUNDLES, len(present), {})
            self.pairs(table, ([(f, target, rows[v]) for f, v in b.items()] for b in present))
            counts = zip(bundles, accumulate(map(bool, bundles)), strict=True)
            renumbered = Link.of([row if bundle else 0 for bundle, row in counts], len(present))
            self.link(RECORDS, feature, link.then(renumbered), table)

    def finish(self, order: Order, sizes: Sequence[int]) -> dict[str, bytes]:
        """All parts by their names, given how many records each sentence has."""
        header, ends = (
            pack([order, len(sizes), self.tables]),
            Link.of(accumulate(sizes), sum(sizes)),
        )
        return {"": header, "ends": ends.data, **self.stored}
