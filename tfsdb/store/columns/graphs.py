"""From a chunk's names to a signature's numbers, so that its sentences can be read as graphs."""

from __future__ import annotations

from collections.abc import Container, Iterator
from typing import Protocol

from tfsdb.logic.open import ANY_OPEN, OpenSignature
from tfsdb.logic.signature import Label, to_text
from tfsdb.store.columns.assembly import Assembler, Nodes
from tfsdb.store.columns.chunk import RECORDS, TYPE, Chunk, Holding
from tfsdb.store.columns.lines import line_ends
from tfsdb.store.columns.links import Link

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
    for name in features_in(chunk):
        signature.add_feature(name)
    for table in _reached(chunk):
        if chunk.tables[table].holding == Holding.TYPES:
            for value in chunk.dictionary(table).values()[1:]:
                signature.add_type(to_text(value))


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
