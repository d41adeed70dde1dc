"""Every later tfsdb must read or migrate the databases in version2/. Never make them again.

Each is of the samples, with some records deleted, and lies beside its dump.

    treebanks       every format, in columns and as graphs, and one record from `add`
    signs           the profile as signs and as parses, the lexicon, and one record from `add`
    sharded-…       the same in shards, without what `add` gave
    approximation   the lexicon, and two of the approximation's three rounds
"""

import lzma
import tarfile
from pathlib import Path

import pytest

import tfsdb

VERSION2 = Path(__file__).with_name("version2")
NAMES = ["treebanks", "signs", "sharded-treebanks", "sharded-signs", "approximation"]


@pytest.fixture
def db(request, tmp_path):
    with tarfile.open(VERSION2 / f"{request.param}.tar.xz") as archive:
        for member in archive:
            (file := tmp_path / request.param / member.name).parent.mkdir(
                parents=True, exist_ok=True
            )
            file.write_bytes(archive.extractfile(member).read())
    with tfsdb.open(tmp_path / request.param) as db:
        yield db


@pytest.fixture
def restored(db, tmp_path):
    """The same records, as today's tfsdb stores them."""
    with tfsdb.open(tmp_path / "restored") as restored:
        restored.load(VERSION2 / f"{db.path.name}.jsonl.xz")
        yield restored


@pytest.mark.parametrize("db", NAMES, indirect=True)
def test_database_is_whole_and_its_dump_loads(db, restored):
    dumped = lzma.decompress((VERSION2 / f"{db.path.name}.jsonl.xz").read_bytes()).decode()
    assert db.check() == []
    assert list(db.dump()) == list(restored.dump()) == dumped.splitlines()


def in_treebanks(db):
    searches = ['#v & [ LEMMA "give" ], [ DEPREL iobj, HEAD #v ]', "pattern { V -[E:nsubj]-> S }"]
    searches += ["NP < DT", "[ ARG0 #x ], [ ARG1 #x ]", "[ @META.FILE ^.*entries.*$ ]"]
    found = [list(db.search(text=search).iter_ids()) for search in searches]
    return [*found, db.query('[ FORM "Kim" ]', "specific").ids]


def in_signs(db):
    matches = db.search('[ @CATEGORY "NP", SYNSEM.LOCAL.CONT.HOOK.INDEX #x ]', "[ ARG1 #x ]")
    inverted = db.query("[ SYNSEM.LOCAL.CAT.HEAD verb & [ INV + ] ]")
    return [list(matches.iter_ids()), inverted.ids, [p.predicate for p in db[160].mrs().rels]]


@pytest.mark.parametrize("db", NAMES[:4], indirect=True)
def test_database_is_searched_and_changed(db, restored, data):
    found_in = in_treebanks if db.signature.is_open else in_signs
    assert found_in(db) == (before := found_in(restored)) and all(before)
    for each in (db, restored):
        each.load(data / ("words.conllu" if db.signature.is_open else "treebank"), again=True)
        each.delete(2)
    assert found_in(db) == found_in(restored) != before
    assert db.check() == []


@pytest.mark.parametrize("db", ["approximation"], indirect=True)
def test_approximation_goes_on(db, data, tmp_path):
    rounds = []
    db.approximate(tmp_path / "resumed.cfg", progress=rounds.append)
    with tfsdb.open(tmp_path / "new", data / "grammar" / "config.tdl") as new:
        new.load(as_="lexicon")
        new.approximate(tmp_path / "whole.cfg")
    assert len(rounds) == 1
    assert (tmp_path / "resumed.cfg").read_text() == (tmp_path / "whole.cfg").read_text()
