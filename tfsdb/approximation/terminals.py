"""The lexical categories of an approximation, and the terminals that each stands for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache

from tfsdb import limits
from tfsdb.approximation.restriction import Restriction
from tfsdb.errors import LimitError
from tfsdb.parsing.chart.network import RuleKind
from tfsdb.parsing.lexicon import Entry
from tfsdb.parsing.rules import Rules

Terminal = tuple[str, bytes, str]
"""Some terminals between spaces, their restricted sign, and the name of their entry."""


def entry_names(entries: Iterable[Entry], restriction: Restriction) -> Iterator[Terminal]:
    """Each entry under its name. The lexical rules are left to the fixpoint."""
    for entry in entries:
        yield entry.name.replace(" ", "_"), restriction.entry(entry.graph), entry.name


def word_forms(
    entries: Iterable[Entry], restriction: Restriction, rules: Rules
) -> Iterator[Terminal]:
    """Each entry, and all that the lexical rules make of it, under its spelling in lower case."""
    schemata = [schema for schema in restriction.schemata if schema.is_lexical]

    @cache
    def derived(graph: bytes) -> list[tuple[int, bytes]]:
        results, outcomes = restriction.lexical.combine(
            [(s.graph, s.nodes, [graph]) for s in schemata]
        )
        return [
            (schema.number, restriction.finish(results[outcome], True))
            for schema, outcome in zip(schemata, outcomes, strict=True)
            if outcome < len(results) and not restriction.is_cyclic(results[outcome])
        ]

    for entry in entries:
        first = (" ".join(entry.words).lower(), restriction.entry(entry.graph))
        affixes, todo = {first: 0}, [first]
        for form, graph in todo:
            for rule, result in derived(graph):
                spells = rules.rules[rule].kind is RuleKind.SPELLING
                count = affixes[form, graph] + spells
                for new in sorted(rules.morphology.inflect(rule, form)) if spells else [form]:
                    # A form that is reached again with fewer affixes may take more of them.
                    if count < affixes.get((new, result), rules.morphology.most_rules + 1):
                        affixes[new, result] = count
                        todo.append((new, result))
            if len(affixes) > limits.WORD_FORMS:
                raise LimitError(
                    f"the lexical rules make more than {limits.WORD_FORMS:,} forms of "
                    f"{entry.name}; use --terminals entries"
                )
        yield from ((form, graph, entry.name) for form, graph in affixes)
