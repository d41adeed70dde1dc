"""The errors and warnings that tfsdb raises, and the places in a text that they point to."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

_EXCERPT_WIDTH = 100
_CONTROLS = "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]"


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer a terminal."""
    if text.isprintable():  # most is, and so no command need compile the expression
        return text
    return re.sub(_CONTROLS, lambda found: found[0].encode("unicode_escape").decode(), text)


class Place(NamedTuple):
    """Where a fault lies. Lines and columns count from 1, and 0 means unknown."""

    file: str = ""
    line: int = 0
    column: int = 0
    text: str = ""
    width: int = 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.file and self.line else self.file

    def excerpt(self) -> str:
        """Show the line, shortened if it is long, with carets under the fault."""
        start = max(self.column - 1, 0)
        left = max(start - _EXCERPT_WIDTH // 2, 0) if len(self.text) > _EXCERPT_WIDTH else 0
        line = self.text.replace("\t", " ")
        before = ("…" if left else "") + printable(line[left:start])
        after = printable(line[start : left + _EXCERPT_WIDTH])
        more = "…" if len(line) > left + _EXCERPT_WIDTH else ""
        carets = "^" * max(min(self.width, len(after)), 1)
        return f"  {before}{after}{more}\n  {' ' * len(before)}{carets}"


class Text(NamedTuple):
    """A text that is being parsed, and the file and line where it starts. A query has no file."""

    content: str
    file: str = ""
    line: int = 1

    def place(self, offset: int, width: int = 1) -> Place:
        """Turn a character offset into a line and a column."""
        start = self.content.rfind("\n", 0, offset) + 1
        end = self.content.find("\n", offset)
        line = self.line + self.content.count("\n", 0, start)
        text = self.content[start : end if end >= 0 else None]
        return Place(self.file, line, offset - start + 1, text, width)


class Error(Exception):
    """The root of every error that tfsdb raises."""

    details: tuple[str, ...] = ()
    """Further lines of the message."""

    def __init__(self, cause: str, place: Place | None = None) -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    @property
    def summary(self) -> str:
        """The file, line and cause on one line."""
        where = f"{self.place}: " if self.place and self.place.file else ""
        return printable(where + self.cause)

    def __str__(self) -> str:
        lines = [self.summary]
        if self.place and self.place.column and self.place.text:
            lines.append(self.place.excerpt())
        return "\n".join([*lines, *map(printable, self.details)])


class InputError(Error, ValueError):
    """A grammar, source, query or argument cannot be used."""


class ClashError(InputError):
    """A description cannot hold, because two values meet that do not unify."""


class LimitError(InputError):
    """An input passes one of the limits in `tfsdb.limits`."""


class MissingError(Error, KeyError):
    """There is no record with this id, or no value at this path."""


class CutOffError(Error):
    """Work was stopped at a limit, so its result is not known."""


class CycleError(CutOffError):
    """Some rules apply to their own result without end."""


class DatabaseError(Error):
    """A database cannot be opened, read or written."""


class DamageError(DatabaseError):
    """Stored data is not what was written."""


class Notice(UserWarning):
    """The category of every warning that tfsdb gives."""


_COLLECTED: ContextVar[list[str] | None] = ContextVar("notices", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather this thread's notices in a list. Python's own way would take all threads'."""
    token = _COLLECTED.set(notices := list[str]())
    try:
        yield notices
    finally:
        _COLLECTED.reset(token)


_HELD: ContextVar[dict[str, _Repeated] | None] = ContextVar("repeated", default=None)
MOST_ALIKE = 3


class _Repeated:
    """The first few notices of one kind, and how many there were."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self.count = 0


@contextmanager
def summing() -> Iterator[None]:
    """Hold back the notices that have a kind. At the end, many of one kind become one."""
    token = _HELD.set(held := dict[str, _Repeated]())
    try:
        yield
    finally:
        _HELD.reset(token)
        for alike in held.values():
            summary = f"{alike.texts[0]} (and {alike.count - 1:,} more like this)"
            for text in alike.texts if alike.count <= MOST_ALIKE else [summary]:
                warn(text)


Listener = Callable[[str, Place | None, str | None], object]
_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Hand this thread's calls of `warn` to a function, so that they can be made elsewhere."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def warn(cause: str, place: Place | None = None, kind: str | None = None) -> None:
    """Give a `Notice`, worded as an error would be. One that may recur has a `kind`."""
    if listener := _LISTENER.get():
        listener(cause, place, kind)
        return
    notices, held, text = _COLLECTED.get(), _HELD.get(), Error(cause, place).summary
    if kind and held is not None:
        alike = held.setdefault(kind, _Repeated())
        alike.count += 1
        if alike.count <= MOST_ALIKE:
            alike.texts.append(text)
    elif notices is None:
        warnings.warn(text, Notice, stacklevel=3)
    else:
        notices.append(text)


_IS_STRICT: ContextVar[bool] = ContextVar("strict", default=False)


@contextmanager
def strictly(is_strict: bool = True) -> Iterator[None]:
    """Make `tolerate` raise in this thread."""
    token = _IS_STRICT.set(is_strict)
    try:
        yield
    finally:
        _IS_STRICT.reset(token)


def tolerate(fault: str, remedy: str, place: Place | None = None) -> None:
    """Warn of a fault in a grammar and of what is done about it; inside `strictly`, raise it."""
    if _IS_STRICT.get():
        raise InputError(fault, place)
    warn(f"{fault}; {remedy}", place)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Offer the known names nearest to `name`, as the tail of a message; empty if none is near."""
    import difflib

    near = difflib.get_close_matches(name[:200], list(known), n=3, cutoff=0.7)
    return f" (did you mean {' or '.join(near)}?)" if near else ""
