"""Reading a query, with warnings for what cannot be meant."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from tfsdb.errors import InputError, Text, warn
from tfsdb.formats.tdl.patterns import parse_patterns
from tfsdb.formats.tdl.terms import parse_term
from tfsdb.logic.building import build, place_of, unknown
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.quoting import quote_name
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure
from tfsdb.logic.terms import ARC, EITHER, NOT, REGEX, TYPE, EquationKind

_DEEPEST_NAMED = 80
_MOST_NAMED = 500


def warn_of_names(signature: Signature, names: Iterable[tuple[EquationKind, str]]) -> None:
    """Warn of each (TYPE or ARC, name) that no record can have."""
    for kind, name in dict.fromkeys(names):
        number = signature.feature_numbers.get(name) if kind == ARC else None
        if isinstance(signature, OpenSignature):
            if number is None and (kind == ARC or not signature.find(name)):
                warn(f"{unknown(signature, kind, name)}: no record has it")
        elif number is not None and signature.deleted[number]:
            warn(
                f"{name} is among the grammar's deleted-daughters, so it is cut from the query and "
                "from every record; to ask about daughters, `search` for '[ @DTRS < [ … ], ... > ]'"
                f", or for '[ {quote_name(name)} [ … ] ]' in a treebank loaded `--as parses`"
            )


def as_typed(text: str) -> Text:
    """A query or a pattern, however it was saved."""
    return Text(text.removeprefix("\ufeff").replace("\r\n", "\n"))


def named_paths(text: str) -> list[list[str]]:
    """The first paths that a query or a pattern spells out, each to its end."""
    paths: dict[int, list[str]] = {0: []}
    inner, todo = {0}, [parse_patterns(as_typed(text)).patterns[0].equations]
    for equations in todo:
        for kind, node, value, target, _ in equations:
            if kind == ARC and node in paths and len(paths[node]) < _DEEPEST_NAMED:
                paths[target] = [*paths[node], value]
                inner.add(node)
            todo += value if kind == EITHER else [value] if kind == NOT else []
    return [path for node, path in paths.items() if node not in inner][:_MOST_NAMED]


def with_names(signature: Signature, names: Sequence[tuple[EquationKind, str]]) -> Signature:
    """The signature or, if it is open and lacks some of the names, a copy that has them."""
    if not isinstance(signature, OpenSignature) or all(
        name in signature.feature_numbers if kind == ARC else signature.find(name)
        for kind, name in names
    ):
        return signature
    grown = signature.fork()
    for kind, name in names:
        (grown.add_feature if kind == ARC else grown.add_type)(name)
    return grown


def read_structure(signature: Signature, text: str, subject: str, warnings: bool) -> Structure:
    """The well-formed structure that a term describes. An open signature is not changed."""
    term = parse_term(as_typed(text))
    for equation in term.equations:
        if equation.kind == REGEX:
            cause = "a regular expression works only in a pattern; use `search`"
            raise InputError(cause, place_of(term, equation))
        is_new = equation.kind == ARC and equation.value not in signature.feature_numbers
        if is_new and equation.value.startswith("@") and not signature.is_open:
            cause = f"a feature such as {equation.value} works only in a pattern; use `search`"
            raise InputError(cause, place_of(term, equation))
    names = [(each.kind, each.value) for each in term.equations if each.kind in (TYPE, ARC)]
    grown = with_names(signature, names)
    graph = build(grown, [term], subject, signature.deleted)
    if warnings:
        warn_of_names(signature, names)
    return Structure(grown, graph, canonical=True)
