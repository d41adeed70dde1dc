"""The sort and the properties of a semantic variable, by a variable property mapping."""

from __future__ import annotations

import re

from tfsdb.errors import InputError, Text, warn
from tfsdb.formats.vpm import Section, ValueRule, parse_vpm
from tfsdb.grammar.companions import MAPPING, Companions
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.structure import Structure

_USUAL_SORTS = {"event": "e", "ref-ind": "x", "individual": "i", "handle": "h", "non_event": "p"}
_INTERNAL = ("INSTLOC", "SORT", "--")
"""Without a mapping, the features that begin so are no properties."""
_SORT = re.compile(r"[-\w]*[^\W\d]")


def symbol(value: Structure) -> str:
    """A value as one word of an MRS. A generated type is its supertypes, joined by `&`."""
    return value.type.replace(" & ", "&") if value.string is None else value.string


class Variables:
    """A grammar's mapping. Without one, sorts are the usual letters and properties are paths."""

    def __init__(self, signature: ClosedSignature, companions: Companions) -> None:
        if MAPPING in companions.faults:
            raise InputError(
                f"the grammar's {MAPPING} cannot be used: {companions.faults[MAPPING]}"
            )
        if not companions.mapping and (named := companions.settings.get(MAPPING)):
            warn(f"{named[0]} was missing or empty, so variables have the grammar's own properties")
        self._signature = signature
        self._is_mapped = bool(companions.mapping)
        self._sorts, *self._sections = parse_vpm(Text(companions.mapping))
        self._sorts.rules.extend(ValueRule([a], [b]) for a, b in _USUAL_SORTS.items())

    def sort(self, variable: Structure) -> str:
        """The letter that its name begins with."""
        sort = self._apply(self._sorts, variable, "").get("", "")
        return sort if _SORT.fullmatch(sort) else "u"

    def properties(self, variable: Structure, sort: str) -> dict[str, str]:
        if not self._is_mapped:
            return _leaves(variable)
        found = (self._apply(section, variable, sort) for section in self._sections)
        return {name: value for properties in found for name, value in properties.items()}

    def _apply(self, section: Section, variable: Structure, sort: str) -> dict[str, str]:
        """What the first rule that fits gives."""
        values = [variable.get(path) for path in section.paths]

        def fits(name: str, value: Structure | None, is_exact: bool) -> bool:
            if value is None:
                is_of_sort = name[0] == "[" and (
                    name[1:-1] == sort or self._is(variable, name[1:-1])
                )
                return name == "!" or is_of_sort
            return name in ("*", value.type.lower()) or (not is_exact and self._is(value, name))

        for inner, outer, is_exact in section.rules:
            if all(fits(name, value, is_exact) for name, value in zip(inner, values, strict=True)):
                found = {}
                for place, (name, given) in enumerate(zip(section.properties, outer, strict=True)):
                    if given != "*" and given != "!" and given[0] != "[":
                        found[name] = given
                    elif given == "*" and place < len(values) and (value := values[place]):
                        found[name] = symbol(value)
                return found
        return {}

    def _is(self, value: Structure, name: str) -> bool:
        """Whether a value has a type, or one below it."""
        general, own = self._signature.type_numbers.get(name), value.label[0]
        return general is not None and self._signature.tables.meet(general, own) == own


def _leaves(variable: Structure) -> dict[str, str]:
    """The value at the end of each path. Only the first path to a shared part is followed."""
    found, queue, seen = {}, [("", variable)], {variable.node}
    for prefix, holder in queue:
        for name, value in holder.items():
            if name.startswith(_INTERNAL):
                continue
            if not value.features:
                found[prefix + name] = symbol(value)
            elif value.node not in seen:
                seen.add(value.node)
                queue.append((f"{prefix}{name}.", value))
    return found
