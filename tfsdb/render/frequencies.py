"""Frequency tables for a terminal and for a notebook."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tfsdb.errors import InputError, printable
from tfsdb.render.kwic import pad, width

COLUMNS = 12
"""The most values of a second key that a printed cross-table shows one by one."""
NOTEBOOK_ROWS = 30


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
    if not rows:
        return iter(())
    room = len(str(rows[0].count))
    columns = [[str(row.count).rjust(room) for row in rows]]
    if shares:
        columns.append([f"{row.share:6.1%}" for row in rows])
    *padded, last = ([_shown(row.values[n]) for row in rows] for n in range(len(rows[0].values)))
    for column in padded:
        room = max(map(width, column))
        columns.append([pad(cell, room) for cell in column])
    return map("  ".join, zip(*columns, last, strict=True))


_Cell = tuple[int, float]
"""A count, and its share."""


def _grid(table: CrossTable) -> tuple[list[str], list[tuple[str, list[_Cell]]]]:
    """The headings and the named rows. A cell has its share of its row, and a total that of all."""
    totals = [count for _, count in table.columns]
    has_others = sum(totals) < table.total
    names = [_shown(value) for value, _ in table.columns] + ["(others)"] * has_others
    rows, grid = [(_shown(value), total) for value, total in table.rows], []
    for (name, total), counts in zip(
        [*rows, ("total", table.total)], [*table.cells, totals], strict=True
    ):
        own = [*counts, total - sum(counts)] if has_others else counts
        grid += [(name, [*((n, n / total) for n in own), (total, total / table.total)])]
    return [" \\ ".join(map(printable, table.keys)), *names, "total"], grid


def cross_lines(table: CrossTable) -> Iterator[str]:
    if not table.total:
        return
    headings, rows = _grid(table)
    grid = [headings] + [
        [name, *(f"{count} {share:6.1%}" if count else "-" + " " * 7 for count, share in cells)]
        for name, cells in rows
    ]
    first, *rooms = (max(map(width, column)) for column in zip(*grid, strict=True))
    for name, *cells in grid:
        right = (" " * (room - width(cell)) + cell for cell, room in zip(cells, rooms, strict=True))
        yield "  ".join([pad(name, first), *right])


def _table(headings: Sequence[str], body: Sequence[Sequence[str]], names: int, note: str) -> str:
    """The cells are in HTML. The first `names` columns are set to the left."""
    from tfsdb.render.html import escape

    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ["left"] * names + ["right"] * len(cells)
        pairs = zip(sides, cells, strict=False)
        return "".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in pairs)

    head = row("th", [escape(printable(heading)) for heading in headings])
    rows = "".join(f"<tr>{row('td', cells)}</tr>" for cells in body)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{rows}</tbody></table>{note and f'<p>{note}</p>'}</div>"
    )


def cross_html(table: CrossTable) -> str:
    from tfsdb.render.html import escape

    def cell(count: int, share: float) -> str:
        return f'{count:,} <small style="opacity:.7">{share:.1%}</small>' if count else ""

    if not table.total:
        return html(table.keys, [])
    headings, rows = _grid(table)
    body = [[escape(name), *(cell(*each) for each in cells)] for name, cells in rows]
    is_cut = sum(count for _, count in table.rows) < table.total
    return _table(headings, body, 1, f"the first {len(table.rows)} rows" * is_cut)


def html(keys: Sequence[str], rows: Sequence[Frequency]) -> str:
    """The most frequent rows, each with a bar."""
    from tfsdb.render.html import escape

    body = []
    for values, count, share in rows[:NOTEBOOK_ROWS]:
        cells = [*(escape(_shown(value)) for value in values), f"{count:,}", f"{share:.1%}"]
        size = f"width:{10 * count / rows[0].count:.2f}em;height:.8em"
        body.append([*cells, f'<div style="background:#4a7fc1;{size}"></div>'])
    more = f"the first {NOTEBOOK_ROWS} of {len(rows):,} rows" * (len(rows) > NOTEBOOK_ROWS)
    return _table([*keys, "count", "share", ""], body, len(keys), more)
