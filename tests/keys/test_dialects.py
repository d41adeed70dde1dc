"""Treebanks in other dialects, and small inputs that were once misread, with their known values."""

import shlex
import shutil

import pytest
from click.testing import CliRunner

from tfsdb.cli import main

# What each command of a folder must say: all of a count, and else a part.
CASES = {
    "conllu-plus-cupt": ["added 2 records", "1"],
    "conllu-plus-reordered": ["added 2 records", "1", "1  give\n1  up"],
    "conllx-bare-feats": ["added 2 records"],
    "ctb-warnings": ["(and 39 more like this)\nadded 100 records from 20"],
    "feature-at-wrong-path": ["added 2 records", *["did you mean FEATS.TENSE?"] * 3],
    "json-decimal": ["added 2 records", "1", "1", "1"],
    "label-suffixes": ["added 6 records", "2", "2  N\n2  NP\n1  IP\n1  VB"],
    "multi-value-query": ["added 1 record", "1  int,rel", "1\t1\t[qui]"],
    "penn-backslash": ["added 3 records", r"1  1\/2", *[r'did you mean FORM "1\\/2"?'] * 2],
    "penn-escaped-bracket": ["added 3 records from 1 sentence"],
    "penn-id-collision": ["added 8 records", "1\t1900.one:1\t[a b]\n5\t1900.two:1\t[c d]"],
    "penn-whole-label": ["added 5 records", 'LABEL "NP", FUNC sbj', "is @LABEL", "2\tNP-SBJ\tDogs"],
    "psd-traces": ["added 11 records", "1", "1\t1900.DEMO,.7\t[maður sem svaf kom .]", "1"],
    "regex-dollar-class": ["added 3 records", "1"],
    "spacy-space-token": ["added 5 records from 2 sentences"],
    "sud-deep-relation": ["added 5 records", "2", "1", "1", ""],
    "type-case-merge": ["F and f became one type", "2  f"],
    "word-lemma-leaf": ["added 4 records", "1", "1\tin:1\t[perros ladran]"],
}


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.output.rstrip("\n")


@pytest.mark.parametrize("name", CASES)
def test_small_case_has_its_right_result(shared, tmp_path, monkeypatch, name):
    case = shared / "cases" / "treebanks" / name
    for file in case.iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    monkeypatch.chdir(tmp_path)
    lines = (case / "cmd").read_text("utf-8").splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("tfsdb ")]
    for command, expected in zip(commands, CASES[name], strict=True):
        said = run(*command)
        assert said == expected if len(expected) <= 1 else expected in said


@pytest.mark.parametrize(
    ("name", "report", "counts"),
    [
        ("sud-fr", "added 5,684 records", {"[ DEPREL subj ]": 611}),
        (
            "icepahc",
            "word-lemma",
            {'[ FORM "og" ]': 689, r"~[ INDEX [ ] ] & [ FORM ^\*.*-\d+$ ]": 0},
        ),
        ("keyaki", "--format penn-plain", {'[ LABEL "NP" ]': 2350}),
        ("cupt", "4,039 records from 164 sentences", {'[ PARSEME:MWE "1:LVC.full" ]': 21}),
        ("streusle", "added 5,396 records from 554 sentences", {'[ COLUMN12 "PUNCT" ]': 648}),
        ("cgel", "ADJ and Adj became one type", {}),
    ],
)
def test_treebank_in_another_dialect_loads_whole(corpora, tmp_path, name, report, counts):
    assert report in run("load", tmp_path / "db", corpora / "dialects" / name, "--strict")
    for pattern, count in counts.items():
        assert run("search", tmp_path / "db", pattern, "--count") == str(count)
