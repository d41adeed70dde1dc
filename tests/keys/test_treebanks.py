import json
import warnings

import pytest
from click.testing import CliRunner

import tfsdb
from tfsdb.cli import main

# For each malformed file: how many words are read, and the line and cause of each fault.
INVALID = {
    "columns-format-minimal": (2, {}),
    "columns-format": (10, {4: "found 11"}),
    "duplicate-id": (0, {5: "expected the word 2"}),
    "empty-field": (0, {4: "FORM is empty"}),
    "empty-head": (0, {4: "HEAD is empty"}),
    "empty-sentence": (1, {1: "no words"}),
    "extra-empty-line": (2, {}),
    "id-starting-from-2": (1, {9: "expected the word 1"}),
    "id-with-extra-0": (1, {}),
    "invalid-line": (10, {5: "the ID must be"}),
    "invalid-range": (0, {5: "ends before it starts"}),
    "invalid-word-id": (1, {}),
    "invalid-word-interval": (0, {5: "the ID must be"}),
    "misindexed-empty-node": (0, {5: "expected the empty node 1.1"}),
    "misordered-multiword": (0, {7: "right before word 2"}),
    "misplaced-comment-end": (6, {}),
    "misplaced-comment-mid": (6, {}),
    "misplaced-comment": (12, {}),
    "misplaced-empty-node-2": (6, {}),
    "misplaced-empty-node": (0, {7: "expected the empty node 2.1"}),
    "misplaced-range": (0, {7: "right before word 2"}),
    "misplaced-word-interval": (0, {7: "right before word 2"}),
    "missing-final-line": (1, {}),
    "mwt-nonempty-field": (6, {}),
    "nan-id": (1, {9: "the ID must be"}),
    "non-unix-newline": (12, {}),
    "nonsequential-empty-node-id": (0, {5: "expected the empty node 1.1"}),
    "nonsequential-id": (0, {5: "expected the word 2"}),
    "out-of-bounds-range": (0, {7: "the range 2-7"}),
    "overlapping-multiword": (0, {7: "overlaps"}),
    "overlapping-range": (0, {7: "overlaps"}),
    "overlapping-word-interval": (0, {7: "overlaps"}),
    "pseudo-empty-line": (2, {}),
    "reversed-word-interval": (0, {5: "ends before it starts"}),
    "seemingly-empty-line": (2, {}),
    "tanl-broken": (7, {16: "expected the word 5"}),
    "trailing-tab": (1, {}),
    "unicode-normalization": (1, {}),
    "word-id-sequence-2": (0, {4: "expected the word 1"}),
    "word-id-sequence": (0, {5: "expected the word 2"}),
}
EWT, GUM, GOLD = "ud-ewt/*.conllu", "gum/*.ptb", "erg/tsdb/gold/*"
TREEBANKS = [(EWT, None), (GUM, None), (GOLD, "mrs"), (GOLD, "derivations")]


@pytest.fixture(scope="module")
def treebanks(corpora, tmp_path_factory):
    folders = {}
    for files, view in TREEBANKS:
        folders[files, view] = tmp_path_factory.mktemp("treebank") / "db"
        with tfsdb.open(folders[files, view]) as db:
            db.load(sorted(corpora.glob(files)), as_=view, strict=True)
    return folders


def source_output(folder):
    result = CliRunner().invoke(main, ["search", str(folder), "[ ]", "--format", "source"])
    assert result.exit_code == 0, result.stderr
    return result.stdout_bytes


def test_each_search_gives_the_matches_and_sentences_of_its_key(shared, treebanks):
    lines = (shared / "keys" / "searches.jsonl").read_text(encoding="utf-8").splitlines()
    assert lines
    for key in map(json.loads, lines):
        with tfsdb.open(treebanks[key["corpus"], key["as"]], readonly=True) as db:
            matches = db.search(key["patterns"], without=key["without"])
            assert (len(matches), matches.sentences) == (key["matches"], key["sentences"]), key


def test_source_output_reproduces_ewt(corpora, treebanks):
    files = sorted(corpora.glob(EWT))
    assert source_output(treebanks[EWT, None]) == b"".join(file.read_bytes() for file in files)


def test_source_output_reproduces_each_valid_case(corpora, tmp_path):
    files = list(corpora.glob("conllu-cases/valid/*"))
    assert len(files) == 9
    for file in files:
        with tfsdb.open(tmp_path / file.name) as db:
            db.load(file, strict=True)
        assert source_output(tmp_path / file.name) == file.read_bytes(), file.name


@pytest.mark.parametrize(("files", "view"), TREEBANKS[1:])
def test_source_output_loads_back_equal(treebanks, tmp_path, files, view):
    (tmp_path / "source").write_bytes(source_output(treebanks[files, view]))
    with (
        tfsdb.open(treebanks[files, view], readonly=True) as db,
        tfsdb.open(tmp_path / "db") as new,
    ):
        assert new.load(tmp_path / "source", strict=True).added == len(db)
        for id_ in range(1, len(db) + 1, 47):
            assert new[id_].structure == db[id_].structure


def test_table_has_every_malformed_case(corpora):
    assert {file.stem for file in corpora.glob("conllu-cases/invalid-level1/*")} == set(INVALID)


@pytest.mark.parametrize("name", INVALID)
def test_malformed_case_is_read_as_meant_or_reported(corpora, tmp_path, name):
    file = corpora / "conllu-cases" / "invalid-level1" / f"{name}.conllu"
    words, faults = INVALID[name]
    with tfsdb.open(tmp_path / "db") as db, warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", tfsdb.Notice)
        report = db.load(file)
        assert (report.added, report.skipped) == (words, len(faults))
        assert len(notices) == (name in ("misplaced-comment-end", "columns-format"))
        for problem, (line, cause) in zip(report.problems, faults.items(), strict=True):
            assert problem.summary.startswith(f"{file}:{line}: ")
            assert cause in problem.cause
        if faults:
            with pytest.raises(tfsdb.InputError, match=f"conllu:{min(faults)}: "):
                db.load(file, strict=True, again=True)
            assert len(db) == words
