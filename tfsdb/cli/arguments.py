"""Arguments and options that several commands take."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tfsdb.errors import InputError

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem


def _as_utf8(argument: str) -> str:
    """Recover UTF-8 that the locale could not decode."""
    if not any("\udc80" <= character <= "\udcff" for character in argument):
        return argument
    try:
        return os.fsencode(argument).decode("utf-8")
    except UnicodeError:
        raise ValueError("it is not valid UTF-8") from None


def _database(name: str) -> Path:
    # An unset shell variable must not turn the current folder into a database.
    if not name:
        raise ValueError("the name is empty")
    return Path(name)


def _whole_number(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(f"{text} is not a whole number")
    return int(text)


def _count(text: str) -> int:
    return min(_whole_number(text), sys.maxsize)


TEXT = click.types.FuncParamType(_as_utf8)
"""Text that is compared with the data, as opposed to a file's name."""
ID = click.types.FuncParamType(_whole_number)
COUNT = click.types.FuncParamType(_count)


def offer_files(_: click.Context, __: click.Parameter, incomplete: str) -> list[CompletionItem]:
    """Let the shell complete a file's name."""
    from click.shell_completion import CompletionItem

    return [CompletionItem(incomplete, type="file")]


database_argument = click.argument(
    "database", metavar="DB", type=_database, shell_complete=offer_files
)
jobs_option = click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N", help="Use at most N cores.  [default: all]"
)
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS|local",
    help="Do the work on a sharded database with this Dask scheduler, or start one here.",
)
_sharded_option = click.option("--sharded", is_flag=True, help="Make a new database of shards.")
_shard_records_option = click.option(
    "--shard-records",
    type=click.IntRange(min=1),
    metavar="N",
    help="About how many records a shard gets.  [default: 1000000, or 65536 with a TDL grammar]",
)


def sharding_options(command: Callable[..., None]) -> Callable[..., None]:
    """The options of a command that may create a sharded database."""
    return _sharded_option(_shard_records_option(scheduler_option(command)))


class _StandardInput(type(Path())):  # type: ignore[misc]
    """A path for the readers of files. `/dev/stdin` would not do for Windows, or for a socket."""

    def open(self, *_: Any, **__: Any) -> Any:
        return open(0, "rb", closefd=False)


def text_or_stdin(argument: str, encoding: str | None) -> str:
    """The argument, or for `-` the standard input, decoded as a file would be."""
    if argument != "-":
        return argument
    if sys.stdin is None:
        raise InputError("standard input is closed")
    from tfsdb.formats.text import read_text

    return read_text(_StandardInput("-"), encoding, "standard input").content


def lines_of(name: str, encoding: str | None) -> Iterator[str]:
    """The lines of a file or, for `-`, of the standard input. Typed ones come at once."""
    from tfsdb.formats.text import read_lines

    if name != "-":
        return read_lines(Path(name), encoding)
    if sys.stdin is None:
        raise InputError("standard input is closed")
    if sys.stdin.isatty():
        return (line.removesuffix("\n") for line in sys.stdin)
    return read_lines(_StandardInput("-"), encoding, "standard input")
