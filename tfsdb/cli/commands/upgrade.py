"""`tfsdb upgrade`: bring a database to the newest format."""

from __future__ import annotations

from pathlib import Path

import click

import tfsdb
from tfsdb.cli.arguments import database_argument
from tfsdb.cli.layout import counted
from tfsdb.cli.streams import note
from tfsdb.store.disk.folder import require_database


@click.command(short_help="Bring a database to the newest format.")
@database_argument
def upgrade(database: Path) -> None:
    """Bring DB to the newest format, as its next write would. It is all or nothing.

    An older format can be read as it is, but more slowly. The file does not shrink; `backup` makes
    a copy that does.

    \b
    Example:
      tfsdb upgrade words.db
    """
    require_database(database, or_sharded=True)
    with tfsdb.open(database) as db:
        was_old = db.upgrade()
        note(f"upgraded {counted(len(db), 'record')}" if was_old else "the format is the newest")
