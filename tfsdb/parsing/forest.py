"""A packed forest: counting its trees, and unpacking any one of them by its number.

A node of the forest is an edge, or the first daughters of a rule. It has a *way* for each time that
the chart made it. A way is *in doubt* if its daughters' cores could not show that it always holds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from tfsdb.deadline import check_time
from tfsdb.parsing.chart.edges import WayLabel

Way = tuple[int, int, int]
"""(label, the node of all daughters but the last, the last daughter); -1 where there is none."""

# Plain integers, as a label is one of these combined with a number, bit by bit.
PART, WORD, DOUBT = int(WayLabel.PART), int(WayLabel.WORD), int(WayLabel.DOUBT)


class Cycle(Exception):
    """The forest has endlessly many trees. The argument lists the rules that repeat."""


class TreeNode(NamedTuple):
    """A node of an unpacked tree: a rule's number, or else WORD plus a word's."""

    label: int
    parent: int


class Forest:
    """The part of a chart's forest that some nodes reach. It outlives the chart."""

    def __init__(self, ways_of: Callable[[int], list[Way]], tops: Iterable[int]) -> None:
        self._ways: dict[int, list[Way]] = {}
        self.counts: dict[int, int] = {-1: 1}
        """How many trees each node has, those in doubt included."""
        self.has_doubts = False
        counts, todo = self.counts, list(tops)
        while todo:
            node = todo[-1]
            if node not in self._ways:
                check_time()
                ways = self._ways[node] = ways_of(node)
                for label, left, right in ways:
                    self.has_doubts |= label >= DOUBT
                    for below in (left, right):
                        if below not in counts:
                            if below in self._ways:
                                raise Cycle(self._cycle(below))
                            todo.append(below)
            elif todo.pop() not in counts:
                counts[node] = sum([counts[a] * counts[b] for _, a, b in self._ways[node]])

    def _cycle(self, start: int) -> list[int]:
        """The nodes that are entered and not yet counted lead from `start` back to it."""
        entered = [node for node in self._ways if node not in self.counts]
        ring = entered[entered.index(start) :]
        labels = (
            next(label for label, *below in self._ways[node] if following in below)
            for node, following in zip(ring, [*ring[1:], start], strict=True)
        )
        return [label & ~DOUBT for label in labels if label != PART]

    def _choose(self, node: int, number: int) -> tuple[int, int, int, int, int]:
        """The way of a node's nth tree, and the numbers of the trees below it."""
        for label, left, right in self._ways[node]:
            trees = self.counts[left] * self.counts[right]
            if number < trees:
                return label, left, right, *divmod(number, self.counts[right])
            number -= trees
        raise IndexError(number)

    def tree(self, top: int, number: int) -> tuple[list[TreeNode], bool]:
        """A node's nth tree in pre-order, and whether it is in doubt."""
        steps: list[TreeNode] = []
        todo, in_doubt = [(top, number, -1)], False
        while todo:
            node, number, parent = todo.pop()
            label, left, right, left_number, right_number = self._choose(node, number)
            if label != PART:
                in_doubt |= label >= DOUBT
                steps.append(TreeNode(label & ~DOUBT, parent))
                parent = len(steps) - 1
            below = ((right, right_number, parent), (left, left_number, parent))
            todo += [each for each in below if each[0] >= 0]
        return steps, in_doubt
