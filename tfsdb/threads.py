"""The workers: threads that run the kernel beside the caller's. The kernel does not hold the GIL.

Whatever no worker has begun is done by the thread that asks for its result. So work goes on with
any number of workers, even none, and no query waits for another. No lock is held at any point
where Ctrl-C could fall.
"""

from __future__ import annotations

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from tfsdb.errors import CutOffError

if sys.platform != "win32":
    import resource

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_WAKE_SECONDS = 0.1
"""Not every system's Ctrl-C ends a wait for a lock."""
_ADDRESSES_A_WORKER = 300 << 20
"""A thread's stack and its arena in malloc reserve 72 MB. All may take a quarter of a limit."""


def all_processors() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _this_thread() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()


class Task(Generic[_Result]):
    """One call, made by the first thread that takes it, under the time limit of its submitter."""

    _value: _Result

    def __init__(self, function: Callable[..., _Result], *arguments: Any) -> None:
        self._call: Callable[[], _Result] | None = partial(copy_context().run, function, *arguments)
        self._claim: dict[str, tuple[int, int] | None] = {}
        """The taker, or None once cancelled. `setdefault` settles a race in one step."""
        self._error: BaseException | None = None
        self._is_done = False
        self._pending = threading.Lock()
        self._pending.acquire()

    def _run(self) -> None:
        """Make the call, unless it is another's. Errors are kept for `result`, but not Ctrl-C."""
        me = _this_thread()
        if self._claim.setdefault("taker", me) != me or self._call is None:
            return
        call, self._call = self._call, None
        try:
            self._value = call()
        except BaseException as error:
            self._error = error
            if not isinstance(error, Exception):
                raise
        finally:
            self._is_done = True
            self._pending.release()

    def result(self) -> _Result:
        """What the call returns or raises. If no worker has taken it yet, it is made here."""
        self._run()
        taker = self._claim["taker"]
        if taker is None:
            raise CutOffError("the work was cancelled")
        if not self._is_done and taker[0] != os.getpid():
            raise CutOffError("this work was begun before a fork, and is the parent process's")
        while not self._is_done:
            self._pending.acquire(timeout=_WAKE_SECONDS)
        if self._error is not None:
            raise self._error
        return self._value

    def cancel(self) -> bool:
        """Drop the call unless it has begun, and say whether it is dropped."""
        if self._claim.setdefault("taker", None) is not None:
            return False
        self._call = None
        return True


class _Pool:
    """A queue of tasks and its workers. Each task starts one more worker, while there is room."""

    def __init__(self, size: int) -> None:
        self._tasks: SimpleQueue[Task[Any]] = SimpleQueue()
        self._vacancies = list(range(size, 0, -1))
        self._has_workers = False

    def offer(self, task: Task[Any]) -> None:
        if self._vacancies:
            self._start_worker()
        if self._has_workers:
            self._tasks.put(task)

    def _start_worker(self) -> None:
        try:
            number = self._vacancies.pop()
        except IndexError:  # another thread was quicker
            return
        try:
            threading.Thread(target=self._work, name=f"tfsdb-{number}", daemon=True).start()
        except (RuntimeError, MemoryError):  # the system has no thread to give, for now
            self._vacancies.append(number)
        else:
            self._has_workers = True

    def _work(self) -> None:
        while True:
            try:
                self._tasks.get()._run()
            except BaseException:  # such as SystemExit, which the task has kept for its caller
                continue


_pools: dict[int, _Pool] = {}
"""By their number of workers."""

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pools.clear)  # threads do not survive a fork


def _workers(jobs: int) -> int:
    """How many workers may help a caller who asks for `jobs` threads."""
    workers = min(jobs, all_processors()) - 1
    if workers > 0 and sys.platform != "win32":
        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            workers = min(workers, limit // _ADDRESSES_A_WORKER)
    return workers


def submit(jobs: int, function: Callable[..., _Result], *arguments: Any) -> Task[_Result]:
    """Offer a call to the workers, which with the caller's make at most `jobs` threads."""
    task = Task(function, *arguments)
    if (size := _workers(jobs)) > 0:
        (_pools.get(size) or _pools.setdefault(size, _Pool(size))).offer(task)
    return task


def in_order(
    jobs: int, function: Callable[[_Item], _Result], items: Iterable[_Item], ahead: int
) -> Generator[_Result, None, None]:
    """`map` on `jobs` threads, with at most `ahead` items taken whose results are not yet given.

    Only the caller's thread reads `items`. An error, of theirs or of the function, comes in its
    turn. Closing the iterator cancels the calls that have not begun, and does not wait for the
    others. A forked child that reads on makes the calls that were in flight again.
    """
    if _workers(jobs) < 1:
        yield from map(function, items)
        return
    remaining = iter(items)
    flight: deque[tuple[_Item, Task[_Result]]] = deque()
    has_more, failure, process = True, None, os.getpid()
    try:
        while True:
            if process != os.getpid():
                process = os.getpid()
                flight = deque((item, submit(jobs, function, item)) for item, _ in flight)
            while has_more and len(flight) < max(ahead, 1):
                try:
                    item = next(remaining)
                except StopIteration:
                    has_more = False
                except Exception as error:
                    has_more, failure = False, error
                else:
                    flight.append((item, submit(jobs, function, item)))
            if not flight:
                break
            for _, task in flight:
                if flight[0][1]._is_done:
                    break
                task._run()
            yield flight.popleft()[1].result()
    finally:
        for _, task in flight:
            task.cancel()
    if failure is not None:
        raise failure


class Backlog(Generic[_Result]):
    """Calls that are made far ahead of a caller who is busy with the results of earlier ones.

    Only the caller's thread reads `calls`, which gives None where it has no call yet. Results wait
    until their `weight` passes `room`. The caller should `refill` often, to keep the workers fed.
    """

    def __init__(
        self,
        jobs: int,
        calls: Iterator[Callable[[], _Result] | None],
        weight: Callable[[_Result], int],
        room: int,
    ) -> None:
        self._jobs, self._calls, self._weight, self._room = jobs, calls, weight, room
        self._most_running = 3 * max(_workers(jobs), 0)
        self._running: deque[Task[_Result]] = deque()
        self._done: deque[tuple[Task[_Result], int]] = deque()

    def refill(self) -> None:
        running = self._running
        while True:
            while running and running[0]._is_done:
                task = running.popleft()
                weight = self._weight(task._value) if task._error is None else 0
                self._done.append((task, weight))
                self._room -= weight
            if len(running) >= self._most_running or self._room <= 0 or not self._start():
                return

    def _start(self) -> bool:
        if call := next(self._calls, None):
            self._running.append(submit(self._jobs, call))
        return call is not None

    def take(self) -> _Result:
        """The next result, of which there must be one. The caller works rather than waits."""
        self.refill()
        if not self._done and not self._running:
            self._start()
        for task in [] if self._done else list(self._running):
            task._run()
            self.refill()
            if self._done:
                break
        if not self._done:
            return self._running.popleft().result()
        task, weight = self._done.popleft()
        self._room += weight
        return task.result()

    def close(self) -> None:
        """Cancel the calls that have not begun."""
        for task in self._running:
            task.cancel()
