"""The tokens of TDL: how names and strings are found and read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from unicodedata import normalize

from tfsdb.errors import InputError, Text
from tfsdb.logic.quoting import DELIMITERS, NOT_FIRST, compose_feature, compose_type

Token = re.Match[str]
"""A match of `TOKEN`. Its groups are (name, literal, mark), and exactly one of them is set."""

_LETTER = rf"[^{DELIMITERS}\x00-\x1f\x7f]"

# Groups repeat inside (?>…) because `(?:…)*+` matches wrongly before Python 3.11.5.
_NAME_TAIL = rf"{_LETTER}*+(?>(?:\\.{_LETTER}*+)*)"
NAME = rf"(?:[^{DELIMITERS}{NOT_FIRST}\x00-\x1f\x7f]|\\.){_NAME_TAIL}"
TAG = rf"\#(?:{_LETTER}|\\.){_NAME_TAIL}"
QUOTED = r'"[^"\\]*+(?>(?:\\.[^"\\]*+)*)"'
_QUOTED_LINE = r'"[^"\\\n]*+(?>(?:\\.[^"\\\n]*+)*)"'
DOCSTRING = r'"""(?>(?:[^"\\]++|\\.|"(?!""))*)"""'
_AT_END = r"(?:[,.;&|)\]>]|!>|\Z)"
# A string that spans lines must end where a value can, or a lost quote would be blamed on the next.
_STRING = rf'(?!""")(?:{_QUOTED_LINE}|{QUOTED}(?=\s*+{_AT_END}))'
_REGEX = rf"\^(?>(?:[^$\\\n]++|\\.|\$(?!\s|{_AT_END}))*)\$"
_MARK = r'[\[\],&>]|<!?|!>|\.\.\.|:[=<+]|"""|\#\||.|\Z'

GAP = rf'\s*+(?>(?:(?=[;#"])(?:;[^\n]*+|\#\|.*?\|\#|{DOCSTRING})\s*+)*)'
"""What may stand between two tokens: space, comments and docstrings."""

TOKEN = re.compile(rf"{GAP}(?:({NAME})|({_STRING}|{TAG}|{_REGEX}|'{NAME})|({_MARK}))", re.DOTALL)
"""Matches at every offset: a stray character is a mark, and the end of the text is an empty one."""

QUERY_TYPE = re.compile(
    rf"(?:[-+]?[0-9]++\.[0-9]{_NAME_TAIL}|{NAME})(?>(?::(?:{_LETTER}|\\.){_NAME_TAIL})*)", re.DOTALL
)
"""A type as a query may spell it: `nsubj:pass` and `3.5` too."""

QUERY_FEATURE = re.compile(
    rf"{NAME}(?>(?::++(?:{_LETTER}|\\.){_NAME_TAIL})*)(?:\[{NAME}\])?", re.DOTALL
)
"""A feature as a query may spell it: `Number[psor]` and `PARSEME:MWE` too."""

_REGEX_PIECE = (
    r"\\Q.*?\\E|\\.|\[\^?\]?(?:\[:\^?[a-z]+:\]|\\.|[^\]\\\n])*\]"
    rf"|(?P<end>\$(?=\s|{_AT_END}))|(?P<bracket>[()])|(?P<line>\n)"
)
_ESCAPE = re.compile(r"\\(?:u\{([0-9a-fA-F]*)\}|(.))", re.DOTALL)
_SHOWN_CHARACTERS = 40
_UNCLOSED = {
    '"': 'the string that opens here has no closing "',
    '"""': 'the docstring that opens here has no closing """',
    "#|": "the comment that opens here has no closing |#",
    "^": "the regular expression that opens here has no closing $",
}


def token_at(content: str, offset: int) -> Token:
    """Find the first token at or after `offset`."""
    token = TOKEN.match(content, offset)
    assert token is not None
    return token


def tokens(content: str, offset: int = 0) -> Iterator[Token]:
    """Give the tokens from `offset` on, as far as the first quote or comment that never closes."""
    for token in TOKEN.finditer(content, offset):
        yield token
        if token[3] in _UNCLOSED:
            return


def regex_end(content: str, token: Token) -> int:
    """Where a pattern's regex ends. Unlike in TDL, a `$` within a class or a group ends nothing."""
    depth = 0
    could_go_on = content.find("$", token.end()) >= 0
    if could_go_on and ("[" in token[2] or "(" in token[2] or "\\Q" in token[2]):
        for piece in re.compile(_REGEX_PIECE).finditer(content, token.start(2)):
            depth += {"(": 1, ")": -1}.get(piece["bracket"], 0)
            if piece["end"] and depth == 0:
                return piece.end()
            if piece["line"] or depth < 0:
                break
    return token.end()


def start_of(token: Token) -> int:
    """Tell where a token starts, past the gap before it."""
    return token.start(token.lastindex or 0)


def fault(text: Text, token: Token, cause: str) -> InputError:
    """Make an error that points at a token."""
    start = start_of(token)
    if start == len(text.content):
        return InputError(cause, text.place(len(text.content.rstrip())))
    return InputError(cause, text.place(start, token.end() - start))


def unexpected(text: Text, token: Token, expected: str, note: str = "") -> InputError:
    """Make the error for a token that stands where `expected` should."""
    found = token[token.lastindex or 0]
    if found in _UNCLOSED:
        return fault(text, token, _UNCLOSED[found])
    if len(found) > _SHOWN_CHARACTERS:
        found = found[:_SHOWN_CHARACTERS] + "…"
    shown = f"`{found}`" if found else "the end of the text"
    return fault(text, token, f"expected {expected}, but found {shown}{note}")


def unescape(spelling: str) -> str:
    """Resolve backslashes and compose. An error has no place: the caller knows the token."""
    if "\\" in spelling:
        spelling = _ESCAPE.sub(_escaped_character, spelling)
    return normalize("NFC", spelling)


def _escaped_character(escape: re.Match[str]) -> str:
    digits, literal = escape.groups()
    if not digits:
        return literal or ""
    if int(digits, 16) > 0x10FFFF:
        raise InputError("expected a code point of at most 10ffff in \\u{…}")
    return chr(int(digits, 16))


@lru_cache(maxsize=4096)
def type_name(spelling: str) -> str:
    """Read the name of a type, an instance or a tag."""
    return compose_type(unescape(spelling))


@lru_cache(maxsize=4096)
def feature_name(spelling: str) -> str:
    """Read the name of a feature."""
    return compose_feature(unescape(spelling))
