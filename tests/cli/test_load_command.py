import json
import shutil

import pytest

import tfsdb


@pytest.fixture
def faulty(data, tmp_path):
    """The sample treebank with an unknown entity in each of its 15 derivations but the first."""
    profile = shutil.copytree(data / "treebank", tmp_path / "faulty")
    first, *rest = (profile / "result").read_text().splitlines(keepends=True)
    (profile / "result").write_text(first + "".join(r.replace("(1 ", "(1 no-", 1) for r in rest))
    return profile


def records(run, database):
    return json.loads(run("stats", database, "--json").stdout)["records"]


def test_summary_goes_to_stderr_and_counts_the_nodes(run, data, grammar, entities, tmp_path):
    result = run("load", tmp_path / "db", "--grammar", grammar, data / "treebank")
    assert result.stdout == ""
    assert result.stderr.startswith(f"added {len(entities)} records from 15 sentences in ")
    assert result.stderr.count("\n") == 1


def test_lexicon_needs_no_source(run, data, grammar, tmp_path):
    run("load", tmp_path / "db", "--grammar", grammar, "--as", "lexicon")
    entries = (data / "grammar" / "lexicon.tdl").read_text().count(":=")
    assert records(run, tmp_path / "db") == entries


def test_grammar_alone_makes_an_empty_database(run, grammar, tmp_path):
    run("load", tmp_path / "db", "--grammar", grammar)
    assert records(run, tmp_path / "db") == 0


def test_nothing_to_load_is_wrong_usage(run, tmp_path):
    assert "nothing to load" in run("load", tmp_path / "db", status=2).stderr
    assert not (tmp_path / "db").exists()


def test_loaded_source_is_skipped_unless_again(run, own_signs, data, entities):
    assert run("load", own_signs, data / "treebank").stderr.startswith("warning: skipped ")
    assert records(run, own_signs) == len(entities)
    run("load", own_signs, data / "treebank", "--again")
    assert records(run, own_signs) == 2 * len(entities)


def test_problems_are_counted_and_the_first_ten_listed(run, grammar, faulty, tmp_path):
    summary = run("load", tmp_path / "db", "--grammar", grammar, faulty).stderr
    assert "added 4 records from 1 sentence in " in summary
    assert "skipped 14 sentences (14 unknown entity):" in summary
    assert f"{faulty / 'result'}:11: " in summary
    assert f"{faulty / 'result'}:12: " not in summary
    assert "and 4 more" in summary


def test_all_problems_lists_each(run, grammar, faulty, tmp_path):
    summary = run("load", tmp_path / "db", "--grammar", grammar, faulty, "--all-problems").stderr
    assert summary.count(f"{faulty / 'result'}:") == 14


def test_failed_load_removes_the_folders_that_it_made(run, grammar, faulty, tmp_path):
    database = tmp_path / "new" / "deeper" / "db"
    result = run("load", database, "--grammar", grammar, faulty, "--strict", status=1)
    assert result.stderr.startswith(f"error: {faulty / 'result'}:2: ")
    assert not (tmp_path / "new").exists()


def test_failed_load_leaves_an_empty_folder_empty(run, tmp_path):
    run("load", tmp_path, tmp_path / "absent.tdl", status=1)
    assert list(tmp_path.iterdir()) == []


def test_failed_load_keeps_an_earlier_database(run, own_signs, faulty, entities):
    run("load", own_signs, faulty, "--strict", status=1)
    assert records(run, own_signs) == len(entities)


def test_folder_with_other_files_is_left_alone(run, grammar, tmp_path):
    for name in ("notes.txt", "lock.mdb"):
        (tmp_path / name).write_text("mine")
    run("load", tmp_path, "--grammar", grammar, status=1)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["lock.mdb", "notes.txt"]


def test_failed_load_keeps_what_another_writer_added(run, grammar, tmp_path, monkeypatch):
    def load(db, *_, **__):
        with tfsdb.open(db.path) as other:
            other.add("verb")
        raise tfsdb.InputError("no good")

    monkeypatch.setattr(tfsdb.Database, "load", load)
    run("load", tmp_path / "db", "--grammar", grammar, status=1)
    assert records(run, tmp_path / "db") == 1


def test_restrict_removes_each_feature_given(run, data, grammar, tmp_path):
    options = ["--restrict", "RELS", "--restrict", "HCONS", "--cut", "ORTH"]
    run("load", tmp_path / "db", "--grammar", grammar, data / "treebank", *options)
    with tfsdb.open(tmp_path / "db", readonly=True) as db:
        assert db[1].structure["SYNSEM.LOCAL.CONT"].features == ("HOOK",)


def test_keep_general_says_what_it_turned_away(run, tmp_path):
    (tmp_path / "a.tdl").write_text("a := [ F x ].\nb := [ F x, G y ].\n")
    result = run("load", tmp_path / "db", tmp_path / "a.tdl", "--keep", "general")
    assert "turned away 1 structure " in result.stderr
    assert records(run, tmp_path / "db") == 1


def test_encoding_applies_to_sources(run, tmp_path):
    (tmp_path / "a.tdl").write_text('a := [ F "café" ].', encoding="latin-1")
    run("load", tmp_path / "db", tmp_path / "a.tdl", "--encoding", "latin-1")
    assert run("show", tmp_path / "db", 1, "--format", "tdl").stdout == '[ F "café" ]\n'


def test_delete_removes_all_its_records_or_none(run, own_signs, entities):
    run("delete", own_signs, 1, 100_000, status=1)
    assert records(run, own_signs) == len(entities)
    assert run("delete", own_signs, 1, 2, 2).stderr == "deleted 2 records\n"
    assert records(run, own_signs) == len(entities) - 2


def test_summary_counts_unknown_names_and_rename_maps_them(run, data, grammar, tmp_path):
    old = shutil.copytree(data / "treebank", tmp_path / "old")
    text = (old / "result").read_text()
    (old / "result").write_text(text.replace("kim_pn", "kim_pn1"))
    options = ["--grammar", grammar, "--as", "parses", old]
    summary = run("load", tmp_path / "a", *options).stderr
    parses = sum("kim_pn" in line for line in text.splitlines())
    assert f"kept {parses} parses in which some nodes have no sign" in summary
    assert f"  kim_pn1: {text.count('kim_pn')} nodes (nearest: kim_pn)\n" in summary
    assert "kim" not in run("load", tmp_path / "b", *options, "--rename", "kim_pn1=kim_pn").stderr
    assert "OLD=NEW" in run("load", tmp_path / "c", *options, "--rename", "kim", status=2).stderr


def test_load_that_can_use_no_sentence_fails_and_leaves_no_database(run, data, tmp_path):
    (bad := tmp_path / "bad").write_text("1\ta\tb\n\n2\ta\tb\n")
    result = run("load", tmp_path / "db", bad, status=1)
    assert "bad:1: expected 10 columns" in result.stderr
    assert result.stderr.endswith("so nothing was loaded\n")
    assert not (tmp_path / "db").exists()
    run("load", tmp_path / "db", bad, data / "words.conllu")
    before = run("search", tmp_path / "db", "[ ]", "--count").stdout
    run("load", tmp_path / "db", bad, status=1)
    assert run("search", tmp_path / "db", "[ ]", "--count").stdout == before


def test_empty_file_makes_an_empty_database_with_a_warning(run, tmp_path):
    (tmp_path / "empty").touch()
    assert "warning: found nothing" in run("load", tmp_path / "db", tmp_path / "empty").stderr
    assert run("search", tmp_path / "db", "[ ]", "--count").stdout == "0\n"
