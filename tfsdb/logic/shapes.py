"""Building the graphs of many terms that differ only in their strings, such as entries or tokens.

A term's *shape* is its text without the strings. Each shape is parsed and built once, with a mark
in place of each string. A term's graph is then that one with the strings put in.
"""

from __future__ import annotations

from collections.abc import Callable
from unicodedata import normalize

from tfsdb.errors import InputError, Text
from tfsdb.kernel import graphs
from tfsdb.logic.building import build
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.signature import to_literal
from tfsdb.logic.terms import STRING, Term

_KEPT = 10_000
_MARK = "\U0010ffff"  # Unicode reserves it for such use

_Stencil = tuple[bytes, list[int | None]]
"""A shape's graph, and for each of its literals which piece of the text goes there."""


class Shapes:
    """A builder of graphs from texts that `parse` reads."""

    def __init__(self, signature: ClosedSignature, parse: Callable[[Text], Term]) -> None:
        self._signature, self._parse = signature, parse
        self._stencils: dict[tuple[str, ...], _Stencil | None] = {}

    def holds(self, text: str) -> bool:
        """Whether a term is known to hold whatever its strings are."""
        return self._stencil(text, text.split('"')) is not None

    def graph(self, text: str) -> bytes | None:
        """A term's graph, which is not canonical; None if it must be built on its own."""
        pieces = text.split('"')
        if (stencil := self._stencil(text, pieces)) is None:
            return None
        texts = [to_literal(normalize("NFC", pieces[n])) if n else None for n in stencil[1]]
        return graphs.retext(self._signature.tables, stencil[0], texts)

    def _stencil(self, text: str, pieces: list[str]) -> _Stencil | None:
        if "\\" in text or '"""' in text or len(pieces) % 2 == 0:
            return None
        shape = tuple(pieces[::2])
        if shape not in self._stencils:
            if len(self._stencils) >= _KEPT:
                self._stencils.clear()
            self._stencils[shape] = self._build(shape)
        return self._stencils[shape]

    def _build(self, shape: tuple[str, ...]) -> _Stencil | None:
        """None if the term holds only for certain strings, as where two of them meet."""
        marks = [f"{_MARK}{2 * n + 1}" for n in range(len(shape) - 1)]
        marked = "".join(f'{piece}"{mark}"' for piece, mark in zip(shape, marks, strict=False))
        try:
            term = self._parse(Text(marked + shape[-1]))
            graph = build(self._signature, [term], "")
        except InputError:
            return None
        if not {each.value for each in term.equations if each.kind == STRING}.issuperset(marks):
            return None  # some quotes were in a comment or a regex
        places = {to_literal(mark): int(mark[1:]) for mark in marks}
        return graph, [places.get(text) for text in graphs.texts(self._signature.tables, graph)]
