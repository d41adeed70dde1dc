"""A structure as an attribute-value matrix for the LaTeX package langsci-avm."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from tfsdb.errors import printable
from tfsdb.logic.outline import Box, is_open_tail, outline
from tfsdb.logic.signature import Signature, to_text
from tfsdb.logic.structure import Structure

_DEEPEST_INDENT = 40

# Within \avm, brackets of every kind and `!` are syntax, even inside the argument of \type.
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "#$%&_"}
    | {character: f"\\symbol{{{ord(character)}}}" for character in "()[]!"}
    | {
        character: f"\\text{name}{{}}"
        for character, name in {
            "\\": "backslash",
            "{": "braceleft",
            "}": "braceright",
            "<": "less",
            ">": "greater",
            "|": "bar",
            "~": "asciitilde",
            "^": "asciicircum",
            '"': "quotedbl",
            "`": "asciigrave",
            "*": "asteriskcentered",
        }.items()
    }
)


def escape(text: str) -> str:
    """Text that LaTeX prints as it is."""
    escaped = printable(text).translate(_ESCAPES)
    for pair in ("--", "''", ",,") * 2:  # ligatures; twice, for those that overlap
        escaped = escaped.replace(pair, f"{pair[0]}{{}}{pair[1]}")
    return escaped


def latex_lines(structure: Structure, links: Mapping[int, str] | None = None) -> Iterator[str]:
    """One `\\avm` command. The nodes in `links` are only named."""
    signature, written = structure.signature, ["\\avm{\n"]
    todo: list[tuple[Box, int] | str] = [
        (outline(signature, structure.graph, structure.node, links), 1)
    ]
    while todo:
        piece = todo.pop()
        if isinstance(piece, str):
            written.append(piece)
        else:
            todo += reversed(_pieces(signature, *piece))
    yield from "".join(written).split("\n")
    yield "}"


def _pieces(signature: Signature, box: Box, depth: int) -> list[tuple[Box, int] | str]:
    pieces: list[tuple[Box, int] | str] = [f"\\tag{{{box.tag}}} " if box.tag else ""]
    if box.label is None:
        return [f"\\type{{{escape(box.link)}}}" if box.link else f"\\tag{{{box.tag}}}"]
    if box.items is not None:
        for position, item in enumerate(box.items):
            pieces += [", " if position else "< ", (item, depth)]
        if box.tail and not is_open_tail(signature, box.tail):
            return [*pieces, " > \\+ ", (box.tail, depth)]
        return [*pieces, ", \\ldots{} >" if box.tail else " >" if box.items else "< >"]
    type_, text = box.label
    is_string = text is not None and type_ == signature.string
    name = f"``{{}}{escape(to_text(text))}{{}}''" if text is not None and is_string else ""
    name = name or escape(signature.name(box.label))
    if not box.features:
        # Bare text in a list would take the small capitals of a feature.
        return [*pieces, f"\\type{{{name}}}"]
    pieces.append("[" if box.label == (0, None) else f"[\\type*{{{name}}}")
    indent = "\n" + "  " * min(depth, _DEEPEST_INDENT)
    for position, (feature, value) in enumerate(box.features):
        pieces += [
            " \\\\" * bool(position),
            f"{indent}{escape(feature.lower())} & ",
            (value, depth + 1),
        ]
    return [*pieces, " ]"]
