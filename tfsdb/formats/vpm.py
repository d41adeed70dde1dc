"""Read a variable property mapping (VPM), in the direction from a grammar to its MRSs.

event <> e              the rules before the first heading map the types of variables
PNG.PN : PERS NUM       a heading: paths in a variable, and the properties that they become
  3s <> 3 sg            a rule: the first that fits is applied
  *  >> ! !             `*` is any value, and `!` is none
"""

from __future__ import annotations

import re
from typing import NamedTuple

from tfsdb.errors import InputError, Place, Text
from tfsdb.logic.quoting import compose_feature, compose_type

_OPERATOR = re.compile(r"<>|>>|<<|==|=>|<=|:")
_EXACT = ("==", "=>")
_BACKWARD = ("<<", "<=")


class ValueRule(NamedTuple):
    """The values that a variable must have, and those that it gets."""

    inner: list[str]
    outer: list[str]
    is_exact: bool = False
    """Whether a value must be just the type named, and not a subtype."""


class Section(NamedTuple):
    """The rules under one heading. The first section is for types, and its one path is empty."""

    paths: list[str]
    properties: list[str]
    rules: list[ValueRule]


def parse_vpm(text: Text) -> list[Section]:
    sections = [Section([""], [""], [])]
    for number, line in enumerate(text.content.split("\n"), text.line):
        if not (statement := line.partition(";")[0].strip()):
            continue
        place, operator = Place(text.file, number), _OPERATOR.search(statement)
        if operator is None:
            raise InputError("expected a rule such as `a <> b`, or a heading as `A : B`", place)
        left, right = statement[: operator.start()].split(), statement[operator.end() :].split()
        paths, properties, rules = sections[-1]
        if operator[0] == ":":
            paths, properties = ([*map(compose_feature, side)] for side in (left, right))
            sections.append(Section(paths, properties, []))
        elif (len(left), len(right)) != (len(paths), len(properties)):
            cause = f"expected {len(paths)} on the left and {len(properties)} on the right"
            raise InputError(f"the rule has the wrong number of values: {cause}", place)
        elif operator[0] not in _BACKWARD:
            inner, outer = ([*map(compose_type, side)] for side in (left, right))
            rules.append(ValueRule(inner, outer, operator[0] in _EXACT))
    return sections
