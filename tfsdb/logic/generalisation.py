"""Generalisation, the dual of unification: what some structures have in common."""

from __future__ import annotations

from functools import cache, reduce

from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.signature import Signature


def generalise(signature: Signature, members: list[bytes]) -> bytes:
    """The most specific graph that subsumes some graphs. A node of it is a tuple of theirs."""
    tables, builder = signature.tables, Builder(signature.tables)

    @cache
    def join(a: int, b: int) -> int:
        above, bound = [a], 0
        for type_ in above:
            if tables.meet(type_, b) == b:
                bound = tables.meet(bound, type_) or 0
            else:
                above += [parent for parent in signature.supertypes(type_) if parent not in above]
        return bound

    def node_for(places: tuple[int, ...]) -> int:
        labels = {graphs.label(tables, *place) for place in zip(members, places, strict=True)}
        type_, text = next(iter(labels))
        if len(labels) == 1 and text is not None:
            return builder.literal(type_, text)
        return builder.bare(reduce(join, {type_ for type_, _ in labels}))

    todo = [(0,) * len(members)]
    nodes = {todo[0]: node_for(todo[0])}
    for places in todo:
        arcs = [dict(graphs.arcs(tables, *place)) for place in zip(members, places, strict=True)]
        for feature in set(arcs[0]).intersection(*arcs):
            values = tuple(each[feature] for each in arcs)
            if values not in nodes:
                nodes[values] = node_for(values)
                todo.append(values)
            builder.unify(builder.step(nodes[places], feature), nodes[values])
    return builder.finish(nodes[todo[0]], cycles=True) or b""
