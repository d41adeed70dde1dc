"""The tables of docs/search.md: a search in another language finds what its patterns do."""

import re
import shlex
from pathlib import Path

import pytest

import tfsdb

PAGE = (Path(__file__).parents[2] / "docs" / "search.md").read_text(encoding="utf-8")
SAMPLES = {"Grew": "words.conllu", "Tregex": "trees.mrg"}
ROWS = [
    (name, *(cell.replace("\\|", "|") for cell in row))
    for name in SAMPLES
    for row in re.findall(
        r"(?m)^\| `(.*)` \| `(.*)` \|$", PAGE.split(f"## From {name}")[1].split("\n## ")[0]
    )
]


@pytest.fixture(scope="module")
def databases(data, tmp_path_factory):
    found = {name: tfsdb.open(tmp_path_factory.mktemp(name) / "db") for name in SAMPLES}
    for name, db in found.items():
        db.load(data / SAMPLES[name])
    yield found
    for db in found.values():
        db.close()


@pytest.mark.parametrize(("language", "theirs", "ours"), ROWS)
def test_both_sides_find_the_same_records(databases, language, theirs, ours):
    wanted, _, unwanted = map(shlex.split, ours.partition("--without"))
    matches = databases[language].search(text=theirs)
    found = sorted(matches.iter_ids())
    own = databases[language].search(wanted, without=unwanted).iter_ids()
    assert matches.language == language.lower()
    assert found == sorted({ids[: matches.width] for ids in own}) != []


def test_both_tables_are_read():
    assert {row[0] for row in ROWS} == SAMPLES.keys()
