"""`tfsdb load`: add files and profiles to a database."""

from __future__ import annotations

import gc
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import click

import tfsdb
from tfsdb.cli.arguments import TEXT, database_argument, jobs_option, sharding_options
from tfsdb.cli.creation import provisional
from tfsdb.cli.layout import counted, duration
from tfsdb.cli.progress import load_progress
from tfsdb.cli.streams import note
from tfsdb.errors import printable
from tfsdb.importers.sources import FORMATS, VIEWS

_YOUNG_OBJECTS = 50_000
"""A load makes many objects and few cycles, so the garbage collector may as well run seldom."""

_SHOWN_PROBLEMS = 10


def _renames(_context: click.Context, _option: object, pairs: tuple[str, ...]) -> dict[str, str]:
    renames: dict[str, str] = {}
    for pair in pairs:
        old, _, new = pair.partition("=")
        if not (old and new):
            raise click.BadParameter(f"expected OLD=NEW, not {pair}")
        if renames.setdefault(old, new) != new:
            raise click.BadParameter(f"{old} is renamed twice")
    return renames


@click.command(short_help="Add treebanks, TDL files or a lexicon to a database.")
@database_argument
@click.argument("sources", metavar="[SOURCE]...", nargs=-1, type=click.Path(readable=False))
@click.option(
    "--grammar",
    type=click.Path(readable=False),
    metavar="FILE",
    help="An ACE config, a top TDL file, or an NLTK .cfg or .fcfg file. The database keeps it.",
)
@click.option("--as", "as_", type=click.Choice(VIEWS), help="What to make records of.")
@click.option(
    "--format", type=click.Choice(FORMATS), help="The format of the sources.  [default: detected]"
)
@click.option(
    "--keep",
    type=click.Choice([keep.value for keep in tfsdb.Keep]),
    default=tfsdb.Keep.ALL.value,
    show_default=True,
    help="`general` keeps only the structures that no other subsumes.",
)
@click.option(
    "--restrict",
    type=TEXT,
    metavar="FEATURE|PATH",
    multiple=True,
    help="Remove a feature everywhere, or a path, from each new record. Repeatable.",
)
@click.option(
    "--cut",
    type=TEXT,
    metavar="FEATURE",
    multiple=True,
    help="A feature below which signs that share a core may differ. Changes only speed and size. "
    "Repeatable.",
)
@click.option(
    "--rename",
    type=TEXT,
    metavar="OLD=NEW",
    multiple=True,
    callback=_renames,
    help="Replay the derivations' entity OLD as the grammar's rule or entry NEW. Repeatable.",
)
@click.option("--gold", is_flag=True, help="Of a profile, load only the preferred trees.")
@click.option("--strict", is_flag=True, help="Fail at the first fault rather than skip it.")
@click.option(
    "--skip-bad-entries", is_flag=True, help="Leave out the grammar's entries that do not expand."
)
@click.option("--again", is_flag=True, help="Load a source even if it is already loaded.")
@click.option("--all-problems", is_flag=True, help=f"List more than {_SHOWN_PROBLEMS} problems.")
@click.option(
    "--encoding", metavar="NAME", help="The encoding of files that name none.  [default: UTF-8]"
)
@jobs_option
@sharding_options
def load(
    database: Path,
    sources: tuple[str, ...],
    grammar: str | None,
    cut: tuple[str, ...],
    skip_bad_entries: bool,
    all_problems: bool,
    encoding: str | None,
    jobs: int | None,
    sharded: bool,
    shard_records: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Add the records of each SOURCE to the database DB, a folder that is created if need be.

    A SOURCE is a treebank file, an [incr tsdb()] profile, a TDL file of structures, a folder of
    these, or - for stdin. A load is all or nothing.

    \b
    Example:
      tfsdb load words.db data/words.conllu
      tfsdb load signs.db --grammar data/grammar/config.tdl data/treebank
      tfsdb load parses.db --grammar data/grammar/config.tdl --as parses data/treebank
      tfsdb load lexicon.db --grammar data/grammar/config.tdl --as lexicon
    """
    if not sources and grammar is None and options["as_"] != "lexicon":
        raise click.UsageError("nothing to load: give a SOURCE, --as lexicon or --grammar")
    gc.set_threshold(_YOUNG_OBJECTS)
    with provisional(database):
        with (
            load_progress(f"reading {grammar}" if grammar else f"opening {database}") as progress,
            tfsdb.open(
                database,
                grammar,
                jobs=jobs,
                encoding=encoding,
                strict=options["strict"],
                skip_bad_entries=skip_bad_entries,
                sharded=sharded,
                shard_records=shard_records,
                scheduler=scheduler,
            ) as db,
        ):
            report = db.load(
                sources, cut=cut or None, encoding=encoding, progress=progress, **options
            )
        if report.skipped and not report.sentences:
            note(*map(printable, islice(_summary(report, all_problems), 1, None)))
            raise tfsdb.InputError("none of the sentences could be used, so nothing was loaded")
    note(*map(printable, _summary(report, all_problems)))


def _summary(report: tfsdb.Report, all_problems: bool) -> Iterator[str]:
    added = f"added {counted(report.added, 'record')}"
    if report.sentences and report.sentences != report.added + report.discarded:
        added += f" from {counted(report.sentences, 'sentence')}"
    yield f"{added} in {duration(report.seconds)}"
    if report.shards and report.added:
        reused = f", {report.reused_shards:,} of them from an earlier run" * bool(
            report.reused_shards
        )
        yield f"they are in {counted(report.shards, 'new shard')}{reused}"
    if report.discarded or report.removed:
        yield (
            f"--keep general turned away {counted(report.discarded, 'structure')} "
            f"and deleted {counted(report.removed, 'record')}"
        )
    if report.already_loaded:
        yield f"skipped {counted(len(report.already_loaded), 'source')}, already loaded"
    headings = []
    if report.skipped:
        headings.append(f"skipped {counted(report.skipped, 'sentence')} ({_kinds(report.reasons)})")
    if partial := report.unreplayed.total():
        headings.append(
            f"kept {counted(partial, 'parse')} in which some nodes have no sign "
            f"({_kinds(report.unreplayed)})"
        )
    if headings:
        yield ", and ".join(headings) + ":"
        problems = [problem.summary for problem in report.problems]
        yield from _listed(problems, report.skipped + partial, all_problems)
    if report.unknown:
        yield (
            f"the grammar lacks {counted(len(report.unknown), 'name')}; "
            "--rename OLD=NEW replays one as another:"
        )
        names = [
            f"{name}: {counted(count, 'node')}"
            + (f" (nearest: {report.nearest[name]})" if name in report.nearest else "")
            for name, count in report.unknown.most_common()
        ]
        yield from _listed(names, len(names), all_problems)


def _kinds(reasons: Counter[str]) -> str:
    return ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())


def _listed(lines: list[str], total: int, all_problems: bool) -> Iterator[str]:
    shown = lines if all_problems else lines[:_SHOWN_PROBLEMS]
    yield from (f"  {line}" for line in shown)
    if hidden := total - len(shown):
        # A second run would pass over the source, so the advice must say how to repeat it.
        advice = "" if all_problems else "; load into a new database with --all-problems"
        yield f"  and {hidden:,} more{advice}"
