"""Readers and writers at the same time."""

import shutil
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from random import Random

import pytest
from click.testing import CliRunner
from trust.children import PATIENCE, child, churn, crashes, fill, in_child, needs_fork, numbers

import tfsdb
from tfsdb.cli import main
from tfsdb.store.disk import environment

pytestmark = needs_fork

HEADROOM = 1 << 20
ROUNDS, BATCH = 8, 20


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


@pytest.fixture
def small_map(monkeypatch):
    monkeypatch.setattr(environment, "headroom", lambda: HEADROOM)
    with crashes.small_stages():
        yield


def write_round(db, turn):
    """Add a batch in several stages, with a new type and a new feature."""
    with db.transaction():
        for n in range(turn * BATCH, (turn + 1) * BATCH):
            meta = {"n": n, "noise": Random(n).randbytes(15_000)}
            db.add(f"kind{turn} & [ F{turn} value{turn}, ALL yes ]", meta)


def rounds_seen(db):
    """Read by the index and by a scan. Each must find whole rounds only."""
    for scan in (False, True):
        with warnings.catch_warnings(action="ignore"):
            records = list(db.query("*top*", "specific", scan=scan))
        rounds, rest = divmod(len(records), BATCH)
        assert (numbers(records), rest) == (list(range(len(records))), 0)
        for turn in range(rounds):
            assert f"value{turn}" in str(records[turn * BATCH].structure)
    return rounds


def test_readers_see_whole_changes_while_a_writer_adds_types_and_grows_the_map(small_map, db):
    def read(handle, report):
        seen = -1
        while seen < ROUNDS and not failed.is_set():
            earlier, seen = seen, rounds_seen(handle)
            assert seen >= earlier
            if seen > earlier:
                report(seen)
            failed.wait(0.005)

    failed = threading.Event()
    with ExitStack() as stack:
        line = stack.enter_context(
            child(lambda line: read(tfsdb.open(db.path, readonly=True), line.say))
        )
        other = stack.enter_context(tfsdb.open(db.path, readonly=True, cache_bytes=0))
        pool = stack.enter_context(ThreadPoolExecutor())
        stack.callback(failed.set)
        threads = [pool.submit(read, handle, lambda _: None) for handle in (db, other)]
        for turn in range(ROUNDS):
            assert line.hear() == turn
            write_round(db, turn)
        assert line.hear() == ROUNDS
        for thread in threads:
            thread.result(PATIENCE)
    assert db.stats()["bytes"] > 2 * HEADROOM
    assert db.check() == []


def test_half_read_answers_and_matches_outlast_writes_by_the_same_handle(db):
    fill(db, 300)
    answers = iter(db.query("[ NAME *top* ]", scan=True))
    matches = (match.records[0] for match in db.search("[ NAME *top* ]"))
    firsts = [next(answers), next(matches)]
    churn(db)
    for first, rest in zip(firsts, (answers, matches), strict=True):
        assert numbers([first, *rest]) == list(range(300))


def test_half_read_answers_and_matches_outlast_the_growth_of_the_map(small_map, db):
    fill(db, 300)
    answers = iter(db.query("[ NAME *top* ]", scan=True))
    matches = (match.records[0] for match in db.search("[ NAME *top* ]"))
    firsts = [next(answers), next(matches)]
    for turn in range(5):
        write_round(db, turn)
    for first, rest in zip(firsts, (answers, matches), strict=True):
        assert numbers([first, *rest]) == list(range(300))


def test_answers_deleted_before_the_map_grew_ask_for_the_query_again(small_map, db):
    fill(db, 300)
    answers = db.query("[ NAME *top* ]", scan=True)
    db.delete(250)
    for turn in range(5):
        write_round(db, turn)
    with pytest.raises(tfsdb.DatabaseError, match="run the query again"):
        list(answers)


def test_second_writer_in_another_process_waits_and_says_so(db):
    def write(line):
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: line.say(str(message))
        line.hear()
        return tfsdb.open(db.path).add({"BY": "second"})

    with child(write) as line:
        with db.transaction():
            line.say()
            assert line.hear() == f"waiting for another writer to finish with {db.path}"
            write_round(db, 0)
        assert line.hear() == BATCH + 1


def test_second_writer_in_another_thread_waits_and_says_so(db):
    waiting = threading.Event()
    with warnings.catch_warnings(action="always"), ThreadPoolExecutor() as pool:
        warnings.showwarning = lambda *_: waiting.set()
        with db.transaction():
            second = pool.submit(db.add, {"BY": "second"})
            assert waiting.wait(PATIENCE)
            first = db.add({"BY": "first"})
        assert (first, second.result(PATIENCE)) == (1, 2)


def test_writer_that_waits_goes_on_when_the_first_is_killed(db):
    def write(line):
        with crashes.small_stages(), db.transaction():
            write_round(db, 0)
            line.say()
            line.hear()

    with child(write) as line, warnings.catch_warnings(action="always"):
        line.hear()
        warnings.showwarning = lambda *_: line.process.kill()
        assert db.add({"BY": "second"}) == 1
    assert db.check() == []


@pytest.mark.filterwarnings("ignore:waiting for another writer")
def test_threads_that_create_one_database_at_once_all_write_to_it(tmp_path):
    together = threading.Barrier(4)

    def create(n):
        together.wait(PATIENCE)
        with tfsdb.open(tmp_path / "db") as db:
            return db.add({"N": str(n)})

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(create, range(4))) == [1, 2, 3, 4]


def test_writable_handle_may_follow_a_read_only_one(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        fill(db, 300)
    with tfsdb.open(db.path, readonly=True) as reader:
        answers = iter(reader.query("[ NAME *top* ]", scan=True))
        first = next(answers)
        with tfsdb.open(db.path) as writer:
            churn(writer)
        assert numbers([first, *answers]) == list(range(300))
        assert (len(reader), reader.check()) == (200, [])


def test_thread_that_would_wait_for_itself_is_refused(db):
    with tfsdb.open(db.path) as other, db.transaction():
        with pytest.raises(tfsdb.DatabaseError, match="already writing"):
            other.add({"A": "b"})
        db.add({"A": "c"})
    assert len(db) == 1


def test_handle_closed_by_another_thread_undoes_its_transaction(db):
    with pytest.raises(tfsdb.DatabaseError, match="closed"), db.transaction():
        db.add({"A": "b"})
        with ThreadPoolExecutor() as pool:
            pool.submit(db.close).result(PATIENCE)
    with tfsdb.open(db.path) as again:
        assert again.add({"A": "c"}) == 1


def test_parses_can_be_stored_in_the_database_of_their_lexicon(data, tmp_path):
    grammar, same = data / "grammar", tmp_path / "same.db"
    with tfsdb.open(same, grammar / "config.tdl") as db:
        lexicon = db.load(as_="lexicon").added
    sentences = tmp_path / "sentences.txt"
    sentences.write_text("Kim sleeps\nThe dog barks\n")
    apart = shutil.copytree(same, tmp_path / "apart.db")
    for target in (apart, same):
        arguments = ["parse", str(same), str(sentences), "--store", str(target)]
        result = CliRunner().invoke(main, arguments)
        assert result.exit_code == 0, result.stderr
    with tfsdb.open(same) as db, tfsdb.open(apart) as expected:
        assert (list(db.dump()), db.check()) == (list(expected.dump()), [])
        assert len(db) > lexicon


def test_backup_beside_a_writer_holds_just_what_was_published(db, tmp_path):
    write_round(db, 0)
    published = list(db.dump())
    with crashes.small_stages(), db.transaction():
        write_round(db, 1)
        in_child(lambda: tfsdb.open(db.path, readonly=True).backup(tmp_path / "copy"))
    with tfsdb.open(tmp_path / "copy") as copy:
        assert (list(copy.dump()), copy.check()) == (published, [])
        write_round(copy, 1)
        assert (list(copy.dump()), copy.check()) == (list(db.dump()), [])


def test_backups_during_a_stream_of_commits_are_whole(db, tmp_path):
    def write(line):
        with crashes.small_stages():
            for turn in range(4):
                line.hear()
                write_round(db, turn)

    with child(write) as line:
        for turn in range(4):
            line.say()
            db.backup(tmp_path / f"copy{turn}")
            with tfsdb.open(tmp_path / f"copy{turn}") as copy:
                assert rounds_seen(copy) <= turn + 1
                assert copy.check() == []
        line.hear()
