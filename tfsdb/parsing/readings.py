"""The result of parsing one sentence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from time import monotonic
from typing import TYPE_CHECKING

from tfsdb.arguments import window
from tfsdb.errors import CutOffError, InputError
from tfsdb.formats.derivation import Derivation, Node
from tfsdb.formats.derivation_text import to_brackets, to_category_brackets, to_udf
from tfsdb.importers.parses import Parses
from tfsdb.importers.profiles import annotate, begin_annotation, link_daughters
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.logic.structure import Structure
from tfsdb.parsing.forest import WORD, Forest, Tree, TreeNode
from tfsdb.parsing.lexicon import Word
from tfsdb.parsing.rules import Rules
from tfsdb.parsing.tokens import Token

if TYPE_CHECKING:
    from delphin.mrs import MRS

Top = tuple[int, str, bool]
"""A node of the forest, the root condition that it meets, and whether that is in doubt."""


class Reading:
    """One analysis of a sentence. `root` names the root condition that it meets, if any."""

    def __init__(self, parse: Parse, tree: Tree, root: str | None) -> None:
        self._parse = parse
        self._tree = tree
        self._top: bytes | None = None
        self.root = root or None

    @cached_property
    def _steps(self) -> list[TreeNode]:
        assert self._parse.forest
        return self._parse.forest.steps(self._tree)

    @cached_property
    def nodes(self) -> list[Node]:
        """Its rules and entries, in pre-order."""
        parse, nodes, position = self._parse, list[Node](), 0
        for label, parent, _ in self._steps:
            if label & WORD:
                word = parse.words[label - WORD]
                position, tokens = word.end, [token.text for token in word.tokens if token.graph]
                nodes.append(
                    Node(word.entry.name, word.start, position, parent, [], word.form, tokens)
                )
            else:
                nodes.append(
                    Node(parse.rules.rules[label].name, position, position, parent, [], None, [])
                )
            if parent >= 0:
                nodes[parent].daughters.append(len(nodes) - 1)
        for node in reversed(nodes):
            if node.daughters:
                node.start, node.end = nodes[node.daughters[0]].start, nodes[node.daughters[-1]].end
            elif node.form is None:
                node.form = ""
        return nodes

    @property
    def derivation(self) -> str:
        """The derivation in UDF, as a profile would have it."""
        return to_udf(Derivation(self.root, self.nodes))

    @property
    def tree(self) -> str:
        """Penn brackets, labelled with the names of rules and entries, or with categories."""
        return to_brackets(Derivation(None, self.nodes), bare_words=not self._parse.rules.is_typed)

    @property
    def entries(self) -> dict[int, bytes]:
        """The graph of each leaf as the lexicon has it, by its place in `nodes`."""
        words, labels = self._parse.words, enumerate(step.label for step in self._steps)
        return {n: words[label - WORD].entry.graph for n, label in labels if label & WORD}

    @cached_property
    def graphs(self) -> list[bytes]:
        """The whole sign at each node."""
        return [self._top_graph(), *(self._parse.sign_of(step.tree) for step in self._steps[1:])]

    def _top_graph(self) -> bytes:
        if self._top is None:
            self._top = self._parse.sign_of(self._tree)
        return self._top

    @property
    def sign(self) -> Structure:
        """The sign of the whole sentence."""
        return Structure(self._parse.rules.signature, self._top_graph(), canonical=True)

    @property
    def category_tree(self) -> str:
        """Penn brackets, labelled by a TDL grammar's `parse-node-labels`; otherwise `tree`."""
        if (grammar := self._parse.rules.grammar) is None:
            return self.tree
        categories = [grammar.supplement.categories.of(sign) for sign in self.graphs]
        parents, forms = [n.parent for n in self.nodes], [n.form for n in self.nodes]
        return to_category_brackets(categories, parents, forms, 0)

    def mrs(self) -> MRS:
        """Its semantics, through the grammar's variable property mapping."""
        if (grammar := self._parse.rules.grammar) is None:
            raise InputError("an MRS needs a TDL grammar, and this is one of NLTK's")
        return grammar.supplement.semantics.read(self.sign).mrs

    def _repr_html_(self) -> str:
        from tfsdb.render.html import escape
        from tfsdb.store.display import Display

        grammar, text = self._parse.rules.grammar, self._parse.text
        annotation, derivation = begin_annotation("", 0, 0, 0, text), Derivation(None, self.nodes)
        if grammar is None:
            annotate(annotation, derivation, "signs")
            sign = self.sign
        else:
            parse = Parses(grammar).sentence(derivation, annotation, self.entries)
            sign = Structure(grammar.signature, parse.graphs[0])
        supplement = grammar.supplement if grammar else None
        return Display(annotation, 0, 0, sign, supplement, notebook=True).page(escape(text), {})

    def __repr__(self) -> str:
        return f"<Reading {self.tree}>"


@dataclass(eq=False)
class Parse:
    """A sentence's readings, which are unpacked as they are asked for."""

    text: str
    tokens: list[str]
    rules: Rules = field(repr=False)
    unknown: list[str] = field(default_factory=list)
    """The tokens that are no form of any entry. If there is one, there are no readings."""
    edges: int = 0
    failed: int = 0
    """How many unifications failed."""
    unified: int = 0
    seconds: float = 0.0
    lattice: list[Token] = field(default_factory=list, repr=False)
    """The tokens that were looked up, which token mapping may have made of `tokens`."""
    length: int = field(default=0, repr=False)
    """The number of its last vertex."""
    words: list[Word] = field(default_factory=list, repr=False)
    forest: Forest | None = field(default=None, repr=False)
    tops: list[Top] = field(default_factory=list, repr=False)
    every_edge: list[int] = field(default_factory=list, repr=False)
    max_seconds: float = field(default=inf, repr=False)
    """What parsing has left of these is the time for each pass over the readings."""

    @property
    def unlisted(self) -> list[str]:
        """The tokens that only generic entries stand for, as the lexicon lacks them."""
        listed = {n for w in self.words if w.entry.words for n in range(w.start, w.end)}
        generic = (w for w in self.words if not listed.issuperset(range(w.start, w.end)))
        return list({word.form.lower(): word.form for word in generic}.values())

    @cached_property
    def count(self) -> int:
        """The number of readings. Unlike `len`, it may be of any size."""
        forest = self.forest
        if forest is None:
            return 0
        if forest.has_doubts or any(in_doubt for _, _, in_doubt in self.tops):
            return sum(1 for _ in self)
        return sum(forest.counts[node] for node, _, _ in self.tops)

    def __len__(self) -> int:
        if self.count >> 63:
            raise CutOffError("there are too many readings for `len`; use `count`")
        return self.count

    def __bool__(self) -> bool:
        return next(iter(self), None) is not None

    def __iter__(self) -> Iterator[Reading]:
        counts = self.forest.counts if self.forest else {}
        return self.among((top, n) for top in self.tops for n in range(counts[top[0]]))

    def among(self, trees: Iterable[tuple[Top, int]]) -> Iterator[Reading]:
        """The readings among some numbered trees. One in doubt is built, to see if it holds."""
        deadline = monotonic() + self.max_seconds - self.seconds
        for (node, root, root_in_doubt), number in trees:
            assert self.forest
            if monotonic() > deadline:
                raise CutOffError(f"cut off after {self.max_seconds:g} seconds")
            reading = Reading(self, (node, number), root)
            if root_in_doubt or self.forest.is_in_doubt((node, number)):
                met = (graph := reading._top_graph()) and self.rules.root_of(graph)
                if not isinstance(met, str):
                    continue
                reading.root = met or None
            paused = monotonic()
            yield reading
            deadline += monotonic() - paused

    def sign_of(self, tree: Tree) -> bytes:
        """The graph at the top of one of the forest's trees; empty if it does not hold."""
        assert self.forest
        return self.rules.unpacker.sign(self.forest, self._word_graph, tree)

    def _word_graph(self, number: int) -> bytes:
        return self.words[number].entry.graph

    def sentences(
        self, limit: int | None, profile: str, item: int, view: str = "signs"
    ) -> Iterator[NewSentence]:
        """The records that loading the derivations from a profile would give; or else the edges."""
        if view == "parses":
            yield from self._in_context(limit, profile, item)
            return
        if self.every_edge:
            yield self._edges(begin_annotation(profile, item, item, 0, self.text))
            return
        for result, reading in enumerate(window(self, 0, limit)):
            annotation = begin_annotation(profile, item, item, result, self.text)
            annotate(annotation, derivation := Derivation(reading.root, reading.nodes), "signs")
            if self.rules.grammar:
                link_daughters(annotation, derivation, self.rules.grammar)
            yield self._labelled(annotation, reading.graphs)

    def _in_context(self, limit: int | None, profile: str, item: int) -> Iterator[NewSentence]:
        if self.rules.grammar is None:
            raise InputError("--as parses needs a TDL grammar, and this is one of NLTK's")
        if self.every_edge:
            raise InputError("edges are no parses; store them as signs")
        parses = Parses(self.rules.grammar)
        for result, reading in enumerate(window(self, 0, limit)):
            annotation = begin_annotation(profile, item, item, result, self.text)
            yield parses.sentence(Derivation(None, reading.nodes), annotation, reading.entries)

    def _edges(self, annotation: Annotation) -> NewSentence:
        """A record for each edge of a chart that was not packed."""
        assert self.forest
        shortest = {t.start: t for t in sorted(self.lattice, key=lambda token: -token.end)}
        tokens = [
            Node("", n, n + 1, -1, [], t.form, [t.text] if t.graph else [])
            for n, t in ((n, shortest.get(n) or Token(n, n + 1, "")) for n in range(self.length))
        ]
        annotate(annotation, Derivation(None, tokens), "edges")
        edges = [Reading(self, (node, 0), None) for node in self.every_edge]
        tops, places = [edge.nodes[0] for edge in edges], annotation.spans
        annotation.labels, annotation.parents = [node.entity for node in tops], []
        annotation.values = {}
        annotation.columns = {"entity": annotation.labels, "span": [(n.start, n.end) for n in tops]}
        annotation.spans = [(places[node.start][0], places[node.end - 1][1]) for node in tops]
        return self._labelled(annotation, [edge.sign.graph for edge in edges])

    def _labelled(self, annotation: Annotation, signs: list[bytes]) -> NewSentence:
        if self.rules.grammar and (categories := self.rules.grammar.categories):
            annotation.values["@CATEGORY"] = [categories.of(sign) for sign in signs]
        return NewSentence(annotation, signs)
