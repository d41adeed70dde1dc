"""The three languages of a search: tfsdb's own patterns, Grew's requests and Tregex's patterns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from pyroaring import BitMap

from tfsdb.arguments import text
from tfsdb.errors import InputError, Text
from tfsdb.formats.tdl.query import as_typed
from tfsdb.search.dialects.grew import GrewRequest
from tfsdb.search.keys import Request
from tfsdb.search.matches import Matches
from tfsdb.search.requests import Patterns
from tfsdb.store.snapshot import Snapshot

_GREW = r"\s*(?:%.*\s*)*(?:pattern|without|with|global)\s*(?:%.*\s*)*\{"
_OWN = r"[\s(~]*(?:[\[#;<\"^]|\Z)|[^\s/]+\s*[&|]\s*[\[#(~]"
_TREGEX = r"\s[!?]?[<>$.,]|^\s*[@/]"


def language_of(search: str, has_brackets: bool) -> str:
    """Which of `grew`, `tregex` and `patterns` a text is in.

    A bare name could be a type or a label. It is taken for a label where there are Penn trees.
    """
    if re.match(_GREW, search):
        return "grew"
    if re.match(_OWN, search):
        return "patterns"
    return "tregex" if has_brackets or re.search(_TREGEX, search) else "patterns"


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
        signature = snapshot.signature
        has_brackets = signature.is_open and "DTRS" in signature.feature_numbers
        language = language_of(written.content, has_brackets)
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
