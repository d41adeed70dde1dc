"""A few of the kills of tools/crash, and one on each side of every commit."""

import os
import signal
from itertools import count
from random import Random

import pytest
from trust.children import PATIENCE, child, crashes, needs_fork

import tfsdb
from tfsdb.store.disk import folder
from tfsdb.store.disk.access import TableWriter

pytestmark = needs_fork


def is_killed(work):
    with child(lambda _: work()) as line:
        line.process.join(PATIENCE)
        if line.process.exitcode == -signal.SIGKILL:
            return True
        line.hear()
        return False


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize("name", crashes.WRITES)
def test_write_that_is_killed_or_interrupted_is_kept_whole_or_not_at_all(name, tmp_path):
    trial = crashes.Trial(name, tmp_path)
    for sent in (signal.SIGKILL, signal.SIGINT):
        assert trial.stop(Random(f"{name} {sent.name}"), sent) in ("all", "none")


@pytest.mark.parametrize("name", ["load words in stages", "load signs in stages"])
def test_only_the_last_commit_of_a_staged_load_publishes_it(name, tmp_path):
    trial, outcomes = crashes.Trial(name, tmp_path), []

    def load(path, commits):
        commit, done = TableWriter.commit, count(1)

        def commit_and_die(view):
            commit(view)
            if next(done) == commits:
                die()

        TableWriter.commit = commit_and_die
        trial.write(tfsdb.open(path, jobs=1))  # with more, the number of stages varies

    while "all" not in outcomes:
        path = trial.fresh_copy()
        assert is_killed(lambda path=path: load(path, len(outcomes) + 1))
        with tfsdb.open(path) as db:
            outcomes.append(trial.outcome(db))
    assert len(outcomes) >= 3
    path = trial.fresh_copy()
    assert not is_killed(lambda: load(path, len(outcomes) + 1))


@pytest.mark.parametrize("name", crashes.VERSION1)
@pytest.mark.parametrize("kept", ["none", "all"])
def test_upgrade_has_one_commit(name, kept, tmp_path):
    def upgrade(path):
        commit = TableWriter.commit
        TableWriter.commit = die if kept == "none" else lambda view: die(commit(view))
        trial.write(tfsdb.open(path))

    trial = crashes.Trial(name, tmp_path)
    path = trial.fresh_copy()
    assert is_killed(lambda: upgrade(path))
    with tfsdb.open(path) as db:
        assert trial.outcome(db) == kept


def test_addition_that_has_returned_survives_a_kill(tmp_path):
    assert is_killed(lambda: die(tfsdb.open(tmp_path / "db").add({"A": "b"}, {"n": 7})))
    with tfsdb.open(tmp_path / "db") as db:
        assert [record.meta["n"] for record in db] == [7]


def test_database_whose_creation_was_killed_can_be_created_again(tmp_path):
    def create():
        folder.sealed = die
        tfsdb.open(tmp_path / "db")

    assert is_killed(create)
    with tfsdb.open(tmp_path / "db") as db:
        assert (db.add({"A": "b"}), db.check()) == (1, [])
