"""A graph as a TDL term on one line."""

from __future__ import annotations

from tfsdb.logic.outline import Box, is_open_tail, outline
from tfsdb.logic.quoting import quote_name
from tfsdb.logic.signature import Signature


def to_tdl(signature: Signature, graph: bytes) -> str:
    """Write a canonical graph so that it reads back equal."""
    written = []
    todo: list[Box | str] = [outline(signature, graph)]
    while todo:
        piece = todo.pop()
        if isinstance(piece, str):
            written.append(piece)
        else:
            todo += reversed(_pieces(signature, piece))
    return "".join(written)


def _pieces(signature: Signature, box: Box) -> list[Box | str]:
    if box.label is None:
        return [f"#{box.tag}"]
    pieces: list[Box | str] = [f"#{box.tag} & "] if box.tag else []
    if box.items is not None:
        for position, item in enumerate(box.items):
            pieces += [", " if position else "< ", item]
        if box.tail:
            pieces += [", ..."] if is_open_tail(signature, box.tail) else [" . ", box.tail]
        return [*pieces, " >" if box.items else "< >"]
    if not box.features:
        return [*pieces, signature.written(box.label)]
    if box.label != (0, None):
        pieces.append(f"{signature.written(box.label)} & ")
    for position, (name, value) in enumerate(box.features):
        pieces += [f"{', ' if position else '[ '}{quote_name(name)} ", value]
    return [*pieces, " ]"]
