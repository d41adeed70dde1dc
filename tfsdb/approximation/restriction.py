"""What an approximation forgets of each structure, so that there are only finitely many."""

from __future__ import annotations

from array import array
from functools import cache
from typing import NamedTuple

from tfsdb.approximation.combining import Combiner
from tfsdb.approximation.options import Options
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.restrictor import Restrictor
from tfsdb.parsing.chart.network import RuleKind
from tfsdb.parsing.rules import Rules

WORD_BYTES = array("I").itemsize


class Schema(NamedTuple):
    """A rule as the approximation applies it.

    Its mother has the most general type that no rule can tell from the mother's own.
    """

    number: int
    graph: bytes
    nodes: bytes
    """The nodes of its daughters in `graph`, as the kernel's words."""
    is_lexical: bool

    @property
    def arity(self) -> int:
        """How many daughters it has."""
        return len(self.nodes) // WORD_BYTES

    @property
    def is_unary(self) -> bool:
        return self.arity == 1


class Restriction:
    """A grammar's rules, with the cuts that an approximation makes in their results.

    `lexical` and `phrasal` make finished structures, and `partial` half-filled rules.
    """

    def __init__(self, rules: Rules, options: Options) -> None:
        self._rules = rules
        signature, length, depth = rules.signature, options["list_length"], options["depth"]
        self._restrictors = [Restrictor(signature, options[k]) for k in ("phrasal", "lexical")]
        deleted = {signature.features[f] for f, bit in enumerate(rules.deleted) if bit}
        cuts = [deleted.union(restrictor.features) for restrictor in self._restrictors]
        rest = signature.feature_numbers.get("REST", -1)
        self.phrasal, self.lexical, self.partial = (
            Combiner(signature.tables, signature.mask(cut), rules.is_typed, rest, length, depth)
            for cut in (*cuts, cuts[0] & cuts[1])
        )
        places = [(rule.graph, node) for rule in rules.rules for _, node in rule.daughters]
        places += [(root, 0) for root in rules.roots.values()]
        self._tested = {graphs.label(signature.tables, *place)[0] for place in places}
        self._widest = cache(self._find_widest)
        self.schemata = []
        for number, rule in enumerate(rules.rules):
            graph, nodes = self.widen(rule.graph, [node for _, node in rule.daughters])
            words = array("I", nodes).tobytes()
            self.schemata.append(Schema(number, graph, words, rule.kind is not RuleKind.SYNTAX))

    def finish(self, graph: bytes, is_lexical: bool) -> bytes:
        """Cut the paths that the options name. The kernel has cut all else."""
        restrictor = self._restrictors[is_lexical]
        # A restrictor cannot finish a cyclic graph, which its caller is about to reject.
        return restrictor.apply(graph) if restrictor.paths and not self.is_cyclic(graph) else graph

    def is_cyclic(self, graph: bytes) -> bool:
        """Whether a result has a cycle that the signature forbids. To cut makes none."""
        builder = Builder(self._rules.signature.tables)
        return builder.finish(builder.mount(graph)) is None

    def entry(self, graph: bytes) -> bytes:
        """A lexical sign, restricted."""
        return self.finish(self.lexical.apply(self.widen(graph, [])[0]), True)

    def _find_widest(self, type_: int) -> int:
        signature = self._rules.signature
        assert isinstance(signature, ClosedSignature)
        meet = signature.tables.meet
        rejecting = [tested for tested in self._tested if meet(tested, type_) is None]
        # Below the meet of the types that it satisfies, a type tells no rule anything by itself.
        floor = 0
        for tested in self._tested:
            floor = meet(floor, tested) or 0 if meet(tested, type_) == type_ else floor
        above, passed = [type_], {type_}
        for each in above:
            for parent in set(signature.supertypes(each)) - passed:
                passed.add(parent)
                if meet(parent, floor) == parent and all(
                    meet(parent, t) is None for t in rejecting
                ):
                    above.append(parent)
        return min(above)

    def widen(self, graph: bytes, nodes: list[int]) -> tuple[bytes, list[int]]:
        """Give a graph's root a more general type, and keep the nodes of its daughters."""
        signature = self._rules.signature
        if not isinstance(signature, ClosedSignature):
            return graph, nodes
        builder = Builder(signature.tables)
        builder.mount(graph)
        type_ = self._widest(builder.label(0)[0])
        root = builder.bare(type_)
        for feature in signature.appropriate(type_):
            if (value := builder.value(0, feature)) is not None:
                builder.unify(builder.step(root, feature), value)
        return builder.copy([root, *nodes], nodes, signature.deleted) or (graph, nodes)
