"""Category labels such as S, NP and VP/NP, from a grammar's `parse-node-labels`.

Each label is a structure with a name. A sign gets the name of the first label that unifies with it,
the label's own type aside. If the sign has a gap and unifies with a *meta* label too, the name of
the gap's category follows, between that label's prefix and suffix.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from tfsdb.errors import InputError, Text, warn
from tfsdb.formats.tdl.terms import parse_term
from tfsdb.grammar.companions import LABELS, Companions
from tfsdb.grammar.templates import Templates
from tfsdb.kernel import graphs
from tfsdb.logic.building import build
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.structure import Structure

UNKNOWN = "?"
"""What a tree or a slash shows where no label fits."""

_AFFIXES = ("META-PREFIX", "META-SUFFIX")
_Path = tuple[int, ...]


class _Label(NamedTuple):
    name: str
    structure: Structure


class Categories:
    """A grammar's labels, ready to name signs. Threads may share them."""

    def __init__(self, signature: ClosedSignature, companions: Companions) -> None:
        if LABELS in companions.faults:
            raise InputError(f"the grammar's {LABELS} cannot be used: {companions.faults[LABELS]}")
        if not companions.labels:
            raise InputError(f"the grammar has no categories, as its config names no {LABELS}")
        self._signature = signature
        self._implied = cache(self._types_implied_by)
        name_path = companions.path("label-path", "LNAME")
        if "label-path" not in companions.settings and "LNAME" not in signature.feature_numbers:
            name_path = ["LABEL-NAME"]
        self._ignored = {*name_path[:1], *_AFFIXES}
        built = list(self._build(companions.labels, name_path))
        labels = [label for label in built if _AFFIXES[0] not in label.structure]
        metas = [label.structure for label in built if _AFFIXES[0] in label.structure]
        self._names = [label.name for label in labels]
        self._labels = self._templates([label.structure for label in labels], whole=False)
        self._affixes = [[_string(meta, [name]) or "" for name in _AFFIXES] for meta in metas]
        self._metas = self._templates(metas, whole=False)

        local = companions.path("recursive-label-path-in-label", "SYNSEM LOCAL")
        gaps = [_Label(name, found) for name, label in labels if (found := label.get(local))]
        self._gap_names = [gap.name for gap in gaps]
        self._gaps = self._templates([gap.structure for gap in gaps], whole=bool(local))
        slash = companions.path("recursive-label-path-in-sign", "SYNSEM NONLOC SLASH LIST FIRST")
        self._slash = self._numbers(slash) if metas else None
        holder = slash[: slash.index("LIST")] if "LIST" in slash else []
        self._ends = [self._numbers([*holder, end]) for end in ("LIST", "LAST") if holder]

    def _build(self, labels: list[list[str]], name_path: list[str]) -> Iterator[_Label]:
        signature = self._signature
        for name, *bodies in labels:
            try:
                terms = [parse_term(Text(body)) for body in bodies]
                label = Structure(signature, build(signature, terms, "it", signature.deleted))
            except InputError as error:
                warn(f"the node label {name} is left out: {error.cause}")
                continue
            given = _string(label, name_path)
            yield _Label(name.upper() if given is None else given, label)

    def _numbers(self, path: list[str]) -> list[int] | None:
        numbers = self._signature.feature_numbers
        return [numbers[name] for name in path] if set(path) <= numbers.keys() else None

    def _templates(self, labels: list[Structure], whole: bool) -> Templates:
        """Unless `whole`, only a label's values must unify, and not those that name it."""
        numbers, templates = self._signature.feature_numbers, []
        for label in labels:
            parts: list[tuple[_Path, int]] = [((), label.node)]
            if not whole:
                kept = (pair for pair in label.items() if pair[0] not in self._ignored)
                parts = [((numbers[name],), value.node) for name, value in kept]
            templates.append((label.graph, parts, list(self._clues(label.graph, parts))))
        return Templates(self._signature.tables, templates)

    def _clues(self, graph: bytes, parts: list[tuple[_Path, int]]) -> Iterator[tuple[_Path, int]]:
        """The types in a label that say more than the type of the node above them implies."""
        tables = self._signature.tables
        queue, seen = list(parts), {node for _, node in parts}
        for path, node in queue:
            implied = self._implied(graphs.label(tables, graph, node)[0])
            for feature, value in graphs.arcs(tables, graph, node):
                type_ = graphs.label(tables, graph, value)[0]
                if type_ != implied.get(feature):
                    yield (*path, feature), type_
                if value not in seen:
                    seen.add(value)
                    queue.append(((*path, feature), value))

    def _types_implied_by(self, type_: int) -> dict[int, int]:
        """The type of each feature's value in a type's constraint."""
        tables, graph = self._signature.tables, self._signature.constraint(type_)
        arcs = graphs.arcs(tables, graph, 0)
        return {feature: graphs.label(tables, graph, node)[0] for feature, node in arcs}

    def of(self, graph: bytes, node: int = 0) -> str | None:
        """The category of the sign at a node; None if no label fits, or if it is no sign."""
        number = self._labels.first(graph, node)
        if number is None:
            return None
        gap = self._gap(graph, node)
        if gap is None or (meta := self._metas.first(graph, node)) is None:
            return self._names[number]
        (prefix, suffix), inner = self._affixes[meta], self._gaps.first(graph, gap)
        missing = UNKNOWN if inner is None else self._gap_names[inner]
        return f"{self._names[number]}{prefix}{missing}{suffix}"

    def _gap(self, graph: bytes, node: int) -> int | None:
        """What a sign lacks. An empty difference list may lead on into another sign's gaps."""
        tables = self._signature.tables
        gap = None if self._slash is None else graphs.follow(tables, graph, node, self._slash)
        if gap is None or not self._ends:
            return gap
        first, last = (path and graphs.follow(tables, graph, node, path) for path in self._ends)
        return None if first == last else gap


def _string(structure: Structure, path: list[str]) -> str | None:
    value = structure.get(path)
    return None if value is None else value.string
