"""A grammar's definitions, gathered by name and checked as a hierarchy."""

from __future__ import annotations

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from tfsdb.errors import InputError, Place, Text, suggestion, tolerate, warn
from tfsdb.formats.tdl.files import parse_tdl
from tfsdb.logic.building import place_of
from tfsdb.logic.quoting import compose_type, quote_name
from tfsdb.logic.terms import ARC, TOP, TYPE, Definition

Declarations = dict[str, list[Definition]]
"""For each name, its definition and then its addenda."""


def where(definition: Definition) -> Place:
    """The place of a definition's name."""
    return definition.term.text.place(definition.offset, len(definition.name))


def gather(definitions: Iterable[Definition]) -> Declarations:
    """Group definitions by name. Of two definitions of a name the last counts, with a warning."""
    found: Declarations = {}
    early: Declarations = {}
    for definition in definitions:
        name = definition.name
        if definition.addendum:
            (found[name] if name in found else early.setdefault(name, [])).append(definition)
            continue
        if name in found:
            first = where(found[name][0])
            warn(f"{name} is defined again, which replaces {first}", where(definition))
        found[name] = [definition, *early.pop(name, [])]
    for name, addenda in early.items():
        cause = f"this adds to {name}, which is not defined{suggestion(name, found)}"
        raise InputError(cause, where(addenda[0]))
    return found


def supertypes(declarations: Declarations) -> dict[str, list[str]]:
    """Each type's declared supertypes, with supertypes first. `*top*` and `string` are built in."""
    parents: dict[str, list[str]] = {TOP: [], "string": [TOP]}
    for name, definitions in declarations.items():
        named = []
        for definition in definitions:
            for equation in definition.term.equations:
                if equation.kind != TYPE:
                    continue
                value = equation.value
                if value not in declarations and value not in (TOP, "string"):
                    cause = f"undefined type {value}{suggestion(value, declarations)}"
                    raise InputError(cause, place_of(definition.term, equation))
                if equation.node == 0 and not name == value == TOP:
                    named.append(value)
        parents[name] = list(dict.fromkeys(named)) or ([] if name == TOP else [TOP])
    try:
        return {name: parents[name] for name in TopologicalSorter(parents).static_order()}
    except CycleError as error:
        cycle = error.args[1][::-1]
        first = next(name for name in cycle if name in declarations)
        cause = f"the type hierarchy has a cycle: {' is below '.join(cycle)}"
        raise InputError(cause, where(declarations[first][0])) from None


def introductions(
    declarations: Declarations, parents: dict[str, list[str]]
) -> dict[str, list[str]]:
    """The types that introduce each feature: the most general ones to name it at their root."""
    introducers: dict[str, list[str]] = {}
    borne: dict[str, frozenset[str]] = {}
    for name, above in parents.items():
        features = frozenset[str]().union(*(borne[parent] for parent in above))
        for definition in declarations.get(name, ()):
            for equation in definition.term.equations:
                if equation.kind == ARC and equation.node == 0 and equation.value not in features:
                    introducers.setdefault(equation.value, []).append(name)
                    features |= {equation.value}
        borne[name] = features
    return introducers


def share_features(
    declarations: Declarations, parents: dict[str, list[str]], introducers: dict[str, list[str]]
) -> Declarations:
    """Give each feature that several types introduce to a new type just above them.

    The types that the grammar names keep their meets, and no other type gains the feature.
    """
    shared = dict(declarations)
    for feature, types in introducers.items():
        if len(types) == 1:
            continue
        bearer = compose_type(f"with-{feature}")
        while bearer in shared:
            bearer += "+"
        first, second = (where(declarations[name][0]) for name in types[:2])
        fault = (
            f"feature {feature} is introduced twice: by {types[1]}, and by {types[0]} at {first}"
        )
        tolerate(fault, f"it is given to a new supertype, {bearer}", second)
        common = set.intersection(*(_ancestors(name, parents) for name in types))
        lowest = common - {parent for name in common for parent in parents[name]}
        above = " & ".join(map(quote_name, sorted(lowest)))
        lines = [f"{quote_name(bearer)} := {above} & [ {quote_name(feature)} {TOP} ]."]
        lines += [f"{quote_name(name)} :+ {quote_name(bearer)}." for name in types]
        for definition in parse_tdl(Text("\n".join(lines))).definitions:
            shared[definition.name] = [*shared.get(definition.name, ()), definition]
    return shared


def _ancestors(name: str, parents: dict[str, list[str]]) -> set[str]:
    found, waiting = set(), list(parents[name])
    while waiting:
        if (parent := waiting.pop()) not in found:
            found.add(parent)
            waiting += parents[parent]
    return found
