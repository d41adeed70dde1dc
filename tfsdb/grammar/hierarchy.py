"""Completing a type hierarchy with greatest lower bounds.

A type's code is the set of the given types below it, as the bits of an integer. Two types' GLB is
the type whose code is the intersection of theirs (Aït-Kaci, Boyer, Lincoln and Nasr, "Efficient
Implementation of Lattice Operations"), so completion closes the codes under intersection.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from tfsdb import limits
from tfsdb.errors import LimitError


class Completion(NamedTuple):
    """The complete hierarchy, renumbered so that supertypes come first."""

    parents: list[list[int]]
    given: list[int | None]
    """Each type's old number; None if it is generated."""
    bounds: dict[int, list[int]]
    """For a generated type, the most specific given types above it."""


def _members(bits: int) -> Iterator[int]:
    while bits:
        highest = bits.bit_length() - 1
        yield highest
        bits ^= 1 << highest


def _lowest(bits: int, above: list[int]) -> list[int]:
    """The most specific of a set of types, which are numbered with supertypes first."""
    found = []
    while bits:
        found.append(bits.bit_length() - 1)
        bits &= ~above[found[-1]]
    return found[::-1]


def _highest(bits: int, below: list[int]) -> list[int]:
    found = []
    while bits:
        found.append((bits & -bits).bit_length() - 1)
        bits &= ~below[found[-1]]
    return found


def complete(parents: list[list[int]]) -> Completion:
    """Complete a hierarchy in which type 0 is the top and supertypes have lower numbers."""
    count = len(parents)
    above = [1 << type_ for type_ in range(count)]
    below = above[:]
    for type_ in range(count):
        for parent in parents[type_]:
            above[type_] |= above[parent]
    related = above[:]  # the types that share a subtype with this one
    for type_ in reversed(range(count)):
        for parent in parents[type_]:
            below[parent] |= below[type_]
            related[parent] |= related[type_]

    # Each intersection of codes is reached by adding one given type at a time.
    codes = below[:]
    known = set(codes)
    maxima = [[type_] for type_ in range(count)]
    for number, code in enumerate(codes):
        overlapping, over = 0, -1
        for top in maxima[number]:
            overlapping |= related[top]
            over &= above[top]
        partners = overlapping & ~over & ~code
        if number < count:
            partners &= (1 << number) - 1
        for partner in _members(partners):
            common = code & below[partner]
            if common not in known:
                known.add(common)
                codes.append(common)
                maxima.append(_highest(common, below))
        if len(codes) > limits.TYPES:
            raise LimitError(f"the hierarchy needs more than {limits.TYPES:,} types with its GLBs")
    return _link(parents, codes, maxima)


def _link(parents: list[list[int]], codes: list[int], maxima: list[list[int]]) -> Completion:
    """Find each type's direct supertypes among the given and the generated ones."""
    count = len(parents)
    order = sorted(range(len(codes)), key=lambda type_: -codes[type_].bit_count())
    rank = {type_: position for position, type_ in enumerate(order)}
    over = [1 << rank[type_] for type_ in range(count)]
    given_bits = sum(over)
    for generated in range(count, len(codes)):
        for top in maxima[generated]:
            over[top] |= 1 << rank[generated]
    for type_ in range(count):
        for parent in parents[type_]:
            over[type_] |= over[parent]
    above = []
    for type_ in order:
        bits = -1
        for top in maxima[type_]:
            bits &= over[top]
        above.append(bits)
    return Completion(
        [_lowest(bits ^ (1 << position), above) for position, bits in enumerate(above)],
        [type_ if type_ < count else None for type_ in order],
        {rank[g]: _lowest(above[rank[g]] & given_bits, above) for g in range(count, len(codes))},
    )
