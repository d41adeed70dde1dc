"""A frequency table: how many matches have each combination of some keys' values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from tfsdb.render import frequencies as render
from tfsdb.render.frequencies import CrossTable, Frequency


class Frequencies:
    """The counts of `Matches.count_by`. Printed, two keys make a cross-table."""

    def __init__(self, keys: Sequence[str], counts: Counter[Any]) -> None:
        self.keys = list(keys)
        self.counts = counts
        self.total = counts.total()

    @cached_property
    def rows(self) -> list[Frequency]:
        """Each combination of values with its count and its share, the most frequent first."""
        counts, total = self.counts, self.total
        if self.keys[1:]:
            ordered = sorted(counts, key=lambda values: [(v is None, v) for v in values])
        else:
            ordered = sorted(v for v in counts if v is not None) + [None] * (None in counts)
        ordered.sort(key=counts.__getitem__, reverse=True)  # which keeps the order of equals
        tuples = ordered if self.keys[1:] else zip(ordered)
        rows = zip(tuples, map(counts.__getitem__, ordered), strict=True)
        return [Frequency(values, count, count / total) for values, count in rows]

    def cross(self, rows: int | None = None, columns: int | None = None) -> CrossTable:
        """The table of two keys, with at most so many of the most frequent values of each."""
        return CrossTable.of(self.keys, self.rows, rows, columns)

    def to_pandas(self) -> Any:
        """A `DataFrame` with a column for each key, then `count` and `share`."""
        from tfsdb.formats.frames import to_frame

        columns = ([row.values[n] for row in self.rows] for n in range(len(self.keys)))
        frame = to_frame({k: [(c, range(len(c)))] for k, c in zip(self.keys, columns, strict=True)})
        for name, column in (("count", 1), ("share", 2)):
            frame.insert(frame.shape[1], name, [row[column] for row in self.rows], True)
        return frame

    def __str__(self) -> str:
        if len(self.keys) == 2:
            return "\n".join(render.cross_lines(self.cross(columns=render.COLUMNS)))
        return "\n".join(render.lines(self.rows, shares=True))

    def _repr_html_(self) -> str:
        if len(self.keys) == 2:
            return render.cross_html(self.cross(render.NOTEBOOK_ROWS, render.COLUMNS))
        return render.html(self.keys, self.rows)

    def __repr__(self) -> str:
        return f"<Frequencies of {self.total:,} matches by {', '.join(self.keys)}>"
