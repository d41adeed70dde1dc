import json

import pytest

import tfsdb


@pytest.mark.parametrize("view", ["signs", "parses"])
def test_searches_across_signs_trees_and_semantics_give_the_counts_of_the_key(
    shared, view, tmp_path
):
    lines = (shared / "keys" / "erg-searches.jsonl").read_text(encoding="utf-8").splitlines()
    keys = [key for key in map(json.loads, lines) if key["as"] == view]
    erg = shared / "corpora" / "erg"
    with tfsdb.open(tmp_path / "db", erg / "ace" / "config.tdl") as db:
        db.load([erg / "tsdb" / "bench" / name for name in ("csli", "hike", "trec")], as_=view)
        found = [db.search(key["patterns"], without=key["without"]) for key in keys]
        assert [(len(matches), matches.sentences) for matches in found] == [
            (key["matches"], key["sentences"]) for key in keys
        ]
    assert len(keys) >= 6
