"""A structure as an attribute-value matrix in plain text, aligned for people."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from tfsdb.errors import printable
from tfsdb.logic.outline import Box, is_open_tail, outline
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure
from tfsdb.render.kwic import pad, width

_Piece = Box | str | int
"""A value still to be laid out, some text, or a new line that starts in this column."""

_DEEPEST_COLUMN = 400
"""Indentation stops here, or the output of a long chain would grow with its square."""


def avm_lines(structure: Structure, links: Mapping[int, str] | None = None) -> Iterator[str]:
    """The lines of a matrix. A shared value is spelled out once, and is `#1` elsewhere.

    The nodes in `links` are only named, or a word would bring its whole sentence.
    """
    signature = structure.signature
    line: list[str] = []
    column = 0
    todo: list[_Piece] = [outline(signature, structure.graph, structure.node, links)]
    while todo:
        piece = todo.pop()
        if isinstance(piece, str):
            line.append(piece)
            column += width(piece)
        elif isinstance(piece, int):
            yield "".join(line).rstrip(" ")
            line, column = [" " * piece], piece
        elif column > _DEEPEST_COLUMN and not _is_leaf(piece):
            todo += [piece, _DEEPEST_COLUMN]
        else:
            todo += reversed(_pieces(signature, piece, column))
    yield "".join(line)


def _is_leaf(box: Box) -> bool:
    return not (box.features or box.items or box.link)


def _pieces(signature: Signature, box: Box, column: int) -> list[_Piece]:
    if box.link:
        return [f"→ {printable(box.link)}"]
    if box.label is None:
        return [f"#{box.tag}"]
    tag = f"#{box.tag} " if box.tag else ""
    inside = column + len(tag) + len("[ ")
    if box.items is not None:
        return [tag, *_list(signature, box.items, box.tail, inside)]
    type_ = printable(signature.name(box.label))
    if not box.features:
        return [tag, type_]
    names = [printable(name) for name, _ in box.features]
    widest = max(map(width, names))
    pieces: list[_Piece] = [tag, "[ ", type_]
    for name, (_, value) in zip(names, box.features, strict=True):
        pieces += [inside, pad(name, widest + 1), value]
    return [*pieces, " ]"]


def _list(signature: Signature, items: list[Box], tail: Box | None, inside: int) -> list[_Piece]:
    if not items:
        return ["< >"]
    on_one_line = all(map(_is_leaf, items)) and (tail is None or _is_leaf(tail))
    between: _Piece = " " if on_one_line else inside
    pieces: list[_Piece] = ["< ", items[0]]
    for item in items[1:]:
        pieces += [",", between, item]
    if tail:
        pieces += [",", between, "..."] if is_open_tail(signature, tail) else [between, ". ", tail]
    return [*pieces, " >"]
