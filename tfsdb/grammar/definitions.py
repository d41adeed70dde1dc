"""The definitions of a grammar's types as its authors wrote them, with their docstrings."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable
from inspect import cleandoc
from pathlib import PurePath
from typing import NamedTuple

import msgpack

from tfsdb.errors import DamageError, Text
from tfsdb.formats.tdl.tokens import DOCSTRING, QUOTED
from tfsdb.logic.terms import Definition

_PIECE = re.compile(rf"\s*+({DOCSTRING})|{QUOTED}|;[^\n]*|\#\|.*?\|\#|\\.|\s+", re.DOTALL)


class Written(NamedTuple):
    """One definition of a type, or one addition to it."""

    file: str
    line: int
    text: str

    @property
    def tdl(self) -> str:
        """The text without its docstrings."""
        text = _PIECE.sub(lambda piece: "" if piece[1] else piece[0], self.text)
        body = text.removesuffix(".").rstrip()
        return text if text == self.text or ";" in body.rpartition("\n")[2] else f"{body}."

    @property
    def docstring(self) -> str:
        found = (piece[1][3:-3] for piece in _PIECE.finditer(self.text) if piece[1])
        return "\n\n".join(cleandoc(text).strip() for text in found)


def encode_definitions(definitions: Iterable[Definition]) -> bytes:
    """The stored form of the types among them. One that is defined again loses its first text."""
    found: dict[str, list[Written]] = {}
    defined = set()
    last, offset, line = Text(""), 0, 1
    for each in definitions:
        if each.status != "type":
            continue
        text = each.term.text
        if text is not last:
            last, offset, line = text, 0, text.line
        offset, line = each.offset, line + text.content.count("\n", offset, each.offset)
        written = Written(PurePath(text.file).name, line, text.content[offset : each.end])
        if each.addendum:
            found.setdefault(each.name, []).append(written)
        else:
            found[each.name] = [
                written,
                *([] if each.name in defined else found.get(each.name, [])),
            ]
            defined.add(each.name)
    return zlib.compress(msgpack.packb(found, unicode_errors="surrogatepass"), 3)


def decode_definitions(stored: bytes) -> dict[str, list[Written]]:
    try:
        found = msgpack.unpackb(zlib.decompress(stored), unicode_errors="surrogatepass")
        return {
            name: [Written(str(file), int(line), str(text)) for file, line, text in written]
            for name, written in found.items()
        }
    except (zlib.error, TypeError, ValueError, AttributeError):
        raise DamageError(
            "the grammar's definitions cannot be decoded; see `tfsdb check`"
        ) from None
