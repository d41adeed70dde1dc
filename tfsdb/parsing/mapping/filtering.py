"""Dropping words before the phrases are built: chart dependencies, and lexical-filtering rules."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from tfsdb.errors import warn
from tfsdb.grammar.mapping_rules import LEXICAL_FILTERING
from tfsdb.grammar.settings import is_set
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.kernel import graphs
from tfsdb.logic.signature import Label
from tfsdb.parsing.mapping.compiling import compile_rules
from tfsdb.parsing.mapping.index import labels_agree
from tfsdb.parsing.mapping.lattice import Arc, Lattice
from tfsdb.parsing.mapping.rewriting import Rewriter


class LexicalItem(NamedTuple):
    """The sign that some lexical rules make of a sentence's nth word, with all its affixes."""

    word: int
    start: int
    end: int
    rules: tuple[int, ...]
    """In the order in which they were applied."""
    graph: bytes


class WordFilter:
    """A grammar's ways of dropping words. It is false if the grammar has none.

    A *chart dependency* is two paths. A word that has the first is kept only if some word of the
    sentence has a value at the second that fits, as a verb may need its particle.
    """

    def __init__(self, grammar: Grammar) -> None:
        self._signature = grammar.signature
        self._dependencies = _dependencies(grammar)
        self.is_early = is_set(
            grammar.settings, "process-chart-dependencies-before-lexical-parsing"
        )
        """Whether the dependencies are among entries, rather than among lexical items."""
        rules = compile_rules(grammar, LEXICAL_FILTERING)
        for rule in rules:
            if rule.outputs:
                cause = f"{rule.name} is not applied, as a word that it makes has no derivation"
                warn(cause, rule.place)
        rules = [
            rule._replace(inputs=0, outputs=[], placing=[]) if rule.outputs else rule
            for rule in rules
        ]
        self._rewriter = Rewriter(grammar.signature, rules) if rules else None

    def __bool__(self) -> bool:
        return bool(self._dependencies or self._rewriter)

    def satisfied(self, signs: Sequence[bytes]) -> list[bool]:
        """For each of a sentence's signs, whether the others meet its dependencies."""
        verdicts = [True] * len(signs)
        for needed, offered in self._dependencies:
            needs = [self._label(sign, needed) for sign in signs]
            if any(needs):
                offers = set(filter(None, (self._label(sign, offered) for sign in signs)))
                unmet = {
                    need
                    for need in set(needs)
                    if need and not any(labels_agree(self._signature, need, o) for o in offers)
                }
                verdicts = [
                    v and need not in unmet for v, need in zip(verdicts, needs, strict=True)
                ]
        return verdicts

    def _label(self, sign: bytes, path: list[int]) -> Label | None:
        node = graphs.follow(self._signature.tables, sign, 0, path)
        return None if node is None else graphs.label(self._signature.tables, sign, node)

    def kept(self, items: list[LexicalItem], length: int) -> list[LexicalItem]:
        """The items that are left of a sentence's, whose last vertex is `length`."""
        if not self.is_early:
            items = list(compress(items, self.satisfied([item.graph for item in items])))
        if self._rewriter is None:
            return items
        arcs = {Arc(item.start, item.end, item.graph): item for item in items}
        self._rewriter.rewrite(lattice := Lattice(arcs, length))
        return [arcs[arc] for arc in lattice.arcs]


def _dependencies(grammar: Grammar) -> list[tuple[list[int], list[int]]]:
    numbers = grammar.signature.feature_numbers
    written = grammar.settings.get("chart-dependencies", [])
    paths = [path.upper().replace(".", " ").split() for path in written if path.strip()]
    if len(paths) % 2:
        warn("the setting chart-dependencies is not obeyed, as its paths are not in pairs")
        return []
    found = []
    for needed, offered in zip(paths[::2], paths[1::2], strict=True):
        if lacking := [name for name in needed + offered if name not in numbers]:
            warn(f"a chart dependency is not obeyed, as the grammar has no feature {lacking[0]}")
        else:
            found.append(([numbers[name] for name in needed], [numbers[name] for name in offered]))
    return found
