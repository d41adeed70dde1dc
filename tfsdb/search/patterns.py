"""Reading a search's patterns into equations over a signature's numbers."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

from tfsdb.errors import InputError, suggestion
from tfsdb.formats.tdl.query import read_term, warn_of_names, with_names
from tfsdb.kernel import graphs
from tfsdb.logic.building import build, label_of, place_of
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
from tfsdb.search.vocabulary import (
    META,
    POSITIONS,
    RECORD_FEATURES,
    Vocabulary,
    in_skeletons,
    position,
)


class Search(NamedTuple):
    """The patterns as equations with resolved values.

    `TYPE` has a label, and also stands for strings and lists. `ARC` and `REPEAT` have features'
    numbers, `TAG` a number, and `REGEX` a `Regex`. Tags that join nothing are gone.
    """

    signature: Signature
    patterns: list[list[Equation]]
    without: list[list[Equation]]
    vocabulary: Vocabulary | None = None
    """The numbers of the `@` features, if the patterns have any."""


def read_search(
    signature: Signature, patterns: Sequence[str], without: Sequence[str], daughters: bool = False
) -> Search:
    """Read the patterns of one search. An open signature is not changed.

    With `daughters`, a grammar's deleted features lead to daughters, and are not cut.
    """
    if not patterns:
        raise InputError("a search needs at least one pattern")
    terms = [
        _Term.of(read_term(t, pattern=True), signature, daughters) for t in (*patterns, *without)
    ]
    names = [name for term in terms for name in term.names]
    resolver = _Resolver(with_names(signature, names), terms)
    resolved = [resolver.pattern(number, term) for number, term in enumerate(terms)]
    warn_of_names(signature, names)
    wanted, unwanted = resolved[: len(patterns)], resolved[len(patterns) :]
    return Search(resolver.signature, wanted, unwanted, resolver.vocabulary)


def flatten(equations: list[Equation]) -> Iterator[Equation]:
    """The equations, and those under their operators."""
    todo = equations[::-1]
    while todo:
        kind, _, value, _, _ = equation = todo.pop()
        yield equation
        for operand in reversed(value if kind == EITHER else [value] if kind == NOT else []):
            todo += reversed(operand)


class _Term(NamedTuple):
    """A pattern as it was parsed, and which of its names are not the signature's."""

    parsed: Term
    names: list[tuple[EquationKind, str]]
    """The types and features that the signature must have."""
    outside: dict[int, list[str | None]]
    """By a step's target: for each of its features that only skeletons have, its name there."""
    positions: set[int]
    """The nodes whose types are numbers of words."""

    @classmethod
    def of(cls, parsed: Term, signature: Signature, daughters: bool) -> _Term:
        term, metas = cls(parsed, [], {}, set()), set[int]()
        for equation in flatten(parsed.equations):
            kind, node, value, target, _ = equation
            if kind == TYPE and not (node in term.positions and value.isdecimal()):
                term.names.append((TYPE, value))
            elif kind in (ARC, REPEAT):
                found = in_skeletons(signature, _path(equation), daughters, node in metas)
                own = zip(_path(equation), found, strict=True)
                term.names.extend((ARC, name) for name, outside in own if not outside)
                if any(found):
                    term.outside[target] = found
                    if found[-1] in POSITIONS:
                        term.positions.add(target)
                    elif found[-1] == META:
                        metas.add(target)
        return term


def _tag(number: int, name: str) -> tuple[int, str]:
    """Written tags are lower case and shared. The parser's own belong to one pattern."""
    return -1 if name == name.lower() else number, name


class _Resolver:
    def __init__(self, signature: Signature, terms: list[_Term]) -> None:
        self.signature = signature
        self.vocabulary = Vocabulary(signature) if any(term.outside for term in terms) else None
        tags = [
            _tag(number, equation.value)
            for number, term in enumerate(terms)
            for equation in flatten(term.parsed.equations)
            if equation.kind == TAG
        ]
        uses = dict.fromkeys(tags, 0)
        for tag in tags:
            uses[tag] += 1
        self._tags = {tag: n for n, tag in enumerate(t for t, count in uses.items() if count > 1)}

    def pattern(self, number: int, term: _Term) -> list[Equation]:
        cut: set[int] = set()
        parsed, signature = term.parsed, self.signature
        resolved = self._resolve(number, term, parsed.equations, cut)
        if not signature.is_open:
            # What a pattern asks for in any case must hold, or it could only ever find nothing.
            plain = parsed._replace(equations=_plain(parsed.equations, term.outside))
            graph = build(signature, [plain], "the pattern", signature.deleted)
            if cut:
                # What it says below a deleted feature may bear on the rest, as in a query.
                resolved += self._spelled_out(number, graph, parsed.nodes)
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
        self, number: int, term: _Term, equations: list[Equation], cut: set[int]
    ) -> list[Equation]:
        signature, resolved = self.signature, []
        for equation in equations:
            kind, node, value, target, offset = equation
            if kind in (ARC, REPEAT):
                features = self._features(term, equation)
                value = features[0] if kind == ARC else Repetition(tuple(features), value.least)
                is_deleted = any(signature.deleted[f : f + 1] == b"\1" for f in features)
                if node in cut or (is_deleted and target not in term.outside):
                    cut.add(target)
                    is_plain = kind == ARC and target not in term.outside
                    bearer = signature.introducer(features[0]) if is_plain else 0
                    kind, value, target = TYPE, (bearer, None), 0
            elif kind == TAG:
                value = self._tags.get(_tag(number, value))
            elif kind == REGEX:
                value = Regex(value, place_of(term.parsed, equation))
            elif kind == EITHER:
                value = [self._resolve(number, term, choice, cut) for choice in value]
            elif kind == NOT:
                value = self._resolve(number, term, value, cut)
            elif kind == STRING:
                kind, value = TYPE, (signature.string, to_literal(value))
            elif kind == TYPE and node in term.positions and value.isdecimal():
                value = position(str(int(value[:20])))
            else:
                kind, value = TYPE, label_of(signature, term.parsed, equation)
            if node not in cut and value is not None:
                resolved.append(Equation(kind, node, value, target, offset))
        return resolved

    def _features(self, term: _Term, equation: Equation) -> list[int]:
        path, known, numbers = _path(equation), self.signature.feature_numbers, []
        for name, outside in zip(
            path, term.outside.get(equation.target, repeat(None)), strict=False
        ):
            if outside and self.vocabulary:
                numbers.append(self.vocabulary.number(outside))
            elif name in known:
                numbers.append(known[name])
            else:
                cause = f"unknown feature {name}{suggestion(name, [*known, *RECORD_FEATURES])}"
                raise InputError(cause, place_of(term.parsed, equation))
        return numbers


def _path(equation: Equation) -> Sequence[str]:
    path: Sequence[str] = [equation.value] if equation.kind == ARC else equation.value.features
    return path


def _plain(equations: list[Equation], outside: Container[int]) -> list[Equation]:
    """The equations that are ordinary TDL, and lie below no repeated step and no `@` feature."""
    plain, reached = [], {0}
    for equation in equations:
        is_ordinary = equation.kind not in (EITHER, NOT, REPEAT) and equation.target not in outside
        if equation.node in reached and is_ordinary:
            plain.append(equation)
            reached.add(equation.target)
    return plain
