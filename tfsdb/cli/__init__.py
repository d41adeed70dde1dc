"""The command line: arguments in, one call on the handle, text out."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

from tfsdb import __version__
from tfsdb.cli.failures import reporting
from tfsdb.cli.streams import use_utf8
from tfsdb.errors import suggestion

COMMANDS = (
    "load",
    "query",
    "search",
    "show",
    "stats",
    "delete",
    "parse",
    "approximate",
    "serve",
    "check",
    "reindex",
    "upgrade",
    "backup",
    "dump",
)
"""In the order of `--help`. Each is the function of that name in the module of that name
in `commands`."""


class _Commands(click.Group):
    """The group of all commands. It imports only the one that is run, for a quick start."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__name__}.commands.{cmd_name}"), cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            ctx.fail(f"unknown command {args[0]}{suggestion(args[0], COMMANDS)}")
        return super().resolve_command(ctx, args)

    # Click's `main` has its own words and statuses for Ctrl-C and a closed pipe, so failures are
    # caught in the two steps that it calls.
    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        use_utf8()
        with reporting():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with reporting():
            return super().invoke(ctx)


@click.group(
    "tfsdb",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="tfsdb %(version)s")
def main() -> None:
    """A disk-backed database for typed feature structures.

    \b
    Example:
      tfsdb load signs.db --grammar data/grammar/config.tdl data/treebank
      tfsdb query signs.db '[ SYNSEM.LOCAL.CAT.HEAD verb ]' --mode specific
    """


def run() -> None:
    """The command as a process of its own."""
    # What is imported lives to the end. To look for garbage in it, as Python does again and again
    # and once more when it exits, would take longer than a search.
    gc.freeze()
    statuses: list[int] = []
    atexit.register(_end, statuses)  # so it is called after all that the command registers
    try:
        main(prog_name="tfsdb")
    except SystemExit as ending:
        statuses += [ending.code] if isinstance(ending.code, int) else []
        raise


def _end(statuses: list[int]) -> None:
    """End the process before Python takes its modules apart, which is as slow as a search."""
    with suppress(OSError, ValueError):
        for status in statuses:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            os._exit(status)
