"""The message for a query that takes a rule's or an entry's name for a type."""

from __future__ import annotations

from tfsdb.errors import InputError
from tfsdb.grammar.offers import AnyGrammar
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.logic.building import UnknownTypeError
from tfsdb.logic.quoting import quote_string

_KINDS = {"rules": "a rule", "entries": "a lexical entry"}


def explained(error: UnknownTypeError, grammar: AnyGrammar | None) -> InputError:
    """The error or, if the grammar has something else of that name, one that shows the search."""
    for kind, what in _KINDS.items():
        if isinstance(grammar, Grammar) and error.name in grammar.instances[kind]:
            pattern = f"[ @LABEL {quote_string(error.name)} ]"
            cause = (
                f"{error.name} is {what}, not a type; to find its signs, `search` for '{pattern}'"
            )
            return InputError(cause, error.place)
    return error
