"""The formats in which records are printed. Each imports its writer only when it is chosen."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from tfsdb import Record
from tfsdb.cli.streams import terminal_width, wants_colour
from tfsdb.errors import MissingError, printable, warn
from tfsdb.render.kwic import fill_empty, mark, pad, width

_ID_COLUMNS = 6
_LABEL_COLUMNS = 20
_LEAST_CONTEXT = 30


def as_lines(records: Iterable[Record]) -> Iterator[str]:
    """Id, label and marked words: in columns on a terminal, and otherwise between tabs."""
    columns, colour = terminal_width(), wants_colour()
    for record in records:
        label = printable(record.label)
        text, spans = fill_empty(record.sentence.text, [record.span] if record.span else [])
        if columns is None:
            yield f"{record.id}\t{label}\t{mark(text, spans)}".removesuffix("\t")
        else:
            start = f"{record.id:>{_ID_COLUMNS}}  {pad(label, _LABEL_COLUMNS)}  "
            room = max(columns - width(start), _LEAST_CONTEXT)
            yield (start + mark(text, spans, colour, room)).rstrip(" ")


def as_avms(records: Iterable[Record]) -> Iterator[str]:
    from tfsdb.render.avm import avm_lines

    for position, record in enumerate(records):
        if position:
            yield ""
        yield from as_lines([record])
        yield from avm_lines(record.structure, record.link_names)


def as_latex(records: Iterable[Record]) -> Iterator[str]:
    from tfsdb.render.latex import latex_lines

    for record in records:
        yield f"% record {record.id}: {printable(record.label)}"
        yield from latex_lines(record.structure, record.link_names)


def as_definitions(records: Iterable[Record]) -> Iterator[str]:
    return (f"record-{record.id} := {record.structure}." for record in records)


def as_json_lines(records: Iterable[Record]) -> Iterator[str]:
    from tfsdb.export.rows import record_object
    from tfsdb.formats.graph_json import json_line

    return (json_line(record_object(record, record.structure)) for record in records)


def as_tsv(records: Iterable[Record]) -> Iterator[str]:
    from tfsdb.export.rows import record_rows
    from tfsdb.render.tsv import tsv_lines

    return tsv_lines(record_rows(records))


def as_csv(records: Iterable[Record]) -> Iterator[str]:
    from tfsdb.export.rows import record_rows
    from tfsdb.render.tsv import csv_lines

    return csv_lines(record_rows(records))


def as_categories(records: Iterable[Record]) -> Iterator[str]:
    return (printable(record.category_tree) for record in records)


def as_mrs(records: Iterable[Record]) -> Iterator[str]:
    """A line of SimpleMRS for each record. One without semantics gets a warning instead."""
    from tfsdb.formats.mrs_text import to_simplemrs

    for record in records:
        try:
            yield printable(to_simplemrs(record.mrs()))
        except MissingError as error:
            warn(error.cause)


def as_ids(records: Iterable[Record]) -> Iterator[str]:
    return (str(record.id) for record in records)


FORMATS: dict[str, Callable[[Iterable[Record]], Iterator[str]]] = {
    "line": as_lines,
    "avm": as_avms,
    "tdl": as_definitions,
    "latex": as_latex,
    "json": as_json_lines,
    "tsv": as_tsv,
    "csv": as_csv,
    "ids": as_ids,
    "categories": as_categories,
    "mrs": as_mrs,
}
"""What `query --format` may be, each with the function from records to lines."""
