"""`tfsdb reindex`: build the index anew."""

from __future__ import annotations

from pathlib import Path

import click

import tfsdb
from tfsdb import limits
from tfsdb.cli.arguments import database_argument, scheduler_option
from tfsdb.cli.layout import counted
from tfsdb.cli.streams import note
from tfsdb.store.disk.folder import require_database


@click.command(short_help="Make the index again from the records.")
@database_argument
@click.option(
    "--depth",
    type=click.IntRange(0, limits.INDEX_DEPTH),
    metavar="N",
    help="Index the paths of up to N features.  [default: as before, at first 8]",
)
@scheduler_option
def reindex(database: Path, depth: int | None, scheduler: str | None) -> None:
    """Rebuild the index of DB, which repairs it. Readers see the old one until it is done.

    \b
    Example:
      tfsdb reindex signs.db --depth 10
    """
    require_database(database, or_sharded=True)
    with tfsdb.open(database, scheduler=scheduler) as db:
        db.reindex(depth)
        note(f"indexed {counted(len(db), 'record')}")
