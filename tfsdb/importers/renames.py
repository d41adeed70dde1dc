"""The names in a treebank that is older than its grammar: the user's new ones, and guesses."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches

from tfsdb.arguments import text, wrong
from tfsdb.errors import InputError
from tfsdb.grammar.offers import AnyGrammar
from tfsdb.grammar.replay import instance_name
from tfsdb.grammar.tdl_grammar import Grammar

_COMPARED = 40
_LONGEST = 200


def checked_renames(renames: object, grammar: AnyGrammar | None) -> dict[str, str]:
    """What `--rename` was given, as the grammar spells names. Each new one must exist."""
    if not isinstance(renames, Mapping):
        raise wrong("rename", "a mapping from old names to new ones", renames)
    if not isinstance(grammar, Grammar):
        raise InputError("--rename needs a TDL grammar; give --grammar")
    known, found = [*grammar.instances["rules"], *grammar.instances["entries"]], dict[str, str]()
    names = set(known)
    for old, given in renames.items():
        new = instance_name(text("a new name", given))
        if new not in names:
            near = nearest_names([new], known).get(new)
            raise InputError(
                f"cannot rename {old}: the grammar has no rule or entry {given}"
                + (f" (did you mean {near}?)" if near else "")
            )
        if found.setdefault(instance_name(text("an old name", old)), new) != new:
            raise InputError(f"{old} is renamed twice")
    return found


def nearest_names(names: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For each name the nearest known one, if any is near.

    A lexicon is large, so only the names that share most trigrams are compared in full.
    """
    wanted = {name: instance_name(name)[:_LONGEST] for name in names}
    needed = set[str]().union(*map(_trigrams, wanted.values()))
    having = defaultdict[str, list[str]](list)
    for name in known if wanted else ():
        for trigram in _trigrams(name) & needed:
            having[trigram].append(name)
    found = {}
    for name, spelt in wanted.items():
        shared = Counter[str]()
        for trigram in sorted(_trigrams(spelt)):
            shared.update(having[trigram])
        alike = [other for other, _ in shared.most_common(_COMPARED)]
        if near := get_close_matches(spelt, alike, n=1, cutoff=0.6):
            found[name] = near[0]
    return found


def _trigrams(name: str) -> set[str]:
    padded = f"  {name} "
    return {padded[start : start + 3] for start in range(len(padded) - 2)}
