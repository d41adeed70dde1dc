"""Overlapping productions: those of an NLTK grammar that can become equal when they are applied.

`S -> NP[NUM=?n] VP[NUM=?n]` and `S -> NP[NUM=pl] VP[NUM=pl]` are one production over a plural
subject. NLTK counts such a tree once, so the parser looks for repeats within each *overlap group*.
"""

from __future__ import annotations

from itertools import combinations

from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure


def _overlap(first: Structure, second: Structure) -> bool:
    """Whether two rules unify, and have the same features wherever neither has a variable."""
    if not first.unifiable(second):
        return False
    todo, seen = [(first, second)], set()
    for one, other in todo:
        if (one.node, other.node) not in seen and one.label[0] and other.label[0]:
            seen.add((one.node, other.node))
            if one.features != other.features:
                return False
            todo += [(a, b) for (_, a), (_, b) in zip(one.items(), other.items(), strict=True)]
    return True


def overlap_groups(signature: Signature, rules: list[tuple[object, bytes]]) -> list[int]:
    """For each (categories, graph), the number of its group; 0 if it overlaps with no other."""
    alike: dict[object, list[int]] = {}
    for number, (categories, graph) in enumerate(rules):
        if graph:
            alike.setdefault(categories, []).append(number)
    found = [0] * len(rules)
    for numbers in alike.values():
        structures = [(number, Structure(signature, rules[number][1])) for number in numbers]
        for (a, first), (b, second) in combinations(structures, 2):
            if _overlap(first, second):
                old, found[a] = found[b], found[a] or a + 1
                for number in numbers:
                    if number == b or (old and found[number] == old):
                        found[number] = found[a]
    return found
