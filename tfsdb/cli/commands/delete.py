"""`tfsdb delete`: remove records by id."""

from __future__ import annotations

from pathlib import Path

import click

import tfsdb
from tfsdb.cli.arguments import ID, database_argument, scheduler_option
from tfsdb.cli.layout import counted
from tfsdb.cli.streams import note
from tfsdb.store.disk import folder


@click.command(short_help="Delete records.")
@database_argument
@click.argument("ids", metavar="ID...", type=ID, nargs=-1, required=True)
@scheduler_option
def delete(database: Path, ids: tuple[int, ...], scheduler: str | None) -> None:
    """Delete the records with these IDs: all of them, or none if one does not exist.

    \b
    Example:
      tfsdb delete signs.db 3 4
    """
    folder.require_database(database, or_sharded=True)  # to open it for writing would create it
    with tfsdb.open(database, scheduler=scheduler) as db:
        db.delete(ids)
    note(f"deleted {counted(len(set(ids)), 'record')}")
