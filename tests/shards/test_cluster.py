"""Sharded databases on a real scheduler with two workers."""

import os
import random
import signal
import socket
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pytest
from clusters import running, until
from search import corpora
from shards.pairs import pair_in

import tfsdb
from tfsdb.shards import cluster as clusters

SLOW = ["[ ]"] * 6


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    rng, file = random.Random(0), tmp_path_factory.mktemp("source") / "words.conllu"
    file.write_text("\n".join(corpora.conllu(rng) for _ in range(1500)), "utf-8")
    return file


@pytest.fixture(scope="module")
def pair(cluster, source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    with pair_in(folder, shard_records=300, scheduler=cluster.address) as pair:
        pair.load(source)
        yield pair


def tasks_left(cluster):
    return cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


def test_long_results_come_in_pages_and_in_order(pair, monkeypatch):
    monkeypatch.setattr(clusters, "_FEWEST_ROWS", 1)
    monkeypatch.setattr(clusters, "_MOST_ROWS", 300)
    pair.agree(lambda db: db.search("[ ]", "[ UPOS n ]").to_pandas("FORM", "#2.LEMMA").to_dict())
    pair.agree(lambda db: list(db.query("[ UPOS v ]", scan=True).iter_ids()))
    pair.agree(lambda db: db.search("[ ]", "[ ]").page(9000, 5))


def test_stopping_early_cancels_the_rest(pair, cluster, monkeypatch):
    submitted, submit = [], clusters.Cluster._submit
    monkeypatch.setattr(clusters.Cluster, "_submit", lambda *a: submitted.append(a) or submit(*a))
    assert len(pair.many.search("[ ]").page(0, 3)) == 3
    assert len(submitted) <= 8 < len(pair.many._whole().shards)
    until(lambda: not tasks_left(cluster))


def test_time_limit_holds_on_the_workers_too(cluster, tmp_path):
    lines = (f"{n}\ta\ta\tX\t_\t_\t{n - 1}\tdep\t_\t_\n" for n in range(1, 300))
    (long := tmp_path / "long.conllu").write_text("".join(lines))
    with tfsdb.open(tmp_path / "db", scheduler=cluster.client) as db:
        db.load(long)
        with pytest.raises(tfsdb.CutOffError, match=r"after 0\.3 seconds"), tfsdb.time_limit(0.3):
            db.search(SLOW).count_by("#1.FORM", "#6.FORM")
        until(
            lambda: (
                not any(
                    cluster.client.run(lambda dask_worker: len(dask_worker.active_keys)).values()
                )
            )
        )
    assert cluster.client.status == "running"  # it is the caller's, so it stays open


def test_killed_worker_changes_no_load(pair, cluster, source, tmp_path):
    def kill_one(report):
        if report.shards == 2 and cluster.workers[1:]:
            cluster.kill_worker()

    with tfsdb.open(tmp_path / "db", shard_records=300, scheduler=cluster.address) as db:
        db.load(source, progress=kill_one)
        assert len(cluster.workers) == 1
        assert list(db.dump()) == list(pair.one.dump())
    cluster.add_workers(1)


def test_killed_worker_changes_no_search(pair, cluster):
    def kill_once_it_has_a_task():
        until(lambda: tasks_left(cluster) > 1)
        cluster.kill_worker()

    question = lambda db: db.search("[ ]", "[ ]").count_by("FORM", "#2.UPOS")  # noqa: E731
    pair.agree(question)
    until(lambda: not tasks_left(cluster))
    cluster.workers[-1].send_signal(signal.SIGSTOP)
    (killer := threading.Thread(target=kill_once_it_has_a_task)).start()
    pair.agree(question)
    killer.join()
    cluster.add_workers(1)


def test_killed_client_leaves_the_database_as_it_was(pair, cluster, source, tmp_path):
    program = """
import os, sys, tfsdb
db = tfsdb.open("db", shard_records=300, scheduler=sys.argv[1])
db.load(sys.argv[2], progress=lambda report: report.shards == 3 and os.kill(os.getpid(), 9))
"""
    died = subprocess.run([sys.executable, "-c", program, cluster.address, source], cwd=tmp_path)
    assert died.returncode == -signal.SIGKILL
    with tfsdb.open(tmp_path / "db", scheduler=cluster.address) as db:
        assert len(db) == 0
        assert db.load(source).reused_shards >= 3
        assert list(db.dump()) == list(pair.one.dump())


def test_relative_paths_pipes_and_faults_are_the_clients(cluster, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (data / "words.conllu").read_text("utf-8")
    Path("bad.conllu").write_text(f"{text}1\tbroken\n\n{text}", "utf-8")
    with pair_in(".", shard_records=30, scheduler=cluster.address) as pair:
        problems, _ = pair.load("bad.conllu")
        assert problems[0][1].startswith(f"bad.conllu:{text.count(chr(10)) + 1}:")
        os.mkfifo("pipe")
        for db in (pair.one, pair.many):
            threading.Thread(target=partial(Path("pipe").write_text, text, "utf-8")).start()
            db.load("pipe")
            db.delete(3, 100)
        pair.hold_the_same()
        assert pair.many.check() == []


def test_path_that_a_worker_cannot_see_is_named(cluster, data, tmp_path):
    """Each process has its own /proc/self, as each machine has its own /tmp."""
    if not Path("/proc/self/cwd").exists():
        pytest.skip("needs /proc")
    previous = Path.cwd()
    os.chdir(tmp_path)
    try:
        db = tfsdb.open("/proc/self/cwd/db", scheduler=cluster.address)
        with db, pytest.raises(tfsdb.DatabaseError, match=r"worker at tcp.* cannot see /proc/self"):
            db.load(data / "words.conllu")
    finally:
        os.chdir(previous)


def test_source_that_a_worker_cannot_see_is_named(cluster, data, tmp_path):
    (source := tmp_path / "words.conllu").write_bytes((data / "words.conllu").read_bytes())
    db = tfsdb.open(tmp_path / "db", scheduler=cluster.address)
    with db, pytest.raises(tfsdb.InputError, match=r"words\.conllu: a worker on .* cannot see"):
        db.load(source, progress=lambda _: source.unlink(missing_ok=True))


@pytest.mark.parametrize(
    ("stand_in", "message"),
    [
        ("raise ModuleNotFoundError('no tfsdb')", "cannot import tfsdb"),
        ("__version__ = '0.0.7'", f"has tfsdb 0.0.7, and this is {tfsdb.__version__}"),
    ],
)
def test_unfit_worker_is_named(pair, cluster, tmp_path, stand_in, message):
    (tmp_path / "tfsdb.py").write_text(stand_in)
    cluster.add_workers(1, env={"PYTHONPATH": str(tmp_path)})
    try:
        db = tfsdb.open(pair.many.path, scheduler=cluster.address)
        with db, pytest.raises(tfsdb.DatabaseError, match=f"the worker at tcp.* {message}"):
            len(db.search("[ ]"))
    finally:
        cluster.kill_worker()
        cluster.settle()


def test_damage_that_a_worker_meets_reaches_the_client(cluster, data, tmp_path):
    with tfsdb.open(tmp_path / "db", shard_records=30, scheduler=cluster.address) as db:
        db.load(data / "words.conllu")
        assert len(db.search("[ ]")) == len(db)
        name = db._whole().shards[-1].name
        (db.path / "shards" / name / "data.mdb").unlink()
        with pytest.raises(tfsdb.DamageError, match=f"{name}/data.mdb is missing"):
            len(db.search("[ ]"))


def test_unreachable_scheduler_is_named_and_nothing_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:  # it has the port, and does not listen
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(
            tfsdb.DatabaseError, match=f"cannot reach a Dask scheduler at {address}"
        ):
            tfsdb.open(tmp_path / "db", scheduler=address)
    for wrong in ["nonsense://127.0.0.1:1", "", 7]:
        with pytest.raises(tfsdb.InputError, match="scheduler"):
            tfsdb.open(tmp_path / "db", scheduler=wrong)
    assert not (tmp_path / "db").exists()


@pytest.mark.parametrize("kind", ["no port", "a worker", "no certificate"])
def test_wrong_address_gives_one_line(pair, cluster, kind):
    address = {
        "no port": "tcp://127.0.0.1",
        "a worker": min(cluster.client.nthreads()),
        "no certificate": cluster.address.replace("tcp", "tls"),
    }[kind]
    command = [sys.executable, "-m", "tfsdb", "check", pair.many.path, "--scheduler", address]
    (line,) = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    assert line.startswith("error: ") and address in line


def test_scheduler_without_workers_is_waited_for_until_it_is_lost(
    pair, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 1)
    with running(tmp_path, workers=0) as empty:
        empty.client.close()
        told = []
        monkeypatch.setattr(
            clusters, "warn", lambda text: (told.append(text), empty.scheduler.kill())
        )
        db = tfsdb.open(pair.many.path, scheduler=empty.address)
        with db, pytest.raises(tfsdb.DatabaseError, match=f"lost the scheduler at {empty.address}"):
            len(db.search("[ ]"))
        assert told == [f"waiting for a worker to join the scheduler at {empty.address}"]
    assert not [record for record in caplog.records if record.name == "distributed.client"]


def test_dask_is_needed_only_for_a_scheduler(data, tmp_path):
    program = """
import sys
sys.modules["dask"] = sys.modules["distributed"] = None
import tfsdb
db = tfsdb.open("db", shard_records=30)
print(db.load(sys.argv[1]).added == len(db.search("[ ]")))
tfsdb.open("db", scheduler="local")
"""
    command = [sys.executable, "-c", program, data / "words.conllu"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "True\n"
    assert result.stderr.endswith("a scheduler needs Dask; install tfsdb[dask]\n")
