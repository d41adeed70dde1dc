"""`tfsdb check`: look for damage in a database."""

from __future__ import annotations

from pathlib import Path

import click

import tfsdb
from tfsdb import limits
from tfsdb.cli.arguments import database_argument, scheduler_option
from tfsdb.cli.layout import counted
from tfsdb.cli.streams import emit
from tfsdb.errors import printable


@click.command(short_help="Verify a database's checksums, records and index.")
@database_argument
@scheduler_option
def check(database: Path, scheduler: str | None) -> None:
    """Read all of DB, and print `ok`, or else each thing that is wrong and exit with status 1.

    \b
    Example:
      tfsdb check signs.db
    """
    with tfsdb.open(database, readonly=True, scheduler=scheduler) as db:
        problems = db.check()
    emit(map(printable, problems or ["ok"]))
    if problems:
        found = "at least " * (len(problems) == limits.PROBLEMS) + counted(len(problems), "problem")
        raise tfsdb.DamageError(f"{database} is damaged: {found}, such as that {problems[0]}")
