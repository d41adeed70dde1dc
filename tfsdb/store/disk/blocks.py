"""`with` blocks that end even if Ctrl-C falls on their very edge.

Python may raise KeyboardInterrupt as `__exit__` is entered. A `contextmanager` then stays suspended
for as long as the traceback lives, and later writes would join a transaction that nobody commits.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


class _Exit:
    """Only the `with` statement holds the bound method, which so dies when the statement ends."""

    def __get__(self, block: _Block | None, _: type) -> Callable[..., bool | None]:
        if block is None:
            return _Block.leave  # as ExitStack asks for it
        leave, steps = block.leave, block.steps
        block.watch = weakref.ref(leave, lambda _: steps.close())
        return leave


class _Block:
    def __init__(self, steps: Generator[Any, None, None]) -> None:
        self.steps = steps
        self.watch: object = None
        self._context = contextmanager(lambda: steps)()

    def __enter__(self) -> Any:
        return self._context.__enter__()

    def leave(self, *failure: Any) -> bool | None:
        handled = self._context.__exit__(*failure)
        self.watch = None  # an interrupt within the callback would be swallowed
        return handled

    __exit__ = _Exit()


def sure_to_end(
    steps: Callable[_Arguments, Generator[_Value, None, None]],
) -> Callable[_Arguments, AbstractContextManager[_Value]]:
    """As `contextmanager`, but the generator is closed however the `with` statement ends."""

    @wraps(steps)
    def block(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Any:
        return _Block(steps(*arguments, **options))

    return block
