"""From a chunk's names to a signature's numbers, so that its sentences can be read as graphs."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Container, Iterator
from operator import itemgetter
from typing import Protocol

from tfsdb.logic.open import ANY_OPEN, OpenSignature
from tfsdb.logic.signature import Label, to_text
from tfsdb.store.columns.assembly import Assembler, Nodes
from tfsdb.store.columns.chunk import RECORDS, SENTENCE, TYPE, Chunk, Holding
from tfsdb.store.columns.lines import line_ends
from tfsdb.store.columns.links import Link, complement, mask_of, members
from tfsdb.store.columns.parts import EMPTY

_Only = Container[str] | None
"""The features whose links are wanted; None for all."""


class Names(Protocol):
    """What gives numbers to a chunk's names: an open signature, or a search's vocabulary."""

    string: int
    types: list[str]
    features: list[str]
    feature_numbers: dict[str, int]

    def find(self, name: str) -> Label | None: ...


def _reached(chunk: Chunk, only: _Only = None) -> list[str]:
    """The tables that the records lead to, theirs first."""
    tables = [RECORDS]
    for table in tables:
        targets = [link[1] for link in _links(chunk, table, only)]
        targets += (
            [pair[1] for pair in chunk.pairs(table).names] if _has_pairs(chunk, table) else []
        )
        tables += [target for target in dict.fromkeys(targets) if target not in tables]
    return tables


def _has_pairs(chunk: Chunk, table: str) -> bool:
    return chunk.tables[table].pairs > 0


def _links(chunk: Chunk, table: str, only: _Only) -> Iterator[tuple[str, str, Link]]:
    """The feature, target and link of each that some row has."""
    for feature in chunk.links(table):
        is_wanted = only is None or feature == TYPE or feature in only
        if is_wanted and (step := chunk.step(table, feature)) and not step[0].is_empty():
            yield feature, step[1], step[0]


def add_names(chunk: Chunk, signature: OpenSignature) -> None:
    """Let a signature grow by a new chunk's features and types."""
    if not signature.feature_numbers.keys() >= set(features_in(chunk)):
        for _, name in sorted(_first_sentences(chunk), key=itemgetter(0)):
            signature.add_feature(name)
    for table in _reached(chunk):
        if chunk.tables[table].holding == Holding.TYPES:
            for value in chunk.dictionary(table).values()[1:]:
                signature.add_type(to_text(value))


def _first_sentences(chunk: Chunk) -> Iterator[tuple[int, str]]:
    """Each feature with the first sentence that has it.

    Structures print their features in this order, which so does not depend on where chunks end.
    """
    chunk.open_annex()
    starts = [(RECORDS, chunk.sentence_of)]
    if EMPTY in chunk.tables and (step := chunk.step(EMPTY, SENTENCE)):
        starts.append((EMPTY, step[0]))

    def first(feature: str, rows: bytes, starts: list[tuple[str, Link]]) -> int:
        steps = ((chunk.step(table, feature), sentence_of) for table, sentence_of in starts)
        masks = ((step[0].into(rows), sentence_of) for step, sentence_of in steps if step)
        return min((own[mask.find(1)] for mask, own in masks if 1 in mask), default=chunk.sentences)

    for feature, table, _ in _links(chunk, RECORDS, None):
        size = chunk.tables[table].rows
        yield (sentence := first(feature, complement(mask_of(size)), starts[:1])), feature
        if chunk.tables[table].holding == Holding.BUNDLES:
            pairs = chunk.pairs(table)
            ends = pairs.ends.at(array("I", range(1, size + 1)))
            for number, (name, _) in enumerate(pairs.names, 1):
                own = members(pairs.features.into(mask_of(len(pairs.names), [number])))
                rows = mask_of(size, [bisect_left(ends, pair) + 1 for pair in own])
                yield first(feature, rows, starts), name
        elif table != RECORDS and not chunk.tables[table].is_dictionary:
            below = (name for name, _, _ in _links(chunk, table, None) if name != TYPE)
            yield from ((sentence, name) for name in below)
    yield from ((chunk.sentences, name) for name in features_in(chunk))


def assembler(chunk: Chunk, signature: Names, only: _Only = None) -> Assembler:
    """What makes the graphs of a chunk's sentences. It reads all tables that the links reach."""
    try:
        numbers = {table: number for number, table in enumerate(_reached(chunk, only))}
        identities: dict[bytes, int] = {}
        tables = [_nodes(chunk, table, signature, numbers, identities, only) for table in numbers]
    except (LookupError, TypeError, ValueError, OverflowError):
        raise chunk.damage() from None
    return Assembler(ANY_OPEN, tables, chunk.ends)


def _nodes(
    chunk: Chunk,
    table: str,
    signature: Names,
    numbers: dict[str, int],
    identities: dict[bytes, int],
    only: _Only,
) -> Nodes:
    shape, features = chunk.tables[table], signature.feature_numbers
    nodes = Nodes(shape.rows, shape.holding == Holding.BUNDLES)
    if shape.is_dictionary:
        text = chunk.dictionary(table).text()[0]
        to_text(text)  # refuses what is not UTF-8
        nodes.set_text(text, line_ends(text, shape.rows), signature.string)
    if shape.holding == Holding.TYPES:
        names = chunk.dictionary(table).values()[1:]
        labels = [label for name in names if (label := signature.find(to_text(name)))]
        # Within a sentence, atomic values of one name are one node, whatever their table.
        same = [identities.setdefault(name, len(identities)) for name in names]
        nodes.set_types(
            Link.of([type_ for type_, _ in labels], len(signature.types)),
            Link.of([text is not None for _, text in labels], 1),
            Link.of(same, len(identities)),
        )
    for feature, target, link in _links(chunk, table, only):
        if feature == TYPE:
            nodes.set_type_link(link, numbers[target])
        else:
            nodes.add_link(features[feature], link, numbers[target])
    if shape.pairs:
        pairs = chunk.pairs(table)
        numbered = [features[name] for name, _ in pairs.names]
        nodes.set_pairs(
            pairs.ends,
            pairs.features,
            pairs.values,
            Link.of(numbered, max(numbered)),
            Link.of([numbers[target] for _, target in pairs.names], len(numbers)),
        )
    return nodes


def features_in(chunk: Chunk, only: _Only = None) -> Iterator[str]:
    """The name of each feature that some row has."""
    for table in _reached(chunk, only):
        yield from (link[0] for link in _links(chunk, table, only) if link[0] != TYPE)
        yield from (
            (pair[0] for pair in chunk.pairs(table).names) if _has_pairs(chunk, table) else ()
        )
