"""Unifying tokens into the entries that were found for them, and into the generic entries."""

from __future__ import annotations

from collections.abc import Iterator

from tfsdb.deadline import check_time
from tfsdb.grammar.replay import Replay
from tfsdb.grammar.settings import is_set
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.signature import to_literal
from tfsdb.parsing.lexicon import Entry, Word
from tfsdb.parsing.mapping.index import Description, sieve_of
from tfsdb.parsing.morphology import Morphology, Spelling
from tfsdb.parsing.tokens import Token

GENERIC = "generic-lex-entry"


class EntryFiller:
    """What gives entries their tokens. One thread may use it at a time.

    A *generic* entry has no spelling of its own. It stands for each token that unifies with it.
    """

    def __init__(self, grammar: Grammar, morphology: Morphology) -> None:
        signature = grammar.signature
        self._tables, self._morphology, self._replay = signature.tables, morphology, Replay(grammar)
        first = signature.feature_numbers["FIRST"]
        self._stem = None
        """The path at which a generic entry gets its token's stem, if it is to."""
        if is_set(grammar.settings, "generics-overwrite-orth"):
            self._stem = [*(grammar.orthography() or ()), first]
        self._generics = [
            Entry(name, (), 0, graphs.extract(self._tables, whole, 0, signature.deleted))
            for name, entry in grammar.instances["entries"].items()
            if entry.status == GENERIC and (whole := grammar.graph("entries", name))
        ]
        path = [*(grammar.path("lexicon-tokens-path") or ()), first]
        self._sieve = sieve_of(signature, [self._at(e.graph, path) for e in self._generics])

    def _at(self, graph: bytes, path: list[int]) -> Description:
        if (node := graphs.follow(self._tables, graph, 0, path)) is not None:
            return Description(graph, node)
        builder = Builder(self._tables)
        return Description(builder.finish(builder.bare(0)) or b"", 0)

    def fill(self, words: list[Word], tokens: list[Token], spelling: Spelling) -> list[Word]:
        """The words that unify with their tokens, and the generic ones, by their starts."""
        filled = []
        for word in words:
            check_time()
            if graph := self._replay.with_tokens(word.entry.graph, [t.graph for t in word.tokens]):
                filled.append(word._replace(entry=word.entry._replace(graph=graph)))
        for token in tokens:
            filled += self._generic_words(token, spelling)
        return sorted(filled, key=lambda word: word.start)

    def _generic_words(self, token: Token, spelling: Spelling) -> Iterator[Word]:
        allowed, form = self._sieve.allowing(token.graph), token.form.lower()
        for number, entry in enumerate(self._generics):
            graph = allowed >> number & 1 and self._replay.with_tokens(entry.graph, [token.graph])
            if not graph:
                continue
            moves = self._morphology.analyse(form)
            for stems in [[stem] for stem in moves] if self._stem else [list(moves)]:
                check_time()
                own = entry._replace(graph=self._spelt(graph, stems[0]))
                yield Word(
                    own, token.start, token.end, spelling.state(stems, form, moves), (token,)
                )

    def _spelt(self, graph: bytes, stem: str) -> bytes:
        """A generic entry with a stem in place of its own string, if the config asks for that."""
        node = graphs.follow(self._tables, graph, 0, self._stem) if self._stem else None
        if node is None or graphs.label(self._tables, graph, node)[1] is None:
            return graph
        return graphs.with_text(self._tables, graph, node, to_literal(stem))
