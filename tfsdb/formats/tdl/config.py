"""Read an ACE `config.tdl`, or take a grammar's top TDL file in its place."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from tfsdb.errors import InputError, Text
from tfsdb.formats.tdl.files import find_tdl
from tfsdb.formats.tdl.tokens import GAP, Token, fault, token_at, tokens, unexpected
from tfsdb.formats.text import read_text

_TOP_KEY = "grammar-top"

# Bare paths hold dots, so only a dot before a space, a comment or the end closes a setting.
_FINAL_DOT = r"\.(?=[\s;]|\#\||\Z)"
_VALUE = re.compile(
    rf'{GAP}(?:"((?>(?:[^"\\\n]|\\.)*))"|((?>(?:(?!{_FINAL_DOT}|:=)[^\s";])+)))', re.DOTALL
)


@dataclass(frozen=True)
class Config:
    """A grammar's top file and settings. Paths in the settings are relative to `folder`."""

    top: Path
    folder: Path
    settings: dict[str, tuple[str, ...]]


def read_config(path: Path, *, encoding: str | None = None) -> Config:
    """Read a config, which is a file that sets `grammar-top`. Any other file is the top itself."""
    text = read_text(path, encoding)
    if not _sets_top(text.content):
        return Config(path, path.parent, {})
    settings: dict[str, tuple[str, ...]] = {}
    top_key = None
    for key, values in _settings(text):
        settings[key[1].lower()] = values
        if key[1].lower() == _TOP_KEY:
            top_key = key
    if top_key is None:
        raise InputError(f"{_TOP_KEY} must be set outside `:begin` … `:end`", text.place(0))
    if len(settings[_TOP_KEY]) != 1:
        raise fault(text, top_key, f"{_TOP_KEY} must name one file")
    (name,) = settings[_TOP_KEY]
    top = find_tdl(path.parent, name)
    if top is None:
        raise fault(text, top_key, f"cannot find the {_TOP_KEY} file {path.parent / name}")
    return Config(top, path.parent, settings)


def _sets_top(content: str) -> bool:
    # The plain search spares a large top file from being split into tokens twice.
    return _TOP_KEY in content.lower() and any(
        operator[3] == ":=" and (name[1] or "").lower() == _TOP_KEY
        for name, operator in pairwise(tokens(content))
    )


def _settings(text: Text) -> Iterator[tuple[Token, tuple[str, ...]]]:
    offset = 0
    while (key := token_at(text.content, offset))[3] != "":
        if key[3] == ":":
            offset = _skip_tdl(text, key)
            continue
        if not key[1]:
            raise unexpected(text, key, "a setting such as `key := value.`")
        operator = token_at(text.content, key.end())
        if operator[3] != ":=":
            raise unexpected(text, operator, f"`:=` after `{key[1][:80]}`")
        values = []
        offset = operator.end()
        while value := _VALUE.match(text.content, offset):
            values.append(value[2] or re.sub(r"\\(.)", r"\1", value[1]))
            offset = value.end()
        dot = token_at(text.content, offset)
        if dot[3] in (":=", ""):
            raise fault(text, key, f"the setting `{key[1][:80]}` has no final `.`")
        if dot[3] != ".":
            raise unexpected(text, dot, "a value or the final `.`")
        offset = dot.end()
        yield key, tuple(values)


def _skip_tdl(text: Text, colon: Token) -> int:
    """Pass over an include or a whole environment, and tell where it ends."""
    depth = 0
    for previous, token in pairwise(tokens(text.content, colon.start())):
        if previous[3] == ":":
            depth += {"begin": 1, "end": -1}.get((token[1] or "").lower(), 0)
        elif token[3] == "." and depth <= 0:
            return token.end()
    if token[3]:
        raise unexpected(text, token, "a final `.`")
    raise fault(text, colon, "this `:begin` has no `:end`" if depth > 0 else "expected a final `.`")
