"""What the index can say of a pattern: which records match for sure, and which might."""

from __future__ import annotations

from typing import NamedTuple

from pyroaring import BitMap

from tfsdb.deadline import check_time
from tfsdb.index.filters import split, unposted
from tfsdb.index.postings import Mark
from tfsdb.index.tables import PathTables, path_of
from tfsdb.logic.signature import Label, Signature
from tfsdb.logic.structure import Mode
from tfsdb.logic.terms import ARC, EITHER, NAMED, NOT, REGEX, REPEAT, TYPE, Equation
from tfsdb.search.regexes import Regex
from tfsdb.search.values import NameTest

_WORTH_A_REGEX = 2000
"""With fewer candidates, trying their strings is quicker than listing all strings at the path."""

_MOST_TYPES = 200

_Path = tuple[int, ...]
_Paths = dict[int, _Path]
"""The path from a record to each node of a pattern, where the index has that path."""


class Bounds(NamedTuple):
    sure: BitMap
    maybe: BitMap


class Bounder:
    """Bounds among the indexed records of one snapshot that are stored as graphs."""

    def __init__(self, tables: PathTables, signature: Signature) -> None:
        self._tables = tables
        self._signature = signature
        self._all = tables.records - tables.snapshot.state.stale - tables.snapshot.state.columnar

    def pattern(self, equations: list[Equation]) -> tuple[Bounds, list[BitMap]]:
        """A pattern's bounds, and candidates for each other record that it speaks of.

        The index stops where a path reaches another record. But `[ HEAD.LEMMA "give" ]` still
        needs a sentence in which some record has `LEMMA "give"`.
        """
        parts: dict[int, list[Equation]] = {0: []}
        owners = {0: 0}
        paths: _Paths = {0: ()}
        for equation in equations:
            kind, node, value, target, _ = equation
            parts[owners[node]].append(equation)
            if kind in (ARC, REPEAT):
                owners[target] = owners[node]
                path = paths.get(node) if kind == ARC or paths.get(node) == () else None
                for feature in [value] if kind == ARC else value.features:
                    path = self._across(path, feature)
                if path == ():
                    owners[target], parts[target] = target, []
                if path == () or (path and kind == ARC):
                    paths[target] = path
        own = self._conjunction(parts.pop(0), {0: ()}, self._all)
        others = [self._conjunction(part, {root: ()}, self._all) for root, part in parts.items()]
        sure = BitMap() if any(parts.values()) else own.sure
        return Bounds(sure, own.maybe), [b.maybe for b in others if len(b.maybe) < len(self._all)]

    def _across(self, path: _Path | None, feature: int) -> _Path | None:
        """A longer path; the empty one if it always ends at a record; None if that is unknown."""
        if path is None or len(path) >= self._tables.depth or unposted(self._tables, (*path, 0)):
            return None
        row = self._tables.row(path_of((*path, feature)))
        return () if row.marks.get(Mark.LINK, -1) == row.total else (*path, feature)

    def _conjunction(self, equations: list[Equation], paths: _Paths, within: BitMap) -> Bounds:
        for kind, node, value, target, _ in equations:
            if kind == ARC and node in paths and len(paths[node]) < self._tables.depth:
                paths[target] = (*paths[node], value)
        implied = {
            e.node for e in equations if e.kind == TYPE or (e.kind == ARC and e.target in paths)
        }
        sure = maybe = within
        for equation in sorted(
            equations, key=lambda equation: equation.kind in (REGEX, EITHER, NOT)
        ):
            if equation.kind == ARC and equation.target in implied and equation.target in paths:
                continue
            bounds = self._equation(equation, paths, maybe)
            if bounds is None:
                sure = BitMap()
            else:
                sure, maybe = sure & bounds.sure, maybe & bounds.maybe
        return Bounds(sure, maybe)

    def _equation(self, equation: Equation, paths: _Paths, within: BitMap) -> Bounds | None:
        kind, node, value, target, _ = equation
        check_time()
        if node not in paths:
            return None
        if kind == ARC and target in paths:
            return self._label(paths[target], (0, None))
        if kind == TYPE:
            return self._label(paths[node], value)
        if kind == REGEX:
            return self._regex(paths[node], value) if len(within) > _WORTH_A_REGEX else None
        if kind == NAMED:
            return self._named(paths[node], value)
        if kind == NOT:
            inner = self._conjunction(value, paths, within)
            return Bounds(within - inner.maybe, within - inner.sure)
        if kind == EITHER:
            choices = [self._conjunction(choice, paths, within) for choice in value]
            return Bounds(*(BitMap.union(*side) for side in zip(*choices, strict=True)))
        return None

    def _label(self, features: _Path, label: Label) -> Bounds:
        tables, path = self._tables, path_of(features)
        part = split(tables, self._signature, Mode.SPECIFIC, path, tables.row(path), label)
        if part.size == len(tables.records):
            return Bounds(self._all, self._all)
        return self._with_unknown(part.read(tables), features, BitMap())

    def _named(self, features: _Path, test: NameTest) -> Bounds | None:
        """The bounds of each type at a path take in its subtypes, which may fail the test."""
        row, signature = self._tables.row(path_of(features)), self._signature
        passing = [type_ for type_ in row.typed if test(signature.types[type_], False)]
        failing = [
            other
            for other in (*row.any_text, *(row.typed.keys() - passing))
            if any(signature.tables.meet(other, t) == other for t in passing[:_MOST_TYPES])
        ]
        if len(passing) + len(failing) > _MOST_TYPES:
            return None
        sure, unsure, literals = (
            BitMap().union(*(self._label(features, (type_, None)).sure for type_ in types))
            for types in (passing, failing, row.any_text)
        )
        return self._with_unknown(sure - unsure, features, sure | literals)

    def _regex(self, features: _Path, regex: Regex) -> Bounds:
        tables, path, signature = self._tables, path_of(features), self._signature
        sure, unsure = BitMap(), BitMap()
        for type_ in tables.row(path).any_text:
            if signature.tables.meet(type_, signature.string) == type_:
                for text, key in tables.texts(path, type_, regex.prefix):
                    check_time()
                    if text is None:
                        unsure |= tables.posting(key)
                    elif regex.accepts(text):
                        sure |= tables.posting(key)
        return self._with_unknown(sure, features, unsure)

    def _with_unknown(self, sure: BitMap, features: _Path, unsure: BitMap) -> Bounds:
        unknown = self._tables.union(unposted(self._tables, features)) | unsure
        return Bounds(sure, sure | unknown if unknown else sure)
