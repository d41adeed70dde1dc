"""Ctrl-C, wherever it falls."""

import contextlib
import signal
import sys
import threading
import time
from array import array
from collections import Counter
from itertools import count
from pathlib import Path
from random import Random

import pytest
from trust.children import PATIENCE, crashes, fill, in_child, needs_fork, numbers

import tfsdb
from tfsdb import threads
from tfsdb.store import store
from tfsdb.store.disk import blocks, environment, lock
from tfsdb.write import scope

pytestmark = needs_fork

LIBRARY = (str(Path(tfsdb.__file__).parent), contextlib.__file__)
EDGES = (
    *(module.__file__ for module in (contextlib, blocks, environment, lock, store, scope)),
    tfsdb.database.__file__,
)


def interrupt(work, at=None, files=LIBRARY):
    """Raise KeyboardInterrupt at one of the points where Python may, and give it or their number.

    These are the entries of functions, and the returns of those in C.
    """
    points = count()

    def profile(frame, event, _):
        is_point = event in ("call", "c_return") and frame.f_code.co_filename.startswith(files)
        if is_point and next(points) == at:
            raise KeyboardInterrupt

    try:
        sys.setprofile(profile)
        work()
    except KeyboardInterrupt as error:
        return error
    finally:
        sys.setprofile(None)
    return next(points)


@pytest.mark.parametrize("name", crashes.WRITES[1:])
def test_handle_goes_on_after_an_interrupt_at_a_random_point_of_a_write(name, tmp_path):
    trial, random = crashes.Trial(name, tmp_path), Random(name)

    def run():
        with tfsdb.open(trial.fresh_copy()) as db:
            points = interrupt(lambda: trial.write(db))
        for _ in range(3):
            with tfsdb.open(trial.fresh_copy()) as db:
                held = interrupt(lambda db=db: trial.write(db), random.randrange(points))
                trial.outcome(db)
                del held

    in_child(run)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_no_interrupt_leaves_a_lock_or_a_transaction_behind(tmp_path):
    def run():
        db = tfsdb.open(tmp_path / "db")
        reader = tfsdb.open(db.path, readonly=True)

        def add_two():
            with db.transaction():
                db.add({"A": "first"})
                db.add({"A": "second"})

        add_two()
        added = set()
        for at in range(interrupt(add_two, files=EDGES)):
            before = len(reader)
            # An interactive session keeps the traceback, and with it every frame.
            held = interrupt(add_two, at, EDGES)
            added.add(len(reader) - before)
            assert db.add({"A": "later"}) in reader, (at, held)
        return added, db.check()

    assert in_child(run) == ({0, 2}, [])


def test_transaction_that_swallows_an_interrupt_is_whole_or_undone(tmp_path):
    def run():
        random, db = Random(0), tfsdb.open(tmp_path / "db")
        for turn in range(12):
            with contextlib.suppress(tfsdb.DatabaseError), db.transaction():
                fill(db, 260)  # enough for the query to index them
                interrupt(lambda: len(db.query("[ NAME *top* ]")), random.randrange(turn * 900 + 9))
        return len(db) % 260, db.check()

    assert in_child(run) == (0, [])


def test_answers_can_be_read_again_after_an_interrupt(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        fill(db, 100)
        points = interrupt(lambda: list(db.query("[ NAME *top* ]", scan=True).iter_ids()))
        for at in range(0, points, 3):
            answers = db.query("[ NAME *top* ]", scan=True)
            interrupt(lambda answers=answers: list(answers), at)
            assert numbers(answers) == list(range(100))


def test_database_can_be_opened_after_an_interrupted_opening(tmp_path):
    def run():
        with tfsdb.open(tmp_path / "db") as db:
            db.add({"A": "b"})
        for at in range(interrupt(lambda: tfsdb.open(db.path).close(), files=EDGES)):
            held = interrupt(lambda: tfsdb.open(db.path).close(), at, EDGES)
            with tfsdb.open(db.path) as again, again.transaction():
                assert len(again) == 1, (at, held)

    in_child(run)


class Ticks(Counter):
    """How often each thread has come up from the kernel to let Ctrl-C or a limit through."""

    def __init__(self, function):
        super().__init__()
        self._function = function

    def __call__(self, frame, event, _):
        if event == "call" and frame.f_code.co_name == self._function:
            self[threading.get_ident()] += 1

    def watch(self):
        """From now on, on this thread and on any that starts."""
        threading.setprofile(self)
        sys.setprofile(self)
        return self


def scan(folder, records):
    db = tfsdb.open(folder / "db", jobs=1)
    large = db.structure({"ITEMS": [{"A": str(n)} for n in range(5000)]})
    db.add(large)
    db.jobs = 2
    # Each record is given to the kernel many times, so that a small database acts as a huge one.
    answers = db.query(large, scan=True)
    ids = array("I", [1]) * records
    return db, lambda: len(answers._verifier._check_whole(ids, db._snapshot().stored))


def search(folder, patterns):
    words = (f"{n}\tw\tw\tNOUN\t_\t_\t{n - 1}\tdep\t_\t_\n" for n in range(1, 301))
    (folder / "long.conllu").write_text("".join(words) + "\n")
    db = tfsdb.open(folder / "db")
    db.load(folder / "long.conllu")
    return db, lambda: len(db.search(["[ FORM #same ]"] * patterns))


def parse(folder, words):
    (folder / "pairs.cfg").write_text("S -> S S | 'a'\n")
    db = tfsdb.open(folder / "db", folder / "pairs.cfg")
    db.load(as_="lexicon")
    db.parse("a a")
    limits = {"max_edges": 10**9, "max_seconds": 10**6, "max_megabytes": 4096}
    return db, lambda: db.parse("a " * words, **limits).count


TICK = {scan: "check_time", search: "check_time", parse: "tick"}


@pytest.mark.parametrize(
    ("job", "size", "steps", "between_ticks"),
    [
        (scan, 4000, 4000, 500),  # records of 15,000 nodes
        (search, 3, 300 * 299 * 298, 500_000),  # ways to choose the words
        (parse, 150, 150**3 // 6, 10_000),  # pairs of adjacent spans
    ],
    ids=["scan", "search", "parse"],
)
def test_kernel_does_little_work_between_two_ticks(job, size, steps, between_ticks, tmp_path):
    def run():
        _, work = job(tmp_path, size)
        ticks = Ticks(TICK[job]).watch()
        assert work() > 0
        return ticks.total()

    assert in_child(run) >= steps // between_ticks


@pytest.mark.parametrize(
    ("job", "size", "busy"),
    [(scan, 300_000, 2), (search, 7, 1), (parse, 1500, 1)],
    ids=["scan", "search", "parse"],
)
def test_ctrl_c_stops_the_kernel_on_every_thread(job, size, busy, tmp_path, monkeypatch):
    """Each thread stops at its next tick, and the test above bounds the work until then."""
    monkeypatch.setattr(threads, "all_processors", lambda: 2)

    def run():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        db, work = job(tmp_path, size)
        caller, ticks, at_signal = threading.get_ident(), Ticks(TICK[job]), []

        def press():
            while sum(n > 10 for n in list(ticks.values())) < busy:
                time.sleep(0.01)
            signal.pthread_kill(caller, signal.SIGINT)
            at_signal.append(ticks[caller])

        user = threading.Thread(target=press, daemon=True)
        user.start()
        ticks.watch()
        with pytest.raises(KeyboardInterrupt):
            work()
        at_stop, is_idle = dict(ticks), threading.Event()
        threads.submit(2, is_idle.set)
        assert is_idle.wait(PATIENCE)
        user.join()
        # A tick that is under way as the signal comes may yet pass.
        assert at_stop[caller] - at_signal[0] <= 2
        assert all(ticks[thread] - at_stop.get(thread, 0) <= 2 for thread in ticks)
        return db.check()

    assert in_child(run) == []
