"""Read TDL files: definitions, environments, includes and spelling rules."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place, Text, warn
from tfsdb.formats.tdl.terms import parse_term_at
from tfsdb.formats.tdl.tokens import (
    GAP,
    Token,
    fault,
    start_of,
    token_at,
    type_name,
    unexpected,
)
from tfsdb.formats.text import read_text
from tfsdb.logic.terms import TOP, Affix, Definition, Term

_LETTER_SET = re.compile(
    r"%\s*\(\s*(?:letter-set\s*\(\s*(!\S)|wild-card\s*\(\s*(\?\S))"
    r"\s++((?>(?:[^)\\\n]|\\.)+))\)\s*\)",
    re.IGNORECASE,
)
_AFFIX = re.compile(r"%\s*(prefix|suffix)\b", re.IGNORECASE)
_SPELLING = r"((?>(?:[^\s)\\]|\\.)+))"
_AFFIX_PATTERN = re.compile(rf"{GAP}\(\s*+{_SPELLING}\s++{_SPELLING}\s*+\)", re.DOTALL)
_TITLE = re.compile(r'\s*+(\w(?:(?!:[=<+]|\#\|)[^\n\[\]<>&;"])*+)\n')
_BACKSLASH = re.compile(r"\\(.)", re.DOTALL)

_LEAST_FILE_COST = 4096
"""Characters that an include counts as at least, so that tiny files cannot multiply for long."""


@dataclass
class TdlFile:
    """What a TDL file and its includes define, in order. A name may be defined more than once."""

    definitions: list[Definition] = field(default_factory=list)
    letter_sets: dict[str, str] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)


def read_tdl(path: Path, *, encoding: str | None = None, status: str = "type") -> TdlFile:
    """Read a file and all it includes. Definitions outside any `:begin` get `status`."""
    return _Reader(encoding, status).read(read_text(path, encoding), path)


def parse_tdl(text: Text, *, status: str = "type") -> TdlFile:
    """Read TDL from a text. Its includes are looked for beside `text.file`."""
    return _Reader(None, status).read(text, Path(text.file) if text.file else None)


def find_tdl(folder: Path, name: str) -> Path | None:
    """Find the file that an include or a config names, with or without its `.tdl`."""
    for spelling in (name,) if name.endswith(".tdl") else (f"{name}.tdl", name):
        path = folder / spelling
        try:
            if path.is_file():
                # Messages read better without `ace/..`, but a symbolic link may need it.
                short = Path(os.path.normpath(path))
                return short if short.is_file() and short.samefile(path) else path
        except OSError:
            continue
    return None


class _Include(NamedTuple):
    """An `:include` statement, with the file's name as it is written."""

    name: str
    place: Place


class _Environment(NamedTuple):
    """An open `:begin`, which gives the definitions inside it their status."""

    kind: str
    status: str
    place: Place


class _Reader:
    """Gathers the statements of one top file and of the files it includes."""

    def __init__(self, encoding: str | None, status: str) -> None:
        self.encoding = encoding
        self.outer_status = status
        self.environments: list[_Environment] = []
        self.characters = 0
        self.result = TdlFile()

    def read(self, text: Text, path: Path | None) -> TdlFile:
        files = dict.fromkeys([path] if path else [])
        reading = [(path, self._statements(text))]
        unfinished = {path.resolve()} if path else set()
        while reading:
            path, statements = reading[-1]
            include = next(statements, None)
            if include is None:
                reading.pop()
                if path:
                    unfinished.discard(path.resolve())
                continue
            included = _locate(include, path)
            if included.resolve() in unfinished:
                chain = " > ".join([*(each.name for each, _ in reading if each), included.name])
                raise InputError(f"the includes form a cycle: {chain}", include.place)
            unfinished.add(included.resolve())
            files[included] = None
            reading.append((included, self._statements(self._load(included, include))))
        if self.environments:
            kind, _, place = self.environments[-1]
            raise InputError(f"this `:begin :{kind}` has no `:end :{kind}.`", place)
        self.result.files = list(files)
        return self.result

    def _load(self, path: Path, include: _Include) -> Text:
        text = read_text(path, self.encoding)
        self.characters += max(len(text.content), _LEAST_FILE_COST)
        if self.characters > limits.TEXT_BYTES:
            cause = f"the included files are too many, or hold over {limits.TEXT_BYTES >> 20} MB"
            raise LimitError(cause, include.place)
        return text

    def _statements(self, text: Text) -> Iterator[_Include]:
        """Take in a text's statements, pausing at each include for the caller to read it."""
        offset = _after_title(text)
        while (token := token_at(text.content, offset))[3] != "":
            if token[1]:
                offset = self._definition(text, token)
            elif token[3] == "%":
                offset = self._letter_set(text, token.start(3))
            elif token[3] == ":":
                keyword, offset = _keyword(text, token, "begin", "end", "include")
                place = text.place(token.start(3), offset - token.start(3))
                if keyword == "include":
                    name, offset = _included_name(text, offset)
                    yield _Include(name, place)
                else:
                    offset = self._environment(text, keyword, offset, place)
            else:
                raise unexpected(text, token, "a definition such as `name := …`")

    def _definition(self, text: Text, name: Token) -> int:
        operator = token_at(text.content, name.end())
        if operator[3] not in (":=", ":<", ":+"):
            raise unexpected(text, operator, f"`:=` or `:+` after `{name[1][:80]}`")
        addendum = operator[3] == ":+"
        first = token_at(text.content, operator.end())
        affix = None
        if first[3] == "%":
            affix, end = _affix(text, first.start(3))
            first = token_at(text.content, end)
        if addendum and first[3] == "." and '"""' in first[0]:
            term, body, end = Term([], 1, text), TOP, first.start()
        else:
            start = start_of(first)
            term, end = parse_term_at(text, start)
            body = text.content[start:end]
        status = self.environments[-1].status if self.environments else self.outer_status
        dot = token_at(text.content, end)
        self.result.definitions.append(
            Definition(
                _name(text, name), term, status, name.start(1), body, addendum, affix, dot.end()
            )
        )
        if dot[3] != ".":
            line = text.place(name.start(1)).line
            note = f" (in the definition of `{name[1][:80]}` from line {line})"
            raise unexpected(text, dot, "`&` or the final `.`", note)
        return dot.end()

    def _letter_set(self, text: Text, offset: int) -> int:
        found = _LETTER_SET.match(text.content, offset)
        if not found:
            cause = "expected `%(letter-set (!x letters))` or `%(wild-card (?x letters))`"
            raise InputError(cause, text.place(offset))
        letters = normalize("NFC", _BACKSLASH.sub(r"\1", found[3]))
        self.result.letter_sets[found[1] or found[2]] = letters
        return found.end()

    def _environment(self, text: Text, keyword: str, offset: int, place: Place) -> int:
        kind, offset = _keyword(text, token_at(text.content, offset), "type", "instance")
        if keyword == "begin":
            status = kind
            if kind == "instance" and (colon := token_at(text.content, offset))[3] == ":":
                name = token_at(text.content, _keyword(text, colon, "status")[1])
                if not name[1]:
                    raise unexpected(text, name, "a status such as `lex-entry`")
                status, offset = _name(text, name), name.end()
            self.environments.append(_Environment(kind, status, place))
        elif not self.environments:
            raise InputError(f"this `:end :{kind}` has no `:begin`", place)
        elif (opened := self.environments.pop()).kind != kind:
            where = str(opened.place) or f"line {opened.place.line}"
            raise InputError(f"expected `:end :{opened.kind}.` for the `:begin` at {where}", place)
        return _final_dot(text, offset)


def _locate(include: _Include, including: Path | None) -> Path:
    if including is None:
        raise InputError("only a file can include another", include.place)
    path = find_tdl(including.parent, include.name)
    if path is None:
        name = include.name.removesuffix(".tdl") + ".tdl"
        cause = f"cannot find the included file {including.parent / name}"
        raise InputError(cause, include.place)
    return path


def _keyword(text: Text, colon: Token, *allowed: str) -> tuple[str, int]:
    word = token_at(text.content, colon.end()) if colon[3] == ":" else colon
    if word is colon or (word[1] or "").lower() not in allowed:
        raise unexpected(text, word, " or ".join(f"`:{each}`" for each in allowed))
    return word[1].lower(), word.end()


def _name(text: Text, token: Token) -> str:
    try:
        return type_name(token[1])
    except InputError as error:
        raise fault(text, token, error.cause) from None


def _included_name(text: Text, offset: int) -> tuple[str, int]:
    token = token_at(text.content, offset)
    if not (token[2] or "").startswith('"'):
        raise unexpected(text, token, "a file name in quotes")
    # A file name is not composed, as the file system may tell the two spellings apart.
    return _BACKSLASH.sub(r"\1", token[2][1:-1]), _final_dot(text, token.end())


def _final_dot(text: Text, offset: int) -> int:
    token = token_at(text.content, offset)
    if token[3] != ".":
        raise unexpected(text, token, "the final `.`")
    return token.end()


def _after_title(text: Text) -> int:
    """Pass over a first line of mere words, if a statement begins after it."""
    title = _TITLE.match(text.content)
    if title:
        first = token_at(text.content, title.end())
        operator = token_at(text.content, first.end())[3]
        if first[3] in (":", "%") or (first[1] and operator in (":=", ":<", ":+")):
            warn(f"passed over the title {title[1].strip()[:80]}", text.place(title.start(1)))
            return title.end()
    return 0


def _affix(text: Text, offset: int) -> tuple[Affix, int]:
    kind = _AFFIX.match(text.content, offset)
    if not kind:
        raise InputError("expected `%prefix` or `%suffix`", text.place(offset))
    patterns = []
    offset = kind.end()
    while found := _AFFIX_PATTERN.match(text.content, offset):
        patterns.append((_spelling(found[1]), _spelling(found[2])))
        offset = found.end()
    following = token_at(text.content, offset)
    if not patterns or following[3] == "(":
        raise fault(text, following, "expected a pattern of two spellings, such as `(!ty !ties)`")
    return Affix(kind[1].lower(), tuple(patterns)), offset


def _spelling(written: str) -> str:
    """Drop each backslash, except where it keeps a character from being a letter set or `*`."""
    plain = _BACKSLASH.sub(lambda found: found[0 if found[1] in "!?*\\" else 1], written)
    return normalize("NFC", plain)
