"""Splitting a sentence into tokens: by the grammar's REPP rules, or else at spaces."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from tfsdb.errors import InputError
from tfsdb.formats.repp import Repp
from tfsdb.formats.tdl.ace import token_text
from tfsdb.formats.yy import InputToken
from tfsdb.logic.structure import Structure


@dataclass
class Token:
    """A token that is looked up, from the vertex `start` to the vertex `end`.

    It has a `structure` in a grammar with token mapping.
    """

    start: int
    end: int
    form: str
    structure: Structure | None = None

    @property
    def graph(self) -> bytes:
        return b"" if self.structure is None else self.structure.graph

    @cached_property
    def text(self) -> str:
        """Its structure, as a derivation has it."""
        return "" if self.structure is None else token_text(self.structure)


def renumbered(tokens: list[InputToken]) -> list[InputToken]:
    """The same tokens, with the vertices that they use numbered from 0."""
    used = sorted({vertex for token in tokens for vertex in (token.start, token.end)})
    numbers = {vertex: number for number, vertex in enumerate(used)}
    return [t._replace(start=numbers[t.start], end=numbers[t.end]) for t in tokens]


class Tokenizer:
    """A grammar's way of splitting a sentence.

    `modules` has the text of each REPP module by name, with the main one as "".
    """

    def __init__(self, modules: dict[str, str]) -> None:
        self._modules = modules

    @cached_property
    def _repp(self) -> Repp:
        try:
            return Repp(self._modules)
        except InputError as error:
            raise InputError(
                f"the grammar's REPP tokenizer cannot be read: {error.cause}"
            ) from None

    def split(self, sentence: str) -> list[InputToken]:
        if self._modules and sentence.strip():
            words = self._repp.split(sentence)
        else:
            words = [(word[0], word.span()) for word in re.finditer(r"\S+", sentence)]
        return [InputToken(n, n, n + 1, form, span) for n, (form, span) in enumerate(words)]
