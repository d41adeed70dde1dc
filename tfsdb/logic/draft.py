"""Drafts: graphs whose types and features are still names, and not yet a signature's numbers.

A reader of a file makes a draft without knowing any signature. `word & [ FORM "dog" ]` is:

    draft = Draft()
    root = draft.node("word", {"FORM": "dog"})

`assemble` and `realize` turn a draft into the kernel's graph, and `to_draft` goes the other way.
"""

from __future__ import annotations

from collections.abc import Sequence

from tfsdb import limits
from tfsdb.errors import ClashError, InputError, LimitError
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.building import clash, unknown
from tfsdb.logic.open import OpenSignature, one_spelling
from tfsdb.logic.signature import Signature, to_literal, to_text
from tfsdb.logic.terms import ARC, TOP, TYPE, ListTypes

Value = int | str
"""A node's number, or a string."""

_LISTS = ListTypes()


class Draft:
    """A graph of names, as a list of numbered nodes: node n has `types[n]` and `values[n]`.

    Types are in lower case, features in upper case, and all text is in NFC.
    """

    __slots__ = ("_atoms", "has_variables", "texts", "types", "values")

    def __init__(self) -> None:
        self.types: list[str] = []
        self.values: list[dict[str, Value]] = []
        self.texts: dict[int, str] = {}
        """The nodes that are strings. Most strings need no node, and stand in `values`."""
        self.has_variables = False
        """Whether the types `u i p e x h` are the sorts of MRS variables."""
        self._atoms: dict[str, int] = {}

    def node(self, type_: str = TOP, values: dict[str, Value] | None = None) -> int:
        """A new node. Its features can still be set through `values[node]`."""
        self.types.append(type_)
        self.values.append({} if values is None else values)
        return len(self.types) - 1

    def string(self, text: str) -> int:
        """A new node that is a string."""
        self.texts[len(self.types)] = text
        return self.node("string")

    def atom(self, type_: str) -> int:
        """The draft's one node for an atomic value, so that a tag asks for agreement."""
        node = self._atoms.get(key := one_spelling(type_))
        if node is None:
            node = self._atoms[key] = self.node(type_)
        return node

    def list(self, items: Sequence[Value]) -> int:
        """A new closed list."""
        rest = self.node(_LISTS.null)
        for item in reversed(items):
            rest = self.node(_LISTS.cons, {"FIRST": item, "REST": rest})
        return rest


def to_draft(signature: Signature, graph: bytes) -> Draft:
    """Name the nodes of a graph, in order."""
    tables, draft = signature.shapes, Draft()
    draft.has_variables = isinstance(signature, OpenSignature) and signature.has_variables
    number = {node: index for index, node in enumerate(graphs.nodes(tables, graph))}
    for node, index in number.items():
        type_, literal = label = graphs.label(tables, graph, node)
        if literal is not None and type_ == signature.string:
            draft.string(to_text(literal))
        else:
            draft.node(signature.name(label))
        for feature, value in graphs.arcs(tables, graph, node):
            draft.values[index][signature.features[feature]] = number[value]
    return draft


def assemble(
    signature: OpenSignature, draft: Draft, roots: list[int], entries: bool = False
) -> tuple[bytes, list[int]]:
    """A draft's canonical graph, and the index of each root in it. New names are added.

    With `entries`, the roots are marked as the records of one sentence.
    """
    if len(draft.types) > limits.NODES:
        raise LimitError(f"the structure has more than {limits.NODES:,} nodes")
    if draft.has_variables and not signature.has_variables:
        signature.add_variables()
    named = {name: signature.add_type(name) for name in dict.fromkeys(draft.types)}
    labels = [named[name] for name in draft.types]
    for node, text in draft.texts.items():
        labels[node] = (signature.string, to_literal(text))
    arguments = (labels, draft.values, roots, signature.feature_numbers, signature.string, entries)
    try:
        return graphs.assemble(signature.shapes, *arguments)
    except KeyError:
        for values in draft.values:
            for name in values:
                signature.add_feature(name)
        return graphs.assemble(signature.shapes, *arguments)


def realize(signature: Signature, draft: Draft, root: int = 0) -> bytes:
    """The canonical graph of one of a draft's nodes, well-formed if the signature is closed."""
    if isinstance(signature, OpenSignature):
        return assemble(signature, draft, [root])[0]
    builder = Builder(signature.tables)
    renamed = dict(zip(_LISTS, signature.lists, strict=True))
    nodes = {root: builder.bare(0)}

    def require(holds: bool) -> None:
        if not holds:
            raise ClashError(f"the structure cannot hold: {clash(signature, builder, nodes[root])}")

    def string(text: str) -> int:
        return builder.literal(signature.string, to_literal(text))

    order = [root]
    for number in order:
        node, name = nodes[number], draft.types[number]
        type_ = signature.type_numbers.get(name, signature.type_numbers.get(renamed.get(name, "")))
        if type_ is None:
            raise InputError(unknown(signature, TYPE, name))
        require(builder.constrain(node, type_))
        if number in draft.texts:
            require(builder.unify(node, string(draft.texts[number])))
        for name, value in draft.values[number].items():
            if name not in signature.feature_numbers:
                raise InputError(unknown(signature, ARC, name))
            feature = signature.feature_numbers[name]
            require(builder.constrain(node, signature.introducer(feature)))
            target = builder.step(node, feature)
            if isinstance(value, str):
                require(builder.unify(target, string(value)))
            elif value in nodes:
                require(builder.unify(target, nodes[value]))
            else:
                nodes[value] = target
                order.append(value)
    graph = builder.finish(nodes[root], signature.deleted)
    require(graph is not None)
    assert graph is not None
    return graph
