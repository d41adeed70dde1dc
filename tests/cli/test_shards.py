"""The commands on a sharded database print what they print on one database."""

import re

import pytest

import tfsdb
from tfsdb.shards import loading


@pytest.fixture(scope="module")
def both(run, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("both")
    sources = data / "words.conllu", data / "trees.mrg"
    run("load", folder / "one", *sources)
    summary = run("load", folder / "many", *sources, "--shard-records", 30).stderr
    assert re.fullmatch(r"added 188 records from 23 .*\nthey are in \d new shards\n", summary)
    return folder / "one", folder / "many"


@pytest.mark.parametrize(
    "command",
    [
        ["query", "[ UPOS noun ]", "--mode", "specific"],
        ["query", "[ UPOS noun ]", "--format", "json", "--limit", 40],
        ["query", "[ UPOS verb ]", "--column", "LEMMA", "--format", "csv"],
        ["search", "[ DEPREL nsubj ]", "--count-by", "HEAD.LEMMA", "--count-by", "UPOS"],
        ["search", "[ ]", "--format", "source"],
        ["search", "[ UPOS noun ]", "--sample", 4, "--context", 1, "--sort", "left"],
        ["search", "--grew", "pattern { V -[obj]-> O }", "--format", "json"],
        ["search", "--tregex", "NP < DT", "--format", "subtree"],
        ["search", '[ LEMMA "Dog" ]', "--count"],
        ["show", 120],
        ["show", 60, "--format", "json"],
        ["stats", "--path", "UPOS"],
        ["check"],
        ["dump"],
    ],
    ids=lambda command: " ".join(map(str, command)),
)
def test_output_is_that_of_one_database(run, both, cluster, command):
    (name, *rest), (one, many) = command, both
    wanted = run(name, one, *rest)
    for where in ([], ["--scheduler", cluster.address]):
        found = run(name, many, *rest, *where)
        assert (found.stdout, found.stderr) == (wanted.stdout, wanted.stderr)


def test_stats_and_explain_count_the_shards(run, both):
    assert re.search(r"^shards +\d$", run("stats", both[1]).stdout, re.M)
    explained = run("query", both[1], "[ UPOS noun ]", "--mode", "specific", "--explain").stderr
    assert re.search(r"^shards +3 of \d may have answers\ncandidates +18 of 188", explained, re.M)


def test_local_cluster_starts_and_stops_in_silence(finish, data, tmp_path):
    text = (data / "words.conllu").read_bytes()
    status, out, err = finish("load", tmp_path / "db", "-", "--scheduler", "local", input=text)
    assert (status, out) == (0, b"")
    assert re.fullmatch(rb"added 88 records .*\nthey are in 1 new shard\n", err)


def test_writing_commands_work(run, both, tmp_path):
    run("backup", both[1], copy := tmp_path / "copy")
    run("delete", copy, 1, 100)
    run("reindex", copy)
    run("upgrade", copy)
    assert run("query", copy, "*top*", "--count").stdout == "186\n"


def test_new_database_stays_only_for_its_finished_shards(run, data, tmp_path, monkeypatch):
    (bad := tmp_path / "bad.mrg").write_text((data / "trees.mrg").read_text() + "(S (NP")
    run("load", tmp_path / "new" / "db", bad, "--shard-records", 30, "--strict", status=1)
    assert not (tmp_path / "new").exists()

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(loading.ShardedLoad, "_accept", interrupt)
        patched.setattr("tfsdb.cli.failures.discard", lambda _: None)
        run("load", tmp_path / "db", bad, "--shard-records", 30, status=130)
    assert "1 of them from an earlier run" in run("load", tmp_path / "db", bad).stderr


@pytest.mark.parametrize("on_cluster", [False, True])
def test_parse_stores_into_shards(run, data, grammar, cluster, tmp_path, on_cluster):
    run("load", lexicon := tmp_path / "lexicon", "--grammar", grammar, "--as", "lexicon")
    (text := tmp_path / "text").write_text((data / "sentences.txt").read_text() + "Blorp sleeps.\n")
    command = "parse", lexicon, text, "--count", "--as", "parses", "--train", text, "--store"
    wanted = run(*command, tmp_path / "one")
    where = ["--scheduler", cluster.address] * on_cluster
    found = run(*command, tmp_path / "many", "--shard-records", 400, *where)
    assert (found.stdout, found.stderr.replace("many", "one")) == (wanted.stdout, wanted.stderr)
    assert "unknown word" in found.stderr
    with tfsdb.open(tmp_path / "one") as one, tfsdb.open(tmp_path / "many") as many:
        assert list(many.dump()) == list(one.dump())
        assert many.stats()["shards"] > 1
    assert "need --store" in run("parse", lexicon, text, "--sharded", status=2).stderr


def test_page_answers_as_on_one_database(both):
    from tfsdb.web.server import create_app

    routes = ["search?q=[ UPOS noun ]&offset=9&limit=3", "records/120", "complete?text=[ UP"]
    routes += ["query?q=[ UPOS noun ]&mode=specific&offset=9&limit=3", "examples", "stats"]
    answers = []
    for folder in both:
        with tfsdb.open(folder, readonly=True) as db:
            client = create_app(db).test_client()
            replies = [client.get(f"/api/{route}") for route in routes]
            assert [reply.status_code for reply in replies] == [200] * len(routes)
            answers.append(
                [{k: v for k, v in r.json.items() if k not in ("plan", "seconds")} for r in replies]
            )
    assert answers[0][:4] == answers[1][:4]
