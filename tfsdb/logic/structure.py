"""Typed feature structures as Python values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import Any

from tfsdb.arguments import texts, wrong
from tfsdb.errors import InputError, MissingError, suggestion
from tfsdb.kernel import check, graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.draft import realize, to_draft
from tfsdb.logic.open import OpenSignature, joint
from tfsdb.logic.quoting import compose_feature
from tfsdb.logic.signature import Label, Signature, to_text

Path = str | Sequence[str]
"""Features joined by dots, or one by one."""


class Mode(StrEnum):
    """How a record must stand to a query to be an answer."""

    UNIFIABLE = "unifiable"
    SPECIFIC = "specific"
    GENERAL = "general"
    EQUAL = "equal"

    @property
    def code(self) -> int:
        """The kernel's number for the mode."""
        return check.Relation[self.name]


def split_path(path: Path) -> list[str]:
    """A path's features, as the signature spells them."""
    if isinstance(path, str):
        path = [name.strip() for name in path.split(".")] if path.strip(" .") else []
    return [compose_feature(name) for name in texts("a path", path)]


class Structure:
    """An immutable typed feature structure. `str(structure)` is TDL that reads back equal.

    It is a view of one node of a graph, so taking a path's value copies nothing.
    """

    __slots__ = ("_canonical", "graph", "node", "signature")

    signature: Signature
    graph: bytes
    node: int
    """A number that two paths of one structure have in common just if they share their value."""
    _canonical: bytes | None

    def __init__(
        self, signature: Signature, graph: bytes, node: int = 0, canonical: bool = False
    ) -> None:
        set_ = object.__setattr__
        set_(self, "signature", signature)
        set_(self, "graph", graph)
        set_(self, "node", node)
        set_(self, "_canonical", graph if canonical else None)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a structure is immutable")

    def __reduce__(self) -> tuple[object, ...]:
        return Structure, (self.signature, self.graph, self.node)

    @property
    def canonical(self) -> bytes:
        """The structure's own graph. In one signature, equal structures have equal bytes."""
        graph = self._canonical
        if graph is None:
            graph = graphs.extract(self.signature.tables, self.graph, self.node)
            object.__setattr__(self, "_canonical", graph)
        return graph

    @property
    def label(self) -> Label:
        """The type's number, and a literal's text."""
        return graphs.label(self.signature.tables, self.graph, self.node)

    @property
    def type(self) -> str:
        """The type's name. A string is in quotes, and a generated GLB is a conjunction."""
        return self.signature.name(self.label)

    @property
    def string(self) -> str | None:
        """The text of a string, without quotes; None for any other value."""
        type_, literal = self.label
        return to_text(literal) if literal is not None and type_ == self.signature.string else None

    @property
    def features(self) -> tuple[str, ...]:
        """The features that have a value."""
        return tuple(name for name, _ in self.items())

    def items(self) -> list[tuple[str, Structure]]:
        """The features and their values."""
        signature, graph = self.signature, self.graph
        return [
            (signature.features[feature], Structure(signature, graph, node))
            for feature, node in graphs.arcs(signature.tables, graph, self.node)
        ]

    def get(self, path: Path) -> Structure | None:
        """The value at a path, or None."""
        features = [self.signature.feature_numbers.get(name, -1) for name in split_path(path)]
        if -1 in features:
            return None
        node = graphs.follow(self.signature.tables, self.graph, self.node, features)
        return None if node is None else Structure(self.signature, self.graph, node)

    def __getitem__(self, path: Path) -> Structure:
        found = self.get(path)
        if found is not None:
            return found
        names = split_path(path)
        good = next(n for n in range(len(names)) if self.get(names[: n + 1]) is None)
        last, prefix = self[names[:good]], ".".join(names[:good]) or "the root"
        raise MissingError(
            f"no value at {'.'.join(names)}: {prefix} is {last.type}, "
            f"which has no {names[good]}{suggestion(names[good], last.features)}"
        )

    def __contains__(self, path: Path) -> bool:
        return self.get(path) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self.features)

    def unifiable(self, other: Structure) -> bool:
        """Whether the two unify."""
        return self._holds(check.Relation.UNIFIABLE, other)

    def subsumes(self, other: Structure) -> bool:
        """Whether `other` has all the information of this structure, coreferences included."""
        return self._holds(check.Relation.SPECIFIC, other)

    def _holds(self, mode: int, other: Structure) -> bool:
        signature = self.signature
        if not isinstance(other, Structure) or other.signature is not signature:
            other = self._beside(other)
            signature = other.signature
        return check.holds(signature.tables, mode, self.graph, self.node, other.graph, other.node)

    def unify(self, other: Structure) -> Structure | None:
        """The most general structure that both subsume, or None."""
        other = self._beside(other)
        builder = Builder(other.signature.tables, other.signature.deleted)
        root = builder.mount(self.graph, self.node)
        if not builder.unify(root, builder.mount(other.graph, other.node)):
            return None
        graph = builder.finish(root, other.signature.deleted)
        return None if graph is None else Structure(other.signature, graph, canonical=True)

    def _beside(self, other: Structure) -> Structure:
        """`other`, in a signature that this graph is valid in and that has the meets of both."""
        if not isinstance(other, Structure):
            raise wrong("the other value", "a structure, such as `Database.structure` makes", other)
        # `a,b` lets `a` and `b` meet, even if neither structure has it.
        return other.within(joint(self.signature, other.signature), grow=True)

    def within(self, signature: Signature, grow: bool = False) -> Structure:
        """The same structure in another signature of the same grammar, or in another open one.

        If that lacks some names, they are added: to itself with `grow`, otherwise to a copy.
        """
        mine = self.signature
        if mine is signature:
            return self
        if isinstance(mine, OpenSignature) and isinstance(signature, OpenSignature):
            if not signature.extends(mine):
                target = signature if grow else signature.fork()
                graph = realize(target, to_draft(mine, self.canonical))
                return Structure(target, graph, canonical=True)
        elif not _one_grammar(mine, signature):
            raise InputError("the structure belongs to another grammar")
        return Structure(signature, self.graph, self.node, self._canonical is self.graph)

    def to_dict(self) -> Any:
        """Dicts, lists and strings, with types under `*type*`. A shared node is one object."""
        from tfsdb.logic.values import to_value

        return to_value(self.signature, self.canonical)

    def to_nltk(self) -> Any:
        """An NLTK `FeatStruct`, with types under `nltk.featstruct.TYPE`, and sharing kept."""
        from tfsdb.logic.values import to_value

        try:
            from nltk.featstruct import TYPE, FeatDict, FeatList
        except ImportError:
            raise InputError("to_nltk needs NLTK; install tfsdb[nltk]") from None
        return to_value(self.signature, self.canonical, FeatDict, FeatList, TYPE)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Structure):
            return NotImplemented
        mine, theirs = self.signature, other.signature
        if not (mine.is_open and theirs.is_open) and not _one_grammar(mine, theirs):
            return False
        return self.canonical == other.within(mine).canonical

    def __hash__(self) -> int:
        if not self.signature.is_open:
            return hash(self.canonical)
        # Open signatures may number the same names differently.
        values = frozenset((name, value.type) for name, value in self.items())
        return hash((len(self.canonical), self.type, values))

    def __str__(self) -> str:
        from tfsdb.logic.notation import to_tdl

        return to_tdl(self.signature, self.canonical)

    def __repr__(self) -> str:
        text = str(self)
        return f"<Structure {text if len(text) <= 200 else text[:199] + '…'}>"


def list_nodes(cell: Structure | None) -> tuple[list[int], Structure | None]:
    """The nodes of a list's elements, and what the list ends in."""
    nodes, cells = [], set()
    while cell is not None and cell.node not in cells and (first := cell.get("FIRST")):
        nodes.append(first.node)
        cells.add(cell.node)
        cell = cell.get("REST")
    return nodes, cell


def _one_grammar(a: Signature, b: Signature) -> bool:
    closed = isinstance(a, ClosedSignature) and isinstance(b, ClosedSignature)
    return closed and a.to_data()["fingerprint"] == b.to_data()["fingerprint"]
