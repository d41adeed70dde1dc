"""Reading a search's patterns into equations over a signature's numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tfsdb.errors import InputError
from tfsdb.formats.tdl.query import read_term, warn_of_names, with_names
from tfsdb.kernel import graphs
from tfsdb.logic.building import build, label_of, place_of, unknown
from tfsdb.logic.signature import Signature, to_literal
from tfsdb.logic.terms import (
    ARC,
    EITHER,
    NOT,
    REGEX,
    REPEAT,
    STRING,
    TAG,
    TYPE,
    Equation,
    EquationKind,
    Repetition,
    Term,
)
from tfsdb.search.regexes import Regex


class Search(NamedTuple):
    """The patterns as equations with resolved values.

    `TYPE` has a label, and also stands for strings and lists. `ARC` and `REPEAT` have features'
    numbers, `TAG` a number, and `REGEX` a `Regex`. Tags that join nothing are gone.
    """

    signature: Signature
    patterns: list[list[Equation]]
    without: list[list[Equation]]


def read_search(signature: Signature, patterns: Sequence[str], without: Sequence[str]) -> Search:
    """Read the patterns of one search. An open signature is not changed."""
    if not patterns:
        raise InputError("a search needs at least one pattern")
    terms = [read_term(text, pattern=True) for text in (*patterns, *without)]
    names = [name for term in terms for name in _names(term)]
    resolver = _Resolver(with_names(signature, names), terms)
    resolved = [resolver.pattern(number, term) for number, term in enumerate(terms)]
    warn_of_names(signature, names)
    return Search(resolver.signature, resolved[: len(patterns)], resolved[len(patterns) :])


def flatten(equations: list[Equation]) -> Iterator[Equation]:
    """The equations, and those under their operators."""
    todo = equations[::-1]
    while todo:
        kind, _, value, _, _ = equation = todo.pop()
        yield equation
        for operand in reversed(value if kind == EITHER else [value] if kind == NOT else []):
            todo += reversed(operand)


def _names(term: Term) -> Iterator[tuple[EquationKind, str]]:
    for kind, _, value, _, _ in flatten(term.equations):
        if kind in (TYPE, ARC):
            yield kind, value
        elif kind == REPEAT:
            yield from ((ARC, feature) for feature in value.features)


def _tag(number: int, name: str) -> tuple[int, str]:
    """Written tags are lower case and shared. The parser's own belong to one pattern."""
    return -1 if name == name.lower() else number, name


class _Resolver:
    def __init__(self, signature: Signature, terms: list[Term]) -> None:
        self.signature = signature
        tags = [
            _tag(number, equation.value)
            for number, term in enumerate(terms)
            for equation in flatten(term.equations)
            if equation.kind == TAG
        ]
        uses = dict.fromkeys(tags, 0)
        for tag in tags:
            uses[tag] += 1
        self._tags = {tag: n for n, tag in enumerate(t for t, count in uses.items() if count > 1)}

    def pattern(self, number: int, term: Term) -> list[Equation]:
        cut: set[int] = set()
        resolved = self._resolve(number, term, term.equations, cut)
        if not self.signature.is_open:
            # What a pattern asks for in any case must hold, or it could only ever find nothing.
            plain = term._replace(equations=_plain(term.equations))
            graph = build(self.signature, [plain], "the pattern", self.signature.deleted)
            if cut:
                # What it says below a deleted feature may bear on the rest, as in a query.
                resolved += self._spelled_out(number, graph, term.nodes)
        return resolved

    def _spelled_out(self, number: int, graph: bytes, fresh: int) -> Iterator[Equation]:
        """The equations of a graph whose root is node 0. Its other nodes count from `fresh`."""
        tables, todo, tags = self.signature.tables, [(0, 0)], dict[int, int]()
        for at, node in todo:
            if at not in tags:
                tags[at] = self._tags[number, f"NODE {at}"] = len(self._tags)
                yield Equation(TYPE, node, graphs.label(tables, graph, at))
                for feature, value in graphs.arcs(tables, graph, at):
                    todo.append((value, fresh + len(todo)))
                    yield Equation(ARC, node, feature, todo[-1][1])
            yield Equation(TAG, node, tags[at])

    def _resolve(
        self, number: int, term: Term, equations: list[Equation], cut: set[int]
    ) -> list[Equation]:
        signature, resolved = self.signature, []
        for equation in equations:
            kind, node, value, target, offset = equation
            if kind in (ARC, REPEAT):
                features = [self._feature(term, equation, name) for name in _path(equation)]
                value = features[0] if kind == ARC else Repetition(tuple(features), value.least)
                if node in cut or any(signature.deleted[f : f + 1] == b"\1" for f in features):
                    cut.add(target)
                    bearer = signature.introducer(features[0]) if kind == ARC else 0
                    kind, value, target = TYPE, (bearer, None), 0
            elif kind == TAG:
                value = self._tags.get(_tag(number, value))
            elif kind == REGEX:
                value = Regex(value, place_of(term, equation))
            elif kind == EITHER:
                value = [self._resolve(number, term, choice, cut) for choice in value]
            elif kind == NOT:
                value = self._resolve(number, term, value, cut)
            elif kind == STRING:
                kind, value = TYPE, (signature.string, to_literal(value))
            else:
                kind, value = TYPE, label_of(signature, term, equation)
            if node not in cut and value is not None:
                resolved.append(Equation(kind, node, value, target, offset))
        return resolved

    def _feature(self, term: Term, equation: Equation, name: str) -> int:
        if name not in self.signature.feature_numbers:
            raise InputError(unknown(self.signature, ARC, name), place_of(term, equation))
        return self.signature.feature_numbers[name]


def _path(equation: Equation) -> Sequence[str]:
    path: Sequence[str] = [equation.value] if equation.kind == ARC else equation.value.features
    return path


def _plain(equations: list[Equation]) -> list[Equation]:
    """The equations that are ordinary TDL and lie below no repeated step."""
    plain, reached = [], {0}
    for equation in equations:
        if equation.node in reached and equation.kind not in (EITHER, NOT, REPEAT):
            plain.append(equation)
            reached.add(equation.target)
    return plain
