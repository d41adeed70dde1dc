"""What a record must be seen to have for a query to subsume it.

A query of five words expands to hundreds of paths, but a well-formed record that has the few paths
that the query really asks for has all the others.
"""

from __future__ import annotations

from typing import NamedTuple

from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.signature import Label, Signature


class Condition(NamedTuple):
    """One thing that a query demands of a record: a value, or a coreference.

    The value at `path` has at least `label` or, if there is none, is the value at `other`.
    """

    path: tuple[int, ...]
    label: Label | None
    other: tuple[int, ...] = ()


def conditions(signature: Signature, graph: bytes, depth: int) -> tuple[list[Condition], bool]:
    """The conditions on paths up to `depth` long, and whether together they are enough.

    It grows the most general structure that meets the conditions so far, breadth first, and adds
    one wherever that structure still falls short of the query.
    """
    tables = signature.tables
    builder = Builder(tables, signature.deleted)
    needed: list[Condition] = []
    condition: Condition | None
    todo: list[tuple[int, tuple[int, ...], int, bool]] = [(0, (), builder.bare(0), False)]
    paths: dict[int, tuple[tuple[int, ...], int]] = {}
    for node, path, grown, is_new in todo:
        if node in paths:
            if builder.same(grown, paths[node][1]):
                continue
            condition = Condition(path, None, paths[node][0])
            holds = builder.unify(grown, paths[node][1])
        else:
            paths[node] = (path, grown)
            type_, literal = label = graphs.label(tables, graph, node)
            condition = Condition(path, label) if is_new or builder.label(grown) != label else None
            holds = True
            if condition and literal is None:
                holds = builder.constrain(grown, type_)
            elif condition and literal is not None:
                holds = builder.unify(grown, builder.literal(type_, literal))
            for feature, value in graphs.arcs(tables, graph, node) if holds else ():
                absent = builder.value(grown, feature) is None
                # Past the depth a path only has to be known as too long.
                longer = (*path, feature)[: depth + 1]
                todo.append((value, longer, builder.step(grown, feature), absent))
        if not holds or (condition and len(path) > depth):
            return needed, False
        if condition:
            needed.append(condition)
    return needed, True
