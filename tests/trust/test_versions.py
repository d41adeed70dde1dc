"""Every later tfsdb must read or migrate the databases in version1/. Never make them again."""

import ast
import lzma
import re
from pathlib import Path

import lmdb
import pytest

import tfsdb
from tfsdb.store.disk.seal import seal

PACKAGE = Path(tfsdb.__file__).parent


@pytest.fixture
def version1(tmp_path):
    def version1(kind):
        packed = Path(__file__).with_name("version1") / f"{kind}.mdb.xz"
        (tmp_path / "data.mdb").write_bytes(lzma.decompress(packed.read_bytes()))
        return tmp_path

    return version1


def test_open_database_of_version_1_works(version1):
    # words.conllu, trees.mrg and entries.jsonl, less record 1, and record 195 in the tail.
    with tfsdb.open(version1("open")) as db:
        assert (db.check(), len(db), 1 in db) == ([], 194, False)
        assert list(db.query('[ LEMMA "give", UPOS VERB ]', "specific").ids) == [2, 20, 43]
        assert list(db.query("[ A #x, B #x ]", "specific").ids) == [195]
        matches = db.search('#v & [ LEMMA "give" ]', "[ DEPREL iobj, HEAD #v ]")
        assert [[record.id for record in match.records] for match in matches] == [[2, 3], [43, 44]]
        assert (db[3].words, db[3].sentence.text) == ("Sandy", "Kim gave Sandy a book.")
        assert db[195].meta == {"note": b"\xff"}
        assert db.add('[ LEMMA "give", UPOS VERB, NEW new ]') == 196
        db.delete(20)
        assert list(db.query('[ LEMMA "give", UPOS VERB ]', "specific").ids) == [2, 43, 196]
        assert db.check() == []


def test_closed_database_of_version_1_works(version1):
    # The treebank's 159 signs and the 35 entries, less record 1, and record 195 in the tail.
    with tfsdb.open(version1("closed")) as db:
        assert (db.check(), len(db), 1 in db) == ([], 194, False)
        assert [db[id_].label for id_ in (2, 4, 159)] == ["kim_pn", "sleep_v", "park_n"]
        assert list(db.query('[ ORTH < "tail" > ]', "specific").ids) == [195]
        parks = db.query('[ ORTH < "park" > ]', "specific")
        assert 159 in parks.ids and {record.label for record in parks} >= {"park_n"}
        first = next(iter(db.search("[ SYNSEM.LOCAL.CAT.HEAD verb ]")))
        assert (first.records[0].id, first.sentence.text) == (3, "Kim sleeps")
        assert [len(list(db.parse(text))) for text in ("Kim sleeps", "Kim sleep")] == [1, 0]
        assert db.store(db.parse("Kim sleeps")) == range(196, 200)
        assert db.add('[ ORTH < "tail" > ]') == 200
        assert list(db.query(db[195].structure, "equal").ids) == [195, 200]
        assert db.check() == []


@pytest.mark.parametrize("readonly", [True, False])
def test_newer_version_is_refused(version1, readonly):
    path = version1("open")
    with lmdb.open(str(path), max_dbs=9) as environment:
        meta = environment.open_db(b"meta")
        with environment.begin(db=meta, write=True) as transaction:
            transaction.put(b"format", seal(b"format", b"\x03"))
    with pytest.raises(tfsdb.DatabaseError, match=r"format version 3.*upgrade tfsdb"):
        tfsdb.open(path, readonly=readonly)


def test_package_has_no_way_to_run_stored_code():
    modules, functions = {"pickle", "_pickle", "marshal", "shelve"}, {"eval", "exec", "__import__"}
    # These pickle only what goes to a process's own forks, or to the workers of its Dask cluster.
    sources = set(PACKAGE.rglob("*.py")) - {PACKAGE / "processes.py", PACKAGE / "shards/cluster.py"}
    assert sources
    for file in sources:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", None) or "", *(each.name for each in node.names)]
                assert not modules & {name.partition(".")[0] for name in names}, file
            assert not (isinstance(node, ast.Name) and node.id in functions), file
    words = re.compile(rf"\b({'|'.join(modules | functions)})\b")
    for file in PACKAGE.rglob("*.pyx"):
        assert not words.search(file.read_text(encoding="utf-8")), file
