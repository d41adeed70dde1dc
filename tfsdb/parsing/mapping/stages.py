"""The stages of chart mapping that a grammar asks for."""

from __future__ import annotations

from typing import NamedTuple

from tfsdb.errors import warn
from tfsdb.grammar.mapping_rules import LEXICAL_FILTERING, TOKEN_MAPPING
from tfsdb.parsing.mapping.entries import GENERIC, EntryFiller
from tfsdb.parsing.mapping.filtering import WordFilter
from tfsdb.parsing.mapping.tokens import TokenMapper, has_token_structures
from tfsdb.parsing.rules import Rules


class Stages(NamedTuple):
    """What comes before the look-up, what comes after it, and what after the lexical rules."""

    mapper: TokenMapper | None = None
    filler: EntryFiller | None = None
    filter: WordFilter | None = None


def stages_of(rules: Rules) -> Stages:
    """This warns of what the grammar asks for and the parser will do without."""
    grammar = rules.grammar
    if grammar is None:
        return Stages()
    if grammar.mapping is None and {TOKEN_MAPPING, LEXICAL_FILTERING} & set(grammar.statuses):
        warn(
            "the database was made by an older tfsdb, and lacks its grammar's token-mapping and "
            "lexical-filtering rules, so parses may be wrong; "
            "`tfsdb load DB --grammar CONFIG` adds them and changes no record"
        )
        return Stages()
    filter_ = WordFilter(grammar) or None
    if has_token_structures(grammar):
        return Stages(TokenMapper(grammar), EntryFiller(grammar, rules.morphology), filter_)
    if GENERIC in grammar.statuses:
        warn("the generic entries are not used, as they need token-mapping")
    return Stages(filter=filter_)
