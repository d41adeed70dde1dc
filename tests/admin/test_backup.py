"""A backup is a compact copy of one state, and it overwrites nothing."""

import pytest
from click.testing import CliRunner

import tfsdb
from tfsdb.cli import main


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def words(data, tmp_path):
    with tfsdb.open(tmp_path / "words.db") as db:
        db.load(data / "words.conllu")
        yield db


@pytest.mark.parametrize(
    ("grammar", "source"), [(None, "words.conllu"), ("grammar/config.tdl", "treebank")]
)
def test_backup_equals_the_original_and_takes_more_records(grammar, source, data, tmp_path):
    with tfsdb.open(tmp_path / "db", grammar and data / grammar) as db:
        db.load(data / source)
        db.delete(1, 5)
        last = db.add("*top*", {"in": "the tail"})
        assert command("backup", db.path, tmp_path / "copy").exit_code == 0
        with tfsdb.open(tmp_path / "copy") as copy:
            assert list(copy.dump()) == list(db.dump())
            assert copy.add("*top*") == last + 1
            assert copy.check() == []
        assert last + 1 not in db


def test_backup_is_smaller_after_deletes(words, tmp_path):
    with words.transaction():
        ids = [words.add({"n": n}, {"padding": hash(str(n))}) for n in range(3000)]
    words.backup(tmp_path / "before")
    words.delete(ids)
    words.backup(tmp_path / "after")
    original, before, after = (
        (tmp_path / name / "data.mdb").stat().st_size for name in ("words.db", "before", "after")
    )
    assert after < before * 0.8 and before < original


def test_backup_refuses_an_occupied_place(words, tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "notes").write_text("mine")
    words.backup(tmp_path / "older")
    words.add("a")

    def files():
        found = (file for file in tmp_path.rglob("*") if file.is_file() and "lock" not in file.name)
        return {file: file.read_bytes() for file in found}

    before = files()
    for place in ("folder", "folder/notes", "folder/notes/below", "older", "words.db"):
        result = command("backup", words.path, tmp_path / place)
        assert result.exit_code == 1 and result.stderr.count("\n") == 1
        assert str(tmp_path / place) in result.stderr
    assert files() == before


def test_backup_of_a_damaged_database_fails_and_leaves_nothing(words, tmp_path):
    words.add("a", {"note": "a needle"})
    words.close()
    file = words.path / "data.mdb"
    file.write_bytes(file.read_bytes().replace(b"a needle", b"a noodle"))
    result = command("backup", words.path, tmp_path / "copy")
    assert result.exit_code == 1 and "fails its checksum" in result.stderr
    assert not (tmp_path / "copy").exists()
