"""`tfsdb parse`: find the readings of sentences."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import tfsdb
from tfsdb import limits
from tfsdb.cli.arguments import (
    COUNT,
    database_argument,
    jobs_option,
    lines_of,
    offer_files,
    sharding_options,
)
from tfsdb.cli.creation import provisional
from tfsdb.cli.layout import counted
from tfsdb.cli.readings import FORMATS
from tfsdb.cli.streams import is_terminal, note
from tfsdb.errors import Place
from tfsdb.formats.profile import is_profile
from tfsdb.importers.sources import REPLAYED_VIEWS

if TYPE_CHECKING:
    from tfsdb.parsing.profiles import Assignment

_Command = Callable[..., None]

_SWITCHES = {
    "static-table": "the table of which mothers can be which daughters",
    "path-index": "the paths whose values come from earlier daughters",
    "quick-check": "the paths at which unification most often fails",
    "category-index": "the index by category, in an NLTK grammar",
    "packing": "the packing of entries and edges",
}


def _switches(command: _Command) -> _Command:
    for name, what in reversed(_SWITCHES.items()):
        key, help_ = name.replace("-", "_"), f"Do without {what}."
        command = click.option(f"--no-{name}", key, flag_value=False, default=True, help=help_)(
            command
        )
    return command


def _limit(name: str, default: float, kind: Any, unit: str) -> Callable[[_Command], _Command]:
    help_ = f"Cut a sentence off at N {unit}."
    return click.option(
        name, type=kind, default=default, show_default=True, metavar="N", help=help_
    )


@click.command(short_help="Parse sentences with the database's grammar and lexicon.")
@database_argument
@click.argument("source", metavar="[FILE|-]", default="-", shell_complete=offer_files)
@click.option(
    "--yy/--text",
    default=None,
    help="Read YY tokens, from each line or a profile's p-input; or read only text.",
)
@click.option("--report", is_flag=True, help="Print how each item of a profile fared, as TSV.")
@click.option("--count", is_flag=True, help="Print only the number of readings, a line a sentence.")
@click.option("--limit", type=COUNT, metavar="N", help="Take at most N readings of a sentence.")
@click.option(
    "--format",
    "format_",
    type=click.Choice(list(FORMATS)),
    help="How to print a reading.  [default: tree, and nothing with --store]",
)
@click.option(
    "--store",
    type=Path,
    shell_complete=offer_files,
    metavar="DB",
    help="Add the readings' signs to this database.",
)
@click.option(
    "--as",
    "as_",
    type=click.Choice(REPLAYED_VIEWS),
    help="With --store: what to make records of.  [default: signs]",
)
@click.option("--edges", "keep_edges", is_flag=True, help="With --store: add every edge instead.")
@click.option(
    "--train",
    shell_complete=offer_files,
    metavar="FILE",
    help="Choose the paths to compare by these sentences.",
)
@click.option(
    "--root",
    "roots",
    multiple=True,
    metavar="NAME",
    help="A root condition, in place of the grammar's own. Repeatable.",
)
@_switches
@_limit("--max-edges", limits.EDGES, click.IntRange(min=1), "edges")
@_limit("--max-seconds", limits.PARSE_SECONDS, click.FloatRange(min=0, min_open=True), "seconds")
@_limit("--max-megabytes", limits.PARSE_MEGABYTES, click.IntRange(min=1), "MB")
@jobs_option
@sharding_options
@click.option("--explain", is_flag=True, help="Show each sentence's edges and time on stderr.")
@click.option("--encoding", metavar="NAME", help="The encoding of the input.  [default: UTF-8]")
def parse(
    database: Path,
    source: str,
    yy: bool | None,
    report: bool,
    count: bool,
    limit: int | None,
    format_: str | None,
    store: Path | None,
    as_: str | None,
    train: str | None,
    jobs: int | None,
    sharded: bool,
    shard_records: int | None,
    scheduler: str | None,
    explain: bool,
    encoding: str | None,
    **options: Any,
) -> None:
    """Find all readings of each line of FILE, or of each item if FILE is a profile.

    DB needs a grammar and its lexicon. The --no-… switches change only the speed.

    \b
    Example:
      tfsdb parse lexicon.db sentences.txt --store signs.db
    """
    if options["keep_edges"] and store is None:
        raise click.UsageError("--edges needs --store")
    if as_ and store is None:
        raise click.UsageError("--as needs --store")
    sharding: dict[str, Any] = {"shard_records": shard_records, "scheduler": scheduler}
    if (sharded or shard_records or scheduler) and store is None:
        raise click.UsageError("--sharded, --shard-records and --scheduler need --store")
    in_profile = source != "-" and is_profile(Path(source))
    if report and not in_profile:
        raise click.UsageError("--report needs a profile")
    if report and (count or format_):
        raise click.UsageError("--report takes the place of --count and --format")
    from tfsdb.cli.batch import ParseRun
    from tfsdb.cli.sharded_batch import parse_into_shards
    from tfsdb.shards.handle import ShardedDatabase

    with ExitStack() as stack:
        db = stack.enter_context(tfsdb.open(database, readonly=True, jobs=jobs))
        parser = db.parser(**options)
        format_ = "count" if count else format_ or (None if store or report else "tree")
        batch = ParseRun(parser, format_, limit, explain, in_profile, report)
        training = [item.text for item in _items(parser, train, encoding, False)] if train else None
        items, target = _items(parser, source, encoding, yy), None
        if store is not None:
            stack.enter_context(provisional(store))
            opened = tfsdb.open(store, grammar=db, jobs=jobs, sharded=sharded, **sharding)
            target, batch.view = stack.enter_context(opened), as_ or batch.view
        if isinstance(target, ShardedDatabase):
            parse_into_shards(batch, items, db, options, training, target)
        else:
            if training is not None:
                parser.train(training)
            if target is not None:
                batch.target = stack.enter_context(target.transaction())
            # A line that is typed gets its answer before the next is read.
            batch.run(items, 1 if source == "-" and is_terminal(sys.stdin) else db.jobs)
    if in_profile:
        note(str(batch.competence))
    if store is not None:
        note(f"added {counted(batch.added, 'record')} to {store}")
    if batch.has_cycle:
        sys.exit(1)


def _items(
    parser: tfsdb.Parser, source: str, encoding: str | None, yy: bool | None
) -> Iterator[Assignment]:
    from tfsdb.parsing.profiles import Assignment, read_assignments

    if source != "-" and is_profile(Path(source)):
        yield from read_assignments(Path(source), encoding, yy, parser.maps_tokens)
        return
    name, short = ("standard input", "stdin") if source == "-" else (source, Path(source).stem)
    for number, line in enumerate(lines_of(source, encoding), 1):
        if line.strip():
            item = Assignment(line, short, number, Place(name, number))
            yield item.with_tokens() if yy else item
