"""The standard streams: results go to stdout, and everything else to stderr."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO


def use_utf8() -> None:
    """Write UTF-8 whatever the locale, and spell out a lone surrogate rather than fail."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def emit(lines: Iterable[str]) -> None:
    """Write results as they come."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "standard output is closed")
    write = sys.stdout.write
    for line in lines:
        write(line + "\n")
    flush()


def flush() -> None:
    """Write what is buffered now, while a failure can still be reported."""
    if sys.stdout is not None:
        sys.stdout.flush()


def note(*lines: str) -> None:
    """Tell the user something. The work goes on even if nobody reads stderr."""
    if sys.stderr is not None:
        try:
            sys.stderr.write("".join(line + "\n" for line in lines))
            sys.stderr.flush()
        except OSError:
            discard(sys.stderr)


def discard(stream: TextIO | None) -> None:
    """Drop what a stream still holds, so that Python's last flush has nothing to complain of."""
    if stream is not None:
        with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def terminal_width() -> int | None:
    """The columns of stdout; None unless it is a terminal."""
    if not is_terminal(sys.stdout):
        return None
    import shutil

    return shutil.get_terminal_size().columns


def wants_colour() -> bool:
    """Whether stdout is a terminal whose user has not turned colour off."""
    refused = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return is_terminal(sys.stdout) and not refused
