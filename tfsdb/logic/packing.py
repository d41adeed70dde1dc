"""Packed structures: a set of structures as one common part and their alternatives.

These are the three operations of Miyao, Torisawa, Tateisi and Tsujii, "Packing of Feature
Structures for Optimizing the HPSG-style Grammar translated from TAG". `tfsdb.kernel.packing` says
what they share with the store's and the parser's packing, and why those differ.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from tfsdb.arguments import several, texts, wrong
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.kernel.packing import uncut_nodes
from tfsdb.logic.draft import assemble, to_draft
from tfsdb.logic.open import OpenSignature, joint
from tfsdb.logic.restrictor import Restrictor
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure


class OwnPart(NamedTuple):
    """One member's values, and for each the node of the common part that it is unified with."""

    graph: bytes
    joins: tuple[tuple[int, int], ...]

    def join(self, builder: Builder, common: int) -> bool:
        """Unify it into a common part that is mounted at `common`."""
        start = builder.mount(self.graph)
        return all(builder.unify(common + node, start + value) for node, value in self.joins)


@dataclass(frozen=True)
class Packed:
    """A pack: structures held as a common part and an own part each. To iterate is to unpack them.

    `common` subsumes them all. It has `*top*` where they differ, so it need not be well-formed.
    """

    common: Structure
    parts: tuple[OwnPart, ...]

    @property
    def nodes(self) -> tuple[int, ...]:
        """The paper's ν: the nodes of `common` at which members differ, or which those share."""
        return tuple(sorted({node for part in self.parts for node, _ in part.joins}))

    @property
    def alternatives(self) -> list[dict[int, Structure]]:
        """The paper's Δ: for each member, its values at the `nodes`."""
        signature = self.common.signature
        return [
            {node: Structure(signature, part.graph, value) for node, value in part.joins}
            for part in self.parts
        ]

    def __len__(self) -> int:
        return len(self.parts)

    def __iter__(self) -> Iterator[Structure]:
        signature = self.common.signature
        builder = Builder(signature.tables, signature.deleted)
        for part in self.parts:
            root = builder.mount(self.common.graph)
            graph = builder.finish(root, signature.deleted) if part.join(builder, root) else None
            assert graph is not None
            yield Structure(signature, graph, canonical=True)


def create(
    structure: Structure, features: Iterable[str] | str = (), strings: bool = True
) -> Packed:
    """A pack of one structure. Its own part is what only `features` lead to, and its strings."""
    if not isinstance(structure, Structure):
        raise wrong("what is packed", "a structure", structure)
    signature, graph = structure.signature, structure.canonical
    tables = signature.tables
    cut = signature.mask(Restrictor(signature, texts("features", features)).only_features())
    arcs = {node: graphs.arcs(tables, graph, node) for node in graphs.nodes(tables, graph)}
    common = set(uncut_nodes(tables, graph, cut, literals=not strings))

    # In each of two copies, an arc that crosses to the other part ends in a blank node.
    core, own = Builder(tables), Builder(tables)
    core.mount(graph)
    own.mount(graph)
    joins = []
    for node, pairs in arcs.items():
        for feature, value in pairs:
            if (node in common) != (value in common):
                builder = core if node in common else own
                builder.cut(node, feature)
                blank = builder.step(node, feature)
                joins.append((blank, value) if node in common else (value, blank))
    core_nodes, own_nodes = [node for node, _ in joins], [value for _, value in joins]
    left, right = core.copy([0], core_nodes), own.copy(own_nodes, own_nodes)
    assert left and right
    part = OwnPart(right[0], tuple(zip(left[1], right[1], strict=True)))
    return Packed(Structure(signature, left[0], canonical=True), (part,))


def pack(packs: Iterable[Packed]) -> list[Packed]:
    """Merge the packs that have equal common parts. No member is lost, not even a duplicate."""
    merged: dict[bytes, tuple[Structure, list[OwnPart]]] = {}
    for each in _in_one_signature(several(packs)):
        merged.setdefault(each.common.graph, (each.common, []))[1].extend(each.parts)
    return [Packed(common, tuple(parts)) for common, parts in merged.values()]


def unify(first: Packed, second: Packed) -> Packed | None:
    """Each member of one pack unified with each of the other, where that works; None if nowhere.

    The common parts are unified only once, and if they clash no member is looked at.
    """
    first, second = _in_one_signature([first, second])
    signature, left, right = first.common.signature, first.nodes, second.nodes
    builder = Builder(signature.tables, signature.deleted)
    root, other = builder.mount(first.common.graph), builder.mount(second.common.graph)
    tracked = [root + node for node in left] + [other + node for node in right]
    result = builder.unify(root, other) and builder.copy([root], tracked, signature.deleted)
    if not result:
        return None
    graph, nodes = result
    lefts = _moved(first.parts, dict(zip(left, nodes, strict=False)))
    rights = _moved(second.parts, dict(zip(right, nodes[len(left) :], strict=True)))
    parts = []
    for one, another in product(lefts, rights):
        builder.reset()
        builder.mount(graph)
        joined = sorted({node for node, _ in one.joins + another.joins})
        holds = one.join(builder, 0) and another.join(builder, 0)
        if own := holds and builder.copy(joined, joined, signature.deleted):
            parts.append(OwnPart(own[0], tuple(zip(joined, own[1], strict=True))))
    return Packed(Structure(signature, graph, canonical=True), tuple(parts)) if parts else None


def _moved(parts: Iterable[OwnPart], places: dict[int, int]) -> list[OwnPart]:
    return [
        OwnPart(graph, tuple((places[n], value) for n, value in joins)) for graph, joins in parts
    ]


def _in_one_signature(packs: list[Packed]) -> list[Packed]:
    """Open signatures may number the same names differently, so such packs are numbered anew."""
    for each in packs:
        if not isinstance(each, Packed):
            raise wrong("a pack", "what `create` or `pack` gives", each)
    if len({id(each.common.signature) for each in packs}) < 2:
        return packs
    signature = packs[0].common.signature
    for each in packs[1:]:
        signature = joint(signature, each.common.signature)
    return [_within(each, signature) for each in packs]


def _within(packed: Packed, signature: Signature) -> Packed:
    old = packed.common.signature
    if not (isinstance(signature, OpenSignature) and isinstance(old, OpenSignature)):
        return Packed(packed.common.within(signature), packed.parts)

    def renumber(graph: bytes, roots: list[int], tracked: list[int]) -> tuple[bytes, list[int]]:
        index = {node: number for number, node in enumerate(graphs.nodes(old.tables, graph))}
        wanted = [index[node] for node in roots + tracked]
        new, indexes = assemble(signature, to_draft(old, graph), wanted)
        builder, places = Builder(signature.tables), graphs.nodes(signature.tables, new)
        builder.mount(new)
        moved = [places[number] for number in indexes]
        result = builder.copy(moved[: len(roots)], moved[len(roots) :])
        assert result
        return result

    graph, nodes = renumber(packed.common.graph, [0], list(packed.nodes))
    parts = []
    for own, joins in _moved(packed.parts, dict(zip(packed.nodes, nodes, strict=True))):
        values = [value for _, value in joins]
        own, values = renumber(own, values, values)
        parts.append(OwnPart(own, tuple(zip([node for node, _ in joins], values, strict=True))))
    return Packed(Structure(signature, graph, canonical=True), tuple(parts))
