"""Penn brackets: a record for each bracket that has a label."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import PurePath
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Text, warn
from tfsdb.formats.brackets import Outside, top_brackets
from tfsdb.formats.sentence import Annotation, Sentence
from tfsdb.formats.trees import link_tree
from tfsdb.logic.draft import Draft
from tfsdb.logic.quoting import compose_type

_BRACKET = re.compile(r"[()]")
_PIECE = re.compile(r"\(\s*([^\s()]*)([^()]*)|(\))([^()]*)")
_TRACE = re.compile(r"\*.*-([0-9]{1,3})")
_EMPTY = "-NONE-"


def read_penn(lines: Iterable[str], name: str) -> Iterator[Sentence | InputError]:
    """Each tree of a file, or why it cannot be read."""
    stem, number, damaged = PurePath(name).name.partition(".")[0], 0, False
    waiting: Sentence | InputError | None = None
    for piece in top_brackets(lines, name, _BRACKET, "(", ")"):
        if isinstance(piece, Outside) and piece.text.startswith(")") and waiting:
            # The tree was closed too early, so what was read of it is not what was meant.
            waiting, damaged = InputError("this `)` closes nothing", piece.place), True
        elif isinstance(piece, Outside) and (not number or piece.text[0] in "#;*%<"):
            if not piece.text.startswith(("*x*", "#", ";")):  # the heads of `.mrg` files; comments
                warn(f"passed over {piece.text[:80]}, which is no tree", piece.place)
        else:
            if waiting and not (damaged and isinstance(piece, Outside)):
                yield waiting
            number, damaged = number + (not isinstance(piece, Outside)), False
            waiting = _read(piece, f"{stem}:{number}")
    if waiting:
        yield waiting


def _read(piece: Text | Outside | InputError, id_: str) -> Sentence | InputError:
    if isinstance(piece, Outside):
        return InputError(f"expected a tree in brackets, not {piece.text[:40]}", piece.place)
    try:
        return piece if isinstance(piece, InputError) else _tree(piece, id_)
    except InputError as error:
        return error


@lru_cache(maxsize=1 << 12)
def _split_label(label: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    """`NP-SBJ-1` is the category NP with a function and an index, and `-LRB-` just a category."""
    found = re.fullmatch(r"(-[^-=]+-|[^-=]+)((?:[-=][^-=]+)+)", label)
    if not found:
        return label, ()
    parts: dict[str, list[str]] = {}
    for mark, part in re.findall(r"([-=])([^-=]+)", found[2]):
        feature = "FUNC" if not part.isdecimal() else "GAP" if mark == "=" else "INDEX"
        parts.setdefault(feature, []).append(compose_type(part))
    return found[1], tuple((feature, ",".join(names)) for feature, names in parts.items())


def _tree(source: Text, id_: str) -> Sentence:
    text = source._replace(content=normalize("NFC", source.content))
    labels: list[str] = []
    parents: list[int] = []
    forms: dict[int, str] = {}
    spans: list[list[int]] = []
    words: list[str] = []
    opened, length = [-1], 0
    for piece in _PIECE.finditer(text.content):
        label, form, close, stray = piece.groups()
        if close:
            node = opened.pop()
            if node >= 0:
                if node == len(labels) - 1 and node not in forms:
                    raise InputError(
                        f"the bracket {labels[node]} is empty", text.place(piece.start())
                    )
                spans[node] = [min(spans[node][0], length), length]
            if stray.strip():
                cause = f"the word {stray.split()[0][:40]} needs a bracket of its own"
                raise InputError(cause, text.place(piece.start(4) + stray.find(stray.strip())))
        elif not label:
            if piece.start():
                raise InputError("this bracket has no label", text.place(piece.start()))
            opened.append(-1)
        elif opened[-1] in forms:
            cause = f"the word {forms[opened[-1]][:40]} needs a bracket of its own"
            raise InputError(cause, text.place(piece.start()))
        else:
            parents.append(opened[-1])
            opened.append(len(labels))
            labels.append(label)
            spans.append([length + bool(words), length])
            if len(opened) > limits.NESTING:
                cause = f"brackets nest more than {limits.NESTING:,} deep"
                raise LimitError(cause, text.place(piece.start()))
            if form := " ".join(form.split()):
                forms[opened[-1]] = form
                if label != _EMPTY:
                    length += len(form) + bool(words)
                    words.append(form)
    if not labels:
        raise InputError("the tree is empty", text.place(0))
    annotation = Annotation(
        id=id_,
        text=" ".join(words),
        labels=labels,
        spans=list(spans),
        parents=parents,
        format="penn",
        source=source.content,
    )
    return Sentence(
        annotation, draft=_draft(labels, parents, forms), roots=list(range(len(labels)))
    )


def _draft(labels: list[str], parents: list[int], forms: dict[int, str]) -> Draft:
    draft = Draft()
    for label in labels:
        draft.node(values={"LABEL": _split_label(label)[0]})
    for node, label in enumerate(labels):
        for feature, type_ in _split_label(label)[1]:
            draft.values[node][feature] = draft.atom(type_)
    for node, form in forms.items():
        draft.values[node]["FORM"] = form
        if labels[node] == _EMPTY and (trace := _TRACE.fullmatch(form)):
            draft.values[node]["INDEX"] = draft.atom(trace[1])
    link_tree(draft, parents)
    return draft
