"""Penn brackets: a record for each bracket that has a label."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place, Text, warn
from tfsdb.formats.bookmark import Bookmark
from tfsdb.formats.brackets import Bracket, Outside, brackets_and_runs
from tfsdb.formats.cursor import Cursor
from tfsdb.formats.detection import Titles
from tfsdb.importers.dialects.labels import split_label
from tfsdb.importers.dialects.leaves import Dialect, guess, is_note
from tfsdb.importers.rows import Rows, Treebank, clean_runs
from tfsdb.importers.scanners import scan_penn
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.importers.trees import link_tree, tree_rows
from tfsdb.logic.draft import Draft
from tfsdb.logic.signature import to_literal

_BRACKET = re.compile(r"[()]")
_PIECE = re.compile(r"\(\s*([^\s()]*)([^()]*)|(\))([^()]*)")
_TRACE = re.compile(r"\*.*-([0-9]+)")
_ESCAPED = re.compile(r"\\(\(|\)(?=[ \t]*[^\s(]|\s*\)))")
_TAGS_BEFORE_TREE = re.compile(r"\s*(?:<[^<>]*>\s*)+(?=\(\s*[^\s()]*\s*\()")
_COMMENT_ENDS = {"/*": "*/", "/~": "*~/"}
"""Those of CorpusSearch."""
_HEAD_BYTES = 1 << 14
"""How much of a file shows its dialect."""
_TREE_BYTES = 1 << 16
_MOST_FRAGMENTS = 1000

_Piece = Bracket | Outside | InputError | Rows


class _Tree(NamedTuple):
    """The nodes of a tree in pre-order. Only preterminals have a form."""

    annotation: Annotation
    forms: dict[int, str]
    lemmas: dict[int, str]
    empty: list[int]
    """The preterminals that are no words."""


def read_penn(
    passages: Iterable[str],
    name: str,
    in_runs: bool = False,
    stem: str = "",
    dialect: Dialect | None = None,
    bookmark: Bookmark | None = None,
) -> Iterator[NewSentence | Rows | InputError]:
    """Each tree of a file, or why it cannot be read. `in_runs` gives clean ones as rows.

    A tree without an id of its own gets `stem` and its number.
    """
    bookmark = bookmark or Bookmark()
    cursor, number = Cursor(passages, bookmark.line, bookmark.last_line), bookmark.count
    if dialect is None:
        bookmark.fields = bookmark.fields or dialect_fields(cursor, name)
        dialect = Dialect(bookmark.fields["dialect"])
    for run in _runs(_pieces(cursor, name, in_runs and dialect is Dialect.PLAIN, bookmark)):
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
                yield _read(piece, f"{stem}:{number}", dialect)
    bookmark.count = number


def dialect_fields(cursor: Cursor, name: str) -> dict[str, str]:
    """The dialect that the start of a file shows, as a bookmark has it."""
    dialect, assumption = guess(cursor.peek(_HEAD_BYTES))
    if assumption:
        warn(assumption, Place(name), assumption)
    return {"dialect": dialect.value}


def _has_escapes(tree: str) -> bool:
    """Whether `\\(` and `\\)` are letters here. In `(SYM \\)` the backslash is the word."""
    if "\\(" not in tree and ("\\)" not in tree or tree.count("(") == tree.count(")")):
        return False
    rest = _ESCAPED.sub("", tree)
    return rest.count("(") == rest.count(")")


def _masked(text: str) -> str:
    """Hide escaped brackets behind a zero, which no file has. The length stays the same."""
    return _ESCAPED.sub(lambda found: "\0[" if found[1] == "(" else "\0]", text)


def _unmasked(text: str) -> str:
    return text.replace("\0[", "\\(").replace("\0]", "\\)")


def _lines(cursor: Cursor, name: str) -> Iterator[tuple[int, str]]:
    """The lines, without markup in front of a tree, and with escaped brackets masked."""
    has_escapes = False
    for number, line in cursor:
        if line.startswith(("/*", "/~*")):
            _skip_comment(cursor, line, Place(name, number))
            continue
        if "<" in line and (tags := _TAGS_BEFORE_TREE.match(line)):
            _pass_over(tags[0].strip(), Place(name, number))
            line = line[tags.end() :]
        if line.startswith("("):
            below = "" if cursor.peek(1) == "(" else cursor.peek(_TREE_BYTES, b"\n(")
            has_escapes = _has_escapes(f"{line}\n{below}")
        yield number, _masked(line) if has_escapes else line


def _skip_comment(cursor: Cursor, first: str, place: Place) -> None:
    end = _COMMENT_ENDS[first[:2]]
    lines = chain([first[2:]], (line for _, line in cursor))
    if not any(line.rstrip().endswith(end) for line in lines):
        raise InputError(f"the comment that opens here has no closing {end}", place)
    _pass_over(f"a comment up to {end}", place)


def _pass_over(markup: str, place: Place) -> None:
    warn(f"passed over {markup[:80]}, which is no tree", place, "markup")


def _pieces(cursor: Cursor, name: str, in_runs: bool, bookmark: Bookmark) -> Iterator[_Piece]:
    """All but titles, comments, markup and the heads of `.mrg` files."""
    titles, has_begun = Titles("Penn brackets"), bookmark.line > 0

    def scan(text: bytes, start: int, enough: int) -> tuple[int, bytes, list[int], list[bytes]]:
        return scan_penn(text, start, enough, cursor.sees_end)

    def runs() -> Iterable[Rows]:
        return clean_runs(cursor, Treebank.BRACKETS, scan) if in_runs else ()

    for piece in brackets_and_runs(_lines(cursor, name), name, _BRACKET, "(", ")", bookmark, runs):
        if not isinstance(piece, Outside) or (has_begun and piece.text[0] not in "#;*%</"):
            has_begun = True
            yield piece
        elif piece.text.startswith(("*x*", "#", ";")):
            pass
        elif piece.text[0] in "*%</":
            _pass_over(piece.text, piece.place)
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


def _read(
    piece: Bracket | Outside | InputError, id_: str, dialect: Dialect
) -> NewSentence | InputError:
    if isinstance(piece, InputError):
        return piece
    if isinstance(piece, Outside):
        return InputError(f"expected a tree in brackets, not {piece.text[:40]}", piece.place)
    try:
        return read_tree(piece.text._replace(content=_unmasked(piece.text.content)), id_, dialect)
    except InputError as error:
        return error


def read_tree(source: Text, id_: str, dialect: Dialect) -> NewSentence:
    annotation, forms, lemmas, empty = _tree(source, id_, dialect)
    labels, parents = annotation.labels[:], annotation.parents
    for node in empty:
        if trace := _TRACE.fullmatch(forms[node]):
            labels[node] += f"-{trace[1]}"
    draft = _draft(labels, parents, forms, lemmas)
    if len(draft.types) > limits.NODES:
        raise LimitError(f"the tree has more than {limits.NODES:,} nodes", source.place(0))
    kept = f"{id_}\0{source.content}" + ("" if dialect is Dialect.PLAIN else f"\0{dialect.value}")
    more = [lemmas, {node: annotation.labels[node] for node in empty}] if lemmas or empty else []
    if rows := tree_rows(Treebank.BRACKETS, labels, forms, parents, to_literal(kept), more):
        rows.fields = annotation.fields
    return NewSentence(annotation, draft=draft, roots=list(range(len(labels))), rows=rows)


def annotation_of(kept: str) -> Annotation:
    """A tree's annotation, from its id, its text and any dialect, with zeros between them."""
    id_, source, *named = kept.split("\0")
    return _tree(Text(source), id_, Dialect(named[0]) if named else Dialect.PLAIN).annotation


def _tree(source: Text, id_: str, dialect: Dialect) -> _Tree:
    text = source._replace(content=normalize("NFC", source.content))
    has_escapes = _has_escapes(text.content)
    lemmas: dict[int, str] = {}
    empty: list[int] = []
    labels: list[str] = []
    parents: list[int] = []
    forms: dict[int, str] = {}
    spans: list[list[int]] = []
    words: list[str] = []
    opened, length, notes = [-1], 0, set[int]()
    for piece in _PIECE.finditer(_masked(text.content) if has_escapes else text.content):
        label, form, close, stray = piece.groups("")
        if has_escapes:
            label, form, stray = _unmasked(label), _unmasked(form), _unmasked(stray)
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
        elif (
            label == "ID"
            and dialect is not Dialect.PLAIN
            and form.strip()
            and len(opened) == 2
            and (opened[-1] < 0 or len(labels) > 1)
        ):
            id_ = " ".join(form.split())
            opened.append(-1)
        else:
            parents.append(opened[-1])
            opened.append(len(labels))
            labels.append(label)
            if dialect is not Dialect.PLAIN and (is_note(label) or parents[-1] in notes):
                notes.add(opened[-1])
            spans.append([length + bool(words), length])
            if len(opened) > limits.NESTING:
                cause = f"brackets nest more than {limits.NESTING:,} deep"
                raise LimitError(cause, text.place(piece.start()))
            if form := " ".join(form.split()):
                form, lemma, is_word = dialect.leaf(label, form, opened[-1] in notes)
                forms[opened[-1]] = form
                if lemma:
                    lemmas[opened[-1]] = lemma
                if is_word:
                    length += len(form) + bool(words)
                    words.append(form)
                else:
                    empty.append(opened[-1])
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
    return _Tree(annotation, forms, lemmas, empty)


def _draft(
    labels: list[str], parents: list[int], forms: dict[int, str], lemmas: dict[int, str]
) -> Draft:
    draft, split = Draft(), list(map(split_label, labels))
    for label in split:
        draft.node(values={"LABEL": label.category})
    for node, label in enumerate(split):
        values = draft.values[node]
        for feature, type_ in label.types.items():
            values[feature] = draft.atom(type_)
        if label.note:
            values["NOTE"] = label.note
        if label.misc:
            values["MISC"] = draft.node(values=dict(label.misc))
    for feature, strings in (("FORM", forms), ("LEMMA", lemmas)):
        for node, string in strings.items():
            draft.values[node][feature] = string
    link_tree(draft, parents)
    return draft
