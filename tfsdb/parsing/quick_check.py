"""Choosing the paths that are compared before a unification is tried.

Quick-check compares the same paths for every daughter. Path indexing compares, for each daughter,
paths whose values come from the daughters to its left.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from tfsdb.kernel import graphs
from tfsdb.kernel.paths import walk
from tfsdb.logic.signature import Label
from tfsdb.parsing.rules import Rule, Rules

Path = tuple[int, ...]
Slot = tuple[int, int]
"""A rule's number, and the node of one of its daughters."""

_DEPTH = 9
_BUDGET = 500
_SAMPLE = 200
_COMMON_VALUES = 12
_QUICK_PATHS = 48
_INDEX_PATHS = 16


class Choice(NamedTuple):
    """The paths of quick-check, and the paths to try for each slot's index; the best first."""

    quick: list[Path]
    indexed: dict[Slot, list[Path]]


class Filters(NamedTuple):
    """The chosen paths, numbered as `Network` takes them. `paths` has the path of each step."""

    steps: list[tuple[int, int]]
    checks: list[list[list[int]]]
    paths: list[Path]


def _spread(items: list[bytes]) -> list[bytes]:
    return items[:: len(items) // _SAMPLE + 1]


def _values(rules: Rules, sample: Iterable[bytes]) -> dict[Path, Counter[Label]]:
    """How often each value occurs at each path. What packing cuts away is of no use."""
    counts: dict[Path, Counter[Label]] = defaultdict(Counter)
    tables, cut = rules.signature.tables, rules.signature.mask(rules.cut)
    for graph in sample:
        paths: list[Path] = []
        for _, parent, feature, _, type_, text in walk(
            tables, graphs.extract(tables, graph, 0, cut), _DEPTH, _BUDGET
        ):
            paths.append((*paths[parent], feature) if paths else ())
            counts[paths[-1]][type_, text] += 1
    return counts


def _clashes(rules: Rules, left: Counter[Label], right: Counter[Label]) -> int:
    meet, others = rules.signature.tables.meet, right.most_common(_COMMON_VALUES)
    return sum(
        count * other_count
        for (type_, text), count in left.most_common(_COMMON_VALUES)
        for (other, other_text), other_count in others
        if (text != other_text if text and other_text else meet(type_, other) is None)
    )


def from_signature(rules: Rules, entries: list[bytes]) -> Choice:
    """Choose without training: the paths at which the grammar's own values most often clash."""
    tables = rules.signature.tables
    signs = _values(rules, _spread([rule.mother for rule in rules.rules]) + entries)
    daughters = [
        graphs.extract(tables, rule.graph, node, rules.deleted)
        for rule in rules.rules
        for _, node in rule.daughters
    ]
    wanted = _values(rules, _spread(daughters))

    def ranked(values: dict[Path, Counter[Label]]) -> list[Path]:
        scores = {p: _clashes(rules, values[p], signs[p]) for p in signs if p in values}
        return sorted(filter(scores.get, scores), key=lambda path: -scores[path])

    telling = ranked(signs)
    slots = ((n, node) for n, rule in enumerate(rules.rules) for _, node in rule.daughters[1:])
    return Choice(list(dict.fromkeys(ranked(wanted) + telling)), dict.fromkeys(slots, telling))


def from_clashes(clashes: dict[Slot, list[frozenset[Path]]], untrained: Choice) -> Choice:
    """Choose the paths that would have foreseen most of the failures in some sentences."""
    everywhere = _cover([paths for found in clashes.values() for paths in found])
    indexed = {slot: _cover(clashes.get(slot, [])) for slot in untrained.indexed}
    return Choice(everywhere or untrained.quick, indexed)


def _cover(failures: list[frozenset[Path]]) -> list[Path]:
    left, chosen = Counter(failures), list[Path]()
    while left and len(chosen) < _QUICK_PATHS:
        scores: Counter[Path] = Counter()
        for paths, count in left.items():
            scores.update(dict.fromkeys(paths, count))
        chosen.append(max(scores, key=lambda path: (scores[path], -len(path))))
        left = Counter({paths: count for paths, count in left.items() if chosen[-1] not in paths})
    return chosen


def _shared(rules: Rules, rule: Rule, position: int, paths: list[Path]) -> list[Path]:
    """The paths of a daughter that run through a node of an earlier daughter."""
    tables, reached = rules.signature.tables, [node for _, node in rule.daughters[:position]]
    earlier = set(reached)
    for node in reached:
        fresh = {value for _, value in graphs.arcs(tables, rule.graph, node)} - earlier
        earlier |= fresh
        reached += fresh
    found = []
    for path in paths:
        at: int | None = rule.daughters[position][1]
        for feature in path:
            if at is not None and at not in earlier:
                at = graphs.follow(tables, rule.graph, at, [feature])
        if at in earlier:
            found.append(path)
            if len(found) == _INDEX_PATHS:
                break
    return found


def arrange(
    rules: Rules, choice: Choice, quick_check: bool, path_index: bool, most: int = _QUICK_PATHS
) -> Filters:
    """Number the paths that are switched on, and their prefixes."""
    numbers: dict[Path, int] = {(): 0}
    steps: list[tuple[int, int]] = []

    def number(path: Path) -> int:
        if path not in numbers:
            steps.append((number(path[:-1]), path[-1]))
            numbers[path] = len(steps)
        return numbers[path]

    quick = dict.fromkeys(choice.quick[:most] if quick_check else ())
    everywhere = list(map(number, quick))
    checks = []
    for index, rule in enumerate(rules.rules):
        checks.append([everywhere] * len(rule.daughters))
        for position, (_, node) in enumerate(rule.daughters):
            if path_index and (paths := choice.indexed.get((index, node))):
                own = _shared(rules, rule, position, [p for p in paths[:200] if p not in quick])
                checks[-1][position] = everywhere + list(map(number, own))
    return Filters(steps, checks, list(numbers))
