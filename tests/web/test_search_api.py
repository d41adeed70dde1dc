"""Searches in the JSON API. The expected values are read from the samples' own columns."""

import csv
import json
from collections import Counter

import pytest

import tfsdb
from tfsdb.web.server import create_app

SUBJECTS = "pattern { V -[nsubj]-> S }"


@pytest.fixture(scope="module")
def subjects(gold):
    """The columns of each `nsubj` and of its head."""
    found = [(id_, row) for id_, row in gold.items() if row[7] == "nsubj"]
    return [(gold[id_ - int(row[0]) + int(row[6])], row) for id_, row in found]


@pytest.mark.parametrize(
    ("name", "text", "mode", "language"),
    [
        ("words", SUBJECTS, "unifiable", "grew"),
        ("trees", "NP < DT", "equal", "tregex"),
        ("trees", "NP", "search", "tregex"),
        ("trees", "NP", "specific", "patterns"),
        ("words", "noun", "search", "patterns"),
    ],
)
def test_language_is_recognised(request, name, text, mode, language):
    found = request.getfixturevalue(name).get("/api/language", text=text, mode=mode).json
    assert found["language"] == language


def test_text_is_searched_in_its_language(words, subjects):
    found = words.get("/api/search", text=SUBJECTS).json
    assert (found["language"], found["names"]) == ("grew", ["V", "S"])
    assert found["count"] == found["population"] == len(subjects)
    assert found["matches"][0]["subtrees"][0].startswith("(root gave (nsubj Kim)")
    assert found["matches"][0]["nodes"] == [
        {"name": "V", "id": 2, "position": 2},
        {"name": "S", "id": 1, "position": 1},
    ]


def test_fault_in_a_request_has_its_line_and_column(words):
    place = words.get("/api/search", text="pattern {\n  V -[obj]-> ; }").json["place"]
    assert (place["line"], place["column"]) == (2, 14)


def test_anchor_and_empty_node_have_a_position_but_no_record(enhanced):
    (match,) = enhanced.get("/api/search", grew="pattern { E -[E:cc]-> C }").json["matches"]
    assert [(n["id"], n["position"]) for n in match["nodes"]] == [(0, 6), (4, 4)]
    last = enhanced.get("/api/search", grew='pattern { A [form="__0__"] }').json["matches"][-1]
    assert (last["first"], last["nodes"]) == (15, [{"name": "A", "id": 0, "position": 0}])


def test_graph_has_empty_nodes_and_enhanced_dependencies(enhanced, trees):
    graph = enhanced.get("/api/records/1").json["sentence"]["graph"]
    assert [node["id"] for node in graph["nodes"]] == [1, 2, 3, 4, 5, 0, 6, 7]
    assert {"head": 2, "dependent": 6, "label": "conj:and"} in graph["enhanced"]
    graph = enhanced.get("/api/records/8").json["sentence"]["graph"]
    assert [node["form"] for node in graph["nodes"][:3]] == ["They", "did", "n't"]
    assert trees.get("/api/records/1").json["sentence"]["graph"] is None


@pytest.mark.parametrize("sort", ["", "match"])
def test_named_nodes_of_tregex_are_records_of_their_match(trees, sort):
    found = trees.get("/api/search", tregex="@NP <- __=last ?< DT=d", sort=sort).json
    assert {len(match["nodes"]) for match in found["matches"]} == {2, 3}
    for match in found["matches"]:
        ids = {node["name"]: node["id"] for node in match["nodes"]}
        records = trees.get(f"/api/records/{match['first']}").json["sentence"]["records"]
        daughters = [record for record in records if record["parent"] == ids["match"]]
        assert ids["last"] == daughters[-1]["id"]
        assert ids.get("d") == next((d["id"] for d in daughters if d["label"] == "DT"), None)


def test_table_has_counts_and_shares_with_the_most_frequent_first(words, subjects):
    (value, count), *others = Counter(subject[3] for _, subject in subjects).most_common()
    found = words.get("/api/table", grew=SUBJECTS, by="S.upos", limit=1).json
    assert found["rows"] == [{"values": [value], "count": count, "share": count / len(subjects)}]
    assert (found["distinct"], found["cross"]) == (1 + len(others), None)


def test_each_cell_of_a_cross_table_leads_to_so_many_matches(words, subjects):
    keys = ["S.upos", "S.Case"]
    cross = words.get("/api/table", grew=SUBJECTS, by=keys).json["cross"]
    assert dict(cross["rows"]) == Counter(subject[3] for _, subject in subjects)
    assert dict(cross["columns"])[None] == sum("Case=" not in s[5] for _, s in subjects)
    for (down, _), counts in zip(cross["rows"], cross["cells"], strict=True):
        for (across, _), count in zip(cross["columns"], counts, strict=True):
            where = list(map(json.dumps, zip(keys, (down, across), strict=True)))
            assert words.get("/api/search", grew=SUBJECTS, where=where).json["count"] == count


def test_cut_cross_table_says_how_many_values_there_are(words, subjects):
    found = words.get("/api/table", grew=SUBJECTS, by=["V.lemma", "S.upos"], limit=2, across=1).json
    sizes = [len({v[2] for v, _ in subjects}), len({s[3] for _, s in subjects})]
    assert ([len(row) for row in found["cross"]["cells"]], found["cross"]["distinct"]) == (
        [1, 1],
        sizes,
    )


def test_sample_is_fixed_by_its_seed(words, subjects):
    one, same, other = (
        words.get("/api/search", grew=SUBJECTS, sample=4, seed=n).json for n in "112"
    )
    assert (one["count"], one["population"]) == (4, len(subjects))
    assert one == same != other


def test_matches_are_sorted_across_pages_and_have_their_context(words, gold):
    forms = sorted((row[1] for row in gold.values() if row[3] == "VERB"), key=str.casefold)
    found = words.get("/api/search", q="[ UPOS verb ]", sort="match", offset=3, limit=4).json
    assert [match["records"][0]["words"].lower() for match in found["matches"]] == [
        form.lower() for form in forms[3:7]
    ]
    (match,) = words.get("/api/search", q='[ FORM "barks" ]', context=1).json["matches"]
    assert [match[side][0]["id"] for side in ("before", "after")] == ["s1", "s3"]


def test_download_has_the_chosen_columns_in_the_chosen_order(words, subjects):
    def rows(**more):
        asked = {"grew": SUBJECTS, "column": ["V.form", "S.form"], "download": "csv", **more}
        return list(csv.reader(words.get("/api/search", **asked).text.splitlines()))

    pairs = [[verb[1], subject[1]] for verb, subject in subjects]
    assert rows()[0] == ["V.form", "S.form"] and sorted(rows()[1:]) == sorted(pairs)
    assert [v.lower() for v, _ in rows(sort="match")[1:]] == sorted(v.lower() for v, _ in pairs)
    assert rows(aligned=1)[:2] == [
        ["V.form", "S.form", "left", "match", "right"],
        ["gave", "Kim", "Kim", "gave", "Sandy a book."],
    ]


def test_table_downloads_all_its_rows(words, subjects):
    reply = words.get("/api/table", grew=SUBJECTS, by="V.lemma", limit=1, download="tsv")
    rows = [line.split("\t") for line in reply.text.splitlines()[1:]]
    assert {value: int(n) for n, _, value in rows} == Counter(verb[2] for verb, _ in subjects)
    assert "table.tsv" in reply.headers["Content-Disposition"]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("words", "pattern { e: V -[obj]-> O }", {"O.lemma", "V.VerbForm", "e.length", "V#O"}),
        ("words", "#v, [ DEPREL obj, HEAD #v ]", {"#v.LEMMA", "#2.HEAD.UPOS", "#v#2"}),
        ("enhanced", "global { is_projective }", {"meta.genre"}),
        ("trees", "@NP < DT=d", {"match", "d.@FORM", "match.PARENT.LABEL", "@META.FILE"}),
        ("parses", '[ @CATEGORY "NP" | "VP" ]', {"#1.@CATEGORY", "#1.SYNSEM.LOCAL.CAT.HEAD"}),
    ],
)
def test_every_offered_key_counts_all_matches_without_a_warning(request, name, text, expected):
    server = request.getfixturevalue(name)
    groups = server.get("/api/keys", text=text).json["groups"]
    keys = {key for group in groups for key in group["keys"]}
    count = server.get("/api/search", text=text).json["count"]
    assert expected <= keys
    for key in keys:
        found = server.get("/api/table", text=text, by=key).json
        assert (key, found["count"], found["warnings"]) == (key, count, [])


@pytest.mark.parametrize(
    ("name", "language"), [("words", "grew"), ("trees", "tregex"), ("parses", "tregex")]
)
def test_examples_are_in_the_language_that_suits_the_database(request, name, language):
    server = request.getfixturevalue(name)
    requests = server.get("/api/examples").json["requests"]
    assert len(requests) >= 3
    for each in requests:
        found = server.get(
            "/api/table" if each["by"] else "/api/search", text=each["q"], by=each["by"]
        ).json
        assert found["count"] and found["language"] == each["language"] == language


def test_notebook_shows_bars_for_one_key_and_a_cross_table_for_two(odd):
    server, markup = odd
    with tfsdb.open(server.path, readonly=True) as db:
        one, two = (db.search("[ ]").table(*k)._repr_html_() for k in (["FORM"], ["FORM"] * 2))
        assert "<table>" in db.search("[ HEAD.HEAD [ ] ]").table("FORM", "UPOS")._repr_html_()
    assert one.count("width:10.00em") == 2 and one.count("50.0%") == 2
    assert two.count("100.0%") == 3 and two.count("&lt;script&gt;") == 2
    assert markup not in one + two


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "header", ["", "# global.columns = ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC MY:TAG"]
)
def test_file_with_more_columns_has_a_graph_and_keys(tmp_path, header):
    line = "1 Go go VERB _ _ 0 root 0:root _ x".replace(" ", "\t")
    (tmp_path / "a.conllu").write_text(f"{header}\n# meta::genre = talk\n{line}\n\n", "utf-8")
    with tfsdb.open(tmp_path / "db") as db:
        db.load(tmp_path / "a.conllu")
        get = create_app(db).test_client().get
        graph = get("/api/records/1").json["sentence"]["graph"]
        assert graph["nodes"] == [{"id": 1, "form": "Go", "upos": "VERB"}]
        keys = [key for group in get("/api/keys?q=[ ]").json["groups"] for key in group["keys"]]
        assert ("#1.MY:TAG" in keys) == bool(header)
        assert all(None not in db.search("[ ]").count_by(key) for key in keys)
