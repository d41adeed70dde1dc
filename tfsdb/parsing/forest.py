"""A packed forest: counting its trees, and unpacking any one of them by its number.

A node of the forest is an edge, or the first daughters of a rule. It has a *way* for each time that
the chart made it. A way is *in doubt* if its daughters' cores could not show that it always holds.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from tfsdb.deadline import check_time
from tfsdb.parsing.chart.edges import WayLabel

Way = tuple[int, int, int]
"""(label, the node of all daughters but the last, the last daughter); -1 where there is none."""

Tree = tuple[int, int]
"""A node, and the number of one of its trees."""

# Plain integers, as a label is one of these combined with a number, bit by bit.
PART, WORD, DOUBT = int(WayLabel.PART), int(WayLabel.WORD), int(WayLabel.DOUBT)


class Cycle(Exception):
    """The forest has endlessly many trees. The argument lists the rules that repeat."""


class TreeNode(NamedTuple):
    """A node of an unpacked tree: a rule's number, or else WORD plus a word's."""

    label: int
    parent: int
    tree: Tree


class Forest:
    """The part of a chart's forest that some nodes reach. It outlives the chart."""

    def __init__(self, ways_of: Callable[[int], list[Way]], tops: Iterable[int]) -> None:
        self._ways: dict[int, list[Way]] = {}
        self.counts: dict[int, int] = {-1: 1}
        """How many trees each node has, those in doubt included."""
        self.doubtful: set[int] = set()
        """The nodes of which some tree is in doubt."""
        self._firsts: dict[int, list[int]] = {}
        """For a node with several ways, the number of each one's first tree."""
        counts, todo = self.counts, list(tops)
        while todo:
            node = todo[-1]
            if node not in self._ways:
                check_time()
                ways = self._ways[node] = ways_of(node)
                for _, left, right in ways:
                    for below in (left, right):
                        if below not in counts:
                            if below in self._ways:
                                raise Cycle(self._cycle(below))
                            todo.append(below)
            elif todo.pop() not in counts:
                self._count(node)

    def _count(self, node: int) -> None:
        counts, doubtful, ways = self.counts, self.doubtful, self._ways[node]
        *firsts, counts[node] = accumulate([counts[a] * counts[b] for _, a, b in ways], initial=0)
        if len(ways) > 1:
            self._firsts[node] = firsts
        for label, left, right in ways:
            if label >= DOUBT or left in doubtful or right in doubtful:
                doubtful.add(node)

    @property
    def has_doubts(self) -> bool:
        return bool(self.doubtful)

    def _cycle(self, start: int) -> list[int]:
        """The nodes that are entered and not yet counted lead from `start` back to it."""
        entered = [node for node in self._ways if node not in self.counts]
        ring = entered[entered.index(start) :]
        labels = (
            next(label for label, *below in self._ways[node] if following in below)
            for node, following in zip(ring, [*ring[1:], start], strict=True)
        )
        return [label & ~DOUBT for label in labels if label != PART]

    def ways(self) -> Iterator[tuple[int, int, Way]]:
        """Each way, after its node and the number of its first tree there."""
        for node, ways in self._ways.items():
            for first, way in zip(self._firsts.get(node, [0]), ways, strict=True):
                yield node, first, way

    def split(self, tree: Tree) -> tuple[int, list[Tree]]:
        """The label at the top of a tree, and the trees of its daughters."""
        (node, number), labels, daughters = tree, [], []
        while node >= 0:
            index = 0
            if firsts := self._firsts.get(node):
                index = bisect(firsts, number) - 1
                number -= firsts[index]
            label, node, right = self._ways[node][index]
            labels.append(label)
            if right >= 0:
                number, right_number = divmod(number, self.counts[right])
                daughters.append((right, right_number))
        daughters.reverse()
        return labels[0], daughters

    def is_in_doubt(self, tree: Tree) -> bool:
        todo = [tree]
        for each in todo:
            if each[0] in self.doubtful:
                label, daughters = self.split(each)
                if label >= DOUBT:
                    return True
                todo += daughters
        return False

    def steps(self, tree: Tree) -> list[TreeNode]:
        """The nodes of a tree in pre-order."""
        steps: list[TreeNode] = []
        todo = [(tree, -1)]
        while todo:
            tree, parent = todo.pop()
            label, daughters = self.split(tree)
            for daughter in reversed(daughters):
                todo.append((daughter, len(steps)))
            steps.append(TreeNode(label & ~DOUBT, parent, tree))
        return steps
