"""A pattern as a tree of demands, in the names that chunks use.

`#v & [ LEMMA "give", HEAD ~#w ]` demands three things of its record:

    TAG v
    ARC LEMMA    [ TYPE "give" ]
    ARC HEAD     [ NOT [ TAG w ] ]
"""

from __future__ import annotations

from typing import Any, NamedTuple

from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Label, to_literal, to_text
from tfsdb.logic.terms import (
    ARC,
    EITHER,
    NOT,
    REGEX,
    REPEAT,
    TAG,
    TYPE,
    Equation,
    EquationKind,
    Repetition,
)

_DEEPEST = 100
_NO_TAGS = frozenset[int]()

_FINDS_A_STRING, _PLAIN, _WALKS, _RUNS_A_REGEX = range(4)
"""What a demand costs. A string that a chunk lacks ends the work, and is quick to look up."""


class TooDeepError(Exception):
    """A pattern nests too deeply to be a tree that functions recurse on."""


class Demand(NamedTuple):
    """What one equation asks of its node, with all that is asked below it."""

    kind: EquationKind
    value: Any
    """A `Wanted`, a `Regex`, a tag's number, a feature's name, or a `Repetition` of names."""
    parts: list[list[Demand]]
    """What the value or the operand must be; for EITHER, each alternative."""
    tags: frozenset[int]
    cost: int


class Wanted:
    """A string or a type, as a test of the values in a dictionary."""

    def __init__(self, signature: OpenSignature, label: Label) -> None:
        type_, literal = label
        self.is_string = type_ == signature.string
        self.text = literal if self.is_string else None
        """The one string that is wanted, if any."""
        self._signature, self._label = signature, label
        self._clue = literal or to_literal(signature.clue(type_))
        self._verdicts: dict[bytes, bool] = {}

    def types_among(self, names: list[bytes]) -> list[int]:
        """The rows of a dictionary of types that have this type or a subtype."""
        clue = self._clue
        return [row for row, name in enumerate(names) if clue in name and row and self._has(name)]

    def _has(self, name: bytes) -> bool:
        if name not in self._verdicts:
            found, (type_, literal) = self._signature.find(to_text(name)), self._label
            self._verdicts[name] = found is not None and (
                found == self._label
                or (literal is None and self._signature.is_below(found[0], type_))
            )
        return self._verdicts[name]


def demands_of(signature: OpenSignature, equations: list[Equation]) -> list[Demand]:
    """The demands on a pattern's record."""
    return _Planter(signature, equations).below(0, 0)


class _Planter:
    def __init__(self, signature: OpenSignature, equations: list[Equation]) -> None:
        self._signature = signature
        self._by_node: dict[int, list[Equation]] = {}
        for equation in equations:
            self._by_node.setdefault(equation.node, []).append(equation)

    def below(self, node: int, depth: int) -> list[Demand]:
        if depth > _DEEPEST:
            raise TooDeepError
        said = (e for e in self._by_node.get(node, ()) if e.kind != TYPE or e.value != (0, None))
        return sorted((self._demand(e, depth + 1) for e in said), key=lambda demand: demand.cost)

    def _demand(self, equation: Equation, depth: int) -> Demand:
        kind, value, signature = equation.kind, equation.value, self._signature
        if kind == TYPE:
            cost = _PLAIN if value[1] is None else _FINDS_A_STRING
            return Demand(kind, Wanted(signature, value), [], _NO_TAGS, cost)
        if kind == REGEX:
            return Demand(kind, value, [], _NO_TAGS, _RUNS_A_REGEX)
        if kind == TAG:
            return Demand(kind, value, [], frozenset([value]), _PLAIN)
        if kind in (EITHER, NOT):
            operands = value if kind == EITHER else [value]
            parts = [_Planter(signature, each).below(equation.node, depth) for each in operands]
            value = None
        elif kind == ARC:
            parts, value = [self.below(equation.target, depth)], signature.features[value]
        else:
            parts = [self.below(equation.target, depth)]
            value = Repetition(tuple(signature.features[f] for f in value.features), value.least)
        tags = _NO_TAGS.union(*(demand.tags for part in parts for demand in part))
        least = {NOT: _PLAIN, REPEAT: _WALKS}.get(kind, _FINDS_A_STRING)
        return Demand(kind, value, parts, tags, max(least, *map(cost_of, parts)))


def cost_of(demands: list[Demand]) -> int:
    """That of the first to be tried, which may leave nothing for the others to do."""
    return demands[0].cost if demands else _PLAIN
