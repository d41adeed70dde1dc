"""Finding a given derivation in a packed forest, without unpacking the other readings."""

from __future__ import annotations

from collections import defaultdict

from tfsdb.errors import CutOffError
from tfsdb.formats.derivation import Derivation
from tfsdb.grammar.replay import instance_name
from tfsdb.parsing.forest import DOUBT, PART, WORD
from tfsdb.parsing.readings import Parse, Reading

_MOST_TWINS = 64
"""Trees of one node can have the same rules and entries, and differ only in their tokens."""

_Trees = dict[int, list[int]]
"""Some trees of a forest: for each node, their numbers."""


class GoldFinder:
    """A search among a sentence's readings for those with given rules and entries.

    It works upwards from the derivation's words. Chart positions are not compared, as each parser
    numbers them in its own way.
    """

    def __init__(self, parse: Parse) -> None:
        self._parse = parse
        self._is_complete = True
        self._words: dict[str, _Trees] = defaultdict(lambda: defaultdict(list))
        self._above: dict[tuple[str | None, int], list[tuple[int, int, int]]] = defaultdict(list)
        """By a rule's name, or None for a part, and a last daughter: node, first tree, the rest."""
        names = [instance_name(rule.name) for rule in parse.rules.rules] if parse.forest else []
        for node, first, (label, left, right) in parse.forest.ways() if parse.forest else ():
            if label == PART:
                self._above[None, right].append((node, first, left))
            elif label & WORD:
                name = instance_name(parse.words[label - WORD].entry.name)
                self._words[name][node].append(first)
            else:
                self._above[names[label & ~DOUBT], right].append((node, first, left))

    def find(self, derivation: Derivation) -> Reading | None:
        """The reading with this tree, under whichever root condition."""
        nodes, found, self._is_complete = derivation.nodes, dict[int, _Trees](), True
        for index, node in reversed(list(enumerate(nodes))):
            name = instance_name(node.entity)
            if node.daughters:
                trees: _Trees = {-1: [0]}
                for daughter in node.daughters:
                    is_last = daughter == node.daughters[-1]
                    trees = self._joined(name if is_last else None, trees, found.pop(daughter))
            elif node.form == "":
                trees = self._joined(name, {-1: [0]}, {-1: [0]})  # an empty production
            else:
                trees = self._words.get(name, {})
            found[index] = trees
        candidates = ((top, n) for top in self._parse.tops for n in found[0].get(top[0], ()))
        reading = next(self._parse.among(candidates), None)
        if reading is None and not self._is_complete and found[0]:
            raise CutOffError("cut off: too many trees have the rules and entries of the gold one")
        return reading

    def _joined(self, rule: str | None, before: _Trees, last: _Trees) -> _Trees:
        """The trees that a rule makes of some first daughters and a last one."""
        found: _Trees = {}
        for right, numbers in last.items():
            assert self._parse.forest
            count = self._parse.forest.counts[right]
            for node, first, left in self._above.get((rule, right), ()):
                if left in before:
                    trees = found.setdefault(node, [])
                    trees += [first + a * count + b for a in before[left] for b in numbers]
                    if len(trees) > _MOST_TWINS:
                        del trees[_MOST_TWINS:]
                        self._is_complete = False
        return found
