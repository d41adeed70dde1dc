"""Ctrl-C, wherever it falls."""

import contextlib
import os
import signal
import sys
import time
from array import array
from itertools import count
from pathlib import Path
from random import Random

import pytest
from trust.children import child, crashes, fill, in_child, needs_fork, numbers

import tfsdb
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


def huge_scan(folder):
    db = tfsdb.open(folder / "db", jobs=2)
    large = db.structure({"ITEMS": [{"A": str(n)} for n in range(5000)]})
    db.add(large)
    # Each record is given to the kernel many times, so that a small database acts as a huge one.
    answers = db.query(large, scan=True)
    ids = array("I", [1]) * 300_000
    return db, lambda: answers._verifier._check_whole(ids)


def huge_count(folder):
    words = (f"{n}\tw\tw\tNOUN\t_\t_\t{n - 1}\tdep\t_\t_\n" for n in range(1, 301))
    (folder / "long.conllu").write_text("".join(words) + "\n")
    db = tfsdb.open(folder / "db")
    db.load(folder / "long.conllu")
    return db, lambda: len(db.search(["[ FORM #same ]"] * 7))


def huge_parse(folder):
    (folder / "pairs.cfg").write_text("S -> S S | 'a'\n")
    db = tfsdb.open(folder / "db", folder / "pairs.cfg")
    db.load(as_="lexicon")
    db.parse("a a")
    limits = {"max_edges": 10**9, "max_seconds": 10**6, "max_megabytes": 4096}
    return db, lambda: db.parse("a " * 1500, **limits).count


def stop_by_signal(prepare, folder):
    """The seconds from the signal until the caller and every other thread have stopped."""

    def work(line):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        db, run = prepare(folder)
        with pytest.raises(KeyboardInterrupt):
            line.say()
            run()
        line.say()
        return db.check()

    with child(work) as line:
        line.hear()
        time.sleep(0.5)
        os.kill(line.process.pid, signal.SIGINT)
        sent = time.monotonic()
        line.hear()
        seconds = time.monotonic() - sent
        assert line.hear() == []
    return seconds


@pytest.mark.parametrize("prepare", [huge_scan, huge_count, huge_parse])
def test_ctrl_c_stops_the_kernel_on_every_thread(prepare, tmp_path):
    stop_by_signal(prepare, tmp_path)
