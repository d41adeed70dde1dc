"""The workers, on a machine that is said to have 32 processors."""

import os
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import contextmanager
from functools import partial

import pytest
from trust.children import PATIENCE, in_child, needs_fork

from tfsdb import threads
from tfsdb.deadline import check_time, time_limit
from tfsdb.errors import CutOffError
from tfsdb.threads import Backlog, in_order, submit

pytestmark = needs_fork


@pytest.fixture(autouse=True)
def many_processors(monkeypatch):
    monkeypatch.setattr(threads, "all_processors", lambda: 32)


@contextmanager
def busy_worker():
    """Within the block, the one worker of two jobs is held up in the task that is given."""
    begun, free = threading.Event(), threading.Event()
    task = submit(2, lambda: begun.set() or free.wait(PATIENCE))
    assert begun.wait(PATIENCE)
    try:
        yield task
    finally:
        free.set()


def on_the_worker(function):
    """A task of two jobs that the worker has begun, after all that were before it."""
    begun = threading.Event()
    task = submit(2, lambda: begun.set() or function())
    assert begun.wait(PATIENCE)
    return task


def test_task_that_no_worker_has_taken_runs_once_on_the_callers_thread():
    ran = []
    with busy_worker():
        task = submit(2, lambda: ran.append(threading.get_ident()) or 7)
        assert (task.result(), task.result()) == (7, 7)
    on_the_worker(int).result()
    assert ran == [threading.get_ident()]


def test_cancelled_task_never_runs_and_one_that_has_begun_goes_on():
    ran = []
    with busy_worker() as begun:
        task = submit(2, ran.append, 1)
        assert (task.cancel(), begun.cancel()) == (True, False)
    on_the_worker(int).result()
    assert (ran, begun.result()) == ([], True)
    with pytest.raises(CutOffError, match="cancelled"):
        task.result()


def test_worker_passes_on_any_error_and_goes_on():
    with pytest.raises(SystemExit):
        on_the_worker(sys.exit).result()
    assert on_the_worker(threading.get_ident).result() != threading.get_ident()


def test_time_limit_holds_on_a_worker():
    with time_limit(-1), pytest.raises(CutOffError, match="cut off"):
        on_the_worker(check_time).result()


def test_idle_worker_keeps_no_result_alive():
    freed = threading.Event()
    weakref.finalize(on_the_worker(set).result(), freed.set)
    assert freed.wait(PATIENCE)


@pytest.mark.parametrize(("jobs", "workers"), [(1, 0), (3, 2), (100, 31)])
def test_workers_are_one_fewer_than_the_jobs_or_the_processors(jobs, workers):
    def run():
        assert list(in_order(jobs, abs, range(200), 50)) == list(range(200))
        return threading.active_count() - 1

    assert in_child(run) == workers


def test_work_is_done_where_no_thread_can_start():
    def run():
        threading.stack_size(1 << 60)
        with pytest.raises(RuntimeError, match="can't start new thread"):
            threading.Thread(target=int).start()
        return submit(4, abs, -1).result(), list(in_order(4, abs, [-1, -2, -3], 2))

    assert in_child(run) == (1, [1, 2, 3])


@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_results_come_in_order_with_few_items_taken_ahead(jobs):
    taken = []
    items = (taken.append(n) or n for n in range(500))
    for n, square in enumerate(in_order(jobs, lambda n: n * n, items, 4)):
        assert square == n * n and len(taken) <= n + 4
    assert n == 499


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("where", ["function", "items"])
def test_error_comes_in_its_turn(jobs, where):
    numbers = [1, 2, 3, 0, 4, 6]
    results = (
        in_order(jobs, lambda n: 12 // n, numbers, 8)
        if where == "function"
        else in_order(jobs, abs, (12 // n for n in numbers), 8)
    )
    assert [next(results) for _ in range(3)] == [12, 6, 4]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_waiting_caller_works_on_later_items():
    first_begun, last_done = threading.Event(), threading.Event()

    def items():
        yield 0
        assert first_begun.wait(PATIENCE)
        yield from (1, 2)

    def work(n):
        if n == 0:
            first_begun.set()
            assert last_done.wait(PATIENCE)
        if n == 2:
            last_done.set()
        return threading.current_thread() is threading.main_thread()

    assert list(in_order(2, work, items(), 3)) == [False, True, True]


def test_closing_the_iterator_cancels_the_rest():
    ran = []
    with busy_worker():
        results = in_order(2, ran.append, range(100), 8)
        next(results)
        results.close()
    on_the_worker(int).result()
    assert ran == [0]


def test_ctrl_c_ends_a_wait_for_a_worker():
    def run():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with busy_worker() as task, pytest.raises(KeyboardInterrupt):
            threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()
            task.result()
        return task.result()

    assert in_child(run) is True


def test_forked_child_has_its_own_workers_and_does_not_wait_for_its_parents():
    with busy_worker() as task:

        def run():
            with pytest.raises(CutOffError, match="fork"):
                task.result()
            return on_the_worker(os.getpid).result() == os.getpid()

        assert in_child(run)


def test_forked_child_reads_on_from_a_half_read_iterator():
    parent, begun, free = os.getpid(), threading.Event(), threading.Event()

    def items():
        yield from (0, 1)
        assert begun.wait(PATIENCE)
        yield from (2, 3)

    def work(n):
        if n == 1 and os.getpid() == parent:
            begun.set()
            free.wait(PATIENCE)
        return n

    results = in_order(2, work, items(), 3)
    assert next(results) == 0
    try:
        assert in_child(lambda: list(results)) == [1, 2, 3]
    finally:
        free.set()
    assert list(results) == [1, 2, 3]


@pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="the cap on address space needs Linux, and no sanitizer",
)
def test_32_jobs_work_in_a_gigabyte_of_address_space(tmp_path):
    (tmp_path / "many.jsonl").write_text("".join(f'{{"k": "{n}"}}\n' for n in range(20_000)))
    program = """
import resource, tfsdb.threads
resource.setrlimit(resource.RLIMIT_AS, (1_000_000 << 10,) * 2)
tfsdb.threads.all_processors = lambda: 32
from tfsdb.cli import main
main()
"""

    def run(*arguments):
        command = [sys.executable, "-c", program, *arguments, "--jobs", "32"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run("load", "db", "many.jsonl")
    assert run("query", "db", "[ K *top* ]", "--scan", "--count") == "20000\n"


@pytest.mark.parametrize("jobs", [1, 2, 4])
def test_backlog_keeps_the_order_and_stays_within_its_room(jobs):
    begun = []
    calls = (begun.append(number) or partial(int, number) for number in range(200))
    backlog = Backlog(jobs, calls, lambda _: 1, room=10)
    for number in range(200):
        assert backlog.take() == number
        backlog.refill()
        assert len(begun) <= number + 1 + 10 + 3 * (jobs - 1)


def test_backlog_raises_an_error_in_its_turn():
    backlog = Backlog(2, (partial(int, text) for text in ("1", "two")), lambda _: 1, room=10)
    assert backlog.take() == 1
    with pytest.raises(ValueError, match="two"):
        backlog.take()
