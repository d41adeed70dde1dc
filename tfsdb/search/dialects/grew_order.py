"""The order in which the loops choose a Grew block's nodes and edges.

A step such as `governor` leads from a row to just one other, which then needs no search. So the
loops start where most is reached by steps, and that row's mask takes in what the others must be.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from tfsdb.search.columns.demands import Demand, Having

Steps = Sequence[tuple[str, str, str]]
"""Each has a name, a link, and the name of the row that the link must lead to."""


def in_order(
    demands: dict[str, list[Demand]],
    steps: Steps,
    known: Sequence[str],
    is_node: Mapping[str, bool],
) -> list[str]:
    """The `known` names, and then the others. Demands move to the names that lead to theirs."""
    order = list(known)
    for name in known:
        demands[name] += _followed(name, demands, steps, order)
    while waiting := [name for name in demands if name not in order]:
        near = [name for name, _, other in steps if other in order and name in waiting]
        nodes = [name for name in waiting if is_node[name]] or waiting
        order.append(start := max(near or nodes, key=lambda name: _reach(name, steps, order)))
        demands[start] += _followed(start, demands, steps, order)
    return order


def _reach(start: str, steps: Steps, placed: Sequence[str]) -> int:
    found = [start]
    for name in found:
        found += {end for own, _, end in steps if own == name}.difference(found, placed)
    return len(found)


def _followed(
    name: str, demands: dict[str, list[Demand]], steps: Steps, order: list[str]
) -> list[Demand]:
    """Place all that a name's steps lead to, and take from it the demands that have no tags."""
    moved: list[Demand] = []
    for own, link, end in steps:
        if own == name and end not in order:
            order.append(end)
            plain = [demand for demand in demands[end] if not demand.tags]
            demands[end] = [demand for demand in demands[end] if demand.tags]
            if plain := plain + _followed(end, demands, steps, order):
                moved.append(Having(link, plain))
    return moved
