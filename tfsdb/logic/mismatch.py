"""Why a record does not answer a query."""

from __future__ import annotations

from typing import NamedTuple

from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.open import joint
from tfsdb.logic.signature import Label, Signature
from tfsdb.logic.structure import Mode, Structure

_Trail = tuple["_Trail", int] | None
"""A path, as its last feature and the path before that, so that a long one is not copied."""


class Mismatch(NamedTuple):
    """The place where a record fails a query. A value is None where there is none."""

    kind: str
    """`types`, `missing`, `coreference`, `constraint` or `cycle`."""
    path: str
    query: str | None
    record: str | None
    coreference: tuple[str, str] | None
    """The two paths of the coreference at fault."""
    message: str

    def __str__(self) -> str:
        return self.message


def _features(trail: _Trail) -> list[int]:
    features = []
    while trail:
        trail, feature = trail
        features.append(feature)
    return features[::-1]


class _Comparison:
    """A query and a record, walked side by side. Each pair is (the query's, the record's)."""

    def __init__(self, signature: Signature, query: Structure, record: Structure) -> None:
        self._signature = signature
        self._tables = signature.tables
        self._sides = (query, record)

    def _name(self, features: list[int]) -> str:
        return self._signature.path_name(features) or "the root"

    def _node(self, side: int, features: list[int]) -> int | None:
        structure = self._sides[side]
        return graphs.follow(self._tables, structure.graph, structure.node, features)

    def _label(self, side: int, node: int) -> Label:
        return graphs.label(self._tables, self._sides[side].graph, node)

    def _arcs(self, side: int, node: int) -> list[tuple[int, int]]:
        return graphs.arcs(self._tables, self._sides[side].graph, node)

    def _at(
        self, kind: str, path: list[int], why: str, shared: list[list[int]] | None = None
    ) -> Mismatch:
        """`why` may name the values of both sides at the path as {0} and {1}."""
        nodes = (self._node(side, path) for side in (0, 1))
        query, record = (
            None if node is None else self._signature.name(self._label(side, node))
            for side, node in enumerate(nodes)
        )
        pair = shared and (
            self._signature.path_name(shared[0]),
            self._signature.path_name(shared[1]),
        )
        message = f"at {self._name(path)}, {why.format(query, record)}"
        return Mismatch(kind, self._signature.path_name(path), query, record, pair or None, message)

    def _covers(self, general: Label, specific: Label) -> bool:
        if general[1] is not None:
            return general == specific
        return self._tables.meet(general[0], specific[0]) == specific[0]

    def subsumption(self, general: int) -> Mismatch | None:
        """Where the side `general` has something that the other lacks."""
        specific, (one, other) = 1 - general, ("query", "record")[:: 1 - 2 * general]
        todo: list[tuple[int, int | None, _Trail]] = [
            (self._sides[general].node, self._sides[specific].node, None)
        ]
        images: dict[int, tuple[int, _Trail]] = {}
        for node, image, trail in todo:
            if image is None:
                why = f"the {one} has {{{general}}} and the {other} has no value"
                return self._at("missing", _features(trail), why)
            if node in images and images[node][0] != image:
                first, path = _features(images[node][1]), _features(trail)
                where = _plain(self._name(first))
                why = f"the {one} shares its value with {where} and the {other} does not"
                return self._at("coreference", path, why, [first, path])
            if node in images:
                continue
            if not self._covers(self._label(general, node), self._label(specific, image)):
                why = f"the {one}'s {{{general}}} does not subsume the {other}'s {{{specific}}}"
                return self._at("types", _features(trail), why)
            images[node], values = (image, trail), dict(self._arcs(specific, image))
            todo += [(v, values.get(f), (trail, f)) for f, v in self._arcs(general, node)]
        return None

    def unification(self) -> Mismatch | None:
        query, record = self._sides
        builder = Builder(self._tables, self._signature.deleted)
        root = builder.mount(record.graph, record.node)
        if builder.unify(root, builder.mount(query.graph, query.node)) and builder.finish(root):
            return None
        if direct := self._direct_clash():
            return direct
        path, first, second = builder.clash(root)
        names = [_plain(self._signature.name(builder.label(node))) for node in (first, second)]
        why = (
            "the value would contain itself"
            if first == second
            else " does not unify with ".join(names)
        )
        for side, name in enumerate(("query", "record")):
            if shared := self._coreference(side, path):
                why += (
                    f", as the {name} shares {' and '.join(_plain(self._name(p)) for p in shared)}"
                )
                return self._at("cycle" if first == second else "coreference", path, why, shared)
        if first == second:
            return self._at("cycle", path, why)
        return self._at("constraint", path, f"{why}, which the meet of two types brings in")

    def _direct_clash(self) -> Mismatch | None:
        """The shortest path at which the two have values that do not unify."""
        todo: list[tuple[int, int, _Trail]] = [(self._sides[0].node, self._sides[1].node, None)]
        seen: set[tuple[int, int]] = set()
        for wanted, given, trail in todo:
            a, b = self._label(0, wanted), self._label(1, given)
            are_types = a[1] is b[1] is None and self._tables.meet(a[0], b[0]) is not None
            if not (are_types or self._covers(a, b) or self._covers(b, a)):
                why = "the query's {0} does not unify with the record's {1}"
                return self._at("types", _features(trail), why)
            values = dict(self._arcs(1, given))
            for feature, value in self._arcs(0, wanted):
                # Past a million pairs, the unifier's own account will do.
                if (
                    feature in values
                    and (value, values[feature]) not in seen
                    and len(seen) < 1 << 20
                ):
                    seen.add((value, values[feature]))
                    todo.append((value, values[feature], (trail, feature)))
        return None

    def _coreference(self, side: int, path: list[int]) -> list[list[int]] | None:
        """Two paths that one side shares and the other does not, of which one begins `path`."""
        routes: dict[int, list[_Trail]] = {self._sides[side].node: [None]}
        todo = list(routes)
        for node in todo:
            for feature, value in self._arcs(side, node):
                todo += [value] * (value not in routes)
                routes.setdefault(value, []).append((routes[node][0], feature))
        for length in reversed(range(min(len(path), 100) + 1)):
            prefix, end = path[:length], self._node(side, path[:length])
            for other in map(_features, [] if end is None else routes[end][:100]):
                theirs = self._node(1 - side, prefix)
                if other != prefix and (theirs is None or theirs != self._node(1 - side, other)):
                    return [prefix, other]
        return None


def _plain(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def mismatch(query: Structure, record: Structure, mode: Mode) -> Mismatch | None:
    """The shallowest place at which a record fails a query; None if it is an answer."""
    signature = joint(query.signature, record.signature)
    both = _Comparison(signature, query.within(signature), record.within(signature))
    if mode is Mode.UNIFIABLE:
        return both.unification()
    found = None if mode is Mode.GENERAL else both.subsumption(0)
    return found or (None if mode is Mode.SPECIFIC else both.subsumption(1))
