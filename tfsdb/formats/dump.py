"""The JSON Lines of a dump; docs/format.md describes them. Nothing here is lossy."""

from __future__ import annotations

import math
import re
from base64 import b64decode, b64encode
from collections.abc import Iterator
from itertools import islice
from typing import Any

import msgpack

from tfsdb.errors import InputError
from tfsdb.formats.graph_json import json_line

VERSION = 1
PART_CHARACTERS = 1 << 20
_ITEMS_IN_A_LINE = 200
_SURROGATE = re.compile("[\ud800-\udfff]")


def parts(line: str) -> Iterator[str]:
    """A line, in several if it is long. Written out, a record outgrows the line it came from."""
    if len(line) <= PART_CHARACTERS:
        yield line
        return
    for start in range(0, len(line), PART_CHARACTERS):
        end = start + PART_CHARACTERS
        yield json_line({"part": line[start:end], "more": end < len(line)})


def to_json(value: Any) -> Any:
    """A stored value in those that JSON has. What JSON lacks becomes an object with a `$` key."""
    try:
        return _to_json(value)
    except RecursionError:
        return _packed(value)


def _to_json(value: Any) -> Any:
    if (
        value is None
        or _is_text(value)
        or isinstance(value, int)
        or (type(value) is float and math.isfinite(value))
    ):
        return value
    if isinstance(value, bytes):
        return {"$bytes": b64encode(value).decode()}
    if isinstance(value, list | tuple) and not isinstance(value, msgpack.ExtType):
        return [_to_json(item) for item in value]
    if isinstance(value, dict) and all(map(_is_text, value)):
        escaped = (("$" * key.startswith("$") + key, item) for key, item in value.items())
        return {key: _to_json(item) for key, item in escaped}
    return _packed(value)


def _is_text(value: object) -> bool:
    """JSON would read two surrogates in a row back as one character."""
    return isinstance(value, str) and (value.isascii() or not _SURROGATE.search(value))


def _packed(value: Any) -> dict[str, str]:
    return {"$msgpack": b64encode(msgpack.packb(value, unicode_errors="surrogatepass")).decode()}


def from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [from_json(item) if isinstance(item, list | dict) else item for item in value]
    if not isinstance(value, dict):
        return value
    if "$bytes" in value:
        return b64decode(value["$bytes"], validate=True)
    if "$msgpack" in value:
        data = b64decode(value["$msgpack"], validate=True)
        return msgpack.unpackb(data, strict_map_key=False, unicode_errors="surrogatepass")
    return {key.removeprefix("$"): from_json(item) for key, item in value.items()}


def pieces(path: list[str], value: Any) -> Iterator[dict[str, Any]]:
    """A large value in lines of a moderate length, from which `add_piece` puts it together."""
    if isinstance(value, dict) and len(value) < _ITEMS_IN_A_LINE and len(path) < 3:
        yield {"at": path, "add": {}}
        for key, item in value.items():
            yield from pieces([*path, key], item)
    elif isinstance(value, dict | list) and value:
        items = iter(value.items() if isinstance(value, dict) else value)
        while some := type(value)(islice(items, _ITEMS_IN_A_LINE)):
            yield {"at": path, "add": to_json(some)}
    else:
        yield {"at": path, "add": to_json(value)}


def add_piece(whole: dict[str, Any], line: dict[str, Any]) -> None:
    *above, key = line["at"]
    for step in above:
        whole = whole[step]
    piece = from_json(line["add"])
    if key not in whole:
        whole[key] = piece
    elif isinstance(piece, list):
        whole[key] += piece
    elif isinstance(piece, dict):
        whole[key] |= piece
    else:
        raise InputError(f"{'.'.join(line['at'])} is given twice")
