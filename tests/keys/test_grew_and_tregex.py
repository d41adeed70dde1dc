"""Grew's and Tregex's own counts, on the English Web Treebank and on GUM."""

import json
from collections import Counter

import pytest

import tfsdb


def loaded(corpora, folder, files):
    db = tfsdb.open(folder / "db")
    db.load(sorted(corpora.glob(files)))
    return db


@pytest.fixture(scope="module")
def ewt(corpora, tmp_path_factory):
    with loaded(corpora, tmp_path_factory.mktemp("ewt"), "ud-ewt/*.conllu") as db:
        yield db


@pytest.fixture(scope="module")
def gum(corpora, tmp_path_factory):
    with loaded(corpora, tmp_path_factory.mktemp("gum"), "gum/*.ptb") as db:
        yield db


def lines(shared, name):
    return list(map(json.loads, (shared / "keys" / name).read_text("utf-8").splitlines()))


def test_grew_requests_have_the_counts_that_grew_gives(ewt, shared):
    wanted, found = {}, {}
    for line in lines(shared, "grew.jsonl"):
        request, matches = line["request"], ewt.search(grew=line["request"])
        if "by" not in line:
            wanted[request] = line["matches"], line["sentences"], line["matches"]
            found[request] = len(matches), matches.sentences, len(list(matches.iter_ids()))
            continue
        rows = [[None if v == "__undefined__" else v for v in row] for row in line["counts"]]
        wanted[request] = Counter({tuple(row[:-1]): row[-1] for row in rows})
        found[request] = Counter({row.values: row.count for row in matches.table(*line["by"]).rows})
    assert found == wanted


def test_tregex_patterns_have_the_counts_that_tregex_gives(gum, shared):
    wanted, found = {}, {}
    for line in lines(shared, "tregex.jsonl"):
        matches = gum.search(tregex=line["pattern"])
        wanted[line["pattern"]] = line["matches"], line["sentences"], line["matches"]
        found[line["pattern"]] = len(matches), matches.sentences, len(list(matches.iter_ids()))
    assert found == wanted
