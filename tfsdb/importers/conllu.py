"""CoNLL-U: a record for each syntactic word.

The `conllu` package alone takes longer to read a file than a whole load may, and it keeps neither
line numbers nor a sentence's own text.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place, warn
from tfsdb.formats.detection import Titles
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.logic.draft import Draft, Value
from tfsdb.logic.quoting import compose_feature, compose_type
from tfsdb.logic.terms import TOP

_COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
_OTHER_ID = re.compile(r"([0-9]{1,9})(?:([-.])([0-9]{1,9}))?")
_NAMING = re.compile(r"#\s*(?:sent_id|text)\s*=")
_UNTIDY = re.compile(r"\t[\t ]| \t|^ |[\t ]$")


class _Paragraph(NamedTuple):
    """A sentence's lines, and the number of each."""

    lines: list[str]
    numbers: list[int]


class _Fault(Exception):
    """(cause, the index of the line in its block)"""


def read_conllu(lines: Iterable[str], name: str) -> Iterator[NewSentence | InputError]:
    """Each sentence of a file, or why it cannot be read."""
    for block in _blocks(lines, name):
        if isinstance(block, InputError):
            yield block
            continue
        try:
            yield _sentence(block.lines)
        except _Fault as fault:
            cause, index = fault.args
            yield InputError(cause, Place(name, block.numbers[index]))


def _paragraphs(lines: Iterable[str], name: str) -> Iterator[_Paragraph]:
    """The runs of lines that are not blank, split where the blank line was forgotten."""
    block, size = _Paragraph([], []), 0
    for number, line in enumerate(lines, 1):
        if not line or line.isspace():
            if block.lines:
                yield block
                block, size = _Paragraph([], []), 0
            continue
        if line[0] == "#" and block.lines and block.lines[-1][0] != "#" and _NAMING.match(line):
            yield block
            block, size = _Paragraph([], []), 0
        block.lines.append(line)
        block.numbers.append(number)
        size += len(line)
        if size > limits.LINE_CHARACTERS:
            cause = f"the sentence is longer than {limits.LINE_CHARACTERS:,} characters"
            raise LimitError(cause, Place(name, block.numbers[0]))
    if block.lines:
        yield block


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _blocks(lines: Iterable[str], name: str) -> Iterator[_Paragraph | InputError]:
    """The sentences. Comments that stand alone belong to the next, and a title to none."""
    waiting, is_named = _Paragraph([], []), False
    titles: Titles | None = Titles("CoNLL-U")
    for block in _paragraphs(lines, name):
        if titles:
            block = _without_titles(block, titles, name)
        has_words = not all(map(_is_comment, reversed(block.lines)))
        if has_words and not waiting.lines:
            titles = None
            yield block
            continue
        if any(map(_NAMING.match, block.lines)):
            if is_named:
                yield InputError("the sentence has no words", Place(name, waiting.numbers[0]))
                waiting = _Paragraph([], [])
            is_named = True
        waiting.lines.extend(block.lines)
        waiting.numbers.extend(block.numbers)
        if has_words:
            yield waiting
            waiting, is_named, titles = _Paragraph([], []), False, None
        elif len(waiting.lines) > limits.NODES:
            raise LimitError("there are too many comments", Place(name, waiting.numbers[0]))
    if is_named:
        yield InputError("the sentence has no words", Place(name, waiting.numbers[0]))
    elif waiting.lines:
        warn("passed over a comment that no sentence follows", Place(name, waiting.numbers[0]))


def _without_titles(block: _Paragraph, titles: Titles, name: str) -> _Paragraph:
    """A title may stand below comments, such as `coding:`, but not inside a named sentence."""
    kept = _Paragraph([], [])
    for index, (line, number) in enumerate(zip(*block, strict=True)):
        if _is_title(line):
            titles.pass_over(line, Place(name, number))
        elif _is_comment(line) and not _NAMING.match(line):
            kept.lines.append(line)
            kept.numbers.append(number)
        else:
            return _Paragraph(
                kept.lines + block.lines[index:], kept.numbers + block.numbers[index:]
            )
    return kept


def _is_title(line: str) -> bool:
    """A line of words, or the names of the columns, as opposed to a word's line with a fault."""
    fields = line.split()
    is_word = _OTHER_ID.fullmatch(fields[0]) and (len(fields) >= len(_COLUMNS) or "\t" in line)
    has_columns = line.strip().count("\t") > 1 and fields[0].upper() != "ID"
    return not (_is_comment(line) or is_word or has_columns)


def _fields(line: str, index: int) -> list[str]:
    """The columns of a line that is not in perfect order."""
    fields = [field.strip(" ") for field in line.split("\t")]
    while len(fields) > len(_COLUMNS) and not fields[-1]:
        fields.pop()
    if len(fields) != len(_COLUMNS):
        advice = "; spaces do not separate columns" if len(fields) == 1 else ""
        raise _Fault(f"expected 10 columns between tabs, but found {len(fields)}{advice}", index)
    if "" in fields:
        raise _Fault(f"{_COLUMNS[fields.index('')]} is empty; write _ for no value", index)
    return fields


def _sentence(lines: list[str]) -> NewSentence:
    source = "\n".join(lines)
    if not source.isascii():
        lines = normalize("NFC", source).split("\n")
    meta: dict[str, str] = {}
    words: list[list[str]] = []
    places: list[int] = []
    tokens: dict[int, tuple[int, list[str], int]] = {}
    empty = (0, 0)
    for index, line in enumerate(lines):
        fields = line.split("\t")
        if len(fields) != len(_COLUMNS) or "" in fields or " " in line or line[0] == "#":
            if _is_comment(line):
                key, equals, value = line.lstrip()[1:].partition("=")
                if equals:
                    meta[key.strip()] = value.strip()
                continue
            if len(fields) != len(_COLUMNS) or _UNTIDY.search(line):
                fields = _fields(line, index)
        following = len(words) + 1
        if fields[0] != str(following):
            first, mark, second = _read_id(fields[0], index)
            if mark == "-":
                _check_token(first, second, following, tokens, index)
                tokens[first] = (second, fields, index)
                continue
            if mark == ".":
                empty = (len(words), empty[1] + 1 if empty[0] == len(words) else 1)
                if (first, second) != empty:
                    raise _Fault(f"expected the empty node {empty[0]}.{empty[1]} here", index)
                continue
            if first != following:
                raise _Fault(f"expected the word {following}, but the ID is {fields[0]}", index)
        words.append(fields)
        places.append(index)
    if not words:
        raise _Fault("the sentence has no words", 0)
    for first, (last, _, index) in tokens.items():
        if last > len(words):
            raise _Fault(f"the range {first}-{last} passes the last word, {len(words)}", index)
    draft, parents = _draft(words, places)
    if len(draft.types) > limits.NODES:
        raise _Fault(f"the sentence has more than {limits.NODES:,} nodes", 0)
    text, spans = _locate(words, tokens, meta.pop("text", ""))
    annotation = Annotation(
        id=meta.pop("sent_id", None),
        text=text,
        meta=meta,
        labels=[fields[7] for fields in words],
        spans=spans,
        parents=parents,
        format="conllu",
        source=source,
    )
    return NewSentence(annotation, draft=draft, roots=list(range(len(words))))


def _read_id(text: str, index: int) -> tuple[int, str | None, int]:
    found = _OTHER_ID.fullmatch(text)
    if not found:
        raise _Fault(f"the ID must be like 3, 3-4 or 3.1, not {text[:40]}", index)
    return int(found[1]), found[2], int(found[3] or 0)


def _check_token(
    first: int, last: int, following: int, tokens: dict[int, tuple[int, list[str], int]], index: int
) -> None:
    if last < first:
        raise _Fault(f"the range {first}-{last} ends before it starts", index)
    if first != following:
        raise _Fault(f"the range {first}-{last} must stand right before word {first}", index)
    if tokens and tokens[next(reversed(tokens))][0] >= first:
        raise _Fault(f"the range {first}-{last} overlaps the one before it", index)


@lru_cache(maxsize=1 << 14)
def _features(column: str) -> tuple[tuple[str, str], ...]:
    found: dict[str, list[str]] = {}
    for pair in column.split("|"):
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise ValueError(pair)
        found.setdefault(compose_feature(name), []).append(compose_type(value))
    return tuple((name, ",".join(values)) for name, values in found.items())


@lru_cache(maxsize=1 << 12)
def _miscellany(column: str) -> dict[str, Value]:
    """An item without `=` has the empty string. The values of a repeated name are joined."""
    found: dict[str, list[str]] = {}
    for pair in filter(None, column.split("|")):
        name, _, value = pair.partition("=")
        found.setdefault(compose_feature(name.strip()), []).append(value)
    return {name: ",".join(values) for name, values in found.items()}


def _draft(words: list[list[str]], places: list[int]) -> tuple[Draft, list[int]]:
    """The sentence's graph, whose first nodes are the words, and each word's head."""
    draft, count, parents = Draft(), len(words), []
    draft.types += [TOP] * count
    draft.values += [{"FORM": fields[1]} for fields in words]
    atom = draft.atom
    for number, (_, form, lemma, upos, xpos, feats, head, deprel, _, misc) in enumerate(words):
        values = draft.values[number]
        if lemma != "_" or form == "_":
            values["LEMMA"] = lemma
        if upos != "_":
            values["UPOS"] = atom(compose_type(upos))
        if xpos != "_":
            values["XPOS"] = xpos
        if deprel != "_":
            values["DEPREL"] = atom(compose_type(deprel))
        if feats != "_":
            try:
                pairs = _features(feats)
            except ValueError as error:
                cause = f"FEATS must be Name=Value pairs, not {str(error)[:40] or 'nothing'}"
                raise _Fault(cause, places[number]) from None
            values["FEATS"] = draft.node(TOP, {name: atom(value) for name, value in pairs})
        if misc != "_" and (items := _miscellany(misc)):
            values["MISC"] = draft.node(TOP, items.copy())
        parent = (
            -1 if head == "_" else int(head) - 1 if head.isdecimal() and len(head) < 10 else count
        )
        if parent >= count:
            cause = f"HEAD must be 0 or a word from 1 to {count}, not {head[:40]}"
            raise _Fault(cause, places[number])
        parents.append(parent)
        if parent >= 0:
            values["HEAD"] = parent
        if number:
            values["PREV"] = number - 1
            draft.values[number - 1]["NEXT"] = number
    return draft, parents


def _locate(
    words: list[list[str]], tokens: dict[int, tuple[int, list[str], int]], text: str
) -> tuple[str, list[tuple[int, int]]]:
    """The text, and each word's place in it. If the tokens are not in `text`, they make one."""
    surface: list[tuple[list[str], list[list[str]]]] = []
    number = 0
    while number < len(words):
        last, fields, _ = tokens.get(number + 1) or (number + 1, words[number], 0)
        surface.append((fields, words[number:last]))
        number = last
    spans = _align(surface, text)
    if spans is None:
        pieces = (f[1] + ("" if "SpaceAfter=No" in f[9] else " ") for f, _ in surface)
        text = "".join(pieces).removesuffix(" ")
        spans = _align(surface, text)
    return text, spans or []


def _align(
    surface: list[tuple[list[str], list[list[str]]]], text: str
) -> list[tuple[int, int]] | None:
    spans, end = [], 0
    for fields, parts in surface:
        start = text.find(fields[1], end)
        if start < 0:
            return None
        end = start + len(fields[1])
        if len(parts) == 1 or "".join(part[1] for part in parts) != fields[1]:
            spans += [(start, end)] * len(parts)
            continue
        for part in parts:
            spans.append((start, start + len(part[1])))
            start += len(part[1])
    return spans
