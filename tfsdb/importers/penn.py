"""Penn brackets: a record for each bracket that has a label."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import PurePath
from typing import NamedTuple
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Text, warn
from tfsdb.formats.brackets import Bracket, Outside, brackets_and_runs
from tfsdb.formats.cursor import Cursor
from tfsdb.formats.detection import Titles
from tfsdb.importers.rows import Rows, Treebank, clean_runs
from tfsdb.importers.scanners import scan_penn
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.importers.trees import link_tree, tree_rows
from tfsdb.logic.draft import Draft
from tfsdb.logic.quoting import compose_type
from tfsdb.logic.signature import to_literal

_BRACKET = re.compile(r"[()]")
_PIECE = re.compile(r"\(\s*([^\s()]*)([^()]*)|(\))([^()]*)")
_TRACE = re.compile(r"\*.*-([0-9]+)")
_EMPTY = "-NONE-"
_MOST_FRAGMENTS = 1000

_Piece = Bracket | Outside | InputError | Rows


class _Tree(NamedTuple):
    """The nodes of a tree in pre-order. Only preterminals have a form."""

    annotation: Annotation
    forms: dict[int, str]


def read_penn(
    passages: Iterable[str], name: str, in_runs: bool = False
) -> Iterator[NewSentence | Rows | InputError]:
    """Each tree of a file, or why it cannot be read. `in_runs` gives clean ones as rows."""
    stem, number = PurePath(name).name.partition(".")[0], 0
    for run in _runs(_pieces(Cursor(passages), name, in_runs)):
        strays = (p for p in run if isinstance(p, Outside) and p.text.startswith(")"))
        if stray := next(strays, None):
            # The tree was closed too early, so its fragments are not what was meant.
            number += 1
            yield InputError("this `)` closes nothing", stray.place)
            continue
        for piece in run:
            if isinstance(piece, Rows):
                start = to_literal(stem)
                numbered = enumerate(piece.kept, number + 1)
                piece.kept = [b"%b:%d\0%b" % (start, *each) for each in numbered]
                number += len(piece.kept)
                yield piece
            else:
                number += not isinstance(piece, Outside)
                yield _read(piece, f"{stem}:{number}")


def _pieces(cursor: Cursor, name: str, in_runs: bool) -> Iterator[_Piece]:
    """All but titles, comments, markup and the heads of `.mrg` files."""
    titles, has_begun = Titles("Penn brackets"), False

    def runs() -> Iterable[Rows]:
        return clean_runs(cursor, Treebank.BRACKETS, scan_penn) if in_runs else ()

    for piece in brackets_and_runs(cursor, name, _BRACKET, "(", ")", runs):
        if not isinstance(piece, Outside) or (has_begun and piece.text[0] not in "#;*%<"):
            has_begun = True
            yield piece
        elif piece.text.startswith(("*x*", "#", ";")):
            pass
        elif piece.text[0] in "*%<":
            warn(f"passed over {piece.text[:80]}, which is no tree", piece.place)
        else:
            titles.pass_over(piece.text, piece.place)


def _runs(pieces: Iterable[_Piece]) -> Iterator[list[_Piece]]:
    """The pieces that may be one tree: a bracket in the first column, and those indented below."""
    run: list[_Piece] = []
    is_open, last_line = False, 0
    for piece in pieces:
        if isinstance(piece, Bracket):
            continues = is_open and not piece.starts_line and piece.text.line <= last_line + 1
            is_open = continues or piece.starts_line
            last_line = piece.text.line + piece.text.content.count("\n")
        elif isinstance(piece, Outside):
            continues = piece.text.startswith(")")
            is_open, last_line = is_open and continues, piece.place.line
        else:
            continues = is_open = False
        if not continues or len(run) > _MOST_FRAGMENTS:
            yield run
            run = []
        run.append(piece)
    yield run


def _read(piece: Bracket | Outside | InputError, id_: str) -> NewSentence | InputError:
    if isinstance(piece, Outside):
        return InputError(f"expected a tree in brackets, not {piece.text[:40]}", piece.place)
    try:
        return piece if isinstance(piece, InputError) else read_tree(piece.text, id_)
    except InputError as error:
        return error


@lru_cache(maxsize=1 << 12)
def split_label(label: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    """`NP-SBJ-1` is the category NP with a function and an index, and `-LRB-` just a category."""
    found = re.fullmatch(r"(-[^-=]+-|[^-=]+)((?:[-=][^-=]+)+)", label)
    if not found:
        return label, ()
    parts: dict[str, list[str]] = {}
    for mark, part in re.findall(r"([-=])([^-=]+)", found[2]):
        feature = "FUNC" if not part.isdecimal() else "GAP" if mark == "=" else "INDEX"
        parts.setdefault(feature, []).append(compose_type(part))
    return found[1], tuple((feature, ",".join(names)) for feature, names in parts.items())


def read_tree(source: Text, id_: str) -> NewSentence:
    annotation, forms = _tree(source, id_)
    labels, parents = annotation.labels[:], annotation.parents
    for node, form in forms.items():
        if labels[node] == _EMPTY and (trace := _TRACE.fullmatch(form)):
            labels[node] += f"-{trace[1]}"
    draft = _draft(labels, parents, forms)
    if len(draft.types) > limits.NODES:
        raise LimitError(f"the tree has more than {limits.NODES:,} nodes", source.place(0))
    kept = to_literal(f"{id_}\0{source.content}")
    rows = tree_rows(Treebank.BRACKETS, labels, forms, parents, kept)
    return NewSentence(annotation, draft=draft, roots=list(range(len(labels))), rows=rows)


def annotation_of(kept: str) -> Annotation:
    """A tree's annotation, from its id, a zero and its text."""
    id_, _, source = kept.partition("\0")
    return _tree(Text(source), id_).annotation


def _tree(source: Text, id_: str) -> _Tree:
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
    return _Tree(annotation, forms)


def _draft(labels: list[str], parents: list[int], forms: dict[int, str]) -> Draft:
    draft = Draft()
    for label in labels:
        draft.node(values={"LABEL": split_label(label)[0]})
    for node, label in enumerate(labels):
        for feature, type_ in split_label(label)[1]:
            draft.values[node][feature] = draft.atom(type_)
    for node, form in forms.items():
        draft.values[node]["FORM"] = form
    link_tree(draft, parents)
    return draft
