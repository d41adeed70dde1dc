"""Tests of one value by its name, and the numbers that values stand for."""

from __future__ import annotations

import re
from collections.abc import Callable
from math import inf, nan, nextafter
from typing import NamedTuple

NameTest = Callable[[str, bool], bool]
"""Takes a type's name or a string's text, and whether it is a string."""

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def number_in(name: str) -> float:
    """The number that a type or a string spells; otherwise NaN, of which no comparison holds."""
    is_plain = name.isascii() and name.isdecimal()
    return float(name) if is_plain or re.fullmatch(_NUMBER, name) else nan


class Interval(NamedTuple):
    """The numbers from `low` to `high`. With `is_distance`, a number's sign is dropped first."""

    low: float
    high: float
    is_distance: bool = False

    @classmethod
    def of(cls, operator: str, number: float, is_distance: bool = False) -> Interval:
        """The numbers that stand in a relation, such as `<=`, to one number."""
        low = {"<": -inf, "<=": -inf, ">": nextafter(number, inf)}.get(operator, number)
        high = {">": inf, ">=": inf, "<": nextafter(number, -inf)}.get(operator, number)
        return cls(low, high, is_distance)

    def has(self, number: float) -> bool:
        return self.low <= (abs(number) if self.is_distance else number) <= self.high

    def accepts(self, name: str, is_string: bool) -> bool:
        return self.has(number_in(name))


class Offset(NamedTuple):
    """A node's number, less that of a tag's node, lies in an interval.

    Without one, the two are the same node. With `subject`, the node is that tag's.
    """

    tag: int
    interval: Interval | None = None
    subject: int | None = None
