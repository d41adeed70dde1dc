"""The locks hold, whatever the user's program does with a database's files."""

import os
import shutil
import signal
import sys
import warnings

import pytest
from trust.children import child, churn, crashes, fill, in_child, needs_fork, numbers

import tfsdb
from tfsdb.store.disk import lock
from tfsdb.store.disk.access import TableWriter
from tfsdb.store.disk.environment import OvertakenError
from tfsdb.store.disk.lock import WriterLock

fcntl = pytest.importorskip("fcntl")
pytestmark = [
    *needs_fork,
    pytest.mark.skipif(sys.platform != "linux", reason="needs open-file-description locks"),
    pytest.mark.filterwarnings("ignore:passed over"),
]

NAMED = "[ NAME *top* ]"


@pytest.fixture
def db(tmp_path):
    """A database inside a corpus of one record."""
    (tmp_path / "corpus").mkdir()
    (tmp_path / "corpus" / "one.jsonl").write_text('{"k": "loaded"}\n')
    with tfsdb.open(tmp_path / "corpus" / "db", cache_bytes=0) as db:
        fill(db, 300)
        yield db


def load_the_folder_around(db):
    assert db.load(db.path.parent).added == 1


def copy_the_folder(db):
    shutil.copytree(db.path, db.path.parent.parent / "copy")


def open_and_close_the_lock_files(db):
    for name in ("lock.mdb", "writer.lock"):
        (db.path / name).open("r+b").close()


def fork(db):
    in_child(db.close)


each_deed = pytest.mark.parametrize(
    "deed", [load_the_folder_around, copy_the_folder, open_and_close_the_lock_files, fork]
)


def is_free(folder):
    """Whether another process can take the writer's lock."""
    return in_child(lambda: WriterLock(folder).try_acquire())


def is_free_for_release_1(folder):
    def attempt():
        with (folder / "writer.lock").open("a") as file:
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
            return True

    return in_child(attempt)


@each_deed
def test_second_writer_waits_and_both_changes_are_kept(db, deed):
    def write(line):
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: line.say(str(message))
        line.hear()
        return tfsdb.open(db.path).add({"BY": "second"})

    with child(write) as line:
        with db.transaction():
            deed(db)
            first = db.add({"BY": "first"})
            assert not is_free_for_release_1(db.path)
            line.say()
            assert line.hear() == f"waiting for another writer to finish with {db.path}"
        assert line.hear() == first + 1
    assert (len(db.query("[ BY *top* ]", "specific")), db.check()) == (2, [])


@each_deed
@pytest.mark.parametrize("is_alone", [True, False])
def test_snapshot_outlasts_the_writes_of_another_process(db, deed, is_alone):
    """Alone, it is the table of readers that would be reset; in company, our slots in it."""

    def write(line):
        line.say(is_alone or len(db))
        line.hear()
        churn(db)

    # It is forked first, or it would inherit the snapshot and so keep its pages.
    with child(write) as line:
        line.hear()
        answers = iter(db.query(NAMED, "specific", scan=True))
        next(answers)
        deed(db)
        line.say()
        line.hear()
        assert numbers(answers) == list(range(1, 300))


def test_forked_child_holds_its_own_snapshots(db):
    def read(line):
        answers = iter(db.query(NAMED, scan=True))
        next(answers)
        open_and_close_the_lock_files(db)
        line.say()
        line.hear()
        return numbers(answers)

    with child(read) as line:
        line.hear()
        churn(db)
        line.say()
        assert line.hear() == list(range(1, 300))


def test_writer_waits_for_one_of_release_1(db):
    with (db.path / "writer.lock").open("a") as file:
        fcntl.lockf(file, fcntl.LOCK_EX)
        assert not is_free(db.path)
    assert is_free(db.path)


def test_child_of_a_killed_writer_keeps_none_of_its_locks(db):
    def write(line):
        with db.transaction():
            db.add({"BY": "first"})
            if not os.fork():
                line.say(os.getpid())
                signal.pause()
            signal.pause()

    with child(write) as line:
        orphan = line.hear()
        try:
            assert not is_free(db.path)
            line.process.kill()
            line.process.join()
            assert is_free(db.path)
            with (db.path / "lock.mdb").open("r+b") as readers:
                fcntl.lockf(readers, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, line.process.pid)
        finally:
            os.kill(orphan, signal.SIGKILL)


def test_closed_database_leaves_no_descriptor_open(tmp_path):
    def run():
        before = os.listdir("/proc/self/fd")  # noqa: PTH208
        with tfsdb.open(tmp_path / "db") as db:
            db.add({"A": "b"})
        return len(os.listdir("/proc/self/fd")) - len(before)  # noqa: PTH208

    assert in_child(run) == 0


def test_without_open_file_description_locks_the_writers_lock_holds_too(db, monkeypatch):
    monkeypatch.setattr(lock, "_lock_range", lambda *_: False)
    with db.transaction():
        db.add({"BY": "first"})
        assert not is_free_for_release_1(db.path)
        copy_the_folder(db)
        assert not is_free(db.path)
    assert is_free(db.path)


def add_without_the_lock(db, *removed):
    for name in removed:
        (db.path / name).unlink()
    return in_child(lambda: tfsdb.open(db.path).add({"BY": "second"}))


def assert_only_the_second_wrote(path):
    with tfsdb.open(path) as db:
        found = [str(record.structure) for record in db.query("[ BY *top* ]", "specific")]
        assert len(found) == 1 and "second" in found[0]
        assert (len(db), db.check()) == (301, [])
        assert db.add({"BY": "third"}) == 302


def test_commit_fails_if_another_has_slipped_in(db):
    with pytest.raises(OvertakenError, match="another writer changed"), db.transaction():
        db.add({"BY": "first"})
        assert add_without_the_lock(db, "writer.lock", "lock.mdb") == 301
    # This handle's table of readers is no longer the others', so it must write no more.
    with pytest.raises(OvertakenError, match="open it again"):
        db.add({"BY": "first"})
    db.close()
    assert_only_the_second_wrote(db.path)


def test_staged_write_fails_if_another_commits_between_its_stages(db, monkeypatch):
    commit = TableWriter.commit

    def commit_and_be_overtaken(view):
        commit(view)
        monkeypatch.undo()
        add_without_the_lock(db, "writer.lock")

    monkeypatch.setattr(TableWriter, "commit", commit_and_be_overtaken)
    with pytest.raises(OvertakenError), crashes.small_stages(), db.transaction():
        fill(db, 300, "staged")
    assert_only_the_second_wrote(db.path)


def test_empty_commit_neither_fails_nor_hides_another_writers(db):
    environment = db._store._environment
    with environment.writing():
        view = TableWriter(environment)
        view.commit()
        view.resume()
        view.commit()
        add_without_the_lock(db, "writer.lock")
        with pytest.raises(OvertakenError):
            view.resume()
        with pytest.raises(OvertakenError):  # as a sweep would begin
            TableWriter(environment)
    assert_only_the_second_wrote(db.path)


def test_load_passes_over_a_database_and_links_into_it(db):
    corpus = db.path.parent
    (db.path / "stray.jsonl").write_text('{"k": "stray"}\n')
    (corpus / "link").symlink_to(db.path / "lock.mdb")
    with pytest.warns(tfsdb.Notice) as notices:
        assert db.load(corpus).added == 1
    assert [str(notice.message) for notice in notices] == [
        f"passed over {db.path}, which is a database",
        f"passed over {corpus / 'link'}, which is part of a database",
    ]
    assert db.load(db.path / "stray.jsonl").added == 1


@pytest.mark.parametrize("name", ["", "data.mdb", "lock.mdb", "writer.lock"])
def test_load_refuses_a_database_or_its_file_by_name(db, name):
    with pytest.raises(tfsdb.InputError, match="a database, not a source"):
        db.load(db.path / name, format="jsonl")


def test_folder_with_another_programs_data_file_is_loaded(db):
    (db.path.parent / "data.mdb").write_bytes(b"\0\1\0\0Standard Jet DB")
    load_the_folder_around(db)
