"""Records from TDL definitions: a file of structures, or a grammar's lexicon."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from tfsdb.formats.tdl.files import parse_tdl
from tfsdb.formats.text import read_text
from tfsdb.grammar.declarations import gather
from tfsdb.grammar.offers import AnyGrammar
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.kernel import graphs
from tfsdb.logic.building import build
from tfsdb.logic.signature import Signature, to_text


def _named(name: str, graph: bytes, format_: str, words: str | None = None) -> NewSentence:
    annotation = Annotation(name, words, {"entity": name}, labels=[name], format=format_)
    annotation.spans = [(0, len(words))] if words else []
    return NewSentence(annotation, [graph])


def read_structures(
    path: Path, signature: Signature, encoding: str | None, name: str | None = None
) -> Iterator[NewSentence]:
    """A record for each definition in a TDL file."""
    file = parse_tdl(read_text(path, encoding, name), status="instance")
    for entity, definitions in gather(file.definitions).items():
        terms = [definition.term for definition in definitions]
        yield _named(entity, build(signature, terms, entity, signature.deleted), "tdl")


def spelling(signature: Signature, path: list[int] | None, graph: bytes) -> list[str]:
    """The strings at a sign's orthography path."""
    tables, numbers = signature.tables, signature.feature_numbers
    cell = graphs.follow(tables, graph, 0, path) if path else None
    words = []
    while cell is not None:
        has_cells = {"FIRST", "REST"} <= numbers.keys()
        first = graphs.follow(tables, graph, cell, [numbers["FIRST"]]) if has_cells else None
        text = graphs.label(tables, graph, cell if first is None else first)[1]
        if text is not None:
            words.append(to_text(text))
        cell = None if first is None else graphs.follow(tables, graph, cell, [numbers["REST"]])
    return words


def read_lexicon(grammar: AnyGrammar) -> Iterator[NewSentence]:
    """A record for each lexical entry."""
    if not isinstance(grammar, Grammar):
        for production in grammar.entries:
            text, meta = " ".join(production.words), {"entity": production.name}
            annotation = Annotation(None, text, meta, labels=[production.name], format="lexicon")
            annotation.spans = [(0, len(text))]
            yield NewSentence(annotation, [production.graph])
        return
    signature, orthography = grammar.signature, grammar.orthography()
    for name, graph in grammar.lexicon():
        words = " ".join(spelling(signature, orthography, graph))
        yield _named(name, graph, "lexicon", words or None)
