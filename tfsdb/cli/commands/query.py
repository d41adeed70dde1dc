"""`tfsdb query`: find the records that stand in some relation to a term."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Generic, TypeVar

import click

import tfsdb
from tfsdb.cli import tables
from tfsdb.cli.arguments import (
    COUNT,
    TEXT,
    database_argument,
    jobs_option,
    scheduler_option,
    text_or_stdin,
)
from tfsdb.cli.layout import counted, duration, table
from tfsdb.cli.records import FORMATS
from tfsdb.cli.streams import note

_Item = TypeVar("_Item")


@click.command(short_help="Find the records that unify with a TDL term.")
@database_argument
@click.argument("term", metavar="QUERY", type=TEXT)
@click.option(
    "--mode",
    type=click.Choice([mode.value for mode in tfsdb.Mode]),
    default=tfsdb.Mode.UNIFIABLE.value,
    show_default=True,
    help="What a record must be: unifiable with the query, at least as specific, "
    "at least as general, or equal.",
)
@click.option("--count", is_flag=True, help="Print only the number of answers.")
@click.option("--limit", type=COUNT, metavar="N", help="Stop after N answers.")
@click.option(
    "--format",
    "format_",
    type=click.Choice([*FORMATS, "parquet"]),
    help="How to print an answer.  [default: line]",
)
@tables.column_option
@tables.output_option
@click.option("--explain", is_flag=True, help="Show the plan and its times on stderr.")
@click.option("-k", type=COUNT, metavar="N", help="Use at most N paths of the index.")
@click.option(
    "--planner",
    type=click.Choice([planner.value for planner in tfsdb.Planner]),
    default=tfsdb.Planner.GREEDY.value,
    show_default=True,
    help="How to choose the paths.",
)
@click.option("--scan", is_flag=True, help="Check every record, without the index.")
@jobs_option
@click.option("--encoding", metavar="NAME", help="The encoding of stdin.  [default: UTF-8]")
@scheduler_option
def query(
    database: Path,
    term: str,
    mode: str,
    count: bool,
    limit: int | None,
    format_: str | None,
    columns: tuple[str, ...],
    output: Path | None,
    explain: bool,
    k: int | None,
    planner: str,
    scan: bool,
    jobs: int | None,
    encoding: str | None,
    scheduler: str | None,
) -> None:
    """Print the records that unify with QUERY, a TDL term, or stand to it as --mode says.

    A QUERY of - is read from stdin. -k, --planner, --scan and --jobs change only the speed.

    \b
    Example:
      tfsdb query signs.db '[ SYNSEM.LOCAL.CAT.HEAD.INV + ]' --mode specific
    """
    format_ = tables.chosen_format(format_, output, bool(columns))
    if count and (columns or format_ == "parquet"):
        raise click.UsageError("give either --count or a table")
    emit = partial(tables.deliver, output=output)
    with tfsdb.open(database, readonly=True, jobs=jobs, scheduler=scheduler) as db:
        answers = db.query(text_or_stdin(term, encoding), mode, k, scan, planner=planner)
        if count:
            found = (
                len(answers) if limit is None else sum(1 for _ in _First(answers.iter_ids(), limit))
            )
            emit([str(found)])
        elif columns or format_ == "parquet":
            tables.deliver_columns(answers.iter_columns(*columns), limit, format_, output)
            found = len(answers) if limit is None else min(len(answers), limit)
        elif format_ == "ids":  # the one format that needs no record to be read
            ids = _First(answers.iter_ids(), limit)
            emit(map(str, ids))
            found = ids.taken
        else:
            records = _First(answers, limit)
            emit(FORMATS[format_](records))
            found = records.taken
        if explain:
            note(*_explanation(answers.plan, found, scan, stopped=found == limit))


class _First(Generic[_Item]):
    """The first items of a stream, counted as they pass."""

    def __init__(self, items: Iterable[_Item], limit: int | None) -> None:
        self._items = islice(items, limit)
        self.taken = 0

    def __iter__(self) -> Iterator[_Item]:
        for item in self._items:
            self.taken += 1
            yield item


def _explanation(plan: tfsdb.Plan, found: int, scan: bool, stopped: bool) -> Iterator[str]:
    if plan.steps:
        steps = [(step.path or "(root)", step.value, step.u, step.left) for step in plan.steps]
        yield from table([("path", "type", "U", "left"), *steps])
    else:
        yield "no path was used" + (", because of --scan" if scan else "")
    asked = plan.shards - plan.skipped_shards
    kinds = f"{counted(plan.cores, 'core')}, {plan.loaded - plan.cores:,} whole"
    yield from table(
        [
            *(
                [("shards", f"{asked:,} of {plan.shards:,} may have answers")]
                if plan.shards
                else []
            ),
            ("candidates", f"{plan.candidates:,} of {counted(plan.records, 'record')}"),
            ("proven", f"{plan.proven:,} by bitmaps alone"),
            ("loaded", f"{counted(plan.loaded, 'structure')} ({kinds})"),
            ("answers", f"{found:,}" + (" (stopped at --limit)" if stopped else "")),
            ("filter", duration(plan.filter_seconds)),
            ("check", duration(plan.check_seconds)),
        ]
    )
