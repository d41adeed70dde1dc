"""Databases and a dump that release 1 made of the samples. Never make them again.

`treebanks` has words, trees, derivations and MRSs, some restricted, among single additions, and
with whole and partial sentences deleted. `approximation` has two of its three rounds.
"""

import json
import lzma
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pytest
from click.testing import CliRunner
from trust.children import in_child, needs_fork

import tfsdb
from tfsdb.cli import main
from tfsdb.importers import rows

VERSION1 = Path(__file__).with_name("version1")
DUMP = VERSION1 / "treebanks.jsonl.xz"
NOBODY = 65534
GIVEN = '#v & [ LEMMA "give" ]', "[ DEPREL iobj, HEAD #v ]"
SEARCHES = [GIVEN, ["[ PARENT.DTRS < #x, ... > ] & #x"], ["[ ARG0 #x ]", "[ ARG1 #x ]"], ["[ ]"]]
pytestmark = needs_fork
upgrading = pytest.mark.filterwarnings("ignore:upgrading .* from format 1 to format 2")


def unpacked(name, folder):
    folder.mkdir(exist_ok=True)
    (folder / "data.mdb").write_bytes(lzma.decompress((VERSION1 / f"{name}.mdb.xz").read_bytes()))
    return folder


@pytest.fixture
def old(tmp_path):
    return unpacked("treebanks", tmp_path / "db")


@pytest.fixture(scope="module")
def dumped():
    return lzma.decompress(DUMP.read_bytes()).decode().splitlines()


def found_in(db):
    searches = [list(db.search(patterns).iter_ids()) for patterns in SEARCHES]
    queries = [db.query('[ FORM "Kim" ]', mode).ids for mode in ("specific", "unifiable")]
    assert all(searches) and all(queries) and len(searches[0]) == 5
    return searches, queries, [db.stats()[name] for name in ("records", "sentences", "sources")]


def in_columns(db):
    state = db._snapshot().state
    return list(state.live & state.columnar)


def as_read(dumped):
    """The live ids of the loads that had no restrictor: words, trees, derivations, MRSs, words."""
    graphs = (graph for line in dumped for graph in json.loads(line).get("graphs", ()))
    live = {int(id_) for graph in graphs for id_ in graph["records"]}
    return sorted(live & {*range(43, 231), *range(232, 469), *range(663, 751)})


@pytest.mark.parametrize("readonly", [True, False])
def test_reading_changes_nothing(old, dumped, readonly, tmp_path):
    before = (old / "data.mdb").read_bytes()
    with tfsdb.open(old, readonly=readonly) as db, warnings.catch_warnings(action="error"):
        assert (list(db.dump()), db.check(), db.stats()["format"]) == (dumped, [], 1)
        found_in(db)
        db.backup(tmp_path / "copy")
    assert (old / "data.mdb").read_bytes() == before
    with tfsdb.open(tmp_path / "copy") as db:
        assert (list(db.dump()), db.stats()["format"]) == (dumped, 1)


def test_read_only_folder_is_read_and_refuses_an_upgrade(old, dumped):
    def use(path):
        if os.getuid() == 0:
            os.setgid(NOBODY)
            os.setuid(NOBODY)
        with tfsdb.open(path) as db:
            with pytest.raises(tfsdb.DatabaseError, match=r"read-only|Permission denied"):
                db.upgrade()
            return list(db.dump()), found_in(db)

    with tfsdb.open(old) as db:
        expected = list(db.dump()), found_in(db)
    # Only its owner may enter pytest's own folder.
    with tempfile.TemporaryDirectory() as name:
        path = unpacked("treebanks", Path(name))
        (path / "data.mdb").chmod(0o444)
        path.chmod(0o555)
        assert in_child(lambda: use(path)) == expected
        assert [file.name for file in path.iterdir()] == ["data.mdb"]


@pytest.mark.parametrize("chunk_records", [40, rows.CHUNK_RECORDS])
def test_upgrade_keeps_everything(old, dumped, chunk_records, monkeypatch):
    monkeypatch.setattr(rows, "CHUNK_RECORDS", chunk_records)
    with tfsdb.open(old) as db:
        before = found_in(db)
        with pytest.warns(tfsdb.Notice, match="upgrading .* from format 1 to format 2"):
            assert db.upgrade()
        assert found_in(db) == before
    with tfsdb.open(old) as db, warnings.catch_warnings(action="error"):
        assert (db.upgrade(), db.stats()["format"], db.check()) == (False, 2, [])
        assert (list(db.dump()), found_in(db), in_columns(db)) == (dumped, before, as_read(dumped))
        assert db.add("[ A b ]") == 752
        db.delete([record.id for record in db])
        assert (db.check(), db.stats()["sentences"], db.stats()["tables"]["sentences"]) == (
            [],
            0,
            0,
        )


def test_command_upgrades_once(old):
    first, second = (CliRunner().invoke(main, ["upgrade", str(old)]) for _ in range(2))
    assert (first.exit_code, second.exit_code) == (0, 0)
    assert "from format 1 to format 2" in first.stderr and "upgraded 577 records" in first.stderr
    assert second.stderr == "the format is the newest\n"


@pytest.mark.parametrize("write", ["add", "delete", "load", "reindex"])
def test_first_write_upgrades_with_a_notice(old, write, data):
    argument, size = {
        "add": ("[ A b ]", 578),
        "delete": (751, 576),
        "load": (data / "trees.mrg", 577),  # it is known as a source that was loaded
        "reindex": (3, 577),
    }[write]
    with tfsdb.open(old) as db:
        with pytest.warns(tfsdb.Notice) as notices:
            getattr(db, write)(argument)
        assert "from format 1 to format 2" in str(notices[0].message)
        assert (db.stats()["format"], len(db), db.check()) == (2, size, [])


def test_upgrade_that_is_refused_by_its_notice_changes_nothing(old, dumped):
    with tfsdb.open(old) as db, warnings.catch_warnings(action="error"):
        with pytest.raises(tfsdb.Notice):
            db.add("[ A b ]")
        assert (list(db.dump()), db.stats()["format"]) == (dumped, 1)


def test_reader_goes_on_while_another_process_upgrades(old, dumped):
    with tfsdb.open(old, readonly=True) as db:
        before, lines = found_in(db), db.dump()
        head, matches, answers = next(lines), db.search(GIVEN), db.query('[ FORM "Kim" ]')
        command = [sys.executable, "-m", "tfsdb", "upgrade", old]
        subprocess.run(command, check=True, capture_output=True)
        assert (db.stats()["format"], found_in(db), list(db.dump())) == (2, before, dumped)
        assert [head, *lines] == dumped
        assert [tuple(record.id for record in m.records) for m in matches] == before[0][0]
        assert [record.id for record in answers] == list(before[1][1])


@upgrading
def test_unfinished_approximation_goes_on_after_an_upgrade(tmp_path):
    with tfsdb.open(unpacked("approximation", tmp_path / "db")) as db:
        before, rounds = list(db.dump()), []
        assert (db.upgrade(), list(db.dump()), db.check()) == (True, before, [])
        done = db.approximate(
            tmp_path / "out.cfg", progress=lambda state: rounds.append(state.rounds)
        )
    assert (rounds, done.complete, done.nonterminals, done.productions) == ([3], True, 109, 269)


@upgrading
@pytest.mark.parametrize("name", ["open", "closed"])
def test_upgrade_changes_no_line_of_a_dump(name, tmp_path):
    with tfsdb.open(unpacked(name, tmp_path / "db")) as db:
        before = list(db.dump())
        assert (db.upgrade(), list(db.dump()), db.check()) == (True, before, [])


def test_dump_of_release_1_loads_into_columns(old, dumped, tmp_path):
    with tfsdb.open(tmp_path / "new") as db, tfsdb.open(old) as original:
        assert db.load(DUMP).added == 577
        assert (list(db.dump()), db.check(), in_columns(db)) == (dumped, [], as_read(dumped))
        assert found_in(db) == found_in(original)


@upgrading
def test_numbers_of_format_1_are_found_as_they_were_written(tmp_path):
    """Release 1 gave these answers."""
    wanted = {"A 1.50": [1], "A 1e+16": [2], "A +3": [3], "A 1.5": [4], "FEATS.A 1.50": [5]}

    def require_answers(db):
        for pair, ids in wanted.items():
            assert list(db.query(f"[ {pair} ]", "specific").ids) == ids, pair
            assert [id_ for (id_,) in db.search(f"[ {pair} ]").iter_ids()] == ids, pair

    with tfsdb.open(unpacked("numbers", tmp_path / "db")) as db:
        require_answers(db)
        assert db.upgrade() and db.check() == []
        require_answers(db)
        (tmp_path / "dump").write_text("\n".join(db.dump()) + "\n")
    with tfsdb.open(tmp_path / "restored") as db:
        db.load(tmp_path / "dump")
        require_answers(db)
