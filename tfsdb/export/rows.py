"""Records and matches as JSON values, table rows and source text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from tfsdb.formats.derivation import Derivation, Node
from tfsdb.formats.derivation_text import to_udf
from tfsdb.formats.graph_json import plain, to_nodes
from tfsdb.importers.sentence import Annotation
from tfsdb.logic.structure import Structure
from tfsdb.search.concordance import Citation
from tfsdb.search.frequencies import Frequencies
from tfsdb.store.record import Record, Sentence

Row = list[str | float]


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


def match_object(match: Citation) -> dict[str, Any]:
    records = [
        {"id": r.id, "label": r.label, "span": r.span, "words": r.words, "values": _values(r)}
        for r in match.records
    ]
    found = {"sentence": _named(match.sentence), "records": records}
    sides = {"before": match.before, "after": match.after}
    return found | {side: list(map(_named, some)) for side, some in sides.items() if some}


def _named(sentence: Sentence) -> dict[str, str]:
    return {"id": sentence.id, "text": sentence.text}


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


def match_rows(matches: Iterable[Citation], width: int) -> Iterator[Row]:
    """A heading, and a row for each match of `width` patterns."""
    names = (f"{name}{n + 1}" for n in range(width) for name in ("id", "label", "words"))
    yield ["sentence", *names, "text"]
    for sentence, records, before, after, *_ in matches:
        row: Row = [sentence.id]
        for record in records:
            row += [record.id, record.label, record.words]
        yield [*row, " ".join(each.text for each in (*before, sentence, *after))]


def column_rows(parts: Iterable[dict[str, list[str | None]]]) -> Iterator[Row]:
    """A heading and the rows of `iter_columns`. A missing value is an empty cell."""
    for number, part in enumerate(parts):
        if not number:
            yield list(part)
        yield from ([cell or "" for cell in row] for row in zip(*part.values(), strict=True))


def citation_rows(matches: Iterable[Citation], keys: list[str], aligned: bool) -> Iterator[Row]:
    """A heading, and each match's values for some keys; if `aligned`, also its three parts."""
    yield [*keys, *("left", "match", "right") * aligned]
    for match in matches:
        yield [*(value or "" for value in match.values), *map(str.strip, match.parts * aligned)]


def frequency_rows(table: Frequencies, limit: int | None, shares: bool) -> Iterator[Row]:
    """A heading, and a row for each combination of values."""
    yield ["count", *["share"] * shares, *(table.keys if table.keys[1:] else ["value"])]
    for values, count, share in table.rows[:limit]:
        yield [count, *[round(share, 6)] * shares, *(value or "" for value in values)]


def source_texts(records: Iterable[Record | Sentence]) -> Iterator[str]:
    """Each record's sentence in its own format. With a line feed after each, these make a file."""
    from tfsdb.importers.dialects.documents import Document

    written = Document()
    for record in records:
        sentence = record.sentence if isinstance(record, Record) else record
        annotation, text = sentence.annotation, _source_text(record, sentence.annotation)
        yield (
            written.header(text, annotation.fields) + text
            if annotation.format == "conllu"
            else text
        )


def _source_text(record: Record | Sentence, annotation: Annotation) -> str:
    if annotation.source is not None:
        return annotation.source + ("\n" if annotation.format in ("conllu", "penn") else "")
    if annotation.format in ("signs", "parses"):
        return to_udf(_derivation(annotation))
    return f"record-{record.id} := {record.structure}." if isinstance(record, Record) else ""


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
