"""`tfsdb backup`: copy a database that may be in use."""

from __future__ import annotations

from pathlib import Path

import click

import tfsdb
from tfsdb.cli.arguments import database_argument, offer_files, scheduler_option


@click.command(short_help="Make a compact, consistent copy of a database.")
@database_argument
@click.argument("copy", metavar="COPY", shell_complete=offer_files)
@scheduler_option
def backup(database: Path, copy: str, scheduler: str | None) -> None:
    """Copy DB as it is now to the new folder COPY. Others may go on writing meanwhile.

    \b
    Example:
      tfsdb backup signs.db copy.db
    """
    with tfsdb.open(database, readonly=True, scheduler=scheduler) as db:
        db.backup(copy)
