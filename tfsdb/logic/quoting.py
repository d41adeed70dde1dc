"""The one spelling of a name, and writing names and strings so that TDL reads them back."""

import re
from functools import cache, lru_cache
from unicodedata import normalize

DELIMITERS = r"""\s!"\#&(),.:;<=>\[\]^|\\"""
NOT_FIRST = "~'%"  # these start a negation, a symbol or an affix, but may stand inside a name
_UNPRINTABLE = r"\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff\ud800-\udfff"
_UNSAFE_IN_STRING = rf'([{_UNPRINTABLE}])|["\\]'
_UNSAFE_IN_NAME = rf"([{_UNPRINTABLE}])|[{DELIMITERS}]|\A[{NOT_FIRST}]"
_compiled = cache(re.compile)
"""These take a millisecond to compile, which a search does not spend."""


@lru_cache(maxsize=4096)
def compose_type(name: str) -> str:
    """A type's name as a signature has it. A change of case can undo composition."""
    return normalize("NFC", name.lower())


@lru_cache(maxsize=4096)
def compose_feature(name: str) -> str:
    """A feature's name as a signature has it."""
    return normalize("NFC", name.upper())


def quote_string(text: str) -> str:
    """Write a string, with its quotes, so that it reads back the same and is safe to print."""
    return f'"{_compiled(_UNSAFE_IN_STRING).sub(_escape, text)}"'


def quote_name(name: str) -> str:
    """Write a type, feature or tag so that it reads back the same, in a query and in a file."""
    return _compiled(_UNSAFE_IN_NAME).sub(_escape, name) if name else "\\u{}"


def _escape(unsafe: re.Match[str]) -> str:
    return f"\\u{{{ord(unsafe[0]):x}}}" if unsafe[1] else "\\" + unsafe[0]
