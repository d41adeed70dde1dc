"""Read an ACE `config.tdl`, or take a grammar's top TDL file in its place."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from tfsdb.errors import InputError, Place, Text, tolerate
from tfsdb.formats.tdl.files import CONFIG, Include, Reader, TdlFile, find_tdl
from tfsdb.formats.tdl.tokens import GAP, Token, fault, token_at, tokens, unexpected
from tfsdb.formats.text import read_text

_TOP_KEY = "grammar-top"

# Bare paths hold dots, so only a dot before a space, a comment or the end closes a setting.
_FINAL_DOT = r"\.(?=[\s;]|\#\||\Z)"
_VALUE = re.compile(
    rf'{GAP}(?:"((?>(?:[^"\\\n]|\\.)*))"|((?>(?:(?!{_FINAL_DOT}|:=)[^\s";])+)))', re.DOTALL
)


_FILE_KEYS = {
    _TOP_KEY,
    "irregular-forms",
    "parse-node-labels",
    "preprocessor",
    "preprocessor-modules",
    "variable-property-mapping",
}
"""The settings whose files tfsdb reads. Each names them from the folder of its own file."""


@dataclass(frozen=True)
class Config:
    """A grammar's top file and settings. Paths in the settings are relative to `folder`."""

    top: Path
    folder: Path
    settings: dict[str, tuple[str, ...]]
    tdl: TdlFile = field(default_factory=TdlFile)
    """What the config itself defines, between `:begin` and `:end`."""


def read_config(path: Path, *, encoding: str | None = None) -> Config:
    """Read a config, which is a file that sets `grammar-top`. Any other file is the top itself."""
    text = read_text(path, encoding)
    if not _is_config(text, encoding):
        return Config(path, path.parent, {})
    reader = _ConfigReader(encoding, path.parent)
    tdl, settings = reader.read(text, path), reader.settings
    if _TOP_KEY not in settings:
        raise InputError(f"{_TOP_KEY} must be set outside `:begin` … `:end`", text.place(0))
    if len(settings[_TOP_KEY]) != 1:
        raise InputError(f"{_TOP_KEY} must name one file", reader.top_place)
    (name,) = settings[_TOP_KEY]
    top = find_tdl(path.parent, name)
    if top is None:
        raise InputError(f"cannot find the {_TOP_KEY} file {path.parent / name}", reader.top_place)
    return Config(top, path.parent, settings, tdl)


def _is_config(text: Text, encoding: str | None) -> bool:
    """Whether it sets `grammar-top`, or a file does that it includes as settings."""
    waiting, seen = [text], {Path(text.file).resolve()}
    while waiting:
        text = waiting.pop()
        if _sets_top(text.content):
            return True
        for name in _leading_includes(text.content):
            path = find_tdl(Path(text.file).parent, name)
            if path and path.resolve() not in seen:
                seen.add(path.resolve())
                waiting.append(read_text(path, encoding))
    return False


def _sets_top(content: str) -> bool:
    # The plain search spares a large top file from being split into tokens twice.
    return _TOP_KEY in content.lower() and any(
        operator[3] == ":=" and (name[1] or "").lower() == _TOP_KEY
        for name, operator in pairwise(tokens(content))
    )


def _leading_includes(content: str) -> Iterator[str]:
    """The files that are included before any types or instances begin."""
    for first, second in pairwise(tokens(content) if ":include" in content else ()):
        if first[3] == ":" and (second[1] or "").lower() in ("type", "instance"):
            return
        if first[1] == "include" and second[2]:
            yield second[2][1:-1]


class _ConfigReader(Reader):
    """A reader of TDL for which the definitions outside types and instances are settings."""

    def __init__(self, encoding: str | None, folder: Path) -> None:
        super().__init__(encoding, CONFIG)
        self.folder = folder
        self.settings: dict[str, tuple[str, ...]] = {}
        self.top_place = Place()

    def next_include(self, statements: Iterator[Include], is_included: bool) -> Include | None:
        """Included TDL is mostly for other tools, so a fault there need not stop the grammar."""
        may_fail, depth = is_included and self.status != CONFIG, len(self.environments)
        try:
            return next(statements, None)
        except InputError as error:
            if not may_fail:
                raise
            tolerate(error.cause, "the rest of this file is left out", error.place)
            del self.environments[depth:]
            return None

    def definition(self, text: Text, name: Token, operator: Token) -> int:
        if self.status != CONFIG:
            return super().definition(text, name, operator)
        key, values, offset = name[1].lower(), [], operator.end()
        while True:
            while value := _VALUE.match(text.content, offset):
                values.append(value[2] or re.sub(r"\\(.)", r"\1", value[1]))
                offset = value.end()
            dot = token_at(text.content, offset)
            offset = dot.end()
            if dot[3] == ".":
                break
            if dot[3] not in (":=", ""):
                raise unexpected(text, dot, "a value or the final `.`")
            remedy = "it is left out" if not dot[3] else "the next setting is part of its value"
            cause = f"the setting `{name[1][:80]}` has no final `.`"
            tolerate(cause, f"as in ACE, {remedy}", fault(text, name, cause).place)
            if not dot[3]:
                return offset
        if key in _FILE_KEYS and (folder := Path(text.file).parent) != self.folder:
            within = Path(os.path.relpath(folder.resolve(), self.folder.resolve()))
            values = [str(within / value) for value in values]
        if key == _TOP_KEY:
            self.top_place = text.place(name.start(1), len(key))
        earlier = self.settings.get(key, ()) if operator[3] == ":+" else ()
        self.settings[key] = (*earlier, *values)
        return offset
