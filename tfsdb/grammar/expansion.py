"""Making a closed signature from type definitions: GLBs, layouts, colours and constraints."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from tfsdb.errors import ClashError, InputError, LimitError, Place
from tfsdb.grammar import hierarchy
from tfsdb.grammar.declarations import (
    Declarations,
    introductions,
    share_features,
    supertypes,
    where,
)
from tfsdb.kernel import codec
from tfsdb.kernel.builder import Builder
from tfsdb.logic.building import clash, impose
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.quoting import quote_name
from tfsdb.logic.terms import ListTypes

_MOST_BYTES = 1 << 29


def make_signature(
    declarations: Declarations, lists: ListTypes, deleted: Iterable[str], fingerprint: bytes
) -> ClosedSignature:
    """Check a grammar's types, complete their hierarchy and expand their constraints."""
    declared = supertypes(declarations)
    introducer = introductions(declarations, declared)
    if any(len(types) > 1 for types in introducer.values()):
        declarations = share_features(declarations, declared, introducer)
        declared = supertypes(declarations)
        introducer = introductions(declarations, declared)
    names = list(declared)
    number = {name: position for position, name in enumerate(names)}
    parents, given, bounds = hierarchy.complete([[number[p] for p in declared[n]] for n in names])
    types = ["" if old is None else names[old] for old in given]
    for generated, above in bounds.items():
        types[generated] = " & ".join(sorted(quote_name(types[bound]) for bound in above))
    number = {name: position for position, name in enumerate(types)}
    introducers = [number[name] for (name,) in introducer.values()]
    layout_of, layouts = _layouts(parents, introducers)
    data: dict[str, Any] = {
        "types": types,
        "parents": parents,
        "generated": sorted(bounds),
        "features": list(introducer),
        "introducers": introducers,
        "layout_of": layout_of,
        "layouts": layouts,
        "colours": _colours(layouts, len(introducers)),
        "lists": list(lists),
        "deleted": list(deleted),
        "fingerprint": fingerprint,
    }
    data["constraints"] = _Expansion(data, declarations).encoded()
    return ClosedSignature(data)


def _layouts(parents: list[list[int]], introducers: list[int]) -> tuple[list[int], list[list[int]]]:
    """Intern the sets of features that the types bear."""
    own: dict[int, list[int]] = {}
    for feature, type_ in enumerate(introducers):
        own.setdefault(type_, []).append(feature)
    borne: list[frozenset[int]] = []
    numbers: dict[frozenset[int], int] = {}
    for type_, above in enumerate(parents):
        borne.append(frozenset(own.get(type_, ())).union(*(borne[parent] for parent in above)))
        numbers.setdefault(borne[-1], len(numbers))
    if max(map(len, numbers)) > 0xFFFF:
        raise LimitError("a type has more than 65,535 features")
    return [numbers[features] for features in borne], [sorted(features) for features in numbers]


def _colours(layouts: list[list[int]], count: int) -> list[int]:
    """Colour the features so that no type bears two of one colour (Munteanu's thesis)."""
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for layout in layouts:
        for feature in layout:
            neighbours[feature].update(layout)
    colours = [-1] * count
    for feature in sorted(range(count), key=lambda feature: -len(neighbours[feature])):
        taken = {colours[other] for other in neighbours[feature]}
        colours[feature] = next(colour for colour in range(count) if colour not in taken)
    return colours


class _Unexpanded(Exception):
    """The kernel needs the constraint of a type that has not had its turn."""


class _Expansion:
    """The constraints of a grammar's types, while they are being expanded.

    Each is expanded on demand, as which ones a unification needs shows only on the way.
    """

    def __init__(self, data: dict[str, Any], declarations: Declarations) -> None:
        self._graphs: dict[int, bytes] = {}
        self._bytes = 0
        self._declarations = declarations
        self._signature = ClosedSignature(data, self._constraint)
        self._builder = Builder(self._signature.tables)

    def encoded(self) -> list[bytes]:
        types = range(len(self._signature.types))
        for type_ in types:
            self._expand(type_)
        return [codec.encode(self._signature.tables, self._graphs[type_]) for type_ in types]

    def _constraint(self, type_: int) -> bytes:
        if type_ not in self._graphs:
            raise _Unexpanded(type_)
        return self._graphs[type_]

    def _expand(self, goal: int) -> None:
        waiting = {goal: None}
        while waiting and goal not in self._graphs:
            type_ = next(reversed(waiting))
            try:
                self._graphs[type_] = self._attempt(type_)
            except _Unexpanded as missing:
                needed = missing.args[0]
                if needed in waiting:
                    raise self._loop(
                        [*list(waiting)[list(waiting).index(needed) :], needed]
                    ) from None
                waiting[needed] = None
                continue
            del waiting[type_]
            self._bytes += len(self._graphs[type_])
            if self._bytes > _MOST_BYTES:
                cause = f"the types' constraints need more than {_MOST_BYTES >> 20} MB"
                raise LimitError(cause, self._place(type_))

    def _attempt(self, type_: int) -> bytes:
        signature, builder = self._signature, self._builder
        name = signature.types[type_]
        subject = f"the constraint of {name}"
        if type_ in signature.generated:
            subject = f"the constraint of {name}, and so of this subtype of them,"
        builder.reset()
        root = builder.bare(type_)
        inherited = all(builder.unify(root, builder.fresh(p)) for p in signature.supertypes(type_))
        if inherited:
            for definition in self._declarations.get(name, ()):
                impose(signature, builder, root, definition.term, subject)
        graph = builder.finish(root) if inherited else None
        if graph is None:
            cause = f"{subject} cannot hold: {clash(signature, builder, root)}"
            raise ClashError(cause, self._place(type_))
        return graph

    def _loop(self, types: list[int]) -> InputError:
        names = [self._signature.types[type_] for type_ in types]
        cause = f"the constraint of {names[0]} contains itself: {' needs '.join(names)}"
        return InputError(cause, self._place(types[0]))

    def _place(self, type_: int) -> Place | None:
        """Where a type is defined; for a generated one, where its first subtype is."""
        signature = self._signature
        for other in range(type_, len(signature.types)):
            name = signature.types[other]
            if name in self._declarations and signature.tables.meet(type_, other) == other:
                return where(self._declarations[name][0])
        return None
