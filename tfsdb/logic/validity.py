"""What must hold of every stored graph."""

from __future__ import annotations

from tfsdb.kernel import graphs
from tfsdb.kernel.soundness import completed
from tfsdb.logic.signature import Signature


def fault_of(signature: Signature, graph: bytes) -> str | None:
    """What is wrong with a graph, if anything. One that a restrictor has cut may lack features."""
    tables = signature.tables
    if signature.is_open:
        arcs = (
            arc for node in graphs.nodes(tables, graph) for arc in graphs.arcs(tables, graph, node)
        )
        unknown = any(feature >= len(signature.features) for feature, _ in arcs)
        return "has a feature that the signature lacks" if unknown else None
    whole = completed(tables, graph)
    if whole is None:
        return "has a cycle, or clashes with its types' constraints"
    if whole != graph and graphs.is_whole(tables, graph, signature.deleted):
        return "lacks some of what its types demand"
    return None
