"""How two configs of one grammar differ, and whether records would differ by that."""

from __future__ import annotations

from dataclasses import replace

from tfsdb.grammar.settings import LIST_TYPES, Settings, list_types
from tfsdb.grammar.tdl_grammar import Grammar


def changed_settings(old: Settings, new: Settings) -> list[str]:
    return sorted(key for key in {*old, *new} if list(old.get(key, ())) != list(new.get(key, ())))


def binding_changes(
    grammar: Grammar, settings: dict[str, list[str]], has_lexicon: bool, has_parses: bool
) -> list[str]:
    """Each of the new settings under which the grammar would have made other records, and how."""
    before = _effects(grammar, has_lexicon, has_parses)
    after = _effects(replace(grammar, settings=settings), has_lexicon, has_parses)
    return [
        f"{key} is {_shown(settings, key)}, but was {_shown(grammar.settings, key)}"
        for key in before
        if before[key] != after[key]
    ]


def _effects(grammar: Grammar, has_lexicon: bool, has_parses: bool) -> dict[str, object]:
    """What each setting that records depend on comes to, however it is spelled."""
    signature, settings = grammar.signature, grammar.settings
    deleted = {name.upper() for name in settings.get("deleted-daughters", ())}
    effects: dict[str, object] = {"deleted-daughters": deleted & signature.feature_numbers.keys()}
    effects |= zip(LIST_TYPES, list_types(settings, signature.type_numbers), strict=True)
    for key in ("lexicon-tokens-path", "lexicon-last-token-path"):
        effects[key] = grammar.path(key)
    if has_lexicon:
        effects["orth-path"] = grammar.orthography()
    if has_parses:
        effects["semantics-path"] = grammar.semantics()
    return effects


def _shown(settings: Settings, key: str) -> str:
    return f"`{' '.join(settings[key])}`" if settings.get(key) else "not set"
