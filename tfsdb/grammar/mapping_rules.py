"""A grammar's chart-mapping rules as a database keeps them: as text, in the order written.

No record depends on them, so they are stored with the configuration, which a load may replace.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

from tfsdb.errors import Text
from tfsdb.formats.tdl.terms import parse_term
from tfsdb.grammar.declarations import gather
from tfsdb.logic.terms import REGEX, Definition, Term

TOKEN_MAPPING = "token-mapping-rule"
LEXICAL_FILTERING = "lexical-filtering-rule"


class MappingText(NamedTuple):
    """One definition of a rule. Or one of a type with a regex, which a signature cannot hold."""

    status: str
    name: str
    addendum: bool
    body: str
    file: str
    line: int


def mapping_texts(definitions: Iterable[Definition]) -> list[MappingText]:
    """Those of a grammar's definitions that chart mapping needs."""
    found = []
    for each in definitions:
        if each.status in (TOKEN_MAPPING, LEXICAL_FILTERING) or _is_type_with_regex(each):
            text = each.term.text
            start = text.content.find(each.body, each.offset)
            file, line = PurePath(text.file).name, text.place(max(start, each.offset)).line
            found.append(MappingText(each.status, each.name, each.addendum, each.body, file, line))
    return found


def _is_type_with_regex(definition: Definition) -> bool:
    if definition.status != "type" or "^" not in definition.body:
        return False
    return any(equation.kind == REGEX for equation in definition.term.equations)


def terms_of(texts: Iterable[MappingText], status: str) -> dict[str, list[Term]]:
    """The terms of each definition that has a status, in order."""
    definitions = [
        Definition(name, parse_term(Text(body, file, line)), kind, 0, body, adds and kind != "type")
        for kind, name, adds, body, file, line in texts
        if kind == status and body.strip()
    ]
    if status != "type":
        return {name: [d.term for d in named] for name, named in gather(definitions).items()}
    types: dict[str, list[Term]] = {}
    for definition in definitions:
        types.setdefault(definition.name, []).append(definition.term)
    return types
