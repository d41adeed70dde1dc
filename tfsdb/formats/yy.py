"""Tokens in the YY notation, in which a tagger or a segmenter hands a sentence to a parser.

    (1, 0, 1, <0:3>, 1, "Kim", 0, "null", "NNP" 0.9 "NN" 0.1)
    (2, 1, 2, <4:10>, 1, "sleeps", 0, "null")

The fields are an id, two vertices, the characters (optional), paths, the form with an optional
surface form, where it inflects, its spelling rules, and optional tags with their probabilities.
"""

from __future__ import annotations

import re
from typing import NamedTuple
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, warn

_STRING = r'"[^"\\]*+(?>(?:\\.[^"\\]*+)*)"'
_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_INTEGER = r"-?\d{1,9}(?!\d)"
_TOKEN = re.compile(
    rf"""\( \s* (?P<id>{_INTEGER}) \s*,\s* (?P<start>{_INTEGER}) \s*,\s* (?P<end>{_INTEGER}) \s*,\s*
    (?: < \s* (?P<first>{_INTEGER}) \s*:\s* (?P<last>{_INTEGER}) \s* > \s*,\s* )?
    (?: {_INTEGER} \s* )+ ,\s* (?P<form>{_STRING}) \s* (?: {_STRING} \s* )? ,\s* {_INTEGER} \s*,\s*
    (?P<rules> (?: {_STRING} \s* )+ ) (?: ,\s* (?P<tags> (?: {_STRING} \s* {_NUMBER} \s* )* ) )?
    \) \s*""",
    re.VERBOSE | re.DOTALL,
)
_TAG = re.compile(rf"({_STRING})\s*({_NUMBER})", re.DOTALL)
_EXAMPLE = '(1, 0, 1, <0:3>, 1, "Kim", 0, "null", "NNP" 1.0)'


class InputToken(NamedTuple):
    """A token as the parser is given it, from the vertex `start` to the vertex `end`."""

    id: int
    start: int
    end: int
    form: str
    characters: tuple[int, int] = (-1, -1)
    """Where it stands in the sentence, if that is known."""
    tags: tuple[tuple[str, str], ...] = ()
    """Its parts of speech, each with its probability as written."""


def is_yy(text: str) -> bool:
    """Whether a text begins with a YY token."""
    return _TOKEN.match(text.lstrip()) is not None


def parse_yy(text: str) -> list[InputToken]:
    """The tokens of one sentence. They may overlap, as alternatives."""
    tokens, offset = list[InputToken](), len(text) - len(text.lstrip())
    while offset < len(text):
        found = _TOKEN.match(text, offset)
        if found is None:
            rest = text[offset : offset + 60].strip()
            raise InputError(f"expected a YY token such as {_EXAMPLE}, but found `{rest}`")
        if len(tokens) == limits.TOKENS:
            raise LimitError(f"the sentence has more than {limits.TOKENS:,} tokens")
        tokens.append(_token(found))
        offset = found.end()
    return tokens


def _token(found: re.Match[str]) -> InputToken:
    id_, start, end = (int(found[name]) for name in ("id", "start", "end"))
    if start >= end:
        raise InputError(f"the YY token {id_} ends at {end}, which is not after its start, {start}")
    if found["rules"].strip().lower() not in ('"null"', '""'):
        warn("the spelling rules that YY tokens name are passed over, and their forms analysed")
    characters = (int(found["first"]), int(found["last"])) if found["first"] else (-1, -1)
    tags = tuple((_unquote(tag), chance) for tag, chance in _TAG.findall(found["tags"] or ""))
    return InputToken(id_, start, end, _unquote(found["form"]), characters, tags)


def _unquote(string: str) -> str:
    return normalize("NFC", re.sub(r"(?s)\\(.)", r"\1", string[1:-1]))


def sentence_of(tokens: list[InputToken]) -> str:
    """A text for tokens that came without one: the first way through them, at their offsets."""
    text, vertex = "", min((token.start for token in tokens), default=0)
    for token in sorted(tokens, key=lambda token: token.start):
        if token.start >= vertex:
            gap = token.characters[0] - len(text)
            text += " " * (gap if 0 <= gap <= limits.TOKENS else bool(text)) + token.form
            vertex = token.end
    return text
