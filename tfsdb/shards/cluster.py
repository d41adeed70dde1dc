"""Doing the work on Dask's workers. Dask places the tasks, moves data and repeats what is lost.

Work and results travel as bytes, so the scheduler needs no tfsdb.
"""

from __future__ import annotations

import logging
import pickle
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import islice
from math import ceil
from pathlib import Path
from typing import Any
from uuid import uuid4

import dask.config
import distributed

from tfsdb.deadline import check_time, current_limit, on_behalf
from tfsdb.errors import DatabaseError, Error, InputError, warn
from tfsdb.shards.manifest import own_version
from tfsdb.shards.runner import Item, Output, Producer, Runner
from tfsdb.store.disk.folder import MANIFEST

LOCAL = "local"
CONNECT_SECONDS = 10
_POLL_SECONDS = 0.1
_POLLS_A_CENSUS = 10
_TASKS_A_THREAD = 4
_MOST_IN_A_TASK = 16
_FEWEST_ROWS, _MOST_ROWS = 1 << 10, 1 << 18


class Cluster(Runner):
    """A scheduler's workers. `scheduler` is an address, a `Client`, or "local" to start one."""

    def __init__(self, scheduler: Any, root: Path, jobs: int) -> None:
        self._errand = partial(_errand(), own_version(), str(root / MANIFEST))
        self._threads: int | None = None
        with ExitStack() as started:
            if not isinstance(scheduler, distributed.Client):
                scheduler = started.enter_context(_connected(scheduler, jobs))
            self._client, self._started = scheduler, started.pop_all()
        self._address = getattr(self._client.scheduler, "address", "an unknown address")

    def close(self) -> None:
        self._started.close()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker:
            raise DatabaseError(
                "one task has killed every worker that took it, perhaps for want of memory"
            ) from None
        except Exception as error:
            is_lost = (
                isinstance(error, CancelledError | OSError) or self._client.status != "running"
            )
            if isinstance(error, Error) or not is_lost:
                raise
            raise DatabaseError(f"lost the scheduler at {self._address}") from None

    def _count_threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _window(self) -> int:
        """How many tasks may be under way. At first, it sees that every worker is fit for them."""
        if self._threads is None:
            with self._explaining():
                faults = self._client.run(self._errand, on_error="ignore")
                for address, fault in sorted(faults.items()):
                    if fault:
                        raise DatabaseError(f"the worker at {address} {fault}")
                self._threads = self._count_threads()
        return _TASKS_A_THREAD * max(self._threads, 1)

    def map(
        self, work: Callable[[Item], Output], items: Iterable[Item]
    ) -> Generator[Output, None, None]:
        waiting, running = enumerate(items), deque[Any]()
        try:
            while True:
                for number, item in islice(waiting, max(self._window() - len(running), 0)):
                    running.append(self._submit(partial(work, item), number))
                if not running:
                    return
                outcome = self._outcome(running[0])
                running.popleft().release()
                yield outcome
        finally:
            for future in running:
                future.release()  # the scheduler drops a task that nobody wants

    def _submit(self, task: Callable[[], object], number: int) -> Any:
        payload = pickle.dumps((task, current_limit()))
        with self._explaining():
            key = f"tfsdb-{uuid4().hex}"
            return self._client.submit(self._errand, payload, key=key, priority=-number)

    def _outcome(self, future: Any) -> Any:
        with self._explaining():
            self._await(future)
            answer = future.result()
        if isinstance(answer, str):
            raise DatabaseError(f"a worker of {self._address} {answer}")
        outcome, error = pickle.loads(answer)
        if error:
            raise error
        return outcome

    def _await(self, future: Any) -> None:
        check_time()
        if future.done():
            return
        done, polls, has_warned = threading.Event(), 0, False
        future.add_done_callback(lambda _: done.set())
        while not (done.wait(_POLL_SECONDS) or future.done()):
            check_time()
            if (polls := polls + 1) % _POLLS_A_CENSUS == 0:
                self._threads = self._count_threads()
                if not (self._threads or has_warned):
                    warn(f"waiting for a worker to join the scheduler at {self._address}")
                    has_warned = True

    def _groups(self, items: Sequence[Item], tasks_a_thread: int) -> Iterator[Sequence[Item]]:
        """Runs of about equal length, as many as the threads can share evenly."""
        tasks = self._window() // _TASKS_A_THREAD * tasks_a_thread
        tasks = min(tasks * ceil(len(items) / (tasks * _MOST_IN_A_TASK)), len(items))
        return (
            items[len(items) * n // tasks : len(items) * (n + 1) // tasks] for n in range(tasks)
        )

    def map_quick(
        self, work: Callable[[Item], Output], items: Sequence[Item]
    ) -> Generator[Output, None, None]:
        groups = self._groups(items, _TASKS_A_THREAD)
        with closing(self.map(partial(_together, list, work), groups)) as results:
            for some in results:
                yield from some

    def total(
        self,
        work: Callable[[Item], Output],
        items: Sequence[Item],
        add: Callable[[Iterable[Output]], Output],
    ) -> Output:
        return add(self.map(partial(_together, add, work), self._groups(items, 2)))

    def stream(
        self, produce: Producer[Item, Output], items: Sequence[Item]
    ) -> Generator[Output, None, None]:
        """The first page is small, so that it comes soon. Pages grow as they are read."""
        fetch, most = partial(_page, produce), _FEWEST_ROWS
        with closing(self.map(fetch, ((item, 0, most) for item in items))) as first_pages:
            for item, (contents, position) in zip(items, first_pages, strict=True):
                yield from contents
                while position is not None:
                    most = min(16 * most, _MOST_ROWS)
                    ((contents, position),) = self.map(fetch, [(item, position, most)])
                    yield from contents


def _together(
    join: Callable[[Iterable[Output]], Any], work: Callable[[Item], Output], items: Sequence[Item]
) -> Any:
    return join(Runner().map(work, items))


def _page(
    produce: Producer[Item, Output], wanted: tuple[Item, int, int]
) -> tuple[list[Output], int | None]:
    """About so many of an item's rows from a position on, and the position of any that are left."""
    item, start, most = wanted
    contents, rows = list[Output](), 0
    for parcel in produce(item, start):
        if rows >= most and parcel.rows:
            return contents, start + rows
        contents.append(parcel.content)
        rows += parcel.rows
    return contents, None


class _OwnClient(distributed.Client):
    def start(self, **options: Any) -> None:
        try:
            super().start(**options)  # type: ignore[no-untyped-call]
        except BaseException:
            self.status = "closed"  # else its finaliser would wait for what never began
            raise


@contextmanager
def _connected(address: str, jobs: int) -> Iterator[Any]:
    connect: Callable[..., Any] = _OwnClient
    with ExitStack() as started:
        # Dask would log a traceback for a lost scheduler, beside the error that says the same.
        (logger := logging.getLogger("distributed.client")).addFilter(quiet := _Quiet())
        started.callback(logger.removeFilter, quiet)
        if address == LOCAL:
            address = started.enter_context(_local_cluster(jobs)).scheduler_address
        try:
            client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError:
            raise InputError(
                f"the scheduler must be `local` or an address like tcp://HOST:8786, not {address}"
            ) from None
        except Exception as error:
            advice = "; see that Dask's config has your TLS files" * address.startswith("tls:")
            raise DatabaseError(f"cannot reach a Dask scheduler at {address}{advice}") from error
        with closing(client):
            yield client


class _Quiet(logging.Filter):
    def filter(self, record: logging.LogRecord) -> bool:
        return False


def _local_cluster(jobs: int) -> Any:
    """A process for each processor. All listen on the loopback address alone."""
    # Dask has malloc give back each freed block at once, which slows a search by a third.
    with dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}):
        return distributed.LocalCluster(
            n_workers=jobs,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
            # Ctrl-C reaches all of a terminal's processes, but the client is to stop the others.
            preload=["import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"],
        )


def _errand() -> Callable[..., bytes | str | None]:
    """What a worker runs. It is nested so that it travels whole, also to one that has no tfsdb.

    It gives a text if the worker is unfit. Otherwise it performs the payload, if there is one.
    """

    def errand(version: str, manifest: str, payload: bytes | None = None) -> bytes | str | None:
        from importlib import import_module
        from pathlib import Path

        try:
            own = import_module("tfsdb").__version__
        except ImportError as error:
            return f"cannot import tfsdb ({error}); install it there"
        if own != version:
            return f"has tfsdb {own}, and this is {version}; install the same version there"
        if not Path(manifest).is_file():
            return f"cannot see {Path(manifest).parent}; it must have that very path there"
        return payload and import_module("tfsdb.shards.cluster").perform(payload)

    return errand


def perform(payload: bytes) -> bytes:
    """Do one task on a worker. An error of tfsdb's is returned, so that Dask does not log it."""
    worker = distributed.get_worker()
    key = worker.get_current_task()

    def is_abandoned() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled"

    task, limit = pickle.loads(payload)
    try:
        with on_behalf(limit, is_abandoned):
            return pickle.dumps((task(), None))
    except Error as error:
        return pickle.dumps((None, error))
