"""Frequency tables for a terminal and for a notebook."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

from tfsdb.errors import InputError, printable
from tfsdb.render.kwic import pad, width

COLUMNS = 12
"""The most values of a second key that a printed cross-table shows one by one."""
_NOTEBOOK_ROWS = 30


class Frequency(NamedTuple):
    """A value for each key, how many matches have just these, and their share of all."""

    values: tuple[str | None, ...]
    count: int  # type: ignore[assignment]
    share: float


class CrossTable(NamedTuple):
    """The values of two keys with their totals, the most frequent first, and `cells[row][column]`.

    The totals take in the values that are left out.
    """

    keys: Sequence[str]
    rows: list[tuple[str | None, int]]
    columns: list[tuple[str | None, int]]
    cells: list[list[int]]
    total: int

    @classmethod
    def of(
        cls, keys: Sequence[str], found: Sequence[Frequency], rows: int | None, columns: int | None
    ) -> CrossTable:
        if len(keys) != 2:
            raise InputError(f"a cross-table has two keys, not {len(keys)}")
        sides = Counter[str | None](), Counter[str | None]()
        for values, count, _ in found:
            for side, value in zip(sides, values, strict=True):
                side[value] += count
        down, across = (
            sorted(side.items(), key=lambda pair: (-pair[1], pair[0] is None, pair[0]))[:most]
            for side, most in zip(sides, (rows, columns), strict=True)
        )
        counts = {values: count for values, count, _ in found}
        cells = [[counts.get((a, b), 0) for b, _ in across] for a, _ in down]
        return cls(keys, down, across, cells, sides[0].total())


def _shown(value: str | None) -> str:
    return "(no value)" if value is None else printable(value)


def lines(rows: Sequence[Frequency], shares: bool) -> Iterator[str]:
    """A line for each row: its count, perhaps its share, and its values."""
    cells = [list(map(_shown, row.values)) for row in rows]
    rooms = [max(map(width, column)) for column in zip(*cells, strict=True)]
    for row, (*values, last) in zip(rows, cells, strict=True):
        count = f"{row.count:>{len(str(rows[0].count))}}" + f"  {row.share:6.1%}" * shares
        yield "  ".join([count, *map(pad, values, rooms), last])


def cross_lines(table: CrossTable) -> Iterator[str]:
    """Each cell has its count and its share of its row; a row's total has its share of all."""
    if not table.total:
        return
    totals = [count for _, count in table.columns]
    has_others = sum(totals) < table.total
    names = [_shown(value) for value, _ in table.columns] + ["(others)"] * has_others
    grid = [[" \\ ".join(map(printable, table.keys)), *names, "total"]]
    rows = [(_shown(value), total) for value, total in table.rows]
    for (name, total), counts in zip(
        [*rows, ("total", table.total)], [*table.cells, totals], strict=True
    ):
        own = [*counts, total - sum(counts)] if has_others else counts
        cells = [f"{count} {count / total:6.1%}" if count else "-" + " " * 7 for count in own]
        grid.append([name, *cells, f"{total} {total / table.total:6.1%}"])
    first, *rooms = (max(map(width, column)) for column in zip(*grid, strict=True))
    for name, *cells in grid:
        right = (" " * (room - width(cell)) + cell for cell, room in zip(cells, rooms, strict=True))
        yield "  ".join([pad(name, first), *right])


def html(keys: Sequence[str], rows: Sequence[Frequency]) -> str:
    """The most frequent rows, each with a bar."""
    heading = "".join(f"<th>{escape(printable(key))}</th>" for key in (*keys, "count", "share", ""))
    body = []
    for values, count, share in rows[:_NOTEBOOK_ROWS]:
        cells = [*(escape(_shown(value)) for value in values), f"{count:,}", f"{share:.1%}"]
        size = f"width:{10 * count / rows[0].count:.2f}em;height:.8em"
        cells.append(f'<div style="background:#4a7fc1;{size}"></div>')
        body.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    more = f"<p>the first {_NOTEBOOK_ROWS} of {len(rows):,} rows</p>" * (len(rows) > _NOTEBOOK_ROWS)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table><thead><tr>{heading}</tr></thead>'
        f"<tbody>{''.join(body)}</tbody></table>{more}</div>"
    )
