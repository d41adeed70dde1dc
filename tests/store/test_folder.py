import shutil

import pytest

import tfsdb
from tfsdb.store import store


def files_in(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture
def own_grammar(grammar, tmp_path):
    return shutil.copytree(grammar.parent, tmp_path / "grammar") / grammar.name


def test_database_needs_no_grammar_files_once_it_is_made(own_grammar, treebank, entities, tmp_path):
    tfsdb.open(tmp_path / "db", own_grammar).close()
    shutil.rmtree(own_grammar.parent)
    with tfsdb.open(tmp_path / "db") as db:
        assert db.load(treebank, strict=True).added == len(entities)
        assert db.structure("[ AUX + ]").type == "verb"


def test_same_grammar_is_accepted_from_elsewhere_and_with_other_comments(signs, own_grammar):
    with (own_grammar.parent / "lexicon.tdl").open("a") as lexicon:
        lexicon.write("\n; A remark.\n")
    with tfsdb.open(signs.path, own_grammar) as db:
        assert len(db) == len(signs)


@pytest.mark.parametrize(
    ("file", "addition"),
    [("types.tdl", "dat := case."), ("lexicon.tdl", 'ox_n := common-noun & [ ORTH < "ox" > ].')],
)
def test_another_grammar_is_refused(signs, entities, own_grammar, file, addition):
    with (own_grammar.parent / file).open("a") as stream:
        stream.write(addition)
    signs.close()
    with pytest.raises(tfsdb.DatabaseError, match="another grammar"):
        tfsdb.open(signs.path, own_grammar)
    with tfsdb.open(signs.path) as db:
        assert len(db) == len(entities)


def test_grammar_is_refused_by_records_of_an_open_signature(grammar, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.add("dog")
    with pytest.raises(tfsdb.DatabaseError, match="grammar"):
        tfsdb.open(tmp_path / "db", grammar)


@pytest.mark.parametrize("readonly", [True, False])
def test_newer_format_is_refused_and_left_alone(tmp_path, monkeypatch, readonly):
    with monkeypatch.context() as future:
        future.setattr(store, "FORMAT_VERSION", 999)
        tfsdb.open(tmp_path / "db").close()
    before = files_in(tmp_path / "db")["data.mdb"]
    with pytest.raises(tfsdb.DatabaseError, match=r"version 999.*upgrade"):
        tfsdb.open(tmp_path / "db", readonly=readonly)
    assert files_in(tmp_path / "db")["data.mdb"] == before


def test_read_only_open_creates_no_folder(tmp_path):
    with pytest.raises(tfsdb.DatabaseError, match="no database"):
        tfsdb.open(tmp_path / "absent" / "db", readonly=True)
    assert files_in(tmp_path) == {}


def test_read_only_open_leaves_an_empty_folder_empty(tmp_path):
    with pytest.raises(tfsdb.DatabaseError, match="not a tfsdb database"):
        tfsdb.open(tmp_path, readonly=True)
    assert files_in(tmp_path) == {}


@pytest.mark.parametrize("readonly", [True, False])
@pytest.mark.parametrize(
    "files",
    [{"notes.txt": b"mine"}, {"data.mdb": b"an Access file " * 1000}, {"data.mdb": b""}],
    ids=["notes", "another kind of data.mdb", "empty data.mdb"],
)
def test_folder_that_is_no_database_is_not_written_to(tmp_path, files, readonly):
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(tfsdb.DatabaseError):
        tfsdb.open(tmp_path, readonly=readonly)
    assert files_in(tmp_path) == files


@pytest.mark.parametrize("readonly", [True, False])
def test_file_is_not_taken_for_a_database(tmp_path, readonly):
    (tmp_path / "notes").write_bytes(b"mine")
    with pytest.raises(tfsdb.DatabaseError, match="notes"):
        tfsdb.open(tmp_path / "notes", readonly=readonly)
    assert files_in(tmp_path) == {"notes": b"mine"}


def test_read_only_handle_changes_nothing(signs, words):
    signs.close()
    before = files_in(signs.path)["data.mdb"]
    with tfsdb.open(signs.path, readonly=True) as db:
        for write in (lambda: db.add("sign"), lambda: db.delete(1), lambda: db.load(words(1))):
            with pytest.raises(tfsdb.DatabaseError, match="read-only"):
                write()
        assert db.query("sign")
    assert files_in(signs.path)["data.mdb"] == before


def test_copy_of_the_folder_is_a_database_of_its_own(signs, entities, tmp_path):
    with tfsdb.open(shutil.copytree(signs.path, tmp_path / "copy.db")) as copy:
        copy.delete(1)
        assert (len(copy), len(signs)) == (len(entities) - 1, len(entities))
