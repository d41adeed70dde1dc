"""A parse as records: its signs in context, and then its predications, all in one graph."""

from __future__ import annotations

from collections.abc import Mapping

from tfsdb.formats.derivation import Derivation, Span
from tfsdb.grammar.context import ContextReplay
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.importers.profiles import View, annotate, renamed
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.kernel import graphs
from tfsdb.logic.signature import to_text

_OFFSET_DIGITS = 9


def as_parses(grammar: Grammar, renames: Mapping[str, str]) -> View:
    parses = Parses(grammar)
    return lambda result, annotation: parses.sentence(renamed(result, renames), annotation)


class Parses:
    """The view `parses` of one grammar's derivations. One thread may use it at a time."""

    def __init__(self, grammar: Grammar) -> None:
        self._signature = grammar.signature
        self._categories = grammar.categories
        self._replay = ContextReplay(grammar)

    def sentence(
        self,
        derivation: Derivation,
        annotation: Annotation,
        entries: Mapping[int, bytes] | None = None,
    ) -> NewSentence:
        """The records of one derivation. This completes the annotation."""
        parse, given = self._replay.parse(derivation.nodes, entries), annotation.text
        annotate(annotation, derivation, "parses")
        graph, signs, count = parse.graph, len(derivation.nodes), len(parse.firsts)
        records = graphs.entries(self._signature.tables, graph)
        predications = records[signs:]
        if categories := self._categories:
            annotation.values["@CATEGORY"] = [categories.of(graph, n) for n in records[:signs]]
        # The grammar's offsets are those of the item, which a text made of the forms does not fit.
        length = len(given) if given and annotation.text == given else -1
        for node, source in zip(predications, parse.sources, strict=True):
            annotation.labels.append(self._predicate(graph, node))
            annotation.spans.append(self._span(graph, node, length) or annotation.spans[source])
        blanks = [None] * len(predications)
        annotation.parents += [-1] * len(predications)
        for name, column in annotation.columns.items():
            annotation.columns[name] = column[:signs] + blanks
        for strings in annotation.values.values():
            strings += blanks
        annotation.links["@SOURCE"] = [-1] * signs + parse.sources
        for feature, led in sorted(parse.daughters.items()):
            annotation.links[feature] = [led.get(index, -1) for index in range(count)]
        annotation.fields["REPLAYED"] = "no" if parse.faults else "yes"
        return NewSentence(annotation, [graph], roots=parse.firsts, faults=parse.faults)

    def _value(self, graph: bytes, node: int, name: str) -> int | None:
        feature = self._signature.feature_numbers.get(name)
        if feature is None:
            return None
        return graphs.follow(self._signature.tables, graph, node, [feature])

    def _predicate(self, graph: bytes, node: int) -> str:
        """Some grammars have no PRED, and tell their predications apart by type."""
        value = self._value(graph, node, "PRED")
        label = graphs.label(self._signature.tables, graph, node if value is None else value)
        name = self._signature.name(label) if label[1] is None else to_text(label[1])
        return name.lower().removesuffix("_rel")

    def _span(self, graph: bytes, node: int, length: int) -> Span | None:
        """A predication's own offsets, if they lie in a text of this length."""
        offsets = []
        for name in ("CFROM", "CTO"):
            value = self._value(graph, node, name)
            text = None if value is None else graphs.label(self._signature.tables, graph, value)[1]
            if not (text and text.isdigit() and len(text) <= _OFFSET_DIGITS):
                return None
            offsets.append(int(text))
        start, end = offsets
        return (start, end) if start < end <= length else None
