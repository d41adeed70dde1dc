"""An approximation's options, with their defaults filled in."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from tfsdb import limits
from tfsdb.arguments import at_least, one_of, texts
from tfsdb.errors import InputError
from tfsdb.grammar.offers import AnyGrammar
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.logic.building import unknown
from tfsdb.logic.structure import split_path
from tfsdb.logic.terms import ARC

Options = dict[str, Any]
"""Plain values. A run resumes only one that had equal options."""

# The steps by which type constraints append lists. Kept, they would record the whole derivation.
_SCAFFOLDING = ("APPEND", "APPEND-RESULT", "NEW-LIST", "END-LIST")
_LARGEST_WORD = 2**32 - 1


def default_restrictor(grammar: AnyGrammar) -> list[str]:
    """The packing restrictor, the orthography, and where the config has semantics built."""
    if not isinstance(grammar, Grammar):
        return []
    names = grammar.packing_restrictor() + list(_SCAFFOLDING)
    for setting, position in (("rule-rels-path", 0), ("mrs-icons-list", 0), ("lex-carg-path", -2)):
        path = grammar.path(setting) or []
        names += [grammar.signature.features[path[position]]] if len(path) > 1 else []
    return [name for name in dict.fromkeys(names) if name in grammar.signature.feature_numbers]


def _spelt(grammar: AnyGrammar, cut: str) -> str:
    """A feature or path as the signature spells it, so that equal restrictors compare equal."""
    names, signature = split_path(cut.removeprefix(".")), grammar.signature
    for name in names:
        # Even an open signature has every feature that its grammar uses.
        if name and name not in signature.feature_numbers:
            raise InputError(f"cannot restrict {cut}: {unknown(signature, ARC, name)}")
    return ("." if "." in cut and len(names) == 1 else "") + ".".join(names)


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
    common = [_spelt(grammar, cut) for cut in texts("restrict", restrict)]

    def restrictor(given: Iterable[str] | str | None) -> list[str]:
        own = default_restrictor(grammar) if given is None else texts("a restrictor", given)
        return sorted({*(_spelt(grammar, cut) for cut in own), *common})

    return {
        "terminals": terminals,
        "lexical": restrictor(restrict_lexical),
        "phrasal": restrictor(restrict_phrasal),
        "list_length": min(at_least(1, "list_length", list_length), _LARGEST_WORD),
        "depth": min(at_least(1, "depth", depth), _LARGEST_WORD),
        "keep": str(keep),
    }
