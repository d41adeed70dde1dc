"""`tfsdb dump`: write a whole database as JSON Lines."""

from __future__ import annotations

from pathlib import Path

import click

import tfsdb
from tfsdb.cli.arguments import database_argument, scheduler_option
from tfsdb.cli.streams import emit


@click.command(short_help="Print a whole database as JSON Lines, which `load` restores.")
@database_argument
@scheduler_option
def dump(database: Path, scheduler: str | None) -> None:
    """Print DB's signature, grammar and records, with their ids, metadata and sharing.

    \b
    Example:
      tfsdb dump signs.db | gzip > signs.jsonl.gz
      tfsdb load restored.db signs.jsonl.gz
    """
    with tfsdb.open(database, readonly=True, scheduler=scheduler) as db:
        emit(db.dump())
