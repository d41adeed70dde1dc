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
from tfsdb.errors import InputError, LimitError, Place, Text, strictly, tolerate, warn
from tfsdb.formats.tdl.repairs import Repair, find_repairs, nested_comment_marks, repaired
from tfsdb.formats.tdl.terms import parse_term_at
from tfsdb.formats.tdl.tokens import (
    GAP,
    Token,
    fault,
    start_of,
    token_at,
    tokens,
    type_name,
    unexpected,
)
from tfsdb.formats.text import read_text
from tfsdb.logic.equations import strings_at_root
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
_OPERATORS = (":=", ":<", ":+")
_STRAY = re.compile(
    r"(?:(?!:[=<+]|^\s*:).)*?(?:\.[ \t]*(?:;[^\n]*)?$|\Z)", re.DOTALL | re.MULTILINE
)
"""A statement as ACE delimits it, by a line that ends in a dot, if it has no operator."""

_ODD_NAME = re.compile(r"([^\s:%](?:(?!:[=<+]|\.\s)[^\n;])*?)[ \t]*(?=:[=<+])")
_REMARK = re.compile(r"%(?![ \t]*(?:\(|prefix|suffix)).*", re.IGNORECASE)
_OTHER_COMMAND = re.compile(
    r":(?!\s*(?:begin|end|include))[a-z](?:(?!:[=<+]).)*\.[ \t]*$", re.I | re.M
)

CONFIG = "config"
"""The status under which a definition is a setting."""

_OTHER_KINDS = (CONFIG, "declare", "domain", "template", "control")
"""Environments of other dialects of TDL."""

_LEAST_FILE_COST = 4096
"""Characters that an include counts as at least, so that tiny files cannot multiply for long."""


@dataclass
class TdlFile:
    """What a TDL file and its includes define, in order. A name may be defined more than once."""

    definitions: list[Definition] = field(default_factory=list)
    letter_sets: dict[str, str] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)


def read_tdl(path: Path, *, encoding: str | None = None, status: str = "type") -> TdlFile:
    """Read a grammar's file and all it includes. Definitions outside any `:begin` get `status`.

    What ACE accepts although it is not TDL goes to `tolerate`.
    """
    return Reader(encoding, status).read(read_text(path, encoding), path)


def parse_tdl(text: Text, *, status: str = "type") -> TdlFile:
    """Read exact TDL from a text. Its includes are looked for beside `text.file`."""
    with strictly():
        return Reader(None, status, is_exact=True).read(
            text, Path(text.file) if text.file else None
        )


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


class Include(NamedTuple):
    """An `:include` statement, with the file's name as it is written."""

    name: str
    place: Place


class _Environment(NamedTuple):
    """An open `:begin`, which gives the definitions inside it their status."""

    kind: str
    status: str
    place: Place


class Reader:
    """Gathers the statements of one top file and of the files it includes."""

    def __init__(self, encoding: str | None, status: str, is_exact: bool = False) -> None:
        self.encoding = encoding
        self.outer_status = status
        self.is_exact = is_exact
        self.environments: list[_Environment] = []
        self.characters = 0
        self.repairs: dict[str, list[tuple[Text, int]]] = {}
        """For each fault that was repaired, the texts and offsets where."""
        self.result = TdlFile()

    @property
    def status(self) -> str:
        return self.environments[-1].status if self.environments else self.outer_status

    def read(self, text: Text, path: Path | None) -> TdlFile:
        files = dict.fromkeys([path] if path else [])
        reading = [(path, self._statements(text))]
        unfinished = {path.resolve()} if path else set()
        while reading:
            path, statements = reading[-1]
            include = self.next_include(statements, is_included=len(reading) > 1)
            if include is None:
                reading.pop()
                if path:
                    unfinished.discard(path.resolve())
                continue
            if (included := _locate(include, path)) is None:
                continue
            if included.resolve() in unfinished:
                chain = " > ".join([*(each.name for each, _ in reading if each), included.name])
                raise InputError(f"the includes form a cycle: {chain}", include.place)
            unfinished.add(included.resolve())
            files[included] = None
            reading.append((included, self._statements(self._load(included, include))))
        for what, ((where, offset), *others) in self.repairs.items():
            more = f" ({len(others) + 1:,} places in all)" if others else ""
            tolerate(f"this is {what}", f"read as ACE reads it{more}", where.place(offset))
        for kind, _, place in reversed(self.environments):
            tolerate(f"this `:begin :{kind}` has no `:end :{kind}.`", "it lasts to the end", place)
        self.result.files = list(files)
        return self.result

    def next_include(self, statements: Iterator[Include], is_included: bool) -> Include | None:
        """Read a file's statements up to its next include, or to its end."""
        return next(statements, None)

    def _load(self, path: Path, include: Include) -> Text:
        text = read_text(path, self.encoding)
        self.characters += max(len(text.content), _LEAST_FILE_COST)
        if self.characters > limits.TEXT_BYTES:
            cause = f"the included files are too many, or hold over {limits.TEXT_BYTES >> 20} MB"
            raise LimitError(cause, include.place)
        return text

    def _statements(self, text: Text) -> Iterator[Include]:
        """Take in a text's statements, pausing at each include for the caller to read it."""
        if marks := [] if self.is_exact else nested_comment_marks(text.content):
            self._note(text, marks[::2])
            text = text._replace(content=repaired(text.content, 0, len(text.content), marks))
        offset = _after_title(text)
        while (token := token_at(text.content, offset))[3] != "":
            if token[1] and (operator := token_at(text.content, token.end()))[3] in _OPERATORS:
                offset = self.definition(text, token, operator)
            elif end := self._unusual(text, start_of(token)):
                offset = end
            elif token[3] == "%":
                offset = self._letter_set(text, token.start(3))
            elif token[3] == ":":
                keyword, offset = _keyword(text, token, "begin", "end", "include")
                place = text.place(token.start(3), offset - token.start(3))
                if keyword == "include":
                    name, offset = _included_name(text, offset)
                    yield Include(name, place)
                else:
                    offset = self._environment(text, keyword, offset, place)
            else:
                offset = self._stray(text, token)

    def _unusual(self, text: Text, start: int) -> int | None:
        """Take in a line that only ACE can read, and tell where it ends; None if it is none."""
        content = text.content
        if content[content.rfind("\n", 0, start) + 1 : start].strip() or self.is_exact:
            return None
        if not (self.environments or self.result.definitions):
            return None
        if line := _REMARK.match(content, start) or _OTHER_COMMAND.match(content, start):
            place = text.place(start, len(line[0]))
            tolerate("this line is no statement of TDL", "it is passed over", place)
            return line.end()
        if self.status not in ("type", CONFIG) and (name := _ODD_NAME.match(content, start)):
            self._note(text, [Repair(start, name.end(1), "", "a name that needs backslashes")])
            return self.definition(text, name, token_at(content, name.end()))
        return None

    def _note(self, text: Text, repairs: list[Repair]) -> None:
        for repair in repairs:
            if repair.fault:
                self.repairs.setdefault(repair.fault, []).append((text, repair.start))

    def _stray(self, text: Text, token: Token) -> int:
        """Pass over a statement that defines nothing, unless the file may be no grammar at all."""
        if token[1]:
            following = token_at(text.content, token.end())
            error = unexpected(text, following, f"`:=` or `:+` after `{token[1][:80]}`")
        else:
            error = unexpected(text, token, "a definition such as `name := …`")
        stray = _STRAY.match(text.content, start_of(token))
        if not (self.result.definitions or self.status == CONFIG) or not (
            stray or token[3] == "#|"
        ):
            raise error
        if stray and token[3] != "#|":
            tolerate(error.cause, "the statement is passed over", error.place)
            return stray.end()
        tolerate(error.cause, "it lasts to the end of the file", error.place)
        return len(text.content)

    def definition(self, text: Text, name: Token, operator: Token) -> int:
        """Take in the definition that starts with these tokens, and tell where it ends."""
        first = token_at(text.content, operator.end())
        affix = None
        if first[3] == "%":
            affix, end = _affix(text, first.start(3))
            first = token_at(text.content, end)
        try:
            found, end = self._parse(text, name, operator[3] == ":+", affix, first)
        except InputError as error:
            if self.is_exact or isinstance(error, LimitError):
                raise
            if repaired_end := self._repair(text, name, first):
                return repaired_end
            if self.result.definitions and _is_unfinished(text, first):
                tolerate(error.cause, "as in ACE, this last definition is left out", error.place)
                return len(text.content)
            raise
        is_suspect = not self.is_exact and '"' in found.body and _has_old_docstring(found.term)
        if is_suspect and (repaired_end := self._repair(text, name, first)):
            return repaired_end
        self.result.definitions.append(found)
        return end

    def _parse(
        self, text: Text, name: Token, addendum: bool, affix: Affix | None, first: Token
    ) -> tuple[Definition, int]:
        if addendum and first[3] == "." and '"""' in first[0]:
            term, body, end = Term([], 1, text), TOP, first.start()
        else:
            start = start_of(first)
            term, end = parse_term_at(text, start)
            body = text.content[start:end]
        dot = token_at(text.content, end)
        if dot[3] != ".":
            line = text.place(name.start(1)).line
            note = f" (in the definition of `{name[1][:80]}` from line {line})"
            raise unexpected(text, dot, "`&` or the final `.`", note)
        fields = _name(text, name), term, self.status, name.start(1), body, addendum, affix
        return Definition(*fields, dot.end()), dot.end()

    def _repair(self, text: Text, name: Token, first: Token) -> int | None:
        """Take in a repaired copy of a definition, and tell where it ends; None if none helps."""
        repairs, end = find_repairs(text.content, start_of(first))
        if not repairs:
            return None
        self._note(text, repairs)
        content = repaired(text.content, name.start(1), end, repairs)
        copy = Text(content, text.file, text.place(name.start(1)).line)
        name = name.re.match(content) or name
        self.definition(copy, name, token_at(content, name.end()))
        return end

    def _letter_set(self, text: Text, offset: int) -> int:
        found = _LETTER_SET.match(text.content, offset)
        if not found:
            cause = "expected `%(letter-set (!x letters))` or `%(wild-card (?x letters))`"
            raise InputError(cause, text.place(offset))
        letters = normalize("NFC", _BACKSLASH.sub(r"\1", found[3]))
        self.result.letter_sets[found[1] or found[2]] = letters
        return found.end()

    def _environment(self, text: Text, keyword: str, offset: int, place: Place) -> int:
        first = token_at(text.content, offset)
        kind = status = (token_at(text.content, first.end())[1] or "").lower()
        if kind in _OTHER_KINDS and not kind == CONFIG == self.outer_status:
            if keyword == "begin":
                tolerate(f"`:begin :{kind}` has no meaning here", "it changes nothing", place)
            ends = (each for each in tokens(text.content, offset) if each[3] in (".", ""))
            status, offset = self.status, next(ends, first).start()
        else:
            kinds = ("type", "instance", *([CONFIG] if kind == CONFIG else []))
            offset = _keyword(text, first, *kinds)[1]
        if kind == "instance" and (colon := token_at(text.content, offset))[3] == ":":
            name = token_at(text.content, _keyword(text, colon, "status")[1])
            if not name[1]:
                raise unexpected(text, name, "a status such as `lex-entry`")
            status, offset = _name(text, name), name.end()
        if keyword == "begin":
            self.environments.append(_Environment(kind, status, place))
        elif not self.environments:
            tolerate(f"this `:end :{kind}` has no `:begin`", "it is passed over", place)
        elif (opened := self.environments.pop()).kind != kind:
            where = str(opened.place) or f"line {opened.place.line}"
            cause = f"expected `:end :{opened.kind}.` for the `:begin` at {where}"
            tolerate(cause, "this one ends it", place)
        return _final_dot(text, offset)


def _has_old_docstring(term: Term) -> bool:
    strings = strings_at_root(term.equations)
    return bool(strings) and any(term.text.content[each.offset] == '"' for each in strings)


def _is_unfinished(text: Text, first: Token) -> bool:
    """Whether the text ends, without a dot, inside the term that starts here."""
    marks = [token[3] for token in tokens(text.content, start_of(first))]
    last = next((mark for mark in reversed(marks) if mark != ""), None)
    return marks[-1] == "" and last != "." and not set(marks) & {":", *_OPERATORS}


def _locate(include: Include, including: Path | None) -> Path | None:
    if including is None:
        raise InputError("only a file can include another", include.place)
    path = find_tdl(including.parent, include.name)
    if path is None:
        name = include.name.removesuffix(".tdl") + ".tdl"
        cause = f"cannot find the included file {including.parent / name}"
        tolerate(cause, "the grammar is read without it", include.place)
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
        if first[3] in (":", "%") or (first[1] and operator in _OPERATORS):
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
