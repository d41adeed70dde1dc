"""JSON: a record for each line, or for each element of a file's one array."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place, warn
from tfsdb.formats.bookmark import Bookmark
from tfsdb.formats.detection import Titles
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.logic.draft import realize
from tfsdb.logic.signature import Signature
from tfsdb.logic.values import from_value

_FENCE = "```"
"""What Markdown has around JSON."""
_MARKS = re.compile(r'"[^"\\]*+(?>(?:\\.[^"\\]*+)*)"?|[][{},]')


def read_json_lines(
    lines: Iterable[str], name: str, signature: Signature, bookmark: Bookmark | None = None
) -> Iterator[NewSentence | InputError]:
    """Each line of a file, or why it cannot be read."""
    bookmark = bookmark or Bookmark()
    titles, has_begun = Titles("JSON Lines"), bookmark.line > 0
    for number, line in enumerate(lines, bookmark.line + 1):
        text, place = line.strip(), Place(name, number)
        if text in ("", _FENCE):
            continue
        if not has_begun and text[0] not in "{[":
            if text[0] != "#":
                titles.pass_over(text, place)
            continue
        if not has_begun and text in ("{", "[", "[{"):
            # Some of its lines may be JSON on their own, and would become records.
            raise InputError("this JSON is spread over lines; give --format json", place)
        has_begun = True
        yield _record(text, place, signature)
    bookmark.line = bookmark.last_line


def read_json(
    lines: Iterable[str], name: str, signature: Signature
) -> Iterator[NewSentence | InputError]:
    """Each element of a file's array, or each of its objects, on any number of lines."""
    stripped = enumerate(map(str.strip, lines), 1)
    filled = ((number, text) for number, text in stripped if text not in ("", _FENCE))
    titles = Titles("JSON")
    for first in filled:
        if first[1][0] in "{[":
            break
        if first[1][0] != "#":
            titles.pass_over(first[1], Place(name, first[0]))
    else:
        return
    second = next(filled, None)
    is_whole = first[1][0] == "[" and _depth(first[1]) == 0
    numbered = chain([first], [second] if second else [], filled)
    if is_whole and second:  # JSON Lines, whose first record is a list
        yield from (_record(text, Place(name, number), signature) for number, text in numbered)
        return
    if is_whole:
        cause = "read each element of the array as a record; --format jsonl reads it as one"
        warn(cause, Place(name), cause)
    for text, place in _values(numbered, name):
        yield _record(text, place, signature)


def _depth(line: str) -> int:
    return sum((mark in "[{") - (mark in "]}") for mark in _MARKS.findall(line))


def _values(numbered: Iterable[tuple[int, str]], name: str) -> Iterator[tuple[str, Place]]:
    """The text of each outermost object and each element of an outermost array, on one line."""
    held: list[str] = []
    depth, size, in_array, place = 0, 0, False, Place(name)
    for number, line in numbered:
        start = 0
        for mark in _MARKS.finditer(line):
            sign, end = mark[0], None
            if sign == "[" and not depth and not in_array:
                in_array, end = True, mark.start()
            elif sign in "[{":
                depth += 1
            elif sign in "]}" and depth:
                depth -= 1
                end = None if depth else mark.end()
            elif sign in ",]" and not depth:
                in_array, end = in_array and sign == ",", mark.start()
            if end is not None:
                if text := " ".join([*held, line[start:end]]).strip():
                    yield text, place if held else Place(name, number)
                held, size, start = [], 0, mark.end()
        if rest := line[start:].strip():
            place, size = place if held else Place(name, number), size + len(rest)
            held.append(rest)
            if size > limits.LINE_CHARACTERS:
                cause = f"the record is longer than {limits.LINE_CHARACTERS:,} characters"
                raise LimitError(cause, place)
    if held or in_array:
        # A lost bracket or quote may have swallowed any number of records.
        cause = "the JSON that begins here never ends" if held else "the array has no closing `]`"
        raise InputError(cause, place if held else Place(name))


def _record(text: str, place: Place, signature: Signature) -> NewSentence | InputError:
    try:
        graph = realize(signature, from_value(parse_json(text, place)))
    except InputError as error:
        return type(error)(error.cause, error.place or place)
    return NewSentence(Annotation(format="jsonl", source=text), [graph])


def parse_json(text: str, place: Place) -> Any:
    """One line of JSON. A key that occurs twice is an error, as one of its values would be lost."""
    try:
        return json.loads(text, object_pairs_hook=_object, parse_float=_float)
    except json.JSONDecodeError as error:
        place = place._replace(column=error.colno, text=text)
        raise InputError(f"malformed JSON: {error.msg[0].lower()}{error.msg[1:]}", place) from None
    except InputError as error:
        raise InputError(error.cause, place) from None
    except ValueError:
        raise LimitError("a number has too many digits", place) from None
    except RecursionError:
        raise LimitError("the JSON nests too deeply", place) from None


def _float(text: str) -> float:
    if math.isinf(number := float(text)):
        raise InputError(f"the number {text[:40]} is too large")
    return number


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"the key {key[:80]} occurs twice")
            seen.add(key)
    return found
