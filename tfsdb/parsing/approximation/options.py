"""An approximation's options, with their defaults filled in."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from tfsdb import limits
from tfsdb.arguments import at_least, one_of, texts
from tfsdb.formats.grammar import Grammar
from tfsdb.formats.grammars import AnyGrammar

Options = dict[str, Any]
"""Plain values. A run resumes only one that had equal options."""

# The steps by which type constraints append lists. Kept, they would record the whole derivation.
_SCAFFOLDING = ("APPEND", "APPEND-RESULT", "NEW-LIST", "END-LIST")


def default_restrictor(grammar: AnyGrammar) -> list[str]:
    """The packing restrictor, the orthography, and where the config has semantics built."""
    if not isinstance(grammar, Grammar):
        return []
    names = grammar.packing_restrictor() + list(_SCAFFOLDING)
    for setting, position in (("rule-rels-path", 0), ("mrs-icons-list", 0), ("lex-carg-path", -2)):
        path = grammar.path(setting) or []
        names += [grammar.signature.features[path[position]]] if len(path) > 1 else []
    return [name for name in dict.fromkeys(names) if name in grammar.signature.feature_numbers]


def choose_options(
    grammar: AnyGrammar,
    terminals: str = "forms",
    restrict: Iterable[str] | str = (),
    restrict_lexical: Iterable[str] | str | None = None,
    restrict_phrasal: Iterable[str] | str | None = None,
    list_length: int = limits.APPROXIMATED_LIST,
    depth: int = limits.APPROXIMATED_DEPTH,
    keep: str = "general",
    **others: object,
) -> Options:
    for name in others:
        one_of(
            "option", choose_options.__annotations__.keys() - {"grammar", "others", "return"}, name
        )
    one_of("kind of terminals", ("forms", "entries"), terminals)
    one_of("value of keep", ("all", "general"), keep)

    def restrictor(given: Iterable[str] | str | None) -> list[str]:
        own = default_restrictor(grammar) if given is None else texts("a restrictor", given)
        return sorted({*own, *texts("restrict", restrict)})

    return {
        "terminals": terminals,
        "lexical": restrictor(restrict_lexical),
        "phrasal": restrictor(restrict_phrasal),
        "list_length": at_least(1, "list_length", list_length),
        "depth": at_least(1, "depth", depth),
        "keep": str(keep),
    }
