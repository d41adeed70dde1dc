"""Replaying a derivation in one graph, so that each sign has what its context unifies in."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, field

from tfsdb.errors import InputError, LimitError, warn
from tfsdb.formats.derivation import Node
from tfsdb.grammar.replay import Replay
from tfsdb.grammar.tdl_grammar import Grammar

_TOP = 0


@dataclass
class Replayed:
    """A parse. Its records are the derivation's nodes, and then the top sign's predications."""

    graph: bytes = b""
    """Its first nodes are the records, in order. One that has no sign is a bare `*top*`."""
    firsts: list[int] = field(default_factory=list)
    """For each record, the first one that has the same node; nearly always itself."""
    sources: list[int] = field(default_factory=list)
    """For each predication, the lowest node that has it."""
    daughters: dict[str, dict[int, int]] = field(default_factory=dict)
    """For a deleted feature and a node, the daughter that the feature led to."""
    faults: list[InputError] = field(default_factory=list)
    """Why some nodes cannot be built."""


class ContextReplay(Replay):
    """A builder of whole parses. One thread may use it at a time."""

    def __init__(self, grammar: Grammar) -> None:
        super().__init__(grammar)
        numbers = grammar.signature.feature_numbers
        self._deleted = [numbers[name] for name in grammar.daughter_features()]
        self._relations = _relations_path(grammar)
        self._list = [numbers.get(name, -1) for name in ("LIST", "LAST", "FIRST", "REST")]

    def parse(self, nodes: list[Node], entries: Mapping[int, bytes] | None = None) -> Replayed:
        """Replay all that can be. `entries` has the graphs of leaves that were looked up before."""
        try:
            return self._in_one_graph(nodes, entries or {}, ())
        except LimitError:
            raise
        except InputError:
            # A failed unification spoils the graph, so find all such nodes apart, and begin again.
            unbuilt, faults = self._unbuilt(nodes, entries or {})
        found = self._in_one_graph(nodes, entries or {}, unbuilt)
        found.faults = faults
        return found

    def _unbuilt(
        self, nodes: list[Node], entries: Mapping[int, bytes]
    ) -> tuple[set[int], list[InputError]]:
        """The nodes that have no sign, and the faults, from left to right."""
        signs, faults = dict[int, bytes](), list[InputError]()
        for index, node in reversed(list(enumerate(nodes))):
            try:
                graph = entries.get(index) or self._graph(node)
                if all(daughter in signs for daughter in node.daughters):
                    signs[index] = self._sign(node, graph, [signs[n] for n in node.daughters])
            except LimitError:
                raise
            except InputError as error:
                faults.append(error)
        return set(range(len(nodes))) - signs.keys(), faults[::-1]

    def _in_one_graph(
        self, nodes: list[Node], entries: Mapping[int, bytes], unbuilt: Container[int]
    ) -> Replayed:
        builder, signature, found = self._builder, self._signature, Replayed()
        builder.reset()
        roots, relations = [0] * len(nodes), list[list[int]]([] for _ in nodes)
        for index in reversed(range(len(nodes))):
            node = nodes[index]
            if index in unbuilt:
                roots[index] = builder.bare(_TOP)
                continue
            root = roots[index] = builder.mount(entries.get(index) or self._graph(node))
            below = [roots[daughter] for daughter in node.daughters]
            if not self._join(node, root, below):
                raise self._clash(node, root)
            for feature, place in builder.leading_to(root, self._deleted, below):
                led = found.daughters.setdefault(signature.features[feature], {})
                led[index] = node.daughters[place]
            if not builder.seal(root, signature.deleted):
                raise self._clash(node, root)
            if self._relations and 0 not in unbuilt:
                relations[index] = builder.elements(root, self._relations, *self._list)
        found.sources = self._sources(nodes, relations)
        found.graph, found.firsts = builder.share(roots + relations[0], signature.deleted)
        return found

    def _sources(self, nodes: list[Node], relations: list[list[int]]) -> list[int]:
        """Of two nodes that are equally low, the left one counts."""
        depths = [0] * len(nodes)
        for index, node in enumerate(nodes[1:], 1):
            depths[index] = depths[node.parent] + 1
        lowest, current = dict[int, int](), self._builder.current
        for index in sorted(range(len(nodes)), key=lambda n: (depths[n], -n)):
            lowest.update(dict.fromkeys(current(relations[index]), index))
        return [lowest[predication] for predication in current(relations[0])]


def _relations_path(grammar: Grammar) -> list[int] | None:
    numbers = grammar.signature.feature_numbers
    path = grammar.semantics()
    if path is None or not numbers.keys() >= {"RELS", "FIRST", "REST"}:
        warn("the grammar has no RELS below a semantics-path, so its parses have no predications")
        return None
    return [*path, numbers["RELS"]]
