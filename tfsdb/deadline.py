"""A limit on the time that one thread's queries and parses may take."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from tfsdb.errors import CutOffError

_LIMIT: ContextVar[tuple[float, float] | None] = ContextVar("limit", default=None)
_IS_ABANDONED: ContextVar[Callable[[], bool] | None] = ContextVar("abandoned", default=None)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Within the block, queries and parses raise `CutOffError` once it has lasted so long."""
    limit = monotonic() + seconds, seconds
    token = _LIMIT.set(min(limit, _LIMIT.get() or limit))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def current_limit() -> tuple[float, float] | None:
    """The seconds that are left, and those that the limit was set to."""
    limit = _LIMIT.get()
    return limit and (limit[0] - monotonic(), limit[1])


@contextmanager
def on_behalf(
    limit: tuple[float, float] | None, is_abandoned: Callable[[], bool]
) -> Iterator[None]:
    """Work for another process: within its `current_limit`, and only while it waits for that."""
    tokens = (
        _LIMIT.set(limit and (monotonic() + limit[0], limit[1])),
        _IS_ABANDONED.set(is_abandoned),
    )
    try:
        yield
    finally:
        _LIMIT.reset(tokens[0])
        _IS_ABANDONED.reset(tokens[1])


def check_time() -> None:
    """Long work calls this often. As it is Python code, it also lets Ctrl-C through."""
    limit = _LIMIT.get()
    if limit and monotonic() > limit[0]:
        raise CutOffError(f"cut off after {limit[1]:g} seconds")
    if (is_abandoned := _IS_ABANDONED.get()) and is_abandoned():
        raise CutOffError("the work was stopped")


class Stop:
    """Ends work on other threads. Ctrl-C reaches only the caller's, which passes it on."""

    is_set = False

    def tick(self) -> None:
        check_time()
        if self.is_set:
            raise CutOffError("the work was stopped")
