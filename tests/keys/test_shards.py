"""The keys of searches and queries, on shards that a cluster has loaded."""

import json
from collections import Counter

import pytest

import tfsdb


def lines(shared, name):
    return list(map(json.loads, (shared / "keys" / name).read_text("utf-8").splitlines()))


@pytest.fixture(scope="module")
def sharded(corpora, cluster, copy_of_empty_erg, tmp_path_factory):
    """Gives a handle that uses the cluster, and one that does not."""
    made = {}

    def handles(files, view=None, size=8000):
        if (files, view) not in made:
            folder, has_grammar = (
                tmp_path_factory.mktemp("shards") / "db",
                view in ("signs", "parses"),
            )
            erg = tfsdb.open(copy_of_empty_erg()) if has_grammar else None
            db = tfsdb.open(folder, erg, shard_records=size, scheduler=cluster.client)
            sources = [file for each in files.split() for file in sorted(corpora.glob(each))]
            assert db.load(sources, as_=view).shards > 1
            made[files, view] = db, tfsdb.open(folder, readonly=True)
        return made[files, view]

    yield handles
    for db in (db for pair in made.values() for db in pair):
        db.close()


def test_searches_have_the_counts_of_their_key(shared, sharded):
    for key in lines(shared, "searches.jsonl"):
        db, _ = sharded(key["corpus"], key["as"])
        matches = db.search(key["patterns"], without=key["without"])
        assert (len(matches), matches.sentences) == (key["matches"], key["sentences"]), key


def test_grew_and_tregex_have_the_counts_of_their_keys(shared, sharded):
    ewt, gum = sharded("ud-ewt/*.conllu")[1], sharded("gum/*.ptb")[1]
    for key in lines(shared, "grew.jsonl"):
        matches = ewt.search(grew=key["request"])
        if "by" in key:
            rows = [[None if v == "__undefined__" else v for v in row] for row in key["counts"]]
            found = Counter({row.values: row.count for row in matches.table(*key["by"]).rows})
            assert found == Counter({tuple(row[:-1]): row[-1] for row in rows}), key
        else:
            assert len(matches) == key["matches"], key
    for key in lines(shared, "tregex.jsonl"):
        assert len(gum.search(tregex=key["pattern"])) == key["matches"], key


@pytest.mark.filterwarnings("ignore:.*deleted-daughters")
def test_queries_have_the_counts_of_their_key(shared, sharded):
    on_cluster, here = sharded("erg/tsdb/gold/mrs erg/tsdb/gold/csli", "signs", 7000)
    for number, key in enumerate(lines(shared, "erg-queries.jsonl")):
        db = here if number % 10 else on_cluster
        query = db.structure(key["query"])
        for mode in tfsdb.Mode:
            assert len(db.query(query, mode)) == key[mode], (key["id"], mode)


@pytest.mark.parametrize("view", ["signs", "parses"])
def test_searches_of_parses_have_the_counts_of_their_key(shared, sharded, view):
    profiles = " ".join(f"erg/tsdb/bench/{name}" for name in ("csli", "hike", "trec"))
    db, _ = sharded(profiles, view, 12_000)
    for key in lines(shared, "erg-searches.jsonl"):
        if key["as"] == view:
            matches = db.search(key["patterns"], without=key["without"])
            assert (len(matches), matches.sentences) == (key["matches"], key["sentences"]), key
