"""Tab-separated values in which a spreadsheet finds no formula."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from tfsdb.errors import printable

_FORMULA = re.compile(r"""[\s'"]*[-+=@＋－＝＠]""")


def tsv_lines(rows: Iterable[Iterable[str | int]]) -> Iterator[str]:
    """A line for each row. Text that could start a formula gets an apostrophe before it."""
    return ("\t".join(map(_cell, row)) for row in rows)


def _cell(value: str | int) -> str:
    if isinstance(value, int):
        return str(value)
    text = printable(value)
    if _FORMULA.match(text):
        text = "'" + text
    # A reader takes a quote for special only at the start of a cell.
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text
