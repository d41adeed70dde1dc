"""Tab-separated and comma-separated values in which a spreadsheet finds no formula."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from tfsdb.errors import printable

_FORMULA = re.compile(r"""[\s'"]*[-+=@＋－＝＠]""")


def tsv_lines(rows: Iterable[Iterable[str | float]]) -> Iterator[str]:
    """A line for each row. Text that could start a formula gets an apostrophe before it."""
    return ("\t".join(map(_cell, row)) for row in rows)


def csv_lines(rows: Iterable[Iterable[str | float]]) -> Iterator[str]:
    """As `tsv_lines`, with commas."""
    return (",".join(_cell(value, ",") for value in row) or '""' for row in rows)


def _cell(value: str | float, comma: str = "") -> str:
    if not isinstance(value, str):
        return str(value)
    text = printable(value)
    if _FORMULA.match(text):
        text = "'" + text
    # A reader of tabs takes a quote for special only at the start of a cell.
    is_special = any(mark in text for mark in ',";') if comma else text.startswith('"')
    return '"' + text.replace('"', '""') + '"' if is_special else text
