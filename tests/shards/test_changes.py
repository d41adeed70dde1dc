"""A sharded database under failures, rival writers, damage and time."""

import errno
import inspect
import json
import os
import pickle
import shutil
import signal

import pytest
from trust.children import child, in_child, needs_fork

import tfsdb
from tfsdb.shards import change, site, turns
from tfsdb.shards.handle import ShardedDatabase
from tfsdb.shards.manifest import read_manifest, write_manifest
from tfsdb.store.disk import lock

pytestmark = needs_fork


@pytest.fixture
def db(data, tmp_path):
    with tfsdb.open(tmp_path / "db", shard_records=20) as db:
        db.load(data / "words.conllu")
        yield db


def folders(db):
    return {place.name for place in (db.path / "shards").iterdir()}


def listed(db):
    return [db.path / "shards" / shard.name for shard in read_manifest(db.path)[1].shards]


def test_every_method_of_a_database_is_accounted_for():
    """A new one would otherwise answer from the blank database, with a silent 0."""
    inherited = {
        name
        for name, member in inspect.getmembers(ShardedDatabase)
        if not name.startswith("_") and member is getattr(tfsdb.Database, name, None)
    }
    by_hooks = {"query", "search", "load", "reindex", "about", "complete", "path_table", "why_not"}
    assert inherited == by_hooks | {"parse", "structure", "upgrade"}


def test_what_cannot_work_is_refused_by_name(db, data, tmp_path):
    (dump := tmp_path / "dump").write_text("\n".join(db.dump()), "utf-8")
    for name, action in {
        "`add`": lambda: db.add({"A": "b"}),
        "`transaction`": db.transaction,
        "`store`": lambda: db.store(None),
        "`parse`": lambda: db.parse("it rains"),
        "`approximate`": lambda: db.approximate(tmp_path / "out"),
        "--keep general": lambda: db.load(data / "trees.mrg", keep="general"),
        "is a dump": lambda: db.load(dump),
    }.items():
        with pytest.raises(tfsdb.InputError, match=name):
            action()
    with pytest.raises(tfsdb.DatabaseError, match="not made with the grammar"):
        tfsdb.open(db.path, data / "grammar" / "config.tdl")
    with tfsdb.open(tmp_path / "one") as one:
        one.load(dump)
        assert list(one.dump()) == list(db.dump())
    with pytest.raises(tfsdb.InputError, match="is not sharded"):
        tfsdb.open(tmp_path / "one", sharded=True)
    with pytest.raises(tfsdb.DatabaseError, match="read-only"):
        tfsdb.open(db.path, readonly=True).delete(1)


def test_handle_behaves_as_any_other(db):
    count, record = len(db.search("[ UPOS noun ]")), db[50]
    assert len(tfsdb.open(db.path).search("[ UPOS noun ]")) == count
    assert pickle.loads(pickle.dumps(db))[50] == record
    assert in_child(lambda: len(db.search("[ UPOS noun ]"))) == count
    assert db.upgrade() is False
    db.close()
    assert record.structure["FORM"].string
    with pytest.raises(tfsdb.DatabaseError, match="is closed"):
        len(db)


def test_a_shard_is_an_ordinary_database_that_reading_leaves_untouched(db):
    def files():
        return {file: file.stat().st_mtime_ns for file in (db.path / "shards").rglob("*")}

    before = files()
    assert db.check() == [] and len(list(db.search("[ ]"))) == len(db)
    assert files() == before and not any("lock" in file.name for file in before)
    with tfsdb.open(listed(db)[0], readonly=True) as first:
        assert first[1].structure == db[1].structure
    with tfsdb.open(listed(db)[0]) as first, pytest.raises(tfsdb.DatabaseError, match="is a shard"):
        first.delete(1)
    with pytest.raises(tfsdb.InputError, match="this is a database"):
        db.load(listed(db)[1])


def test_failed_load_or_delete_changes_nothing(db, data, tmp_path):
    before = list(db.dump())
    (bad := tmp_path / "bad.mrg").write_text((data / "trees.mrg").read_text() + "(S (NP")
    with pytest.raises(tfsdb.InputError, match=r"bad\.mrg:\d+"):
        db.load(bad, strict=True)
    with pytest.raises(tfsdb.MissingError, match="no record 1000"):
        db.delete(1, 50, 1000)
    assert list(db.dump()) == before


def test_results_keep_their_state_and_old_shards_go_in_time(db, monkeypatch):
    matches, before, old = db.search("[ ]"), len(db), folders(db)
    db.delete(range(1, 31))
    assert (len(db), len(list(matches)), 1 in db) == (before - 30, before, False)
    with pytest.raises(tfsdb.MissingError, match="record 2 was deleted"):
        db[2]
    (unfinished := db.path / "shards" / "unfinished").mkdir()
    monkeypatch.setattr(change, "RETIRED_SECONDS", 0)
    assert old < folders(db)
    db.delete(31)
    assert folders(db) == {place.name for place in [*listed(db), unfinished]}
    with pytest.raises(tfsdb.DatabaseError, match="has changed since this was asked"):
        list(matches)
    os.utime(unfinished, (0, 0))
    db.delete(32)
    assert folders(db) == {place.name for place in listed(db)}


def test_killed_load_leaves_nothing_and_its_shards_are_used_again(db, data):
    def die_after_two(report):
        if report.shards == 2:
            os.kill(os.getpid(), signal.SIGKILL)

    before = list(db.dump())
    with child(
        lambda _: tfsdb.open(db.path).load(data / "trees.mrg", progress=die_after_two)
    ) as line:
        line.process.join()
    assert list(db.dump()) == before
    report = db.load(data / "trees.mrg")
    assert (report.reused_shards, report.added, report.sentences) == (2, 100, 8)
    assert report.shards > 2 and db.check() == []


def flip_a_byte(place):
    content = bytearray((place / "data.mdb").read_bytes())
    content[-5000] ^= 1
    (place / "data.mdb").write_bytes(content)


@pytest.mark.parametrize("harm", ["flip_a_byte", "written_to", "cut_short"])
def test_unfinished_shard_that_is_damaged_is_made_again(db, data, harm):
    def stop(report):
        if report.shards:
            raise KeyboardInterrupt

    old = folders(db)
    with pytest.raises(KeyboardInterrupt):
        db.load(data / "trees.mrg", progress=stop)
    (name,) = folders(db) - old
    globals()[harm](db.path / "shards" / name)
    assert db.load(data / "trees.mrg").reused_shards == 0
    assert db.check() == []


def test_listed_shard_is_never_removed_to_be_made_again(db, data):
    count, first = len(db), listed(db)[0]
    (first / "receipt.json").unlink()
    assert db.load(data / "words.conllu", again=True).added == count
    assert (len(db.search("[ ]")), db.check()) == (2 * count, [])
    assert not (first / "receipt.json").exists()


@pytest.mark.filterwarnings("ignore:waiting for another writer")
def test_of_two_writers_neither_loses_a_commit(db, data):
    def other(line):
        line.hear()
        return tfsdb.open(db.path).load(data / "enhanced.conllu").added

    before = len(db)
    with child(other) as line:
        added = db.load(data / "trees.mrg", progress=lambda r: r.shards == 1 and line.say()).added
        assert before + added + line.hear() == len(db)
    assert len(db.stats()["sources"]) == 3


def test_commit_fails_if_another_has_slipped_in_past_the_lock(db, data):
    def slip_in(report):
        if report.shards == 1:
            manifest = read_manifest(db.path)[1]
            manifest.shards.pop()
            write_manifest(db.path, manifest)

    with pytest.raises(tfsdb.DatabaseError, match="another writer"):
        db.load(data / "trees.mrg", progress=slip_in)
    assert len(db.stats()["sources"]) == 1


def cut_short(place):
    os.truncate(place / "data.mdb", 9000)


def written_to(place):
    with tfsdb.open(shutil.copytree(place, place.parents[2] / "edited")) as shard:
        shard.delete(1)
    (shard.path / "data.mdb").replace(place / "data.mdb")


def swapped(place):
    other = min(other for other in place.parent.iterdir() if other != place)
    (place / "data.mdb").unlink()
    shutil.copy(other / "data.mdb", place)


@pytest.mark.parametrize("harm", [shutil.rmtree, cut_short, written_to, swapped])
def test_missing_or_damaged_shard_is_an_error_and_never_a_smaller_answer(db, harm, tmp_path):
    place = listed(db)[2]
    if harm is not cut_short:
        assert len(db.search("[ ]")) == len(db)  # so that it is open
    harm(place)
    for question in [
        lambda: len(db.search("[ ]")),
        lambda: list(db.query("*top*")),
        lambda: list(db.dump()),
        lambda: db.backup(tmp_path / "copy"),
        db.stats,
    ]:
        with pytest.raises(tfsdb.DamageError, match=place.name):
            question()
    assert [place.name in problem for problem in db.check()] == [True]
    assert not (tmp_path / "copy").exists()


def test_damaged_missing_or_newer_manifest_is_named(db):
    file = db.path / "manifest.json"
    text = file.read_text()
    assert json.loads(text)["manifest"]["next_id"] == len(db) + 1
    for changed in [text.replace('"next_id":', '"next_id":1'), text[:-50], ""]:
        file.write_text(changed)
        with pytest.raises(tfsdb.DamageError, match=r"manifest\.json fails its checksum"):
            tfsdb.open(db.path)
    file.write_text(text.replace('"format": 2', '"format": 3'))
    with pytest.raises(tfsdb.DatabaseError, match="upgrade tfsdb"):
        tfsdb.open(db.path)
    file.unlink()
    for sharded in (False, True):
        with pytest.raises(tfsdb.DamageError, match=r"manifest\.json is missing"):
            tfsdb.open(db.path, sharded=sharded)


def test_ids_pass_32_bits(db, data):
    manifest, count = read_manifest(db.path)[1], len(db)
    manifest.next_id = first = (1 << 32) - 30
    write_manifest(db.path, manifest)
    db.load(data / "words.conllu", again=True)
    nouns = list(db.query("[ UPOS noun ]", "specific").ids)
    low = [id_ for id_ in nouns if id_ <= count]
    assert nouns == low + [id_ + first - 1 for id_ in low] and nouns[-1] > 1 << 32
    assert [ids[0] for ids in db.search("[ UPOS noun ]").iter_ids()] == nouns
    assert list(db.query("[ UPOS noun ]", "specific").to_pandas().index) == nouns
    assert list(db.path_table("UPOS", ["noun"])[0].ids) == nouns
    assert db[nouns[-1]].structure == db[low[-1]].structure
    assert list(db.search("[ UPOS noun ]").concordance(context=1))[-1].before[0].first > 1 << 32
    db.delete(nouns[-1])
    assert [record.id for record in db.query("[ UPOS noun ]", "specific")] == nouns[:-1]


def test_backup_and_reindex_keep_everything(db, data, tmp_path):
    db.delete(5)
    db.backup(tmp_path / "copy")
    with tfsdb.open(tmp_path / "copy") as copy:
        assert list(copy.dump()) == list(db.dump())
        for depth in (0, 1):
            copy.reindex(depth)
            copy.load(data / "trees.mrg", again=True)
            assert {shard.stats()["index_depth"] for shard in map(tfsdb.open, listed(copy))} == {
                depth
            }
            text = "[ FEATS.NUMBER sing ]"
            assert copy.query(text, "specific").ids == db.query(text, "specific").ids
            assert len(copy.search(text)) == len(db.search(text)) > 0
        assert copy.check() == []


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="counts open files in /proc")  # noqa: PTH112
def test_only_so_many_shards_stay_open(db, monkeypatch):
    def open_shards():
        links = (os.path.realpath(f"/proc/self/fd/{n}") for n in os.listdir("/proc/self/fd"))  # noqa: PTH208
        return {link for link in links if link.startswith(str(db.path / "shards"))}

    db.close()
    with tfsdb.open(db.path, cache_bytes=100_000) as small:
        assert len(list(small.search("[ UPOS noun ]"))) == len(small.query("[ UPOS noun ]"))
        assert len(open_shards()) == 1
    monkeypatch.setattr(site, "_MOST_SHARDS", 2)
    with tfsdb.open(db.path) as large:
        assert len(large.search(grew="pattern { X -> Y }")) > 0
        assert len(open_shards()) == 2
    assert not open_shards()


def test_file_system_without_locks_loses_no_commit(data, tmp_path, monkeypatch):
    def no_locks(file, really=lock._lock_exclusively):
        if str(tmp_path) in str(file.name):
            raise OSError(errno.ENOLCK, "No locks available")
        really(file)

    def rival(report):
        if report.shards == 1:
            tfsdb.open(db.path).load(data / "enhanced.conllu")

    monkeypatch.setattr(lock, "_lock_exclusively", no_locks)
    with tfsdb.open(tmp_path / "db", shard_records=20) as db:
        with pytest.raises(tfsdb.DatabaseError, match="another writer"):
            db.load(data / "trees.mrg", progress=rival)
        report = db.load(data / "trees.mrg")
        assert (report.reused_shards, len(db.stats()["sources"])) == (report.shards, 2)
        db.backup(tmp_path / "copy")


def test_guard_of_a_killed_writer_is_taken_over(db, monkeypatch):
    monkeypatch.setattr(turns, "ABANDONED_SECONDS", 0)
    (db.path / "manifest.guard").mkdir()
    with pytest.warns(tfsdb.Notice, match="left behind"):
        db.delete(1)
    assert 1 not in db


def test_reader_is_told_that_the_first_load_has_not_finished(data, tmp_path):
    with tfsdb.open(tmp_path / "db", shard_records=20) as db, pytest.raises(ZeroDivisionError):
        db.load(data / "words.conllu", progress=lambda report: 1 / (2 - report.shards))
    with pytest.warns(tfsdb.Notice, match="its first load has not finished"):
        assert len(tfsdb.open(tmp_path / "db", readonly=True)) == 0


def test_check_names_every_shard_that_is_lost(db):
    first, second, *others = listed(db)
    shutil.rmtree(first)
    os.truncate(second / "data.mdb", 0)
    assert [p.name in text for p, text in zip((first, second), db.check(), strict=True)] == [
        True
    ] * 2
    shutil.rmtree(db.path / "shards")
    assert len(tfsdb.open(db.path).check()) == 2 + len(others)
