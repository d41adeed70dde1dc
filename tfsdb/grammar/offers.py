"""Reading a grammar of any kind, and keeping it in a database."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from tfsdb.grammar.nltk_grammar import Productions, is_nltk_grammar, read_productions
from tfsdb.grammar.settings import Settings
from tfsdb.grammar.tdl_grammar import Grammar, GrammarFiles
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature

AnyGrammar = Grammar | Productions


class Offer(NamedTuple):
    """A grammar that a caller gives to a database: its fingerprint, and a way to compile it.

    It is compiled only if the database does not have that grammar yet.
    """

    fingerprint: bytes
    compile: Callable[[], AnyGrammar]
    extras: dict[str, bytes]
    """The parts that the fingerprint does not cover."""
    settings: dict[str, list[str]]
    fingerprint_under: Callable[[Settings], bytes]
    """What its fingerprint would be with other settings."""


def offer(
    grammar: Path | AnyGrammar,
    encoding: str | None = None,
    strict: bool = False,
    skip_bad_entries: bool = False,
) -> Offer:
    if isinstance(grammar, Path) and not is_nltk_grammar(grammar):
        files = GrammarFiles(grammar, encoding, strict, skip_bad_entries)
        return Offer(
            files.fingerprint, files.compile, files.extras, files.settings, files.fingerprint_under
        )
    ready = read_productions(grammar, encoding) if isinstance(grammar, Path) else grammar
    extras, settings = (ready.extras, ready.settings) if isinstance(ready, Grammar) else ({}, {})
    return Offer(ready.fingerprint, lambda: ready, extras, settings, lambda _: ready.fingerprint)


def from_data(signature: Signature, data: dict[str, Any]) -> AnyGrammar:
    if isinstance(signature, ClosedSignature):
        return Grammar.from_data(signature, data)
    assert isinstance(signature, OpenSignature)
    return Productions.from_data(signature, data)
