"""Rewriting what ACE accepts, although it is not TDL, as the TDL that ACE takes it for."""

from __future__ import annotations

import re
from typing import NamedTuple

from tfsdb.formats.tdl.tokens import QUOTED, start_of, token_at

_STRING = re.compile(QUOTED, re.DOTALL)
_OPENERS, _CLOSERS = ("[", "<", "<!"), ("]", ">", "!>")
_OUTSIDE = re.compile(r'""".*?"""|"(?:[^"\\\n]|\\.)*+"|;[^\n]*+|\\.|(\#\|)', re.DOTALL)
_COMMENT_MARK = re.compile(r"\#\||\|\#")

_OLD_DOCSTRING = 'an old docstring, between " instead of """'
_STRAY_COMMA = "a comma that separates nothing"
_OPEN_LIST = "a comma at the end of a list, which makes ACE ask for one more element"
_OPEN_DIFF_LIST = "`...` in a difference list, which is open anyway"


class Repair(NamedTuple):
    """The characters from `start` to `end`, what is to stand there, and what is wrong with them."""

    start: int
    end: int
    text: str
    fault: str


class _Piece(NamedTuple):
    """A token as it is spelled, and how many brackets are open around it."""

    text: str
    start: int
    depth: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def find_repairs(content: str, offset: int) -> tuple[list[Repair], int]:
    """The repairs, in order, to the term at `offset`, and the offset after its final dot."""
    pieces = _pieces(content, offset)
    found = []
    before = _Piece("", offset, 0)
    for piece, after in zip(pieces, pieces[1:], strict=False):  # noqa: RUF007
        if piece.text[0] == '"' and not piece.depth:
            if before.text == "&" and after.text in ("&", "."):
                found.append(Repair(before.start, before.end, " ", ""))
            found.append(Repair(piece.start, piece.end, f'""{piece.text}""', _OLD_DOCSTRING))
            if not before.text and after.text == "&":
                found.append(Repair(after.start, after.end, " ", ""))
        elif piece.text == "," and after.text == ">":
            found.append(Repair(piece.start, piece.end, ", *top*, ... ", _OPEN_LIST))
        elif piece.text == "," and (before.text == "[" or after.text in (",", "]", "!>")):
            found.append(Repair(piece.start, piece.end, " ", _STRAY_COMMA))
        elif piece.text == "..." and after.text == "!>":
            if before.text == ",":
                found.append(Repair(before.start, before.end, " ", ""))
            found.append(Repair(piece.start, piece.end, " ", _OPEN_DIFF_LIST))
        before = piece
    return (found, pieces[-1].end) if pieces else ([], offset)


def _pieces(content: str, offset: int) -> list[_Piece]:
    """The tokens up to the final dot; none if the next definition or the end comes first."""
    pieces, depth = [], 0
    while (token := token_at(content, offset))[3] not in ("", ":=", ":+", '"""', "#|"):
        start, offset = start_of(token), token.end()
        if token[3] == '"':
            if depth or not (string := _STRING.match(content, start)):
                break
            offset = string.end()
        depth += (token[3] in _OPENERS) - (token[3] in _CLOSERS)
        pieces.append(_Piece(content[start:offset], start, depth))
        if token[3] == "." and not depth:
            return pieces
    return []


def repaired(content: str, start: int, end: int, repairs: list[Repair]) -> str:
    """The text from `start` to `end` with its repairs made."""
    parts = []
    for repair in repairs:
        parts += [content[start : repair.start], repair.text]
        start = repair.end
    return "".join(parts) + content[start:end]


def nested_comment_marks(content: str) -> list[Repair]:
    """Repairs that blank out the marks of each block comment inside another."""
    found: list[Repair] = []
    offset = 0 if content.count("|#") > 1 else len(content)
    while outside := _OUTSIDE.search(content, offset):
        offset = outside.end()
        if not outside[1]:
            continue
        depth, inner = 1, []
        for mark in _COMMENT_MARK.finditer(content, offset):
            depth += 1 if mark[0] == "#|" else -1
            if not depth:
                break
            inner.append(Repair(mark.start(), mark.end(), "  ", "a comment inside a comment"))
        if depth:
            break
        found += inner
        offset = mark.end()
    return found
