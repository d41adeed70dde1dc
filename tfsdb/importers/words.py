"""One sentence of CoNLL-U: its lines are checked, and become an annotation and a draft."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from tfsdb import limits
from tfsdb.importers.dialects.layouts import COLUMNS, DECLARED, STANDARD, declared, undeclared
from tfsdb.importers.rows import Treebank, one_sentence
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.logic.draft import Draft
from tfsdb.logic.quoting import compose_feature, compose_type
from tfsdb.logic.signature import to_literal
from tfsdb.logic.terms import TOP

ANY_ID = re.compile(r"([0-9]{1,9})(?:([-.])([0-9]{1,9}))?")
_UNTIDY = re.compile(r"\t[\t ]| \t|^ |[\t ]$")

_Tokens = dict[int, tuple[int, list[str], int]]
"""For a multiword token's first word: its last word, its fields, and the index of its line."""


class LineError(ValueError):
    """A fault in a sentence: (cause, the index of the line in the sentence)."""


class _Lines(NamedTuple):
    """A sentence's lines, by what they are. `places` has the index of each word's line."""

    meta: dict[str, str]
    words: list[list[str]]
    places: list[int]
    tokens: _Tokens
    others: list[tuple[int, list[str]]]
    """The fields of the tokens and the empty nodes, each with the count of the words before it."""
    extras: list[str]
    """The names of the fields that a word has past the tenth."""
    assumptions: list[str]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def read_sentence(
    source: str, inherited: Mapping[str, str], tell: Callable[[str], None] | None = None
) -> NewSentence:
    """`inherited` has what earlier comments say. `tell` hears of what had to be assumed."""
    lines = _sorted_lines(source, inherited)
    draft = _draft(lines)
    if len(draft.types) > limits.NODES:
        raise LineError(f"the sentence has more than {limits.NODES:,} nodes", 0)
    comments, annotation = lines.meta.copy(), _annotation(lines, source)
    annotation.fields = dict(inherited)
    heads = zip(lines.words, annotation.parents, strict=True)
    tidy = [[*fields[1:6], str(parent + 1), *fields[7:10]] for fields, parent in heads]
    if lines.extras:
        for row, fields in zip(tidy, lines.words, strict=True):
            row.append("\0".join(f"{name} {value}" for name, value in _extras(lines, fields)))
    if rows := one_sentence(Treebank.WORDS, tidy, to_literal(source), lines.others):
        rows.fields, rows.comments = annotation.fields, comments
    if tell:
        for assumption in dict.fromkeys(lines.assumptions):
            tell(assumption)
    return NewSentence(annotation, draft=draft, roots=list(range(len(tidy))), rows=rows)


def _extras(lines: _Lines, fields: list[str]) -> list[tuple[str, str]]:
    named = zip(lines.extras, fields[len(COLUMNS) :], strict=True)
    return [(name, value) for name, value in named if value != "_"]


def extra_columns(field: str) -> dict[str, str]:
    """The strings in a row's eleventh field, by the names of their columns."""
    return dict(pair.split(" ", 1) for pair in field.split("\0"))


def annotation_of(source: str, inherited: Mapping[str, str]) -> Annotation:
    """What `read_sentence` says of a sentence besides its structures and its `fields`."""
    return _annotation(_sorted_lines(source, inherited), source)


def _annotation(lines: _Lines, source: str) -> Annotation:
    meta, words, tokens = lines.meta, lines.words, lines.tokens
    text, spans = _locate(words, tokens, meta.pop("text", ""))
    return Annotation(
        id=meta.pop("sent_id", None),
        text=text,
        meta=meta,
        labels=[fields[7] for fields in words],
        spans=spans,
        parents=[-1 if fields[6] == "_" else int(fields[6]) - 1 for fields in words],
        format="conllu",
        source=source,
    )


def _sorted_lines(source: str, inherited: Mapping[str, str]) -> _Lines:
    lines = (source if source.isascii() else normalize("NFC", source)).split("\n")
    header, assumptions = inherited.get(DECLARED), []
    try:
        layout = declared(header) if header else undeclared([x for x in lines if not is_comment(x)])
    except ValueError as error:
        raise LineError(str(error), 0) from None
    if layout.extras and not header:
        assumptions.append(
            "read the first ten columns as CoNLL-U, and the others as COLUMN11 and so on; a first "
            "line `# global.columns = ID FORM …` names them"
        )
    is_standard, may_be_hash = layout is STANDARD, layout.names[0] != "ID"
    meta: dict[str, str] = {}
    words: list[list[str]] = []
    places: list[int] = []
    tokens: _Tokens = {}
    others: list[tuple[int, list[str]]] = []
    empty = (0, 0)
    for index, line in enumerate(lines):
        fields = line.split("\t")
        is_odd = not is_standard or len(fields) != len(COLUMNS) or "" in fields
        if is_odd or " " in line or line[0] == "#":
            if is_comment(line) and not (may_be_hash and len(fields) == len(layout.names) > 1):
                key, equals, value = line.lstrip()[1:].partition("=")
                if equals:
                    meta[key.strip()] = value.strip()
                continue
            if is_odd or _UNTIDY.search(line):
                if "" in fields[: len(layout.names)]:
                    assumptions.append("read an empty field as _")
                try:
                    fields = layout.fields(line, len(words) + 1)
                except ValueError as error:
                    raise LineError(str(error), index) from None
        following = len(words) + 1
        if fields[0] != str(following):
            first, mark, second = _read_id(fields[0], index)
            others += [(len(words), fields[: len(COLUMNS)])] if mark else []
            if mark == "-":
                _check_token(first, second, following, tokens, index)
                tokens[first] = (second, fields, index)
                continue
            if mark == ".":
                empty = (len(words), empty[1] + 1 if empty[0] == len(words) else 1)
                if (first, second) != empty:
                    raise LineError(f"expected the empty node {empty[0]}.{empty[1]} here", index)
                continue
            if first != following:
                raise LineError(f"expected the word {following}, but the ID is {fields[0]}", index)
        words.append(fields)
        places.append(index)
    if not words:
        raise LineError("the sentence has no words", 0)
    for first, (last, _, index) in tokens.items():
        if last > len(words):
            raise LineError(f"the range {first}-{last} passes the last word, {len(words)}", index)
    return _Lines(meta, words, places, tokens, others, layout.extras, assumptions)


def _read_id(text: str, index: int) -> tuple[int, str | None, int]:
    found = ANY_ID.fullmatch(text)
    if not found:
        raise LineError(f"the ID must be like 3, 3-4 or 3.1, not {text[:40]}", index)
    return int(found[1]), found[2], int(found[3] or 0)


def _check_token(first: int, last: int, following: int, tokens: _Tokens, index: int) -> None:
    if last < first:
        raise LineError(f"the range {first}-{last} ends before it starts", index)
    if first != following:
        raise LineError(f"the range {first}-{last} must stand right before word {first}", index)
    if tokens and tokens[next(reversed(tokens))][0] >= first:
        raise LineError(f"the range {first}-{last} overlaps the one before it", index)


@lru_cache(maxsize=1 << 14)
def written_features(column: str) -> dict[str, str]:
    """The value of each feature in FEATS; nothing if that is `_` or malformed.

    The values of a repeated name combine, and a bare name, as in CoNLL-X, is `true`.
    """
    try:
        return {} if column == "_" else _pairs(column)
    except ValueError:
        return {}


@lru_cache(maxsize=1 << 14)
def features(column: str) -> dict[str, str]:
    """The same values as types. Only those of an empty node can be malformed."""
    return {name: compose_type(value) for name, value in written_features(column).items()}


def _pairs(column: str) -> dict[str, str]:
    found: dict[str, list[str]] = {}
    for pair in column.split("|"):
        name, equals, value = (part.strip() for part in pair.partition("="))
        value = value if equals else "true"
        if not name or not value:
            raise ValueError(pair)
        found.setdefault(compose_feature(name), []).append(value)
    return {name: ",".join(values) for name, values in found.items()}


@lru_cache(maxsize=1 << 12)
def miscellany(column: str) -> dict[str, str]:
    """The strings in MISC. An item without `=` has an empty one, and repeated names are joined."""
    found: dict[str, list[str]] = {}
    for pair in filter(None, column.split("|")):
        name, _, value = pair.partition("=")
        found.setdefault(compose_feature(name.strip()), []).append(value)
    return {name: ",".join(values) for name, values in found.items()}


def _draft(lines: _Lines) -> Draft:
    """The sentence's graph, whose first nodes are the words."""
    words, places = lines.words, lines.places
    draft, count = Draft(), len(words)
    draft.types += [TOP] * count
    draft.values += [{"FORM": fields[1]} for fields in words]
    atom = draft.atom
    for number, fields in enumerate(words):
        _, form, lemma, upos, xpos, feats, head, deprel, _, misc = fields[: len(COLUMNS)]
        values = draft.values[number]
        if lines.extras:
            values.update(_extras(lines, fields))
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
                pairs = features(feats) or _pairs(feats)  # the latter names the fault
            except ValueError as error:
                cause = f"FEATS must be Name=Value pairs, not {str(error)[:40] or 'nothing'}"
                raise LineError(cause, places[number]) from None
            if feats.count("=") <= feats.count("|"):
                lines.assumptions.append("read a bare name in FEATS, such as sg, as FEATS.SG true")
            values["FEATS"] = draft.node(TOP, {name: atom(value) for name, value in pairs.items()})
        if misc != "_" and (items := miscellany(misc)):
            values["MISC"] = draft.node(TOP, dict(items))
        parent = (
            -1 if head == "_" else int(head) - 1 if head.isdecimal() and len(head) < 10 else count
        )
        if parent >= count:
            cause = f"HEAD must be 0 or a word from 1 to {count}, not {head[:40]}"
            raise LineError(cause, places[number])
        if parent >= 0:
            values["HEAD"] = parent
        if number:
            values["PREV"] = number - 1
            draft.values[number - 1]["NEXT"] = number
    return draft


def _locate(
    words: list[list[str]], tokens: _Tokens, text: str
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
