"""An open signature: it grows with the data, and any type may bear any feature."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import Any

from tfsdb import limits
from tfsdb.errors import LimitError
from tfsdb.kernel.tables import Tables
from tfsdb.logic.signature import Label, Signature
from tfsdb.logic.terms import TOP, ListTypes

_LISTS = ListTypes()
_BUILT_IN = [TOP, "string", "*number*", *_LISTS]
NUMBER = 2
ANY_OPEN = Tables([[]], [0])
"""Enough to write and walk the graphs of any open signature."""

NUMERAL = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")
_SMALL_NUMERAL = re.compile(r"[0-9]{1,3}")
_MOST_IN_DIGITS = 1e21

VARIABLES = {"u": (), "i": ("u",), "p": ("u",), "e": ("i",), "x": ("i", "p"), "h": ("p",)}
"""The sorts of MRS variables. The order holds only in a signature that has met an MRS."""


class OpenSignature(Signature):
    """The signature of data that has no grammar: just the types and features seen so far.

    Names are only ever appended, so a graph stays valid as its signature grows.

    A type's name gives its place: `a:b` and `a@b` are below `a`, and `a,b` is below `a` and `b`.
    Numerals of more than three digits are literals, as strings are, so that data cannot flood the
    hierarchy.
    """

    is_open = True
    lists = _LISTS
    string = 1

    def __init__(self, data: dict[str, Any] | None = None) -> None:
        self.types = list(data["types"] if data else _BUILT_IN)
        self.features = list(data["features"] if data else ())
        self.type_numbers = dict(zip(self.types, range(len(self.types)), strict=True))
        self.feature_numbers = dict(zip(self.features, range(len(self.features)), strict=True))
        self.has_variables = bool(data and data["variables"])
        self.by_value = not data or bool(data.get("by_value"))
        """Whether `1.50` is `1.5`. Format 1 stored numbers as written, so its signatures say no."""
        self._tables: tuple[int, bool, Tables] | None = None
        if "@" in "".join(self.types + self.features):  # refuses a name that is no text
            # Format 1 gave `@` no meaning. Every reader adds the same names, in the same order.
            for number, name in enumerate(self.types[:]):
                if "@" in name:
                    self._grow(self._implied(number), None)

    @cached_property
    def _parts(self) -> dict[int, frozenset[str]]:
        """For each combination, the names of all the plain types above it."""
        combined = ((number, name) for number, name in enumerate(self.types) if "," in name)
        return {number: _all_parts(name) for number, name in combined if len(_split(name)) > 1}

    def to_data(self) -> dict[str, Any]:
        return {
            "types": self.types[:],
            "features": self.features[:],
            "variables": self.has_variables,
        } | ({"by_value": True} if self.by_value else {})

    def by_name(self) -> dict[str, Any]:
        """As `to_data`, but the same in whatever order the types were met. No graph fits it.

        A signature that began in format 1 keeps its order, and so its dump stays as it was.
        """
        if not self.by_value:
            return self.to_data()
        return self.to_data() | {"types": _BUILT_IN + sorted(self.types[len(_BUILT_IN) :])}

    def fork(self) -> OpenSignature:
        """A copy, which may grow apart from this one."""
        forked = OpenSignature.__new__(OpenSignature)
        vars(forked).update({name: copy(value) for name, value in vars(self).items()})
        return forked

    def extends(self, other: OpenSignature) -> bool:
        """Whether every graph of `other` means the same here."""
        return (
            self.types[: len(other.types)] == other.types
            and self.features[: len(other.features)] == other.features
            and self.has_variables >= other.has_variables
        )

    def _spelled(self, name: str) -> str:
        return one_spelling(name) if self.by_value or "," in name else name

    def find(self, name: str) -> Label | None:
        """The label that a type's name stands for, if the signature has it."""
        name = self._spelled(name)
        if NUMERAL.fullmatch(name) and not _SMALL_NUMERAL.fullmatch(name):
            return NUMBER, name.encode()
        number = self.type_numbers.get(name)
        return None if number is None else (number, None)

    def nearest(self, name: str) -> list[Label]:
        """The label of a type's name or, if the signature lacks it, those that lie above it."""
        if found := self.find(name):
            return [found]
        return [(0, None), *filter(None, map(self.find, _all_parts(name)))]

    def add_type(self, name: str) -> Label:
        """The label for a type's name, which is added with its supertypes if it is new."""
        if name.count(":") + name.count(",") >= limits.NAME_PARTS:
            raise LimitError(f"the type {name[:40]}… has more than {limits.NAME_PARTS} parts")
        found = self.find(name)
        if found:
            return found
        name = self._spelled(name)
        self._grow([name], limits.TYPES)
        return self.type_numbers[name], None

    def _grow(self, wanted: list[str], most: int | None) -> None:
        while wanted:
            name = wanted.pop()
            if name in self.type_numbers:
                continue
            if most is not None and len(self.types) >= most:
                raise LimitError(f"the signature would have more than {most:,} types")
            wanted += self._implied(self._append(name))

    def _implied(self, type_: int) -> list[str]:
        """The names that a signature with this type must have too."""
        wanted = _above(self.types[type_])
        # What two combinations share is their parts' GLB, so it must be a type too.
        if type_ in self._parts:
            shared = (self._parts[type_] & parts for parts in self._parts.values())
            wanted += [_combination(parts) for parts in shared if parts]
        return wanted

    def add_feature(self, name: str) -> int:
        """A feature's number, which is new if the feature is."""
        if name not in self.feature_numbers:
            self.features.append(name)
            self.feature_numbers[name] = len(self.features) - 1
        return self.feature_numbers[name]

    def add_variables(self) -> None:
        """Add the sorts of MRS variables, in their order."""
        for name in VARIABLES:
            self.add_type(name)
        self.has_variables = True

    def _append(self, name: str) -> int:
        number = len(self.types)
        if len(_split(name)) > 1:
            self._parts[number] = _all_parts(name)
        self.types.append(name)
        self.type_numbers[name] = number
        return number

    def supertypes(self, type_: int) -> list[int]:
        name = self.types[type_]
        above: Iterable[str] = _above(name)
        if name in (_LISTS.cons, _LISTS.null):
            above = [_LISTS.list]
        elif self.has_variables and name in VARIABLES:
            above = VARIABLES[name]
        found = [self.type_numbers[up] for up in above if up in self.type_numbers]
        if "," in name and type_ in self._parts:
            mine = self._parts[type_]
            found += [other for other, parts in list(self._parts.items()) if parts < mine]
        return found or ([0] if type_ else [])

    def is_below(self, type_: int, above: int) -> bool:
        """Whether a type is another or its subtype. For a few, this is quicker than `tables`."""
        found = [type_]
        for known in found:
            found += [up for up in self.supertypes(known) if up not in found]
        return above in found

    def clue(self, type_: int) -> str:
        """A text that the name of each subtype has in it."""
        name = self.types[type_]
        return "" if name in _BUILT_IN or name in VARIABLES else _split(name)[0]

    @property
    def shapes(self) -> Tables:
        # A load may meet a new type in every sentence, and must not rank them all each time.
        return ANY_OPEN

    @property
    def tables(self) -> Tables:
        built = self._tables
        if built is None or built[0] != len(self.types) or built[1] != self.has_variables:
            from graphlib import TopologicalSorter

            count, variables = len(self.types), self.has_variables
            parents = [[up for up in self.supertypes(t) if up < count] for t in range(count)]
            ranked = list(TopologicalSorter(dict(enumerate(parents))).static_order())
            built = self._tables = (count, variables, Tables(parents, ranked))
        return built[2]


def joint(first: Signature, second: Signature) -> Signature:
    """The first signature or, if both are open, one that extends it by the other's names."""
    if not (isinstance(first, OpenSignature) and isinstance(second, OpenSignature)):
        return first
    if first.extends(second) or second.extends(first):
        return first if first.extends(second) else second
    both = first.fork()
    for name in second.types:
        both.add_type(name)
    for name in second.features:
        both.add_feature(name)
    both.has_variables |= second.has_variables
    return both


def _split(name: str) -> list[str]:
    parts = name.split(",")
    return parts if all(parts) else [name]


def _chain(name: str) -> list[str]:
    """A name, and those that it refines: `a:b@c` gives `a:b@c`, `a:b` and `a`."""
    deep = name.find("@")
    ends = (at for at in range(len(name) - 2, 0, -1) if name[at] == ":" or at == deep)
    return [name] + [name[:at] for at in ends]


def _all_parts(name: str) -> frozenset[str]:
    return frozenset(up for part in _split(name) for up in _chain(part))


def _above(name: str) -> list[str]:
    parts = _split(name)
    return parts if len(parts) > 1 else _chain(name)[1:2]


def _combination(parts: Iterable[str]) -> str:
    """The one name for the type below all the parts."""
    wanted = set(parts)
    return ",".join(sorted(wanted - {up for part in wanted for up in _chain(part)[1:]}))


def numeral(number: float) -> str:
    """The name of a number's type."""
    is_whole = number.is_integer() and abs(number) < _MOST_IN_DIGITS
    return str(int(number)) if is_whole else repr(number)


def one_spelling(name: str) -> str:
    """A name as the signature has it: `rel,int` is `int,rel`, and `0.50` is `0.5`.

    Digits with a zero in front, such as `007`, are a code and stay as they are.
    """
    if "," in name:
        return _combination(_split(name))
    if not (found := NUMERAL.fullmatch(name.removeprefix("+"))):
        return name
    if found[1] or found[2]:
        return numeral(number) if math.isfinite(number := float(name)) else name
    return "0" if found[0] == "-0" else found[0]
