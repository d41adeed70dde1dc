"""The one place where errors and warnings become messages and exit statuses."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from tfsdb.cli.streams import discard, flush, note
from tfsdb.errors import Error, Notice, printable

_FAILED, _MISUSED, _INTERRUPTED = 1, 2, 130


@contextmanager
def reporting() -> Iterator[None]:
    """Show each warning as a line, and end the process with one message if the block raises."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", Notice)
            warnings.showwarning = _show_warning
            yield
        flush()
    except click.exceptions.Exit:
        raise
    except (KeyboardInterrupt, click.Abort):
        discard(sys.stdout)  # to flush would wait for a pager that has stopped reading
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        discard(sys.stdout)
        sys.exit(0)
    except Exception as error:
        if os.environ.get("TFSDB_TRACEBACK"):
            raise
        try:
            flush()
        except OSError:
            discard(sys.stdout)
        note(_message(error))
        sys.exit(_MISUSED if isinstance(error, click.UsageError) else _FAILED)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    note(f"warning: {printable(str(message))}")


def _message(error: Exception) -> str:
    if isinstance(error, Error):
        return f"error: {error}"
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        return error.format_message()
    if isinstance(error, click.ClickException):
        cause = printable(error.format_message())
        context = error.ctx if isinstance(error, click.UsageError) else None
        advice = f"\nTry `{context.command_path} --help`." if context else ""
        return f"error: {cause[:1].lower()}{cause[1:]}{advice}"
    return f"error: {printable(_cause(error))}"


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError):
        # The handle explains its own failures, so what has no file's name is about the output.
        action = f"use {error.filename}" if error.filename else "write the output"
        return f"cannot {action}: {(error.strerror or str(error)).lower()}"
    return (
        f"a fault in tfsdb itself ({type(error).__name__}: {error}); "
        "set TFSDB_TRACEBACK=1 to see where, and please report it"
    )
