"""`tfsdb backup`: copy a database that may be in use."""

from __future__ import annotations

from pathlib import Path

import click

import tfsdb
from tfsdb.cli.arguments import database_argument, offer_files


@click.command(short_help="Make a compact, consistent copy of a database.")
@database_argument
@click.argument("copy", metavar="COPY", shell_complete=offer_files)
def backup(database: Path, copy: str) -> None:
    """Copy DB as it is now to the new folder COPY. Others may go on writing meanwhile.

    \b
    Example:
      tfsdb backup signs.db copy.db
    """
    with tfsdb.open(database, readonly=True) as db:
        db.backup(copy)
