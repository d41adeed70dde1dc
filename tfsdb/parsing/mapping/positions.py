"""A rule's +POSITION: how the items that it matches must lie, and where its outputs go.

In `"I1<I2, O1@I1, O1@I2"`, two inputs are neighbours and the one output covers both.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from tfsdb.errors import InputError
from tfsdb.parsing.mapping.lattice import Arc, Cell, Lattice

START, END = -1, -2
"""In place of an item's number: `^` and `$`, the two ends of the sentence."""

_OPERATOR = re.compile(r"(<<|>>|[<>@])")
_MIRRORED = {">": "<", ">>": "<<"}


class Position(NamedTuple):
    """`left` ends where `right` starts (`<`), or somewhere before (`<<`), or covers it (`@`).

    Items are numbered through a rule's inputs, then its context, then its outputs.
    """

    left: int
    relation: str
    right: int

    def holds(self, lattice: Lattice, matched: Sequence[Arc]) -> bool:
        left, relation, right = self
        if relation == "@":
            outer, inner = matched[left], matched[right]
            return lattice.leads(outer.start, inner.start) and lattice.leads(inner.end, outer.end)
        end = 0 if left == START else matched[left].end
        start = lattice.end if right == END else matched[right].start
        return end == start if relation == "<" else lattice.leads(end, start)


def parse_positions(text: str, names: Sequence[str]) -> list[Position]:
    """`names` has the name of each item, such as `I1`."""
    numbers = {name: number for number, name in enumerate(names)} | {"^": START, "$": END}
    found = []
    for chain in filter(str.strip, text.split(",")):
        pieces = [piece.strip().upper() for piece in _OPERATOR.split(chain)]
        if len(pieces) < 3 or not all(name in numbers for name in pieces[::2]):
            known = ", ".join(names)
            raise InputError(f"the position `{chain.strip()}` is no relation between {known}")
        for left, relation, right in zip(pieces[::2], pieces[1::2], pieces[2::2], strict=False):
            if relation in _MIRRORED:
                left, relation, right = right, _MIRRORED[relation], left
            ends = {left, right} & {"^", "$"}
            if left == "$" or right == "^" or len(ends) > (relation != "@"):
                raise InputError(f"the position `{chain.strip()}` cannot hold")
            found.append(Position(numbers[left], relation, numbers[right]))
    return found


def place_outputs(
    positions: Sequence[Position], lattice: Lattice, matched: Sequence[Arc], count: int
) -> list[Cell]:
    """The cell of each of `count` outputs. Between two that are neighbours, a vertex is made."""
    given = len(matched)
    if count == len(positions) == 1:
        left, relation, right = positions[0]
        if relation == "@" and (other := min(left, right)) < given:  # as in most rules
            return [(matched[other].start, matched[other].end)]
    starts = {n: arc.start for n, arc in enumerate(matched)} | {END: lattice.end}
    ends = {n: arc.end for n, arc in enumerate(matched)} | {START: 0}
    for left, relation, right in positions:
        if relation == "<" and min(left, right) >= given:
            ends[left] = starts[right] = lattice.new_vertex()
        elif relation == "<" and left >= given:
            ends[left] = starts[right]
        elif relation == "<":
            starts[right] = ends[left]
        elif relation == "@" and right < given:
            if left not in starts or lattice.leads(starts[right], starts[left]):
                starts[left] = starts[right]
            if left not in ends or lattice.leads(ends[left], ends[right]):
                ends[left] = ends[right]
        elif relation == "@" and left in starts and left in ends:
            starts.setdefault(right, starts[left])
            ends.setdefault(right, ends[left])
    outputs = range(given, given + count)
    if lost := [n for n in outputs if n not in starts or n not in ends]:
        raise InputError(f"its positions do not say where O{lost[0] - given + 1} goes")
    return [(starts[n], ends[n]) for n in outputs]
