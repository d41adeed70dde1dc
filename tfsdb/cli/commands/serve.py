"""`tfsdb serve`: run the web page and its API."""

from __future__ import annotations

from pathlib import Path

import click

import tfsdb
from tfsdb import limits
from tfsdb.cli.arguments import database_argument, scheduler_option
from tfsdb.cli.streams import emit
from tfsdb.errors import InputError


@click.command(short_help="Browse a database in a local web page.")
@database_argument
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8642,
    show_default=True,
    metavar="N",
    help="The port to listen on; 0 takes a free one.",
)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="The address to listen on. Whoever reaches it can read the database.",
)
@click.option(
    "--allow-host",
    "names",
    metavar="NAME",
    multiple=True,
    help="Another name under which browsers may ask for the server. Repeatable.",
)
@click.option(
    "--max-seconds",
    type=click.FloatRange(min=0, min_open=True),
    default=limits.REQUEST_SECONDS,
    show_default=True,
    metavar="N",
    help="Cut a query off after N seconds.",
)
@scheduler_option
def serve(
    database: Path,
    port: int,
    host: str,
    names: tuple[str, ...],
    max_seconds: float,
    scheduler: str | None,
) -> None:
    """Serve a page and a JSON API for DB, read-only, until Ctrl-C. It needs tfsdb[web].

    \b
    Example:
      tfsdb serve signs.db --port 8000
    """
    with tfsdb.open(database, readonly=True, scheduler=scheduler) as db:
        try:
            from tfsdb.web.server import listen
        except ModuleNotFoundError as error:
            raise InputError(f"`serve` needs {error.name}; install tfsdb[web]") from None
        url, run = listen(db, host, port, names, max_seconds)
        emit([url])
        run()
