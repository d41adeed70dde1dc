"""From terms to graphs, with messages that say where a term cannot hold."""

from __future__ import annotations

from tfsdb.errors import ClashError, InputError, Place, suggestion
from tfsdb.kernel.builder import Builder
from tfsdb.logic.equations import first_failure
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Label, Signature
from tfsdb.logic.terms import ARC, LIST, REGEX, STRING, TAG, TYPE, Equation, EquationKind, Term


class UnknownTypeError(InputError):
    """A term names a type that a grammar lacks."""

    name = ""


def clash(signature: Signature, builder: Builder, root: int) -> str:
    """Say where the builder's last step failed, and between which types."""
    features, first, second = builder.clash(root)
    where = signature.path_name(features) or "the root"
    if first == second:
        return f"at {where}, the value would contain itself"
    names = [signature.name(builder.label(node)) for node in (first, second)]
    left, right = (f"({name})" if " & " in name else name for name in names)
    return f"at {where}, {left} does not unify with {right}"


def place_of(term: Term, equation: Equation) -> Place:
    """Where an equation stands in its text."""
    width = {TYPE: 0, ARC: 0, TAG: 1, STRING: 2, REGEX: 2}.get(equation.kind)
    return term.text.place(equation.offset, 1 if width is None else len(equation.value) + width)


def unknown(signature: Signature, kind: EquationKind, name: str) -> str:
    """The words for a name that the signature lacks, with the nearest that it has."""
    if kind == ARC:
        return f"unknown feature {name}{suggestion(name, signature.features)}"
    given = (other for other in signature.types if " & " not in other)
    return f"unknown type {name}{suggestion(name, given)}"


def add_names(signature: OpenSignature, term: Term) -> None:
    """Add a term's types and features to an open signature."""
    for equation in term.equations:
        if equation.kind == TYPE:
            signature.add_type(equation.value)
        elif equation.kind == ARC:
            signature.add_feature(equation.value)


def feature_numbers(signature: Signature, names: list[str]) -> list[int]:
    """The numbers of features that must all be known."""
    for name in names:
        if name not in signature.feature_numbers:
            raise InputError(unknown(signature, ARC, name))
    return [signature.feature_numbers[name] for name in names]


def label_of(signature: Signature, term: Term, equation: Equation) -> Label:
    """What a TYPE or LIST equation names. An open signature gets the name if it is new."""
    kind, value = equation.kind, equation.value
    name = getattr(signature.lists, value) if kind == LIST else value
    if isinstance(signature, OpenSignature):
        return signature.add_type(name)
    if name in signature.type_numbers:
        return signature.type_numbers[name], None
    if kind == LIST:
        cause = f"lists need the type {name}, which the grammar does not define"
        raise InputError(cause, place_of(term, equation))
    error = UnknownTypeError(unknown(signature, TYPE, name), place_of(term, equation))
    error.name = name
    raise error


def impose(signature: Signature, builder: Builder, root: int, term: Term, subject: str) -> None:
    """Unify a term into a node. A regex reads as `string`. `subject` begins a clash's message."""
    equation = first_failure(signature, builder, root, term, label_of)
    if equation is None:
        return
    if equation.kind == ARC and equation.value not in signature.feature_numbers:
        raise InputError(unknown(signature, ARC, equation.value), place_of(term, equation))
    cause = f"{subject} cannot hold: {clash(signature, builder, root)}"
    raise ClashError(cause, place_of(term, equation))


def build(signature: Signature, terms: list[Term], subject: str, cut: bytes = b"") -> bytes:
    """The canonical graph that some terms describe together, without the features in `cut`."""
    if isinstance(signature, OpenSignature):
        for term in terms:
            add_names(signature, term)
    builder = Builder(signature.tables)
    root = builder.bare(0)
    for term in terms:
        impose(signature, builder, root, term, subject)
    graph = builder.finish(root, cut)
    if graph is None:
        place = terms[0].text.place(terms[0].equations[0].offset)
        raise ClashError(f"{subject} cannot hold: {clash(signature, builder, root)}", place)
    return graph
