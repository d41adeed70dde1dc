"""A limit on the size of files stands in for a full disk."""

from contextlib import contextmanager

import pytest
from click.testing import CliRunner
from trust.children import crashes, in_child, needs_fork

import tfsdb
from tfsdb.cli import main

pytestmark = needs_fork
resource = pytest.importorskip("resource")


@contextmanager
def files_of_at_most(size):
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


@pytest.mark.parametrize("name", crashes.WRITES)
def test_write_to_a_full_disk_says_so_and_leaves_nothing_and_the_handle_goes_on(name, tmp_path):
    trial = crashes.Trial(name, tmp_path)

    def run():
        with tfsdb.open(trial.fresh_copy()) as db:
            before = db.stats()["bytes"]
            trial.write(db)
            growth = db.stats()["bytes"] - before
        outcomes = []
        for room in (0, growth // 3, growth - 5000):
            with tfsdb.open(trial.fresh_copy()) as db:
                full = pytest.raises(tfsdb.DatabaseError, match="disk may be full")
                with full, files_of_at_most(before + room):
                    trial.write(db)
                outcomes.append(trial.outcome(db))
        return outcomes

    assert in_child(run) == ["none"] * 3


def test_transaction_that_goes_on_after_a_full_disk_is_undone(tmp_path):
    def run():
        with tfsdb.open(tmp_path / "db") as db:
            undone = pytest.raises(tfsdb.DatabaseError, match="all is undone")
            with undone, crashes.small_stages(), db.transaction():
                full = pytest.raises(tfsdb.DatabaseError, match="disk may be full")
                with full, files_of_at_most(db.stats()["bytes"]):
                    for n in range(2000):
                        db.add({"N": str(n)})
            return len(db), db.check()

    assert in_child(run) == (0, [])


def test_transaction_that_changes_nothing_needs_no_room(tmp_path):
    def run():
        with tfsdb.open(tmp_path / "db") as db:
            db.add({"N": "1"})
            with files_of_at_most(0), db.transaction():
                return len(db.query("[ N *top* ]"))

    assert in_child(run) == 1


def command(size, *arguments):
    def run():
        with files_of_at_most(size):
            result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        return result.exit_code, result.stderr.splitlines()

    return in_child(run)


@pytest.mark.parametrize("size", [0, 10_000, 100_000])
def test_first_load_on_a_full_disk_gives_one_error_and_leaves_no_folder(size, data, tmp_path):
    status, (line,) = command(size, "load", tmp_path / "new" / "db", data / "words.conllu")
    assert (status, list(tmp_path.iterdir())) == (1, [])
    assert line.startswith("error: cannot write to") and "disk may be full" in line


def test_backup_to_a_full_disk_gives_one_error_and_leaves_no_copy(data, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.load(data / "words.conllu")
        status, (line,) = command(20_000, "backup", db.path, tmp_path / "copy")
    assert (status, (tmp_path / "copy").exists()) == (1, False)
    assert "disk may be full" in line
