"""JSON Lines: a record for each line."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from tfsdb.errors import InputError, LimitError, Place
from tfsdb.formats.detection import Titles
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.logic.draft import realize
from tfsdb.logic.signature import Signature
from tfsdb.logic.values import from_value


def read_json_lines(
    lines: Iterable[str], name: str, signature: Signature
) -> Iterator[NewSentence | InputError]:
    """Each line of a file, or why it cannot be read."""
    titles, has_begun = Titles("JSON Lines"), False
    for number, line in enumerate(lines, 1):
        text, place = line.strip(), Place(name, number)
        if not text:
            continue
        if not has_begun and text[0] not in "{[":
            if text[0] != "#":
                titles.pass_over(text, place)
            continue
        if not has_begun and text in ("{", "[", "[{"):
            # Some of its lines may be JSON on their own, and would become records.
            raise InputError("this JSON is spread over lines; write each record on one", place)
        has_begun = True
        try:
            graph = realize(signature, from_value(parse_json(text, place)))
        except InputError as error:
            yield type(error)(error.cause, error.place or place)
        else:
            yield NewSentence(Annotation(format="jsonl", source=text), [graph])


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
