"""Handles in forked, spawned, killed and unprivileged processes."""

import gc
import multiprocessing
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
from trust.children import PATIENCE, child, churn, fill, in_child, needs_fork, numbers

import tfsdb
from tfsdb.store.disk import environment

pytestmark = needs_fork

NAMED = "[ NAME *top* ]"
NOBODY = 65534


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db", cache_bytes=0, jobs=2) as db:
        fill(db, 400)
        yield db


def test_inherited_handle_reads_and_writes(db):
    assert len(db.query(NAMED, scan=True)) == 400
    assert in_child(lambda: (len(db.query(NAMED, scan=True)), db.add({"A": "b"}))) == (400, 401)
    assert (len(db), db.check()) == (401, [])


def test_child_reads_on_in_inherited_answers_even_after_a_commit(db):
    answers = iter(db.query(NAMED, scan=True))
    next(answers)
    db.add({"NAME": "later"})
    assert in_child(lambda: numbers(answers)) == numbers(answers) == list(range(1, 400))


@pytest.mark.parametrize("deed", [lambda db: None, len, tfsdb.Database.close])
def test_child_leaves_the_snapshots_of_its_parent_alone(db, deed):
    answers = iter(db.query(NAMED, scan=True))
    next(answers)
    in_child(lambda: deed(db))
    churn(db)
    assert numbers(answers) == list(range(1, 400))


def test_child_that_exits_through_a_transaction_disturbs_neither_it_nor_answers(db):
    program = """
import os, sys, tfsdb
from trust.children import churn, crashes, fill, numbers

with tfsdb.open(sys.argv[1]) as db:
    answers = db.query("[ NAME *top* ]", scan=True)
    with crashes.small_stages(), db.transaction():
        fill(db, 100, "staged")
        if not os.fork():
            sys.exit(len(db) != 400)
        assert os.wait()[1] == 0
        fill(db, 100, "more")
    assert (len(db), db.check()) == (600, [])
    churn(db)
    assert numbers(answers) == list(range(400))
"""
    places = os.pathsep.join(sys.path)
    command = [sys.executable, "-W", "ignore", "-c", program, db.path]
    options = {"env": os.environ | {"PYTHONPATH": places}, "timeout": PATIENCE}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, "")


def test_fork_beside_reading_threads_gives_a_working_handle(db):
    done = threading.Event()

    def read():
        while not done.is_set():
            assert len(list(db)) == 400

    with ThreadPoolExecutor() as pool:
        reading = pool.submit(read)
        try:
            assert [in_child(lambda: len(list(db))) for _ in range(10)] == [400] * 10
        finally:
            done.set()
        reading.result(PATIENCE)


def test_fork_beside_a_writing_thread_is_refused_the_database_and_does_no_harm(db):
    def use():
        with pytest.raises(tfsdb.DatabaseError, match="forked while another thread was writing"):
            len(db)
        db.close()

    with ThreadPoolExecutor() as pool, db.transaction():
        db.add({"A": "b"})
        pool.submit(in_child, use).result(PATIENCE)
    assert (len(db), db.check()) == (401, [])


@pytest.mark.filterwarnings("ignore:waiting for another writer")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_handle_can_be_passed_to_a_pool(db, method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        added = pool.starmap_async(tfsdb.Database.add, [(db, {"N": str(n)}) for n in range(6)])
        assert sorted(added.get(PATIENCE)) == list(range(401, 407))
        assert pool.map_async(len, [db] * 2).get(PATIENCE) == [406] * 2
    assert db.check() == []


@contextmanager
def reader_to_be_killed(db):
    def read(line):
        answers = db.query(NAMED, scan=True)
        line.say()
        line.hear()
        return len(answers)

    with child(read) as line:
        line.hear()
        yield


def test_slots_of_killed_readers_are_used_again(tmp_path, monkeypatch):
    monkeypatch.setattr(environment, "_READERS", 4)
    with tfsdb.open(tmp_path / "db") as db:
        fill(db, 1)
        for _ in range(12):
            with reader_to_be_killed(db):
                pass
        assert len(db) == 1


def test_dropped_answers_hold_no_snapshot_until_a_collection(db):
    db.jobs = 1  # another thread lets go of its part a moment later
    gc.collect()
    gc.disable()
    try:
        assert len(db.query(NAMED)) == len(db.search(NAMED)) == 400
        assert not db._store._environment.readers
    finally:
        gc.enable()


def test_pages_of_a_killed_reader_are_used_again(db):
    def growth():
        before = db.stats()["bytes"]
        churn(db)
        return db.stats()["bytes"] - before

    with reader_to_be_killed(db):
        while_it_lived = growth()
    assert growth() < while_it_lived / 4


@pytest.mark.parametrize("has_lock_files", [True, False])
@pytest.mark.parametrize("readonly", [True, False])
def test_database_in_a_read_only_folder_is_read_and_refuses_writes(readonly, has_lock_files):
    def use(path):
        if os.getuid() == 0:
            os.setgid(NOBODY)
            os.setuid(NOBODY)
        with tfsdb.open(path, readonly=readonly) as db:
            with pytest.raises(tfsdb.DatabaseError, match=r"read-only|Permission denied"):
                db.add({"A": "b"})
            return numbers(db.query(NAMED)), db.check()

    # Only its owner may enter pytest's own folder.
    with tempfile.TemporaryDirectory() as name:
        path = Path(name)
        with tfsdb.open(path) as db:
            fill(db, 10)
            expected = numbers(db.query(NAMED)), db.check()
        for file in path.iterdir():
            file.chmod(0o444)
            if not has_lock_files and file.name != "data.mdb":
                file.unlink()
        path.chmod(0o555)
        assert in_child(lambda: use(path)) == expected == (list(range(10)), [])
