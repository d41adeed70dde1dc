"""Figures and tables for people."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from tfsdb.errors import printable
from tfsdb.render.kwic import pad, width


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as `1 record` or `2,000 records`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 1 else f"{seconds:,.1f} s"


def size(count: float) -> str:
    """A number of bytes."""
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 1000 or unit == "TB":
            break
    return f"{count:,.1f} {unit}"


def table(rows: Sequence[Sequence[str | int]]) -> Iterator[str]:
    """Align some rows. A column that holds a number is flush right."""
    cells = [[f"{c:,}" if isinstance(c, int) else printable(c) for c in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]
    numeric = [any(isinstance(c, int) for c in column) for column in zip(*rows, strict=True)]
    for row in cells:
        yield "  ".join(
            cell.rjust(room) if right else pad(cell, room)
            for cell, room, right in zip(row, widths, numeric, strict=True)
        ).rstrip(" ")
