"""Minimal Recursion Semantics: a record for each predication. PyDelphin parses SimpleMRS."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, count
from pathlib import PurePath
from typing import Any
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, Place, Text, warn
from tfsdb.formats.bookmark import Bookmark
from tfsdb.formats.brackets import Bracket, top_brackets
from tfsdb.formats.detection import Titles, detect
from tfsdb.formats.mrs_variants import respell
from tfsdb.importers.rows import one_draft
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.logic.draft import Draft
from tfsdb.logic.quoting import compose_feature, compose_type

_MARKS = re.compile(r'(?<!\\)"(?:[^"\\]|\\.)*+"|[\[\]]')
_NAMES = re.compile(_MARKS.pattern + r'|(?<![^\s\[])([^\s:<>\[\]"]++)\s*+:(?!\s*+-?\d++\s*+>)')


def read_simple_mrs(
    lines: Iterable[str], name: str, bookmark: Bookmark | None = None
) -> Iterator[NewSentence | InputError]:
    """Each MRS of a file, or why it cannot be read. ACE's `SENT:` lines give the sentences."""
    bookmark, stem = bookmark or Bookmark(), PurePath(name).name.partition(".")[0]
    number, text = bookmark.count, bookmark.fields.get("SENT")
    titles, is_damaged = Titles("SimpleMRS"), False
    for piece in top_brackets(lines, name, _MARKS, "[", "]", bookmark):
        if isinstance(piece, InputError):
            number, is_damaged = number + 1, False
            yield piece
        elif isinstance(piece, Bracket):
            # After a `]` too many, the rest of the same MRS comes in pieces.
            if is_damaged and not piece.starts_line and detect([piece.text.content]) != "mrs":
                continue
            number, is_damaged = number + 1, False
            try:
                yield from_mrs(piece.text, Annotation(id=f"{stem}:{number}", text=text))
            except InputError as error:
                is_damaged = True
                yield error
        elif piece.text.startswith("SENT:"):
            text, is_damaged = piece.text.removeprefix("SENT:").strip(), False
        elif piece.text.startswith(("#", ";", "NOTE:", "SKIP:")):
            pass  # comments, and what ACE prints beside an MRS
        elif not number:
            titles.pass_over(piece.text, piece.place)
        elif not is_damaged:
            yield InputError(f"expected an MRS in brackets, not {piece.text[:40]}", piece.place)
    bookmark.count, bookmark.fields = number, {} if text is None else {"SENT": text}


def from_mrs(source: Text, annotation: Annotation, is_quiet: bool = False) -> NewSentence:
    """The records of one MRS. This completes the annotation."""
    mrs, strings = _parse(source)
    if not mrs.rels:
        raise InputError("the MRS has no predications", Place(source.file, source.line))
    _require_distinct_names(source)
    holes = {(hole, relation) for hole, relation, _ in mrs.hcons}
    if len(holes) < len(set(mrs.hcons)) and not is_quiet:
        cause = f"a hole of {annotation.id} has several labels, of which the last is kept"
        warn(cause, Place(source.file, source.line))
    annotation.labels = [predication.predicate for predication in mrs.rels]
    annotation.format, annotation.source = "mrs", source.content
    annotation.text = text = annotation.text or mrs.surface
    if text:
        spans = [(predication.cfrom, predication.cto) for predication in mrs.rels]
        annotation.spans = [
            span if 0 <= span[0] <= span[1] <= len(text) else None for span in spans
        ]
    else:
        annotation.text, end = " ".join(annotation.labels), -1
        for label in annotation.labels:
            annotation.spans.append((end + 1, end := end + 1 + len(label)))
    draft, size = _draft(mrs, strings, source), len(mrs.rels)
    rows = one_draft(draft, size, annotation) if _is_plain(draft) else None
    return NewSentence(annotation, draft=draft, roots=list(range(size)), rows=rows)


def _is_plain(draft: Draft) -> bool:
    """Whether columns can hold it: just PRED and CARG are strings, and each is one line."""
    return len(draft.types) <= limits.NODES and all(
        isinstance(value, str) == (name in ("PRED", "CARG")) and "\n" not in str(value)
        for values in draft.values
        for name, value in values.items()
    )


def _parse(source: Text) -> tuple[Any, dict[str, str]]:
    """The MRS, and the string for each value in it that stands for one."""
    from delphin.codecs import simplemrs
    from delphin.exceptions import PyDelphinException

    text, failures = (
        normalize("NFC", source.content),
        (PyDelphinException, ValueError, StopIteration),
    )
    try:
        return simplemrs.decode(text), {}
    except failures as error:
        with suppress(*failures):
            respelled, strings = respell(text)
            return simplemrs.decode(respelled), strings
        line = source.line + (getattr(error, "lineno", None) or 1) - 1
        reason = getattr(error, "message", None) or str(error) or "it ends too early"
        raise InputError(f"malformed MRS: {reason[:200]}", Place(source.file, line)) from None


def _require_distinct_names(source: Text) -> None:
    """Of a role or property that is given twice, PyDelphin would keep only the last value."""
    opened: list[set[str]] = []
    for found in _NAMES.finditer(source.content):
        if found[0] == "[":
            opened.append(set())
        elif found[0] == "]":
            del opened[-1:]
        elif found[1] and opened:
            if (name := found[1].upper()) in opened[-1]:
                cause = f"malformed MRS: {name[:40]} occurs twice"
                raise InputError(cause, source.place(found.start()))
            opened[-1].add(name)


def _draft(mrs: Any, strings: dict[str, str], source: Text) -> Draft:
    draft = Draft()
    draft.has_variables = True
    for predication in mrs.rels:
        draft.node(values={"PRED": predication.predicate})
    nodes: dict[str, int] = {}

    def variable(name: str) -> int:
        if name not in nodes:
            if not name[-1:].isdecimal():
                cause = f"malformed MRS: expected a variable such as x4, not {name[:40]}"
                raise InputError(cause, Place(source.file, source.line))
            nodes[name] = draft.node(compose_type(name.rstrip("0123456789") or "u"))
            for path, value in mrs.variables.get(name, {}).items():
                holder, feature = _holder(draft, nodes[name], compose_feature(path).split("."))
                is_string = value in strings
                draft.values[holder][feature] = (
                    strings[value] if is_string else draft.atom(compose_type(value))
                )
        return nodes[name]

    for node, predication in enumerate(mrs.rels):
        draft.values[node]["LBL"] = variable(predication.label)
        for role, value in predication.args.items():
            constant = value if role == "CARG" else strings.get(value)
            draft.values[node][compose_feature(role)] = (
                variable(value) if constant is None else constant
            )
    for hole, relation, label in mrs.hcons:
        draft.values[variable(hole)][compose_feature(relation)] = variable(label)
    for left, relation, right in dict.fromkeys(mrs.icons):
        values, name = draft.values[variable(left)], compose_feature(relation)
        numbered = (f"{name}-{number}" for number in count(2))
        values[next(n for n in chain([name], numbered) if n not in values)] = variable(right)
    return draft


def _holder(draft: Draft, node: int, path: list[str]) -> tuple[int, str]:
    """The node and feature of a property. One such as `PNG.PERNUM` is a path, as in a pattern."""
    for feature in path[:-1]:
        inner = draft.values[node].get(feature)
        if not isinstance(inner, int) or not draft.values[inner]:
            inner = draft.values[node][feature] = draft.node()
        node = inner
    return node, path[-1]
