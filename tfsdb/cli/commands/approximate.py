"""`tfsdb approximate`: write a context-free approximation of the grammar."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import tfsdb
from tfsdb import limits
from tfsdb.cli.arguments import COUNT, TEXT, database_argument, jobs_option, offer_files
from tfsdb.cli.layout import counted, duration
from tfsdb.cli.streams import note
from tfsdb.errors import printable
from tfsdb.store.disk.folder import require_database

_Command = Callable[..., None]


def _restrictor(name: str, help_: str) -> Callable[[_Command], _Command]:
    return click.option(name, type=TEXT, metavar="FEATURE|PATH", multiple=True, help=help_)


@click.command(short_help="Write a context-free grammar that accepts all that the grammar does.")
@database_argument
@click.option(
    "-o",
    "--output",
    type=Path,
    shell_complete=offer_files,
    metavar="FILE",
    required=True,
    help="The file to write.",
)
@click.option(
    "--terminals",
    type=click.Choice(["forms", "entries"]),
    default="forms",
    show_default=True,
    help="Word forms in lower case, or the names of lexical entries.",
)
@_restrictor("--restrict", "Also cut this from all structures. Repeatable.")
@_restrictor("--restrict-lexical", "Cut this from words, in place of the default. Repeatable.")
@_restrictor("--restrict-phrasal", "Cut this from phrases, in place of the default. Repeatable.")
@click.option(
    "--list-length",
    type=click.IntRange(min=1),
    default=limits.APPROXIMATED_LIST,
    show_default=True,
    metavar="N",
    help="Keep the first N elements of a list.",
)
@click.option(
    "--depth",
    type=click.IntRange(min=1),
    default=limits.APPROXIMATED_DEPTH,
    show_default=True,
    metavar="N",
    help="Keep the values that are at most N features deep.",
)
@click.option(
    "--keep",
    type=click.Choice([keep.value for keep in tfsdb.Keep]),
    default=tfsdb.Keep.GENERAL.value,
    show_default=True,
    help="`all` also keeps the phrases that others subsume, for a tighter and larger grammar.",
)
@click.option("--rounds", type=COUNT, metavar="N", help="Stop after N more rounds.")
@jobs_option
def approximate(database: Path, output: Path, jobs: int | None, **options: Any) -> None:
    """Approximate the grammar of DB, which needs its lexicon, by a CFG in NLTK's notation.

    The nonterminal N123 is the new record 123. A run that was stopped goes on where it was.

    \b
    Example:
      tfsdb approximate lexicon.db -o english.cfg
    """
    require_database(database)
    for name in ("restrict_lexical", "restrict_phrasal"):
        options[name] = options[name] or None
    with tfsdb.open(database, jobs=jobs) as db:
        try:
            done = db.approximate(output, progress=_show, **options)
        except KeyboardInterrupt:
            note("interrupted, so no grammar is written; run this again to go on")
            raise
    if done.complete:
        symbols = counted(done.nonterminals, "nonterminal")
        productions = counted(done.productions, "production")
        note(printable(f"the fixpoint is reached; {output} has {symbols} and {productions}"))
    else:
        rounds = counted(done.rounds, "round")
        note(f"no fixpoint after {rounds}, so no grammar is written; run this again to go on")


def _show(state: tfsdb.Approximation) -> None:
    step = f"round {state.rounds}" if state.rounds else "lexicon"
    structures = counted(state.structures, "structure")
    note(f"{step}: {structures}, {state.new:,} new, {duration(state.seconds)}")
