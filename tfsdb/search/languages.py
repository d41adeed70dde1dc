"""The three languages of a search: tfsdb's own patterns, Grew's requests and Tregex's patterns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from pyroaring import BitMap

from tfsdb.arguments import text
from tfsdb.errors import InputError, Text
from tfsdb.formats.tdl.query import as_typed
from tfsdb.logic.signature import Signature
from tfsdb.search.dialects.grew import GrewRequest
from tfsdb.search.keys import Request
from tfsdb.search.matches import Matches
from tfsdb.search.requests import Patterns
from tfsdb.store.snapshot import Snapshot

_BEGINNINGS = {
    # A comment, a block, or a clause whose `pattern { … }` was forgotten.
    "grew": r"%|(?:pattern|without|with|global|rule|package|strat)\s*(?:\{|%|\w+\s*\{)"
    r"|(?:\w+\s*:\s*)?[\w*]+\$?\s*-[\[>]|\w+\s*\[\s*\w+\s*=",
    # What is no name, or some names and then such a thing.
    "patterns": r'(?:[\s(]*+[^\s/@&|,(<>$\[~#"^]++\s*+[&|,])*+[\s(]*+(?:[\[#;<"^~=]|\*top\*|\Z)',
    # What only describes a node, or a label and then a relation.
    "tregex": r"[\s(]*+(?:[@/!]|__(?!\w)|_ROOT_"
    r"|[^\s<>$]++[\s)(\[!?]*+(?:[<>$]|(?<=[\s!?])[.,:=].))",
}
"""How a text in each language begins. The first that fits decides."""


def language_of(search: str, signature: Signature | None = None) -> str:
    """Which of `grew`, `tregex` and `patterns` a text is in, even if it has a fault further on.

    A bare name could be a type or a label. It is a label if the signature is that of Penn trees.
    """
    begun = search.removeprefix("\ufeff").strip()
    for language, beginning in _BEGINNINGS.items():
        if re.match(beginning, begun):
            return language
    has_brackets = signature and signature.is_open and "DTRS" in signature.feature_numbers
    return "tregex" if has_brackets else "patterns"


def request_for(
    snapshot: Snapshot,
    patterns: Sequence[str],
    without: Sequence[Sequence[str]],
    others: Mapping[str, str | Text | None],
    jobs: int,
) -> Request:
    """`others` may have a `grew` request, a `tregex` pattern, or a `text` in any language."""
    given = [(name, search) for name, search in others.items() if search is not None]
    if not given:
        return Patterns(snapshot, list(map(as_typed, patterns)), without, jobs)
    if patterns or given[1:]:
        raise InputError("give patterns, or a Grew request, or a Tregex pattern, but only one")
    language, search = given[0]
    written = search if isinstance(search, Text) else as_typed(text(language, search))
    if language == "text":
        language = language_of(written.content, snapshot.signature)
    if language == "patterns":
        return Patterns(snapshot, [written], without, jobs)
    if without:
        raise InputError("`without` is for patterns; Grew has `without { … }`, and Tregex has `!`")
    if language == "grew":
        return GrewRequest(snapshot, written, jobs)
    from tfsdb.search.dialects.tregex import TregexRequest

    return TregexRequest(snapshot, written, jobs)


def matches_of(snapshot: Snapshot, ids: BitMap) -> Matches:
    """Some records, as the matches of a pattern that asks for nothing."""
    snapshot = snapshot.current()
    return Matches(snapshot, Patterns(snapshot, [Text("[ ]")], [], 1, ids))
