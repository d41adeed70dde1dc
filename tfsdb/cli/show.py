"""`tfsdb show`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import click

import tfsdb
from tfsdb.cli.arguments import ID, TEXT, database_argument
from tfsdb.cli.layout import table
from tfsdb.cli.records import FORMATS
from tfsdb.cli.streams import emit, wants_colour
from tfsdb.errors import printable
from tfsdb.exports import record_object
from tfsdb.formats.avm import avm_lines
from tfsdb.formats.graph_json import json_line, plain
from tfsdb.formats.kwic import fill_empty, mark


@click.command(short_help="Print one record.")
@database_argument
@click.argument("id_", metavar="ID", type=ID)
@click.option("--path", type=TEXT, metavar="PATH", help="Print only the value at this path.")
@click.option(
    "--format",
    "format_",
    type=click.Choice(list(FORMATS)),
    default="avm",
    show_default=True,
    help="How to print it. `tdl` is a bare term, which works as a query.",
)
def show(database: Path, id_: int, path: str | None, format_: str) -> None:
    """Print the record with this ID: its metadata and its structure.

    \b
    Example:
      tfsdb show signs.db 1 --path SYNSEM.LOCAL.CAT
    """
    with tfsdb.open(database, readonly=True) as db:
        record = db[id_]
        structure = record.structure[path or ""]
        if format_ == "avm":
            emit([*_heading(record, path), ""])
            emit(avm_lines(structure, record.link_names))
        elif format_ == "tdl":
            emit([str(structure)])
        elif format_ == "json":
            emit([json_line(record_object(record, structure) | ({"path": path} if path else {}))])
        elif path:
            raise click.UsageError(f"--format {format_} cannot show a --path; use avm, tdl or json")
        else:
            emit(FORMATS[format_]([record]))


def _heading(record: tfsdb.Record, path: str | None) -> Iterator[str]:
    yield f"record {record.id}: {printable(record.label)}"
    meta = plain(record.meta)
    if text := record.sentence.text:
        yield mark(*fill_empty(text, [record.span] if record.span else []), wants_colour())
        meta.pop("sentence", None)
    rows = [(key, item if isinstance(item, str) else json_line(item)) for key, item in meta.items()]
    yield from (f"  {line}" for line in table(rows))
    if path:
        yield f"at {printable(path)}"
