"""The routes of the JSON API. The expected words are read from the sample's own columns."""

import pytest
from click.testing import CliRunner

import tfsdb
from tfsdb import limits
from tfsdb.cli import main
from tfsdb.web.server import create_app


def test_query_gives_the_count_a_page_and_the_plan(words, gold):
    verbs = [id_ for id_, row in gold.items() if row[3] == "VERB"]
    found = words.get("/api/query", q="[ UPOS verb ]", mode="specific", offset=2, limit=3).json
    assert found["count"] == len(verbs)
    assert [answer["id"] for answer in found["answers"]] == verbs[2:5]
    for answer in found["answers"]:
        assert answer["sentence"]["text"][slice(*answer["span"])] == gold[answer["id"]][1]
    assert [(s["path"], s["left"]) for s in found["plan"]["steps"]] == [("UPOS", len(verbs))]


def test_query_is_unifiable_and_a_page_is_twenty_by_default(words, gold):
    found = words.get("/api/query", q="[ FEATS.VOICE pass ]").json
    assert (found["count"], len(found["answers"])) == (len(gold), 20)


def test_page_past_the_end_is_empty(words):
    assert words.get("/api/query", q="*top*", offset=1 << 62).json["answers"] == []
    assert words.get("/api/search", q="[ ]", offset=1 << 62).json["matches"] == []


def test_unknown_name_in_an_open_signature_is_a_warning(words):
    (warning,) = words.get("/api/query", q="[ UPSO verb ]").json["warnings"]
    assert "UPOS" in warning


def test_search_takes_several_patterns_and_without(words):
    patterns = ['#v & [ LEMMA "give" ]', "[ DEPREL iobj, HEAD #v ]"]
    found = words.get("/api/search", q=patterns, without="[ DEPREL nsubj, HEAD #v ]").json
    assert (found["count"], found["sentences"]) == (1, 1)
    assert [record["words"] for record in found["matches"][0]["records"]] == ["Give", "me"]
    lines = words.get("/api/search", q=patterns, download="tsv").text.splitlines()
    assert [line.split("\t")[6] for line in lines] == ["words2", "Sandy", "me"]


def test_record_has_its_structure_its_sentence_and_its_matrix(words):
    found = words.get("/api/records/2").json
    assert (found["label"], found["sentence"]["shape"]) == ("root", "arcs")
    assert [record["parent"] for record in found["sentence"]["records"]] == [2, None, 2, 5, 2, 2]
    assert found["structure"] and "gave" in found["html"] and "why_not" not in found


def test_record_against_a_query_says_why_not(words):
    assert words.get("/api/records/2", against="[ FEATS.CASE nom ]").json["why_not"] is None
    why = words.get("/api/records/2", against="[ FEATS.CASE nom ]", mode="specific").json["why_not"]
    assert (why["kind"], why["path"], why["record"]) == ("missing", "FEATS.CASE", None)


def test_stats_name_the_database_and_count_it(words, gold):
    found = words.get("/api/stats").json
    assert (found["name"], found["records"], found["sentences"]) == ("words.db", len(gold), 15)


def test_completion_counts_the_records_of_each_option(words, gold):
    found = words.get("/api/complete", text="[ UPOS ve").json
    verbs = sum(row[3] == "VERB" for row in gold.values())
    assert (found["start"], found["kind"]) == (7, "value")
    assert found["options"][0] == {"text": "verb", "records": verbs}


@pytest.mark.parametrize(("name", "path"), [("signs", "SYNSEM.LOCAL.CAT.HEAD"), ("words", "UPOS")])
def test_examples_begin_with_a_part_of_speech_and_all_have_answers(request, name, path):
    server = request.getfixturevalue(name)
    *queries, search = server.get("/api/examples").json["examples"]
    assert queries[0]["q"] in (f"[ {path} verb ]", f"[ {path} noun ]")
    assert all(server.get("/api/query", **query).json["count"] for query in queries)
    assert search["mode"] == "search"
    assert server.get("/api/search", q=search["q"].split("\n")).json["count"]


@pytest.mark.parametrize("records", [[], ["*top*"], ['[ A "x" ]', "[ A b ]", "[ A < c > ]"]])
def test_database_with_few_records_has_examples_too(tmp_path, records):
    with tfsdb.open(tmp_path / "db") as db:
        for record in records:
            db.add(record)
        examples = create_app(db).test_client().get("/api/examples").json["examples"]
        assert examples and all(db.query(e["q"], e["mode"]) or not records for e in examples)


@pytest.mark.parametrize("route", ["query", "search"])
@pytest.mark.parametrize("query", ["[ SYNSM.LOCAL local ]", "[ SYNSEM", "[ SYNSEM verb ]"])
def test_bad_query_gets_400_and_the_message_of_the_command(signs, route, query):
    reply = signs.get(f"/api/{route}", q=query)
    printed = CliRunner().invoke(main, [route, str(signs.path), query]).stderr
    assert (reply.status, f"error: {reply.json['error']}\n") == (400, printed)


def test_bad_query_comes_with_its_place(signs):
    place = signs.get("/api/query", q="[ SYNSEM.LOCL local ]").json["place"]
    assert (place["line"], place["column"], place["width"]) == (1, 10, 4)


@pytest.mark.parametrize(
    ("route", "parameters", "status", "said"),
    [
        ("query", {}, 400, "q is missing"),
        ("search", {}, 400, "q is missing"),
        ("complete", {}, 400, "text is missing"),
        ("query", {"q": "*top*", "mode": "specifc"}, 400, "specific"),
        ("query", {"q": "*top*", "offset": -1}, 400, "offset"),
        ("query", {"q": "*top*", "limit": "²"}, 400, "limit"),
        ("query", {"q": "*top*", "limit": limits.PAGE + 1}, 400, "1,000"),
        ("query", {"q": "*top*", "download": "xml"}, 400, "tsv"),
        ("query", {"q": "é" * (limits.QUERY_CHARACTERS + 1)}, 400, "50,000 characters"),
        ("search", {"q": ["a" * 30_000] * 2}, 400, "50,000 characters"),
        ("search", {"grew": ""}, 400, "expected `pattern`"),
        ("search", {"tregex": "NP"}, 400, "use Grew"),
        ("search", {"q": "[ ]", "grew": "pattern { }"}, 400, "only one"),
        ("search", {"q": "[ ]", "where": "UPOS=verb"}, 400, "where must be JSON"),
        ("search", {"q": "[ ]", "where": '"ab"'}, 400, "where must be JSON"),
        ("search", {"q": "[ ]", "where": '["UPOS", 3]'}, 400, "text or None"),
        ("search", {"q": "[ ]", "sort": "rigth"}, 400, "right"),
        ("search", {"q": "[ ]", "context": 21}, 400, "context"),
        ("search", {"q": "[ ]", "sample": "some"}, 400, "sample"),
        ("search", {"q": "[ ]", "column": "#x.FORM"}, 400, "no pattern has the tag"),
        ("table", {"q": "[ ]"}, 400, "by is missing"),
        ("table", {"grew": "pattern { X [] }", "by": "Y.upos"}, 400, "Y"),
        ("keys", {}, 400, "q is missing"),
        ("language", {}, 400, "text is missing"),
        ("records/1", {"against": "["}, 400, "expected"),
        ("records/0", {}, 404, "0"),
        ("records/999", {}, 404, "999"),
        (f"records/{1 << 80}", {}, 404, "record"),
        ("records/one", {}, 404, "not found"),
        ("nothing", {}, 404, "not found"),
    ],
)
def test_refusal_has_a_status_and_a_reason(words, route, parameters, status, said):
    reply = words.get(f"/api/{route}", **parameters)
    assert reply.status == status and said in reply.json["error"]


def test_page_and_query_may_be_as_large_as_their_limits(words, gold):
    query = "*top*".ljust(limits.QUERY_CHARACTERS - len(str(limits.PAGE)))
    assert len(words.get("/api/query", q=query, limit=limits.PAGE).json["answers"]) == len(gold)


def test_download_of_too_many_answers_is_refused(words, monkeypatch):
    monkeypatch.setattr(limits, "DOWNLOAD", 10)
    with tfsdb.open(words.path, readonly=True) as db:
        reply = create_app(db).test_client().get("/api/query?q=*top*&download=tsv")
    assert reply.status_code == 400 and "at most 10 answers" in reply.json["error"]
