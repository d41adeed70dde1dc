"""`tfsdb show`: print one record."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import click

import tfsdb
from tfsdb.cli.arguments import ID, TEXT, database_argument, scheduler_option, text_or_stdin
from tfsdb.cli.layout import table
from tfsdb.cli.records import FORMATS
from tfsdb.cli.streams import emit, wants_colour
from tfsdb.errors import printable
from tfsdb.export.rows import record_object
from tfsdb.formats.graph_json import json_line, plain
from tfsdb.render.avm import avm_lines
from tfsdb.render.kwic import fill_empty, mark
from tfsdb.render.latex import latex_lines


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
@click.option(
    "--against", type=TEXT, metavar="QUERY", help="Say why it does not answer this query."
)
@click.option(
    "--mode",
    type=click.Choice([mode.value for mode in tfsdb.Mode]),
    help="With --against: the query's mode.  [default: unifiable]",
)
@scheduler_option
def show(
    database: Path,
    id_: int,
    path: str | None,
    format_: str,
    against: str | None,
    mode: str | None,
    scheduler: str | None,
) -> None:
    """Print the record with this ID: its metadata and its structure.

    \b
    Example:
      tfsdb show signs.db 1 --path SYNSEM.LOCAL.CAT
      tfsdb show signs.db 1 --against '[ SYNSEM.LOCAL.CAT.HEAD noun ]'
    """
    if against is None and mode:
        raise click.UsageError("--mode needs --against")
    if against is not None and (path or format_ not in ("avm", "line", "json")):
        raise click.UsageError("--against takes no --path, and no --format but json")
    with tfsdb.open(database, readonly=True, scheduler=scheduler) as db:
        if against is not None:
            why = db.why_not(id_, text_or_stdin(against, None), mode or tfsdb.Mode.UNIFIABLE)
            verdict = f"not an answer: {printable(why.message)}" if why else "an answer"
            found = {"id": id_, "why_not": why and why._asdict()}
            emit([json_line(found) if format_ == "json" else f"record {id_} is {verdict}"])
            return
        record = db[id_]
        structure = record.structure[path or ""]
        if format_ == "avm":
            emit([*_heading(record, path), ""])
            emit(avm_lines(structure, record.link_names))
        elif format_ == "tdl":
            emit([str(structure)])
        elif format_ == "latex":
            emit(latex_lines(structure, record.link_names))
        elif format_ == "json":
            emit([json_line(record_object(record, structure) | ({"path": path} if path else {}))])
        elif path:
            raise click.UsageError(f"--format {format_} cannot show a --path; use avm or tdl")
        else:
            if format_ == "mrs":
                record.mrs()  # among many records, one without semantics is only passed over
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
