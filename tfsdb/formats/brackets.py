"""Cutting a stream of lines into its top-level brackets, for Penn trees and SimpleMRS."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place, Text
from tfsdb.formats.bookmark import END, Bookmark

_Run = TypeVar("_Run")


class Outside(NamedTuple):
    """Text that stands in no bracket."""

    text: str
    place: Place


class Bracket(NamedTuple):
    """A balanced bracket at the top level."""

    text: Text
    starts_line: bool


def top_brackets(
    lines: Iterable[str],
    name: str,
    marks: re.Pattern[str],
    opening: str,
    closing: str,
    bookmark: Bookmark,
) -> Iterator[Bracket | Outside | InputError]:
    """Each balanced bracket, and what stands between them. `marks` finds brackets and strings.

    If a bracket is never closed, reading goes on at the next one that starts in the first column.
    """
    numbered = enumerate(lines, bookmark.line + 1)
    return brackets_and_runs(numbered, name, marks, opening, closing, bookmark, tuple)


def brackets_and_runs(
    numbered: Iterator[tuple[int, str]],
    name: str,
    marks: re.Pattern[str],
    opening: str,
    closing: str,
    bookmark: Bookmark,
    runs: Callable[[], Iterable[_Run]],
) -> Iterator[Bracket | Outside | InputError | _Run]:
    """As `top_brackets`. Outside all brackets, `runs` may take lines away and give what it read."""
    again: deque[tuple[int, str]] = deque()
    held: list[tuple[int, str]] = []
    opened: list[int] = []  # the line of each bracket that is open
    # Without this memory, each unclosed bracket would read to the end of the file again.
    unclosed: set[int] = set()
    size, starts_line = 0, False
    while True:
        if not opened and not again:
            yield from runs()
        number, line = again.popleft() if again else next(numbered, (0, ""))
        starts_anew = (
            opened
            and line.startswith(opening)
            and (opened[0] in unclosed or not held[-1][1].strip())
        )
        if opened and (not number or starts_anew or size > limits.LINE_CHARACTERS):
            restart = next((n for n in range(1, len(held)) if held[n][1][:1] == opening), len(held))
            place = Place(name, held[0][0])
            if size > limits.LINE_CHARACTERS and restart == len(held):
                cause = f"the sentence is longer than {limits.LINE_CHARACTERS:,} characters"
                raise LimitError(cause, place)
            yield InputError(f"the `{opening}` that opens here has no closing `{closing}`", place)
            if restart < len(held):
                unclosed = set(opened)
            again.extendleft(reversed(held[restart:] + ([(number, line)] if number else [])))
            held, opened, size = [], [], 0
            continue
        if not number or (number > bookmark.last_line and not opened and line[:1] == opening):
            bookmark.line = number - 1 if number else END
            return
        start = 0
        if not opened and not line.lstrip().startswith((opening, closing)):
            start = len(line)  # a title or a note may well have brackets in it
            if line.strip():
                yield Outside(line.strip(), Place(name, number))
        for mark in marks.finditer(line, start):
            if mark[0] == opening:
                if not opened:
                    if between := line[start : mark.start()].strip():
                        yield Outside(between, Place(name, number))
                    start, starts_line = mark.start(), not mark.start()
                opened.append(number)
            elif mark[0] == closing and opened:
                opened.pop()
                if not opened:
                    held.append((number, line[start : mark.end()]))
                    text = Text("\n".join(piece for _, piece in held), name, held[0][0])
                    yield Bracket(text, starts_line)
                    held, size, start = [], 0, mark.end()
        if opened:
            held.append((number, line[start:]))
            size += len(line) + 1
        elif line[start:].strip():
            yield Outside(line[start:].strip(), Place(name, number))
