"""Applying chart-mapping rules to a lattice: each in its turn, as long as it changes something."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate

from tfsdb import limits
from tfsdb.deadline import check_time
from tfsdb.errors import InputError, LimitError
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.signature import Signature, to_literal, to_text
from tfsdb.parsing.mapping.compiling import Capture, MappingRule
from tfsdb.parsing.mapping.index import sieve_of, whole_match
from tfsdb.parsing.mapping.lattice import Arc, Lattice
from tfsdb.parsing.mapping.positions import place_outputs

_STEPS_FOR_AN_ARC = 1000


class Rewriter:
    """A sequence of rules, with an index of their slots. One thread may use it at a time."""

    def __init__(self, signature: Signature, rules: list[MappingRule]) -> None:
        self._rules, self._tables = rules, signature.tables
        self._builder = Builder(signature.tables)
        self._sieve = sieve_of(signature, [slot for rule in rules for slot in rule.slots])
        firsts = accumulate((len(rule.slots) for rule in rules), initial=0)
        self._bits = [
            [1 << (first + n) for n in range(len(rule.slots))]
            for rule, first in zip(rules, firsts, strict=False)
        ]
        self._needs = list(map(sum, self._bits))
        self._numbers = {rule.name: number for number, rule in enumerate(rules)}
        self._unfilled = 0
        """The slots that no arc of the present lattice has been fit for."""

    def rewrite(self, lattice: Lattice) -> None:
        self._unfilled = sum(self._needs)
        for arc in lattice.arcs:
            self._index(arc)
        number, steps = 0, _STEPS_FOR_AN_ARC * len(lattice.arcs)
        while number < len(self._rules):
            rule, following = self._rules[number], number + 1
            if not self._needs[number] & self._unfilled:
                for _ in self._applications(rule, self._bits[number], lattice):
                    if (steps := steps - 1) < 0:
                        raise LimitError(f"the rule {rule.name} rewrites tokens without end")
                    if rule.jump is not None:
                        following = self._numbers[rule.jump]
                        break
            number = following

    def _index(self, arc: Arc) -> None:
        arc.slots = self._sieve.allowing(arc.graph)
        self._unfilled &= ~arc.slots

    def _applications(self, rule: MappingRule, bits: list[int], lattice: Lattice) -> Iterator[None]:
        """Apply a rule wherever it matches, the oldest arcs first, and yield after each change."""
        candidates = [[arc for arc in lattice.arcs if arc.slots & bit] for bit in bits]
        if len(bits) == 1:
            yield from self._one_by_one(rule, bits[0], lattice, candidates[0])
            return
        tried: set[tuple[Arc, ...]] = set()
        while all(candidates):
            for matched in _matches(rule, lattice, candidates, ()):
                if matched in tried:
                    continue
                check_time()
                tried.add(matched)
                if (added := self._apply(rule, lattice, matched)) is not None:
                    yield
                    # New arcs may complete a match that comes earlier, so the search begins again.
                    if any(arc.slots & bit for arc in added for bit in bits):
                        break
            else:
                return
            candidates = [[arc for arc in lattice.arcs if arc.slots & bit] for bit in bits]

    def _one_by_one(
        self, rule: MappingRule, bit: int, lattice: Lattice, waiting: list[Arc]
    ) -> Iterator[None]:
        """The same for a rule with one slot, whose new arcs can simply join the queue."""
        for arc in waiting:
            check_time()
            if rule.checks[0] and not all(p.holds(lattice, (arc,)) for p in rule.checks[0]):
                continue
            if (added := self._apply(rule, lattice, (arc,))) is not None:
                yield
                waiting += [new for new in added if new.slots & bit]

    def _apply(
        self, rule: MappingRule, lattice: Lattice, matched: tuple[Arc, ...]
    ) -> list[Arc] | None:
        """The arcs that a rule adds; None if it does not unify, or changes nothing."""
        outputs = self._outputs(rule, matched)
        if outputs is None:
            return None
        try:
            cells = place_outputs(rule.placing, lattice, matched, len(outputs))
        except LimitError:
            raise
        except InputError as error:
            raise rule.fault(error) from None
        added, gone = [], list(matched[: rule.inputs])
        for cell, graph in zip(cells, outputs, strict=True):
            for twin in lattice.cells.get(cell, ()):
                if twin.graph == graph:
                    gone = [arc for arc in gone if arc is not twin]
                    break
            else:
                added.append(arc := Arc(*cell, graph))
                self._index(arc)
                lattice.add(arc)
        for arc in gone:
            lattice.remove(arc)
        return added if added or gone else None

    def _outputs(self, rule: MappingRule, matched: tuple[Arc, ...]) -> list[bytes] | None:
        builder, graph = self._builder, rule.graph
        if rule.templates:
            texts = [self._fill(rule, t, matched) if t else None for t in rule.templates]
            graph = graphs.retext(self._tables, graph, texts)
        builder.reset()
        builder.mount(graph)
        if not builder.fill([slot.node for slot in rule.slots], [arc.graph for arc in matched]):
            return None
        if not rule.outputs:
            return []
        if len(rule.outputs) == 1:
            return None if (output := builder.finish(rule.outputs[0])) is None else [output]
        if (copied := builder.copy(rule.outputs, rule.outputs)) is None:
            return None
        return [graphs.extract(self._tables, copied[0], node) for node in copied[1]]

    def _fill(
        self, rule: MappingRule, template: list[str | Capture], matched: tuple[Arc, ...]
    ) -> bytes:
        text = "".join(p if isinstance(p, str) else self._captured(p, matched) for p in template)
        if len(text) > limits.SENTENCE_CHARACTERS:
            raise LimitError(f"the rule {rule.name} rewrites tokens without end")
        return to_literal(text)

    def _captured(self, capture: Capture, matched: tuple[Arc, ...]) -> str:
        graph = matched[capture.slot].graph
        node = graphs.follow(self._tables, graph, 0, capture.path)
        source = None if node is None else graphs.label(self._tables, graph, node)[1]
        found = None if source is None else whole_match(capture.regex, to_text(source))
        text: str = (found and found[capture.group]) or ""
        return text.lower() if capture.case == "lc" else text.upper() if capture.case else text


def _matches(
    rule: MappingRule, lattice: Lattice, candidates: list[list[Arc]], first: tuple[Arc, ...]
) -> Iterator[tuple[Arc, ...]]:
    """The ways to fill a rule's remaining slots as its positions ask, with arcs still there."""
    checks, alive = rule.checks[len(first)], lattice.arcs
    check_time()
    for arc in candidates[len(first)]:
        if arc in first or arc not in alive:
            continue
        matched = (*first, arc)
        for position in checks:
            if not position.holds(lattice, matched):
                break
        else:
            if len(matched) == len(candidates):
                yield matched
            else:
                yield from _matches(rule, lattice, candidates, matched)
            if any(earlier not in alive for earlier in first):
                return
