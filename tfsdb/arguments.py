"""Checking the arguments of public functions, so that a wrong one gives an `InputError`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from enum import StrEnum
from itertools import islice
from typing import Any, TypeVar

from tfsdb.errors import InputError, suggestion

Location = str | os.PathLike[str]

_Choice = TypeVar("_Choice", bound=StrEnum)
_Item = TypeVar("_Item")


def wrong(name: str, wanted: str, value: object) -> InputError:
    return InputError(f"{name} must be {wanted}, not {repr(value)[:80]}")


def one_of(what: str, names: Iterable[str], name: object) -> None:
    known = list(names)
    if name not in known:
        advice = suggestion(str(name), known) or f"; choose from {', '.join(known)}"
        raise InputError(f"unknown {what} {name}{advice}")


def choose(kind: type[_Choice], name: str) -> _Choice:
    if not isinstance(name, kind):
        one_of(kind.__name__.lower(), (choice.value for choice in kind), name)
    return kind(name)


def at_least(least: int, name: str, number: int) -> int:
    if not isinstance(number, int) or isinstance(number, bool) or number < least:
        raise wrong(name, f"a whole number of at least {least}", number)
    return number


def none_or_at_least(least: int, name: str, number: int | None) -> int | None:
    return None if number is None else at_least(least, name, number)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong(name, "text", value)
    return value


def location(name: str, value: object) -> str:
    found = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(found, str) or not found or "\0" in found:
        raise wrong(name, "a path", value)
    return found


def several(group: Any) -> list[Any]:
    """The items of a collection, or else the one thing."""
    return list(group) if isinstance(group, Iterable) and not isinstance(group, str) else [group]


def texts(name: str, group: object) -> list[str]:
    return [text(name, each) for each in several(group)]


def window(items: Iterable[_Item], offset: int, limit: int | None) -> Iterator[_Item]:
    """At most `limit` items, from the one at `offset` on."""
    start = min(at_least(0, "offset", offset), sys.maxsize)
    end = sys.maxsize if limit is None else start + at_least(0, "limit", limit)
    return islice(items, start, min(end, sys.maxsize))
