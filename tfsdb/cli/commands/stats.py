"""`tfsdb stats`: describe what a database holds."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import click
from pyroaring import BitMap

import tfsdb
from tfsdb.cli.arguments import COUNT, TEXT, database_argument, scheduler_option
from tfsdb.cli.layout import counted, size, table
from tfsdb.cli.streams import emit, note
from tfsdb.formats.graph_json import json_line
from tfsdb.index.statistics import Value
from tfsdb.logic.terms import TOP

_ROWS = 20
_SHOWN_VALUES = 6
_SHOWN_SOURCES = 5
_SHOWN_IDS = 8


@click.command(short_help="Describe a database, or the index at one path.")
@database_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--path", type=TEXT, metavar="PATH", help="Print this path's rows of D and U.")
@click.option(
    "--value",
    "values",
    type=TEXT,
    metavar="VALUE",
    multiple=True,
    help='With --path: the row of this type or "string". Repeatable.',
)
@click.option(
    "--limit",
    type=COUNT,
    metavar="N",
    help=f"With --path: the N most frequent values.  [default: {_ROWS}]",
)
@scheduler_option
def stats(
    database: Path,
    as_json: bool,
    path: str | None,
    values: tuple[str, ...],
    limit: int | None,
    scheduler: str | None,
) -> None:
    """Print a database's sizes, and the features and values that there are to ask for.

    With --path, print each value at that path with the records that have it, the records D that a
    query with that value leaves as candidates, and their number U.

    \b
    Example:
      tfsdb stats signs.db
      tfsdb stats signs.db --path SYNSEM.LOCAL.CAT.HEAD --value verb
    """
    if path is None and (values or limit is not None):
        raise click.UsageError(f"{'--value' if values else '--limit'} needs --path")
    with tfsdb.open(database, readonly=True, scheduler=scheduler) as db:
        if path is None:
            emit([json_line(db.stats())] if as_json else _overview(db.stats(paths=True)))
            return
        most = limit if limit is not None else len(values) or _ROWS
        rows = db.path_table(path, list(values) or None, most + 1)
    if as_json:
        emit([json_line({"path": path, "rows": [_json_row(row) for row in rows[:most]]})])
    else:
        emit(_path_table(rows[:most]))
    if len(rows) > most and limit is None:
        note(f"these are the {most} most frequent values; --limit gives more")


def _overview(figures: dict[str, Any]) -> Iterator[str]:
    types, sources = counted(figures["types"], "type"), figures["sources"]
    if figures["generated_types"]:
        types += f" and {figures['generated_types']:,} generated"
    more = f" and {len(sources) - _SHOWN_SOURCES:,} more" if sources[_SHOWN_SOURCES:] else ""
    paths, features = counted(figures["indexed_paths"], "path"), figures["features"]
    yield from table(
        [
            ("records", f"{figures['records']:,}"),
            ("sentences", f"{figures['sentences']:,}"),
            ("cores", f"{figures['cores']:,}"),
            *([("shards", f"{figures['shards']:,}")] if "shards" in figures else []),
            ("size", size(figures["bytes"])),
            ("signature", f"{figures['signature']}: {types}, {counted(features, 'feature')}"),
            ("index", f"{paths} of up to {counted(figures['index_depth'], 'feature')}"),
            ("sources", ", ".join(sources[:_SHOWN_SOURCES]) + more or "none"),
        ]
    )
    if figures["paths"]:
        rows = [(entry["path"], entry["records"], _values(entry)) for entry in figures["paths"]]
        yield ""
        yield from table([("path", "records", "most frequent values"), *rows])
        yield ""
        yield "--path PATH lists the values at any path, and `tfsdb show` prints a record whole."


def _values(entry: dict[str, Any]) -> str:
    values = [(name, count) for name, count in entry["values"] if name != TOP]
    shown = [f"{name} ({count:,})" for name, count in values[:_SHOWN_VALUES]]
    if values[_SHOWN_VALUES:]:
        shown.append("…")
    if entry["links"]:
        shown.append(f"another record ({entry['links']:,})")
    return ", ".join(shown)


def _path_table(rows: list[Value]) -> Iterator[str]:
    cells = [
        (
            row.value,
            len(row.ids),
            row.specific,
            row.general,
            len(row.unifiable),
            _ids(row.unifiable),
        )
        for row in rows
    ]
    return table([("value", "records", "specific", "general", "U", "D"), *cells])


def _ids(ids: BitMap) -> str:
    shown = [*map(str, islice(ids, _SHOWN_IDS)), *(["…"] if len(ids) > _SHOWN_IDS else [])]
    return "{" + ", ".join(shown) + "}"


def _json_row(row: Value) -> dict[str, Any]:
    return {
        "value": row.value,
        "records": len(row.ids),
        "specific": row.specific,
        "general": row.general,
        "U": len(row.unifiable),
        "D": list(row.unifiable),
    }
