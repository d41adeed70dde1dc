"""Keywords in context: a sentence on one line, with some of its words marked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import groupby, pairwise
from operator import itemgetter
from unicodedata import category, east_asian_width

from tfsdb.errors import printable

Span = tuple[int, int]
"""Where some words start and end, in characters."""

_Run = tuple[str, bool]
"""Printable text, and whether it is marked."""

_COLOUR, _PLAIN = "\x1b[1;31m", "\x1b[0m"
_GAP = "…"
_NOTHING = "∅"


def width(text: str) -> int:
    """The columns that printable text takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        2 if east_asian_width(character) in "WF" else 1
        for character in text
        if category(character) not in ("Mn", "Me", "Cf")
    )


def pad(text: str, columns: int) -> str:
    """Fill some columns with a text and spaces after it."""
    return text + " " * (columns - width(text))


def fill_empty(text: str, spans: list[Span]) -> tuple[str, list[Span]]:
    """The text with a sign wherever a span is empty, as a trace's is, and the spans in that."""
    for at in sorted({start for start, end in spans if start == end}, reverse=True):
        left = " " * bool(text[:at][-1:].strip())
        filler = left + _NOTHING + " " * bool(text[at : at + 1].strip())
        text, sign = text[:at] + filler + text[at:], at + len(left)
        spans = [
            (sign, sign + 1)
            if start == end == at
            else (start + len(filler) * (start >= at), end + len(filler) * (end > at))
            for start, end in spans
        ]
    return text, spans


def mark(text: str, spans: Iterable[Span], colour: bool = False, room: int | None = None) -> str:
    """A text that is safe to print, with each span in brackets, or else in colour.

    Spans may nest. A text wider than `room` columns is cut to the context of its spans.
    """
    runs = _runs(text, spans, brackets=not colour)
    if room is not None and sum(width(part) for part, _ in runs) > room:
        runs = _cut([(character, marked) for part, marked in runs for character in part], room)
    return _joined(runs, colour)


def _joined(runs: list[_Run], colour: bool) -> str:
    if not colour:
        return "".join(part for part, _ in runs)
    return "".join(
        (_COLOUR if marked else "")
        + "".join(part for part, _ in group)
        + (_PLAIN if marked else "")
        for marked, group in groupby(runs, itemgetter(1))
    )


def aligned(text: str, spans: list[Span], colour: bool, room: int) -> str:
    """As `mark`, in so many columns that the first span begins at the same one in every line."""
    cells = [(c, marked) for part, marked in _runs(text, spans, not colour) for c in part]
    start = spans[0][0] if spans else 0
    closed = sum(left < right <= start for left, right in set(spans))
    opened = sum(left < min(start, right) for left, right in set(spans))
    at = len(printable(text[:start])) + (0 if colour else opened + closed)
    left = _start(cells[:at][::-1], 2 * room // 5)[::-1]
    right = _start(cells[at:], room - 2 * room // 5)
    return " " * (2 * room // 5 - _width(left)) + _joined(left + right, colour)


def _runs(text: str, spans: Iterable[Span], brackets: bool) -> list[_Run]:
    clipped = {(max(start, 0), min(end, len(text))) for start, end in spans}
    starts = Counter(start for start, end in clipped if start < end)
    ends = Counter(end for start, end in clipped if start < end)
    runs, depth = [], 0
    for left, right in pairwise(sorted({0, len(text), *starts, *ends})):
        depth += starts[left] - ends[left]
        part = printable(text[left:right])
        runs.append(
            ("[" * starts[left] + part + "]" * ends[right] if brackets else part, depth > 0)
        )
    return runs


def _cut(cells: list[_Run], room: int) -> list[_Run]:
    """Keep the marked stretch, and share what room it leaves between its two sides."""
    places = [place for place, (_, marked) in enumerate(cells) if marked]
    if not places:
        return _start(cells, room)
    before, after = cells[: places[0]], cells[places[-1] + 1 :]
    middle = cells[places[0] : places[-1] + 1]
    most = room - bool(before) - bool(after)
    if _width(middle) > most:
        middle = _start(middle, most - most // 2) + _fitting(middle[::-1], most // 2)[::-1]
    spare = room - _width(middle)
    before = _start(before[::-1], max(spare // 2, spare - _width(after)))[::-1]
    return before + middle + _start(after, spare - _width(before))


def _width(cells: list[_Run]) -> int:
    return width("".join(character for character, _ in cells))


def _start(cells: list[_Run], room: int) -> list[_Run]:
    """All the cells if they fit, and otherwise the first ones and an ellipsis."""
    return cells if _width(cells) <= max(room, 0) else [*_fitting(cells, room - 1), (_GAP, False)]


def _fitting(cells: list[_Run], room: int) -> list[_Run]:
    for place, (character, _) in enumerate(cells):
        room -= width(character)
        if room < 0:
            return cells[:place]
    return cells
