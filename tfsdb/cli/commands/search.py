"""`tfsdb search`: match patterns within sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import click

import tfsdb
from tfsdb.cli.arguments import COUNT, TEXT, database_argument, text_or_stdin
from tfsdb.cli.matches import FORMATS
from tfsdb.cli.streams import emit
from tfsdb.errors import printable


@click.command(short_help="Find patterns within sentences.")
@database_argument
@click.argument("patterns", metavar="PATTERN...", nargs=-1, required=True, type=TEXT)
@click.option(
    "--without",
    type=TEXT,
    metavar="PATTERN",
    multiple=True,
    help="Drop a match if this pattern also matches in its sentence. Repeatable.",
)
@click.option("--count", is_flag=True, help="Print only the number of matches.")
@click.option(
    "--count-by",
    type=TEXT,
    metavar="PATH",
    multiple=True,
    help="Print how often each value occurs at PATH in the first pattern.",
)
@click.option("--limit", type=COUNT, metavar="N", help="Stop after N matches, or N values.")
@click.option(
    "--format",
    "format_",
    type=click.Choice(list(FORMATS)),
    default="line",
    show_default=True,
    help="How to print a match. `source` prints its sentence as the file had it.",
)
@click.option("--encoding", metavar="NAME", help="The encoding of stdin.  [default: UTF-8]")
def search(
    database: Path,
    patterns: tuple[str, ...],
    without: tuple[str, ...],
    count: bool,
    count_by: tuple[str, ...],
    limit: int | None,
    format_: str,
    encoding: str | None,
) -> None:
    """Print each way in which the PATTERNs subsume different records of one sentence.

    A pattern is a TDL term, and its #tags are shared with the others. It may also have ^regex$,
    a | b, ~a, and (FEATURE)+ or (FEATURE)*. A PATTERN of - is read from stdin.

    \b
    Example:
      tfsdb search words.db '#v & [ LEMMA "give" ]' '[ DEPREL iobj, HEAD #v ]'
      tfsdb search words.db '[ DEPREL nsubj ]' --count-by HEAD.LEMMA
    """
    if count_by[1:]:
        raise click.UsageError("--count-by takes one path, and is given twice")
    if count and count_by:
        raise click.UsageError("give either --count or --count-by")
    if count_by and format_ not in ("line", "json", "tsv"):
        raise click.UsageError(f"--count-by has no --format {format_}; use line, json or tsv")
    with tfsdb.open(database, readonly=True) as db:
        wanted, unwanted = ([text_or_stdin(p, encoding) for p in ps] for ps in (patterns, without))
        matches = db.search(wanted, without=unwanted)
        if count_by:
            emit(_frequencies(matches.count_by(count_by[0]), limit, format_))
        elif count:
            ids = islice(matches.iter_ids(), limit)
            emit([str(len(matches) if limit is None else sum(1 for _ in ids))])
        else:
            emit(FORMATS[format_](matches, limit))


def _frequencies(counts: Counter[str | None], limit: int | None, format_: str) -> Iterator[str]:
    rows = sorted(counts.items(), key=lambda row: (-row[1], row[0] is None, row[0]))[:limit]
    if format_ == "json":
        from tfsdb.formats.graph_json import json_line

        return (json_line({"value": value, "count": count}) for value, count in rows)
    if format_ == "tsv":
        from tfsdb.render.tsv import tsv_lines

        return tsv_lines([("count", "value"), *((count, value or "") for value, count in rows)])
    room = len(str(rows[0][1])) if rows else 0
    return (
        f"{count:>{room}}  {'(no value)' if value is None else printable(value)}"
        for value, count in rows
    )
