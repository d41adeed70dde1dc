"""Turning the text of chart-mapping rules into graphs, regexes, positions and templates."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from tfsdb.errors import InputError, LimitError, Place
from tfsdb.grammar.mapping_rules import terms_of
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.kernel import graphs
from tfsdb.logic.building import build, feature_numbers, place_of
from tfsdb.logic.quoting import compose_type
from tfsdb.logic.signature import Signature, to_text
from tfsdb.logic.structure import Structure, list_nodes, split_path
from tfsdb.logic.terms import ARC, REGEX, Term
from tfsdb.parsing.mapping.index import Description, Path, paths_from
from tfsdb.parsing.mapping.positions import Position, parse_positions

_PARTS = {"I": "input", "C": "context", "O": "output"}
_REFERENCE = re.compile(r"\$\{([^}]*)\}")
_CAPTURE = re.compile(r"(?:(lc|uc)\()?([IC]\d+):([^:]+):(\d{1,4})(?(1)\))", re.IGNORECASE)


class Capture(NamedTuple):
    """`${lc(I1:+FORM:2)}`: a group of the regex at a path of a matched item, perhaps recased."""

    slot: int
    path: Path
    regex: Any
    group: int
    case: str


Template = list[str | Capture]


class MappingRule(NamedTuple):
    """A rule that replaces its inputs by its outputs, where it also finds its context."""

    name: str
    place: Place
    graph: bytes
    slots: list[Description]
    """Its inputs, and then its context."""
    inputs: int
    outputs: list[int]
    """Their nodes in `graph`."""
    checks: list[list[Position]]
    """For each slot, the positions that can be checked as soon as it is filled."""
    placing: list[Position]
    """The positions that name an output."""
    templates: list[Template | None]
    """For each literal of `graph`, what it is made of if it has a capture. Empty if none has."""
    jump: str | None
    """The rule with which to go on after this one has applied, if that is another."""

    def fault(self, error: InputError) -> InputError:
        return _in_rule(self.name, self.place, error)


def _in_rule(name: str, place: Place, error: InputError) -> InputError:
    subject = "" if error.cause.startswith(f"{name} ") else f"in {name}: "
    return InputError(subject + error.cause, error.place or place)


def compile_rules(grammar: Grammar, status: str) -> list[MappingRule]:
    """The grammar's rules of one status, in order."""
    texts = grammar.mapping or []
    compiler, rules = _Compiler(grammar, terms_of(texts, "type")), []
    named = terms_of(texts, status)
    for name, terms in named.items():
        place = Place(terms[0].text.file, terms[0].text.line)
        try:
            rules.append(rule := compiler.rule(name, place, terms))
            if rule.jump is not None and rule.jump not in named:
                raise InputError(f"+JUMP names {rule.jump}, which is no {status}")
        except LimitError:
            raise
        except InputError as error:
            raise _in_rule(name, place, error) from None
    return rules


@lru_cache(4096)
def _compile_regex(source: str) -> Any:
    import regex  # unlike `re`, it has the POSIX classes, such as [[:upper:]]

    try:
        return regex.compile(source, regex.V0 | regex.DOTALL)
    except regex.error as error:
        raise InputError(f"bad regular expression: {error}") from None


def _regexes(signature: Signature, terms: list[Term]) -> Iterator[tuple[Path, Any]]:
    """Each regex of some terms, compiled, with its path."""
    for term in terms:
        paths: dict[int, Path] = {0: ()}
        for equation in term.equations:
            if equation.kind == ARC:
                feature = signature.feature_numbers[equation.value]
                paths[equation.target] = (*paths[equation.node], feature)
            elif equation.kind == REGEX:
                try:
                    yield paths[equation.node], _compile_regex(equation.value)
                except InputError as error:
                    raise InputError(error.cause, place_of(term, equation)) from None


class _Compiler:
    def __init__(self, grammar: Grammar, types: dict[str, list[Term]]) -> None:
        self._grammar, self._signature = grammar, grammar.signature
        self._inherited = {
            self._signature.type_numbers[name]: list(_regexes(self._signature, terms))
            for name, terms in types.items()
        }

    def rule(self, name: str, place: Place, terms: list[Term]) -> MappingRule:
        graph = build(self._signature, terms, name)
        whole = Structure(self._signature, graph)
        nodes = {
            f"{letter}{number}": node
            for letter, part in _PARTS.items()
            for number, node in enumerate(list_nodes(self._part(whole, part))[0], 1)
        }
        names, regexes = list(nodes), self._regexes_by_node(graph, terms)
        slots = [self._slot(graph, nodes[n], regexes) for n in names if n[0] != "O"]
        if not slots:
            raise InputError("the rule has neither an input nor a context")
        positions = parse_positions(_string(self._part(whole, "position")) or "", names)
        outputs = [nodes[n] for n in names if n[0] == "O"]
        jump = _string(whole.get(["+JUMP"]))
        return MappingRule(
            name,
            place,
            graph,
            slots,
            sum(n[0] == "I" for n in names),
            outputs,
            [[p for p in positions if max(p.left, p.right) == n] for n in range(len(slots))],
            [p for p in positions if max(p.left, p.right) >= len(slots)],
            self._templates(graph, outputs, names, slots, regexes),
            None if jump is None or compose_type(jump) == name else compose_type(jump),
        )

    def _part(self, rule: Structure, part: str) -> Structure | None:
        named = self._grammar.settings.get(f"lattice-mapping-{part}-path", [f"+{part}"])
        return rule.get([name for value in named for name in split_path(value)])

    def _regexes_by_node(self, graph: bytes, terms: list[Term]) -> dict[int, list[Any]]:
        """The rule's own regexes, and those that its nodes have from their types."""
        tables = self._signature.tables
        placed = [(0, list(_regexes(self._signature, terms)))]
        for node in graphs.nodes(tables, graph) if self._inherited else ():
            type_ = graphs.label(tables, graph, node)[0]
            placed += [
                (node, r) for t, r in self._inherited.items() if tables.meet(t, type_) == type_
            ]
        found: dict[int, list[Any]] = {}
        for root, regexes in placed:
            for path, regex in regexes:
                if (value := graphs.follow(tables, graph, root, path)) is not None:
                    found.setdefault(value, []).append(regex)
        return found

    def _slot(self, graph: bytes, root: int, regexes: dict[int, list[Any]]) -> Description:
        paths = paths_from(self._signature, graph, root) if regexes else {}
        return Description(graph, root, {paths[n]: regexes[n] for n in regexes if n in paths})

    def _templates(
        self,
        graph: bytes,
        outputs: list[int],
        names: list[str],
        slots: list[Description],
        regexes: dict[int, list[Any]],
    ) -> list[Template | None]:
        signature, tables = self._signature, self._signature.tables
        if b"${" not in graph:
            return []

        def capture(reference: str) -> Capture:
            parts = _CAPTURE.fullmatch(reference)
            if not parts or parts[2].upper() not in names:
                raise InputError(f"${{{reference}}} is no capture such as ${{I1:+FORM:1}}")
            slot, group = names.index(parts[2].upper()), int(parts[4])
            path = tuple(feature_numbers(signature, split_path(parts[3])))
            node = graphs.follow(tables, graph, slots[slot].node, path)
            if node not in regexes or group > regexes[node][0].groups:
                raise InputError(f"${{{reference}}} names no group of a regex")
            return Capture(slot, path, regexes[node][0], group, (parts[1] or "").lower())

        written = {node for output in outputs for node in paths_from(signature, graph, output)}
        found: list[Template | None] = []
        for node in graphs.nodes(tables, graph):
            if (text := graphs.label(tables, graph, node)[1]) is not None:
                pieces = _REFERENCE.split(to_text(text)) if node in written else []
                template: Template = [capture(p) if n % 2 else p for n, p in enumerate(pieces)]
                found.append(template if len(template) > 1 else None)
        return found


def _string(value: Structure | None) -> str | None:
    text = value.label[1] if value is not None else None
    return None if text is None else to_text(text)
