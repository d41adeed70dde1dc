"""Records and matches as JSON values, table rows and source text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from tfsdb.formats.derivation import Derivation, Node
from tfsdb.formats.derivation_text import to_udf
from tfsdb.formats.graph_json import plain, to_nodes
from tfsdb.importers.sentence import Annotation
from tfsdb.logic.structure import Structure
from tfsdb.search.matches import Match
from tfsdb.store.record import Record, Sentence

Row = list[str | int]


def record_object(record: Record, structure: Structure | None = None) -> dict[str, Any]:
    """A record and, if it is given, its structure or a part of that."""
    return {
        "id": record.id,
        "label": record.label,
        "sentence": {"id": record.sentence.id, "text": record.sentence.text},
        "span": record.span,
        "meta": plain(record.meta),
    } | ({} if structure is None else {"structure": to_nodes(structure)})


def sentence_object(sentence: Sentence) -> dict[str, Any]:
    """A sentence with all that it takes to draw it."""
    annotation, first = sentence.annotation, sentence.first
    spans, parents = annotation.spans, annotation.parents
    categories, sources = annotation.values.get("@CATEGORY"), annotation.links.get("@SOURCE")
    records = [
        {
            "id": first + index,
            "label": label,
            "span": spans[index] if spans else None,
            "parent": first + parents[index] if parents and parents[index] >= 0 else None,
            "category": categories[index] if categories else None,
            "source": first + sources[index] if sources and sources[index] >= 0 else None,
        }
        for index, label in enumerate(annotation.labels)
    ]
    shape = None if not parents else "arcs" if annotation.format == "conllu" else "tree"
    return {"id": sentence.id, "text": sentence.text, "shape": shape, "records": records}


def match_object(match: Match) -> dict[str, Any]:
    records = [
        {"id": r.id, "label": r.label, "span": r.span, "words": r.words, "values": _values(r)}
        for r in match.records
    ]
    return {"sentence": {"id": match.sentence.id, "text": match.sentence.text}, "records": records}


def _values(record: Record) -> dict[str, str | int]:
    """The atomic values one or two features deep, and the ids of the records there."""
    found: dict[str, str | int] = {}
    links, todo = record.links, [(name, value, 1) for name, value in record.structure.items()]
    for path, value, depth in todo:
        if value.node in links:
            found[path] = links[value.node]
        elif not (inner := value.items()):
            found[path] = value.type if value.string is None else value.string
        elif depth < 2:
            todo += [(f"{path}.{name}", below, 2) for name, below in inner]
    return dict(sorted(found.items()))


def record_rows(records: Iterable[Record]) -> Iterator[Row]:
    """A heading, and a row for each record."""
    yield ["id", "label", "words", "sentence", "text"]
    for record in records:
        yield [record.id, record.label, record.words, record.sentence.id, record.sentence.text]


def match_rows(matches: Iterable[Match], width: int) -> Iterator[Row]:
    """A heading, and a row for each match of `width` patterns."""
    names = (f"{name}{n + 1}" for n in range(width) for name in ("id", "label", "words"))
    yield ["sentence", *names, "text"]
    for sentence, records in matches:
        row: Row = [sentence.id]
        for record in records:
            row += [record.id, record.label, record.words]
        yield [*row, sentence.text]


def source_texts(records: Iterable[Record]) -> Iterator[str]:
    """Each record's sentence in its own format. With a line feed after each, these make a file."""
    from tfsdb.importers.dialects.documents import Document

    written = Document()
    for record in records:
        annotation, text = record.sentence.annotation, _source_text(record)
        yield (
            written.header(text, annotation.fields) + text
            if annotation.format == "conllu"
            else text
        )


def _source_text(record: Record) -> str:
    annotation = record.sentence.annotation
    if annotation.source is not None:
        return annotation.source + ("\n" if annotation.format in ("conllu", "penn") else "")
    if annotation.format in ("signs", "parses"):
        return to_udf(_derivation(annotation))
    return f"record-{record.id} := {record.structure}."


def _derivation(annotation: Annotation) -> Derivation:
    """The derivation that some signs came from, without its tokens."""
    nodes: list[Node] = []
    positions = filter(None, annotation.columns["span"])  # predications come last, and have none
    columns = zip(annotation.labels, positions, annotation.parents, strict=False)
    for entity, (start, end), parent in columns:
        if parent >= 0:
            nodes[parent].daughters.append(len(nodes))
        nodes.append(Node(entity, start, end, parent, [], None, []))
    for node, (start, end) in zip(nodes, annotation.spans, strict=False):
        if not node.daughters:
            node.form = (annotation.text or "")[start:end]
    return Derivation(None, nodes)
