"""A grammar's definitions, gathered by name and checked as a hierarchy."""

from __future__ import annotations

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from tfsdb.errors import InputError, Place, suggestion, warn
from tfsdb.logic.building import place_of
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


def introductions(declarations: Declarations, parents: dict[str, list[str]]) -> dict[str, str]:
    """The type that introduces each feature: the most general one to name it at its root."""
    introducer: dict[str, str] = {}
    borne: dict[str, frozenset[str]] = {}
    for name, above in parents.items():
        features = frozenset[str]().union(*(borne[parent] for parent in above))
        for definition in declarations.get(name, ()):
            for equation in definition.term.equations:
                feature = equation.value
                if equation.kind != ARC or equation.node != 0 or feature in features:
                    continue
                if feature in introducer:
                    other = introducer[feature]
                    cause = (
                        f"feature {feature} is introduced twice: by {name}, and by {other} at "
                        f"{where(declarations[other][0])}; give it to a common supertype"
                    )
                    raise InputError(cause, place_of(definition.term, equation))
                introducer[feature] = name
                features |= {feature}
        borne[name] = features
    return introducer
