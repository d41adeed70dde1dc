"""Reading a search's patterns into equations over a signature's numbers."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from enum import Enum, auto
from functools import partial
from itertools import repeat
from typing import NamedTuple

from tfsdb.errors import InputError, suggestion
from tfsdb.formats.tdl.query import warn_of_names, with_names
from tfsdb.kernel import graphs
from tfsdb.logic.building import build, label_of, place_of
from tfsdb.logic.signature import Signature, to_literal
from tfsdb.logic.terms import (
    ARC,
    COMPARE,
    EITHER,
    NAMED,
    NOT,
    REGEX,
    REPEAT,
    STRING,
    TAG,
    TYPE,
    Equation,
    EquationKind,
    Term,
    flatten,
)
from tfsdb.search.regexes import Regex
from tfsdb.search.values import Interval, NameTest, Offset
from tfsdb.search.vocabulary import DEPS, META, NUMBERS, RECORD_FEATURES, Vocabulary, in_skeletons

_OF_LISTS = ((ARC, "FIRST"), (ARC, "REST"))


class Role(Enum):
    """What it means for a match that a group of further patterns holds of its sentence."""

    FORBIDDEN = auto()
    REQUIRED = auto()
    NOTED = auto()
    """It is only noted, as a key to count by."""


class Search(NamedTuple):
    """The patterns as equations with resolved values.

    `TYPE` has a label, and also stands for strings and lists. `ARC` and `REPEAT` have features'
    numbers, `TAG` a number, `REGEX` a `Regex`, `NAMED` a `NameTest` and `COMPARE` an `Offset`. Tags
    that join nothing are gone.
    """

    signature: Signature
    patterns: list[list[Equation]]
    without: list[list[Equation]]
    vocabulary: Vocabulary | None = None
    """The numbers of the `@` features, if the patterns have any."""
    groups: Sequence[tuple[Role, range]] = ()
    """The patterns in `without` that belong together."""


def read_search(
    signature: Signature,
    patterns: Sequence[Term],
    groups: Sequence[tuple[Role, Sequence[Term]]],
    daughters: bool = False,
) -> Search:
    """Resolve the patterns of one search. An open signature is not changed.

    With `daughters`, a grammar's deleted features lead to daughters, and are not cut.
    """
    parsed, ranges = list(patterns), []
    for role, group in groups:
        ranges.append((role, range(start := len(parsed) - len(patterns), start + len(group))))
        parsed += _different(group, start)
    terms = [_Term.of(term, signature, daughters) for term in parsed]
    names = [name for term in terms for name in term.names]
    unsigned = [name for term in terms for name in term.unsigned]
    resolver = _Resolver(with_names(signature, names + unsigned), terms)
    resolved = [resolver.pattern(number, term) for number, term in enumerate(terms)]
    warn_of_names(signature, names)
    wanted, unwanted = resolved[: len(patterns)], resolved[len(patterns) :]
    return Search(resolver.signature, wanted, unwanted, resolver.vocabulary, ranges)


def _different(group: Sequence[Term], start: int) -> Iterator[Term]:
    """The patterns of a group, with tags that keep their records apart. None can be written."""
    tags = [Equation(TAG, 0, (start + n,)) for n in range(len(group))]
    for number, term in enumerate(group):
        others = [Equation(NOT, 0, [tag]) for tag in tags[:number]]
        yield (
            term._replace(equations=[tags[number], *others, *term.equations]) if tags[1:] else term
        )


class _Term(NamedTuple):
    """A pattern as it was parsed, and which of its names are not the signature's."""

    parsed: Term
    names: list[tuple[EquationKind, str]]
    """The types and features that the signature must have."""
    unsigned: list[tuple[EquationKind, str]]
    """Those of `@DEPS` and its relations, which are no part of any structure."""
    outside: dict[int, list[str | None]]
    """By a step's target: for each of its features that only skeletons have, its name there."""
    positions: set[int]
    """The nodes whose types are numbers of words."""

    @classmethod
    def of(cls, parsed: Term, signature: Signature, daughters: bool) -> _Term:
        term, metas, in_deps = cls(parsed, [], [], {}, set()), set[int](), set[int]()
        for equation in flatten(parsed.equations):
            kind, node, value, target, _ = equation.value if equation.kind == NAMED else equation
            if kind == TYPE and not (node in term.positions and value.isdecimal()):
                (term.unsigned if node in in_deps else term.names).append((TYPE, value))
            elif kind in (ARC, REPEAT):
                path = _path(equation)
                found = in_skeletons(signature, path, daughters, node in metas)
                own = [
                    (ARC, name) for name, outside in zip(path, found, strict=True) if not outside
                ]
                term.names.extend(n for n in own if node not in in_deps or n not in _OF_LISTS)
                term.unsigned.extend(own if node in in_deps else ())
                if found[-1] == DEPS or (node in in_deps and "HEAD" not in path):
                    in_deps.update([target, value.node] if kind == REPEAT else [target])
                if any(found):
                    term.outside[target] = found
                    if found[-1] in NUMBERS:
                        term.positions.add(target)
                    elif found[-1] == META:
                        metas.add(target)
        return term


def _tag(number: int, name: object) -> tuple[int, object]:
    """Written tags are lower case and shared. Those of difference lists belong to one pattern."""
    return number if isinstance(name, str) and name != name.lower() else -1, name


def _is_named(wanted: str, name: str, is_string: bool) -> bool:
    return name == wanted and not is_string


def _is_matched(regex: Regex, name: str, is_string: bool) -> bool:
    return not is_string and regex.accepts(to_literal(name))


class _Resolver:
    def __init__(self, signature: Signature, terms: list[_Term]) -> None:
        self.signature = signature
        self.vocabulary = Vocabulary(signature) if any(term.outside for term in terms) else None
        uses: dict[tuple[int, object], int] = {}
        compared = []
        for number, term in enumerate(terms):
            for equation in flatten(term.parsed.equations):
                if equation.kind == TAG:
                    tag = _tag(number, equation.value)
                    uses[tag] = uses.get(tag, 0) + 1
                elif equation.kind == COMPARE and equation.value.tag:
                    compared.append((term.parsed, equation))
        for parsed, equation in compared:
            if (tag := _tag(0, equation.value.tag)) not in uses:
                cause = f"nothing has the tag #{equation.value.tag}, so it gives no number"
                raise InputError(cause, place_of(parsed, equation))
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
                if kind == REPEAT:
                    condition = self._resolve(number, term, value.condition, cut)
                    value = value._replace(features=tuple(features), condition=condition)
                else:
                    value = features[0]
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
                kind, value = NAMED, Interval.of("=", float(value)).accepts
            elif kind == NAMED:
                value = self._name_test(term, value)
            elif kind == COMPARE:
                interval = Interval.of(value.operator, value.number)
                if value.tag:
                    value = Offset(self._tags[_tag(number, value.tag)], interval)
                else:
                    kind, value = NAMED, interval.accepts
            else:
                kind, value = TYPE, label_of(signature, term.parsed, equation)
            if node not in cut and value is not None:
                resolved.append(Equation(kind, node, value, target, offset))
        return resolved

    def _name_test(self, term: _Term, written: Equation) -> NameTest:
        if written.kind == REGEX:
            return partial(_is_matched, Regex(written.value, place_of(term.parsed, written)))
        label = label_of(self.signature, term.parsed, written)
        return partial(_is_named, self.signature.name(label))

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
        is_ordinary = equation.kind not in (EITHER, NOT, REPEAT, NAMED, COMPARE)
        if equation.node in reached and is_ordinary and equation.target not in outside:
            plain.append(equation)
            reached.add(equation.target)
    return plain
