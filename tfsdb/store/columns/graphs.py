"""From a chunk's names to a signature's numbers, so that its sentences can be read as graphs."""

from __future__ import annotations

from collections.abc import Iterator

from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature, to_text
from tfsdb.store.columns.assembly import Assembler, Nodes
from tfsdb.store.columns.chunk import RECORDS, TYPE, Chunk, Holding
from tfsdb.store.columns.lines import line_ends
from tfsdb.store.columns.links import Link


def _reached(chunk: Chunk) -> list[str]:
    """The tables that the records lead to, theirs first."""
    tables = [RECORDS]
    for table in tables:
        targets = [link[1] for link in _links(chunk, table)]
        targets += (
            [pair[1] for pair in chunk.pairs(table).names] if _has_pairs(chunk, table) else []
        )
        tables += [target for target in dict.fromkeys(targets) if target not in tables]
    return tables


def _has_pairs(chunk: Chunk, table: str) -> bool:
    return chunk.tables[table].pairs > 0


def _links(chunk: Chunk, table: str) -> Iterator[tuple[str, str, Link]]:
    """The feature, target and link of each that some row has."""
    for feature in chunk.links(table):
        if (step := chunk.step(table, feature)) and not step[0].is_empty():
            yield feature, step[1], step[0]


def add_names(chunk: Chunk, signature: OpenSignature) -> None:
    """Let a signature grow by a new chunk's features and types."""
    for table in _reached(chunk):
        names = [link[0] for link in _links(chunk, table) if link[0] != TYPE]
        names += [pair[0] for pair in chunk.pairs(table).names] if _has_pairs(chunk, table) else []
        for name in names:
            signature.add_feature(name)
        if chunk.tables[table].holding == Holding.TYPES:
            for value in chunk.dictionary(table).values()[1:]:
                signature.add_type(to_text(value))


def assembler(chunk: Chunk, signature: Signature) -> Assembler:
    """What makes the graphs of a chunk's sentences. It reads all the chunk's tables."""
    if not isinstance(signature, OpenSignature):
        raise chunk.damage()
    try:
        numbers = {table: number for number, table in enumerate(_reached(chunk))}
        identities: dict[bytes, int] = {}
        tables = [_nodes(chunk, table, signature, numbers, identities) for table in numbers]
    except (LookupError, TypeError, ValueError, OverflowError):
        raise chunk.damage() from None
    return Assembler(signature.shapes, tables, chunk.ends)


def _nodes(
    chunk: Chunk,
    table: str,
    signature: OpenSignature,
    numbers: dict[str, int],
    identities: dict[bytes, int],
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
    for feature, target, link in _links(chunk, table):
        if feature == TYPE:
            nodes.set_type_link(link, numbers[target])
        else:
            nodes.add_link(features[feature], link, numbers[target])
    if shape.pairs:
        pairs = chunk.pairs(table)
        nodes.set_pairs(
            pairs.ends,
            pairs.features,
            pairs.values,
            Link.of([features[name] for name, _ in pairs.names], len(features)),
            Link.of([numbers[target] for _, target in pairs.names], len(numbers)),
        )
    return nodes
