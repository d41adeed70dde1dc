"""The formats in which records are printed. Each imports its writer only when it is chosen."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from tfsdb import Record, Structure
from tfsdb.cli.streams import terminal_width, wants_colour
from tfsdb.errors import printable
from tfsdb.formats.kwic import mark, pad, width

_ID_COLUMNS = 6
_LABEL_COLUMNS = 20
_LEAST_CONTEXT = 30


def as_lines(records: Iterable[Record]) -> Iterator[str]:
    """Id, label and marked words: in columns on a terminal, and otherwise between tabs."""
    columns, colour = terminal_width(), wants_colour()
    for record in records:
        label, text, span = printable(record.label), record.sentence.text, record.span
        spans = [span] if span else []
        if columns is None:
            yield f"{record.id}\t{label}\t{mark(text, spans)}".removesuffix("\t")
        else:
            start = f"{record.id:>{_ID_COLUMNS}}  {pad(label, _LABEL_COLUMNS)}  "
            room = max(columns - width(start), _LEAST_CONTEXT)
            yield (start + mark(text, spans, colour, room)).rstrip(" ")


def as_avms(records: Iterable[Record]) -> Iterator[str]:
    from tfsdb.formats.avm import avm_lines

    for position, record in enumerate(records):
        if position:
            yield ""
        yield from as_lines([record])
        yield from avm_lines(record.structure)


def as_definitions(records: Iterable[Record]) -> Iterator[str]:
    return (f"record-{record.id} := {record.structure}." for record in records)


def as_json_lines(records: Iterable[Record]) -> Iterator[str]:
    from tfsdb.formats.graph_json import json_line

    return (json_line(json_object(record, record.structure)) for record in records)


def as_ids(records: Iterable[Record]) -> Iterator[str]:
    return (str(record.id) for record in records)


def json_object(record: Record, structure: Structure) -> dict[str, Any]:
    """A record, with its own structure or a part of it, in the values that JSON has."""
    from tfsdb.formats.graph_json import plain, to_nodes

    return {
        "id": record.id,
        "label": record.label,
        "sentence": {"id": record.sentence.id, "text": record.sentence.text},
        "span": record.span,
        "meta": plain(record.meta),
        "structure": to_nodes(structure),
    }


FORMATS: dict[str, Callable[[Iterable[Record]], Iterator[str]]] = {
    "line": as_lines,
    "avm": as_avms,
    "tdl": as_definitions,
    "json": as_json_lines,
    "ids": as_ids,
}
"""What `query --format` may be, each with the function from records to lines."""
