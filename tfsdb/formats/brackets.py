"""Cutting a stream of lines into its top-level brackets, for Penn trees and SimpleMRS."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place, Text


class Outside(NamedTuple):
    """Text that stands in no bracket."""

    text: str
    place: Place


def top_brackets(
    lines: Iterable[str], name: str, marks: re.Pattern[str], opener: str, closer: str
) -> Iterator[Text | Outside | InputError]:
    """Each balanced bracket, and what stands between them. `marks` finds brackets and strings.

    If a bracket is never closed, reading goes on at the next one that starts in the first column.
    """
    numbered = enumerate(lines, 1)
    again: deque[tuple[int, str]] = deque()
    held: list[tuple[int, str]] = []
    depth = size = 0
    while True:
        number, line = again.popleft() if again else next(numbered, (0, ""))
        starts_anew = depth and line.startswith(opener) and not held[-1][1].strip()
        if depth and (not number or starts_anew or size > limits.LINE_CHARACTERS):
            restart = next((n for n in range(1, len(held)) if held[n][1][:1] == opener), len(held))
            place = Place(name, held[0][0])
            if size > limits.LINE_CHARACTERS and restart == len(held):
                cause = f"the sentence is longer than {limits.LINE_CHARACTERS:,} characters"
                raise LimitError(cause, place)
            yield InputError(f"the `{opener}` that opens here has no closing `{closer}`", place)
            rest = held[restart:] + ([(number, line)] if number else [])
            # If the rest does not close either, to try each of its lines would take quadratic time.
            if depth > 100 and restart < len(held):
                raise InputError(f"more than 100 `{opener}` are never closed from here on", place)
            again.extendleft(reversed(rest))
            held, depth, size = [], 0, 0
            continue
        if not number:
            return
        start = 0
        if not depth and not line.lstrip().startswith((opener, closer)):
            start = len(line)  # a title or a note may well have brackets in it
            if line.strip():
                yield Outside(line.strip(), Place(name, number))
        for mark in marks.finditer(line, start):
            if mark[0] == opener:
                if not depth and line[start : mark.start()].strip():
                    yield Outside(line[start : mark.start()].strip(), Place(name, number))
                start = start if depth else mark.start()
                depth += 1
            elif mark[0] == closer and depth:
                depth -= 1
                if not depth:
                    held.append((number, line[start : mark.end()]))
                    yield Text("\n".join(piece for _, piece in held), name, held[0][0])
                    held, size, start = [], 0, mark.end()
        if depth:
            held.append((number, line[start:]))
            size += len(line) + 1
        elif line[start:].strip():
            yield Outside(line[start:].strip(), Place(name, number))
