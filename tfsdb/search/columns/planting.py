"""From the equations of a search to the demands that the columns answer."""

from __future__ import annotations

from tfsdb.logic.terms import ARC, COMPARE, EITHER, NAMED, REGEX, REPEAT, TAG, TYPE, Equation
from tfsdb.search.columns import atoms, demands
from tfsdb.search.columns.demands import Demand
from tfsdb.search.vocabulary import Vocabulary

_DEEPEST = 100

_ByNode = dict[int, list[Equation]]


class TooDeepError(Exception):
    """A pattern nests too deeply to be a tree that functions recurse on."""


def demands_of(
    names: Vocabulary, equations: list[Equation], node: int = 0, depth: int = 0
) -> list[Demand]:
    """The demands on a pattern's record, the cheapest first."""
    by_node: _ByNode = {}
    for equation in equations:
        if equation.kind != TYPE or equation.value != (0, None):
            by_node.setdefault(equation.node, []).append(equation)
    return demands.cheapest_first(_below(names, by_node, node, depth))


def _below(names: Vocabulary, equations: _ByNode, node: int, depth: int) -> list[Demand]:
    if depth > _DEEPEST:
        raise TooDeepError
    return [_planted(names, equations, each, depth + 1) for each in equations.get(node, ())]


def _planted(names: Vocabulary, equations: _ByNode, equation: Equation, depth: int) -> Demand:
    kind, node, value, target, _ = equation
    if kind == ARC:
        return demands.Having(names.features[value], _below(names, equations, target, depth))
    if kind == TYPE:
        return atoms.Labelled(names, value)
    if kind == TAG:
        return demands.Tag(value)
    if kind == REGEX:
        return atoms.Matching(value)
    if kind == NAMED:
        return atoms.Passing(value, names.printed)
    if kind == COMPARE:
        return demands.Comparing(value)
    if kind == REPEAT:
        path, below = (
            map(names.features.__getitem__, value.features),
            _below(names, equations, target, depth),
        )
        condition = demands_of(names, value.condition, value.node, depth)
        return demands.Repeating(list(path), below, value.least, value.most, condition)
    if kind == EITHER:
        return demands.Alternatives(demands_of(names, choice, node, depth) for choice in value)
    return demands.Lacking(demands_of(names, value, node, depth))
