"""Tables on the command line: frequencies, and a row for each match or answer."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tfsdb.cli.arguments import TEXT, offer_files
from tfsdb.cli.streams import emit

if TYPE_CHECKING:
    from tfsdb import Frequencies

TABLES = ("tsv", "csv", "parquet")
_Columns = dict[str, list[Any]]

column_option = click.option(
    "--column",
    "columns",
    type=TEXT,
    metavar="KEY",
    multiple=True,
    help="Print a table with a column for this key. Repeatable.",
)
output_option = click.option(
    "--output",
    type=Path,
    metavar="FILE",
    shell_complete=offer_files,
    help="Write to this file, in the format that its ending names.",
)


def chosen_format(format_: str | None, output: Path | None, has_columns: bool) -> str:
    """The format that is named, or else the one that the other options imply."""
    ending = output.suffix.lower().removeprefix(".") if output else ""
    found = format_ or (ending if ending in TABLES else "json" if ending == "jsonl" else None)
    if found == "parquet" and not output:
        raise click.UsageError("--format parquet needs --output FILE")
    if has_columns and found not in (None, "json", *TABLES):
        raise click.UsageError(f"--column has no --format {found}; use tsv, csv, json or parquet")
    if output:
        from tfsdb.formats.output import require_writable

        require_writable(output)
    return found or ("tsv" if has_columns else "line")


def deliver(lines: Iterable[str], output: Path | None) -> None:
    if output is None:
        return emit(lines)
    from tfsdb.formats.output import write_lines

    with redirect_stdout(io.StringIO()):  # so that no line is cut or coloured for a terminal
        write_lines(output, lines)
    return None


def deliver_rows(rows: Iterable[Iterable[str | float]], format_: str, output: Path | None) -> None:
    from tfsdb.render.tsv import csv_lines, tsv_lines

    deliver((csv_lines if format_ == "csv" else tsv_lines)(rows), output)


def deliver_columns(
    parts: Iterable[_Columns], limit: int | None, format_: str, output: Path | None
) -> None:
    from tfsdb.export.rows import column_rows

    parts = parts if limit is None else _limited(parts, limit)
    if format_ == "parquet" and output:
        from tfsdb.formats.frames import write_parquet

        write_parquet(output, parts)
    elif format_ == "json":
        from tfsdb.formats.graph_json import json_line

        rows = ((part, row) for part in parts for row in zip(*part.values(), strict=True))
        deliver((json_line(dict(zip(part, row, strict=True))) for part, row in rows), output)
    else:
        deliver_rows(column_rows(parts), format_, output)


def _limited(parts: Iterable[_Columns], limit: int) -> Iterator[_Columns]:
    for part in parts:
        yield {name: values[:limit] for name, values in part.items()}
        limit -= max(map(len, part.values()))
        if limit <= 0:
            return


def deliver_frequencies(
    table: Frequencies, limit: int | None, shares: bool, format_: str, output: Path | None
) -> None:
    """Several keys always come with shares."""
    from tfsdb.render import frequencies

    rows, is_single = table.rows[:limit], len(table.keys) == 1
    shares = shares or not is_single
    if format_ == "line" and len(table.keys) == 2:
        deliver(frequencies.cross_lines(table.cross(limit, frequencies.COLUMNS)), output)
    elif format_ == "line":
        # All at once, as Python may be set to call the system for each write.
        deliver(["\n".join(frequencies.lines(rows, shares))] if rows else [], output)
    elif format_ == "json":
        from tfsdb.formats.graph_json import json_line

        objects = (
            ({"value": values[0]} if is_single else {"values": values})
            | {"count": count}
            | ({"share": share} if shares else {})
            for values, count, share in rows
        )
        deliver(map(json_line, objects), output)
    elif format_ == "parquet" and output:
        from tfsdb.formats.frames import write_parquet

        columns: _Columns = {k: [row.values[n] for row in rows] for n, k in enumerate(table.keys)}
        columns |= {"count": [row.count for row in rows], "share": [row.share for row in rows]}
        write_parquet(output, [columns], {"count": "int64", "share": "float64"})
    else:
        from tfsdb.export.rows import frequency_rows

        deliver_rows(frequency_rows(table, limit, shares), format_, output)
