"""`tfsdb search`: match patterns within sentences."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import islice
from pathlib import Path

import click

import tfsdb
from tfsdb.cli import tables
from tfsdb.cli.arguments import (
    COUNT,
    TEXT,
    database_argument,
    jobs_option,
    offer_files,
    scheduler_option,
    text_or_stdin,
)
from tfsdb.cli.matches import FORMATS
from tfsdb.deadline import time_limit
from tfsdb.search.languages import language_of

_NO_VALUE = "(no value)"


@click.command(short_help="Find patterns within sentences.")
@database_argument
@click.argument("patterns", metavar="[PATTERN]...", nargs=-1, type=TEXT)
@click.option(
    "--without",
    type=TEXT,
    metavar="PATTERN",
    multiple=True,
    help="Drop a match if this pattern also matches in its sentence. Repeatable.",
)
@click.option("--grew", type=TEXT, metavar="REQUEST", help="Search CoNLL-U in Grew's language.")
@click.option("--tregex", type=TEXT, metavar="PATTERN", help="Search trees in Tregex's language.")
@click.option(
    "--file",
    type=Path,
    metavar="FILE",
    shell_complete=offer_files,
    help="Read the search from a file, in any of the three languages.",
)
@click.option("--count", is_flag=True, help="Print only the number of matches.")
@click.option(
    "--count-by",
    type=TEXT,
    metavar="KEY",
    multiple=True,
    help="Print how often each value of a key occurs. Two keys make a cross-table. Repeatable.",
)
@click.option("--shares", is_flag=True, help="Give the shares of one key's values too.")
@click.option(
    "--where",
    type=TEXT,
    nargs=2,
    metavar="KEY VALUE",
    multiple=True,
    help="Keep only the matches that have this value for a key. Repeatable.",
)
@tables.column_option
@click.option("--sample", type=COUNT, metavar="N", help="Keep N of the matches, at random.")
@click.option("--seed", type=COUNT, metavar="N", help="Fixes the sample.  [default: 0]")
@click.option("--context", type=COUNT, metavar="N", help="Add N sentences on each side.")
@click.option(
    "--sort",
    type=click.Choice(["left", "match", "right"]),
    help="Sort the matches by their own words, or those on one side.",
)
@click.option("--limit", type=COUNT, metavar="N", help="Stop after N matches, or N values.")
@click.option(
    "--max-seconds",
    type=click.FloatRange(min=0, min_open=True),
    metavar="SECONDS",
    help="Give up after this time.",
)
@click.option(
    "--format",
    "format_",
    type=click.Choice([*FORMATS, "ids", *tables.TABLES]),
    help="How to print a match. `source` prints its sentence as the file had it.  [default: line]",
)
@tables.output_option
@jobs_option
@click.option(
    "--encoding", metavar="NAME", help="The encoding of stdin or --file.  [default: UTF-8]"
)
@scheduler_option
def search(
    database: Path,
    patterns: tuple[str, ...],
    without: tuple[str, ...],
    grew: str | None,
    tregex: str | None,
    file: Path | None,
    count: bool,
    count_by: tuple[str, ...],
    shares: bool,
    where: tuple[tuple[str, str], ...],
    columns: tuple[str, ...],
    sample: int | None,
    seed: int | None,
    context: int | None,
    sort: str | None,
    limit: int | None,
    max_seconds: float | None,
    format_: str | None,
    output: Path | None,
    jobs: int | None,
    encoding: str | None,
    scheduler: str | None,
) -> None:
    """Print each way in which the PATTERNs subsume different records of one sentence.

    A pattern is a TDL term, and its #tags are shared with the others. It may also have ^regex$,
    a | b, ~a, > 3, and (FEATURE)+ or (FEATURE)*. A search of - is read from stdin.

    \b
    Example:
      tfsdb search words.db '#v & [ LEMMA "give" ]' '[ DEPREL iobj, HEAD #v ]'
      tfsdb search words.db '[ DEPREL nsubj ]' --count-by HEAD.LEMMA
      tfsdb search words.db --grew 'pattern { V -[obj]-> O }' --count-by '{ O << V }'
      tfsdb search trees.db --tregex '@NP < (PP <, (IN < of))' --format subtree
    """
    if [bool(patterns), grew is not None, tregex is not None, file is not None].count(True) != 1:
        raise click.UsageError("give one of PATTERN..., --grew, --tregex and --file")
    format_ = tables.chosen_format(format_, output, bool(columns))
    ways = {"--count": count, "--count-by": count_by, "--column": columns}
    _require_sense([name for name, given in ways.items() if given], format_, bool(context or sort))
    if (shares and not count_by) or (seed is not None and sample is None):
        raise click.UsageError("--shares goes with --count-by, and --seed with --sample")
    timed = time_limit(max_seconds) if max_seconds else nullcontext()
    with tfsdb.open(database, readonly=True, jobs=jobs, scheduler=scheduler) as db, timed:
        unwanted = [text_or_stdin(pattern, encoding) for pattern in without]
        if file:
            from tfsdb.formats.text import read_text

            matches = db.search(text=read_text(file, encoding), without=unwanted)
        else:
            grew, tregex = (text and text_or_stdin(text, encoding) for text in (grew, tregex))
            wanted = [text_or_stdin(pattern, encoding) for pattern in patterns]
            with _naming_the_language(wanted):
                matches = db.search(wanted, without=unwanted, grew=grew, tregex=tregex)
        for key, value in where:
            matches = matches.where(key, None if value == _NO_VALUE else value)
        if sample is not None:
            matches = matches.sample(sample, seed or 0)
        if count_by:
            tables.deliver_frequencies(matches.table(*count_by), limit, shares, format_, output)
        elif count:
            ids = islice(matches.iter_ids(), limit)
            tables.deliver([str(len(matches) if limit is None else sum(1 for _ in ids))], output)
        elif columns or format_ == "parquet":
            tables.deliver_columns(matches.iter_columns(*columns), limit, format_, output)
        else:
            _print(matches, sort, context or 0, limit, format_, output)


@contextmanager
def _naming_the_language(patterns: list[str]) -> Iterator[None]:
    """A pattern that cannot be read may be in another language, whose option was forgotten."""
    try:
        yield
    except tfsdb.InputError as error:
        language = language_of(patterns[0]) if len(patterns) == 1 else "patterns"
        if language == "patterns" or not error.cause.startswith("expected"):
            raise
        advice = f"; for {language.capitalize()}'s language, write --{language} before it"
        raise tfsdb.InputError(error.cause + advice, error.place) from None


def _require_sense(ways: list[str], format_: str, reads_text: bool) -> None:
    if ways[1:]:
        raise click.UsageError(f"give either {ways[0]} or {ways[1]}")
    if ways == ["--count-by"] and format_ not in ("line", "json", *tables.TABLES):
        raise click.UsageError(
            f"--count-by has no --format {format_}; use line, json, tsv, csv or parquet"
        )
    if ways == ["--count"] and format_ == "parquet":
        raise click.UsageError("--count has no --format parquet")
    if reads_text and (ways or format_ == "parquet"):
        raise click.UsageError(f"--context and --sort do not go with {(*ways, 'Parquet')[0]}")


def _print(
    matches: tfsdb.Matches,
    sort: str | None,
    context: int,
    limit: int | None,
    format_: str,
    output: Path | None,
) -> None:
    if format_ == "ids" and not sort:  # the one format that needs no record to be read
        ids = islice(matches.iter_ids(), limit)
        return tables.deliver((" ".join(map(str, each)) for each in ids), output)
    found = matches.concordance(sort, context, limit=limit)
    if format_ == "ids":
        return tables.deliver((" ".join(str(r.id) for r in m.records) for m in found), output)
    if format_ in FORMATS:
        return tables.deliver(FORMATS[format_](found), output)
    from tfsdb.export.rows import match_rows

    return tables.deliver_rows(match_rows(found, matches.width), format_, output)
