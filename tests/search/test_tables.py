"""Keys, tables, samples and concordances. The expected values are read off the samples."""

from collections import Counter
from itertools import islice

import pytest

import tfsdb
from tfsdb import limits

SVO = "#v", "#s & [ DEPREL nsubj, HEAD #v ]", "#o & [ DEPREL obj | obl, HEAD #v ]"


@pytest.fixture(scope="module", params=["columns", "graphs"])
def db(request, data, tmp_path_factory):
    """A restrictor that removes nothing still has the words stored as graphs."""
    with tfsdb.open(tmp_path_factory.mktemp("tables") / "db") as db:
        restrict = {"restrict": ["XPOS"]} if request.param == "graphs" else {}
        db.load(data / "enhanced.conllu", **restrict)
        assert bool(db._snapshot().state.chunks) == (request.param == "columns")
        yield db


@pytest.mark.parametrize(
    ("keys", "counts"),
    [
        (["#o.FORM"], {"tea": 1, "Who": 1}),
        (["#2.UPOS", "LEMMA"], {("propn", "like"): 1, ("propn", "go"): 1}),
        (["#s#v#o"], {"s << v << o": 1, "o << s << v": 1}),
        (["delta(#v, #o)", "length(#v,#o)"], {("1", "1"): 1, ("-3", "3"): 1}),
        (["@META.GENRE", "#v.FEATS.TENSE"], {("story", "pres"): 1, ("talk", None): 1}),
        (["{ [ DEPREL case, HEAD #o ] }", "FORM"], {("No", "likes"): 1, ("Yes", "go"): 1}),
        (
            ["{ #a & [ HEAD #v ], [ DEPREL cc, HEAD #a ] }", "FORM"],
            {("Yes", "likes"): 1, ("No", "go"): 1},
        ),
        (["{ [ UPOS punct ] }", "{ [ UPOS aux ] }"], {("Yes", "No"): 1, ("Yes", "Yes"): 1}),
    ],
)
def test_key_has_its_value_for_each_match(db, keys, counts):
    matches = db.search(SVO)
    assert matches.count_by(*keys) == counts
    rows = matches.to_pandas(*keys).astype(object).where(lambda f: f.notna(), None).values.tolist()
    assert Counter(tuple(row) if keys[1:] else row[0] for row in rows) == counts


def test_tag_on_a_value_is_a_key(db):
    assert db.search("[ DEPREL obj, HEAD.LEMMA #l ]").count_by("#l") == {"like": 1}


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("#w.FORM", "no pattern has the tag #w"),
        ("#x.FORM", "stands only under"),
        ("{ [ HEAD #x ] }", "stands only under"),
        ("{ [ HEAD #v ]", "no closing `}`"),
    ],
)
def test_key_without_one_value_is_refused(db, key, cause):
    with pytest.raises(tfsdb.InputError, match=cause):
        db.search("#v & [ (HEAD)+ #x ]").count_by(key)


def test_where_gives_the_matches_behind_each_count(db):
    matches, keys = db.search("#w & [ UPOS ~punct ]"), ("FEATS.NUMBER", "{ [ HEAD #w ] }")
    for (number, has_dependent), count in matches.count_by(*keys).items():
        some = matches.where(keys[0], number).where(keys[1], has_dependent)
        assert (len(some), some.count_by(*keys)) == (count, {(number, has_dependent): count})
    assert [m.records[0].words for m in matches.where("UPOS", "noun")] == ["tea", "coffee"]


def test_sample_is_fixed_by_its_seed_and_keeps_the_order(db):
    matches = db.search("[ ]", "[ ]")
    everything, one, same, other = (
        list(each.iter_ids())
        for each in (matches, matches.sample(9, 1), matches.sample(9, 1), matches.sample(9, 2))
    )
    assert one == same != other
    assert one == [ids for ids in everything if ids in one]
    assert (len(one), matches.sample(9, 1).count_by("UPOS").total()) == (9, 9)
    assert list(matches.sample(10**9).iter_ids()) == everything


def test_context_stays_within_a_document(db):
    (cited,) = db.search('[ FORM "want" ]').concordance(context=5)
    assert ([s.id for s in cited.before], cited.after) == (["picnic-1"], [])
    assert cited.parts == ("Kim likes tea and Sandy coffee. They didn't ", "want", " to leave.")


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("match", ["go", "leave", "likes", "want"]),
        ("right", ["leave", "likes", "want", "go"]),
        ("left", ["want", "likes", "go", "leave"]),
    ],
)
def test_concordance_is_sorted_from_the_match_outwards(db, order, words):
    assert [each.parts[1] for each in db.search("[ UPOS verb ]").concordance(order)] == words


def test_concordance_past_its_limit_is_not_sorted(db, monkeypatch):
    monkeypatch.setattr(limits, "SORTED", 3)
    with pytest.raises(tfsdb.LimitError, match="at most 3 matches"):
        db.search("[ UPOS verb ]").concordance("left")


def test_table_has_shares_and_crosses_two_keys(db):
    table = db.search("[ UPOS propn | noun ]").table("UPOS", "DEPREL")
    assert table.rows[0] == (("propn", "nsubj"), 2, 0.4)
    cross = table.cross(columns=2)
    assert (cross.rows, cross.columns) == ([("propn", 3), ("noun", 2)], [("nsubj", 2), ("conj", 1)])
    assert cross.cells == [[2, 1], [0, 0]]
    assert table.to_pandas().iloc[0].tolist() == ["propn", "nsubj", 2, 0.4]


def test_answers_make_a_frame_with_their_ids(db):
    frame = db.query("[ UPOS noun ]", "specific").to_pandas("FORM", "HEAD.FORM", "@META.SENT_ID")
    assert frame.index.tolist() == [3, 6]
    assert frame.values.tolist() == [["tea", "likes", "picnic-1"], ["coffee", "Sandy", "picnic-1"]]


def test_rows_keep_their_order_across_columns_and_graphs(data, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.add({"FORM": "before"})
        db.load(data / "enhanced.conllu")
        db.add({"FORM": "after"})
        forms = db.search("[ FORM ^.*[efr]$ ]").to_pandas("FORM")["FORM"].tolist()
    assert forms == ["before", "coffee", "leave", "after"]


def test_cells_stay_text(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        for text in ("007", "NA", "1e3", ""):
            db.add({"A": text})
        assert db.search("[ A string ]").to_pandas("A")["A"].tolist() == ["007", "NA", "1e3", ""]


@pytest.mark.parametrize(
    "search",
    [
        {"text": ", ".join(["[ ]"] * 12)},
        {"grew": "pattern { " + "; ".join(f"X{n} []" for n in range(12)) + " }"},
    ],
)
def test_search_that_multiplies_streams_and_stops_in_time(tmp_path, search):
    lines = (f"{n}\tw\tw\tX\t_\t_\t0\troot\t_\t_\n" for n in range(1, 200))
    (tmp_path / "long.conllu").write_text("".join(lines) + "\n")
    with tfsdb.open(tmp_path / "db") as db:
        db.load(tmp_path / "long.conllu")
        assert len(list(islice(db.search(**search), 1000))) == 1000
        with pytest.raises(tfsdb.CutOffError), tfsdb.time_limit(0.05):
            db.search(**search).count_by("@META.FILE")


def test_one_tregex_node_that_multiplies_stops_in_time(tmp_path):
    (tmp_path / "flat.mrg").write_text("(S " + "(X a) " * 300 + ")\n")
    names = "abcdefg"
    pattern = "S " + " ".join(f"< __={n}" for n in names)
    pattern += " < (__ " + " ".join(f"$ ={n}" for n in names) + " == =a)"
    with tfsdb.open(tmp_path / "db") as db:
        db.load(tmp_path / "flat.mrg")
        with pytest.raises(tfsdb.CutOffError), tfsdb.time_limit(0.05):
            len(db.search(tregex=pattern))


def test_column_of_metadata_that_no_match_has_gets_a_warning(db):
    with pytest.warns(tfsdb.Notice, match="no match has @META.GENER"):
        db.search("[ UPOS verb ]").to_pandas("@META.GENRE", "@META.GENER")


@pytest.mark.parametrize(
    ("pattern", "warning"),
    [
        ("[ @DEPS.DEPREL nsubj ]", "@DEPS is a list"),
        ("[ @DEPS.(REST)*.FIRST.DEPREL nsbj ]", "no word has the relation nsbj in @DEPS"),
        ('[ @DEPS < [ DEPREL "nsubj" ], ... > ]', "a relation in @DEPS is a type"),
    ],
)
def test_misspelled_enhanced_dependency_gets_a_warning(data, tmp_path, pattern, warning):
    with tfsdb.open(tmp_path / "db") as db:
        db.load(data / "enhanced.conllu")
        assert len(db.search("[ @DEPS.(REST)*.FIRST.DEPREL nsubj:xsubj ]")) == 1
        with pytest.warns(tfsdb.Notice, match=warning):
            assert len(db.search(pattern)) == 0


@pytest.mark.parametrize(
    ("clauses", "key", "counts"),
    [
        ('X [form="Sandy"]; Y [form="coffee"|"tea"]', "X -> Y", {"orphan": 1, "__none__": 1}),
        ('X [form="They"]; Y [upos=VERB]', "X <-> Y", {"__multi__": 1, "-E:nsubj:xsubj": 1}),
        ('X [form="They"]; Y [upos=VERB]', "X -> Y", {"__none__": 2}),
        ("X [upos=PRON]", "X.Person[gap=2]", {"[2, 4[": 1, None: 1}),
        ("X [upos=PRON]", "X.Person[gap=2, min=-2, max=2]", {"[2, +∞[": 1, None: 1}),
    ],
)
def test_grew_key_gives_a_relation_or_an_interval(db, clauses, key, counts):
    matches = db.search(grew=f"pattern {{ {clauses} }}")
    assert matches.count_by(key) == matches.sample(9).count_by(key) == counts
