"""Building the whole signs of a forest's trees.

A tree is a node of the forest and a number. The readings of a sentence share most of their
subtrees, so the sign of each is kept for a while, and a reading costs only the few that are new.
"""

from __future__ import annotations

from collections.abc import Callable

from tfsdb.parsing.forest import DOUBT, WORD, Forest, Tree

_KEPT_BYTES = 48 << 20
_BYTES_A_KEY = 200

FAILED = b""
"""Stands for the sign of a tree whose daughters do not unify, which only one in doubt can have."""


class Unpacker:
    """A builder of signs, which keeps those of the last forest. Threads may share it."""

    def __init__(self, apply: Callable[[int, list[bytes], bool], bytes | None]) -> None:
        self._apply = apply
        self._kept: tuple[Forest | None, dict[Tree, bytes]] = None, {}
        self._bytes = 0

    def sign(self, forest: Forest, word: Callable[[int], bytes], tree: Tree) -> bytes:
        """The sign at the top of a tree. `word` gives the sign of each word by its number."""
        last, signs = self._kept
        if last is not forest or self._bytes > _KEPT_BYTES:
            self._kept, self._bytes = (forest, signs := {}), 0
        if tree in signs:
            return signs[tree]
        apply, doubtful = self._apply, forest.doubtful
        todo = [(tree, *forest.split(tree))]
        while True:
            current, label, daughters = todo[-1]
            if lacking := [(each, *forest.split(each)) for each in daughters if each not in signs]:
                todo += lacking
                continue
            if label & WORD:
                sign = word(label - WORD)
            elif FAILED in (below := [signs[each] for each in daughters]):
                sign = FAILED
            else:
                sign = apply(label & ~DOUBT, below, current[0] not in doubtful) or FAILED
            todo.pop()
            if not todo:
                return sign  # the top is seldom asked for again
            signs[current] = sign
            self._bytes += len(sign) + _BYTES_A_KEY
