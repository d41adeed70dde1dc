"""What Grew's and Tregex's readers refuse and where they point, and their advice on spelling."""

import pytest

import tfsdb

MANY = "; ".join(f"N{n} []" for n in range(61))


@pytest.fixture(scope="module")
def both(data, tmp_path_factory):
    with tfsdb.open(tmp_path_factory.mktemp("both") / "db") as db:
        db.load(data / "words.conllu", data / "trees.mrg")
        yield db


@pytest.mark.parametrize(
    ("language", "text", "cause", "place"),
    [
        ("grew", "pattern { X [] } commands { del_node X }", "commands.* not supported", "comm"),
        ("grew", "rule r { pattern { X [] } }", "rules are not supported", "rule"),
        ("grew", "pattern { X [lemma=lex.noun] }", "lexicons are not supported", "lex."),
        ("grew", "pattern { X []; X.lemma = lex.noun }", "lexicons are not supported", "X.lemma"),
        ("grew", r'pattern { X [form=re"\(a\)\1"] }', "back-reference", 're"'),
        ("grew", "patern { X [] }", "did you mean pattern", "patern"),
        ("grew", "pattern { X [Number[psor]=Sing] }", "Number__psor", "Number"),
        ("grew", 'pattern { X [form="a] }', "no closing", '"a'),
        ("grew", "pattern { X -[obj] Y }", "expected `]->`", "] Y"),
        ("grew", "pattern { e: X -> Y; e: Y -> X }", "used twice", "e: Y"),
        ("grew", "pattern { e: X -> Y; X < e }", "an edge stands only in", "X < e"),
        ("grew", "pattern { X -> Y; X.a/b = Y.a }", "only with a constant", "Y.a"),
        ("grew", "global { is_projectiv }", "did you mean is_projective", "is_"),
        ("tregex", "NP <# NN", "head rules", "<#"),
        ("tregex", "NN >># NP", "head rules", ">>#"),
        ("tregex", "NP < /a(?=b)/", "look-around", "/a"),
        ("tregex", "NP < /[a-z&&b]/", "&&", "/["),
        ("tregex", "NP !< NN=bad", "under a negation", "bad"),
        ("tregex", "NP=n < ~m", "no earlier node is named m", "m"),
        ("tregex", "NP <- -1 NN", "count from 1", "<-"),
        ("tregex", "NP <0 NN", "count from 1", "<0"),
        ("tregex", "NP < /(N)/#2%x", "at most 1", "2%"),
        ("tregex", "NP < !/(N)/#1%x", "negated description", "1%"),
    ],
)
def test_error_names_its_cause_and_points_at_its_place(both, language, text, cause, place):
    with pytest.raises(tfsdb.InputError, match=cause) as raised:
        len(both.search(**{language: text}))
    *_, line, marks = str(raised.value).splitlines()
    assert line[marks.index("^") :].startswith(place)


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("grew", f"pattern {{ {MANY} }}"),
        ("grew", "pattern { X [] }" + " " * 50_000),
        ("tregex", "NP" + " < NP" * 60),
        ("tregex", "(" * 61 + "NP" + ")" * 61),
    ],
    ids=["nodes", "length", "descriptions", "brackets"],
)
def test_search_past_a_limit_is_refused(both, language, text):
    with pytest.raises(tfsdb.LimitError):
        both.search(**{language: text})


@pytest.mark.parametrize("key", ["X.__out__"])
def test_keys_of_grew_that_are_lacking_are_refused(both, key):
    with pytest.raises(tfsdb.InputError, match="not supported"):
        both.search(grew="pattern { X -> Y }").count_by(key)


@pytest.mark.parametrize(
    ("language", "text", "advice"),
    [
        ("grew", "pattern { X [upos=verb] }", "did you mean VERB"),
        ("grew", "pattern { X [Tens=Past] }", "did you mean Tense"),
        ("grew", "pattern { X [deprel=obj] }", "on an edge"),
        ("grew", "pattern { X -[dobj]-> Y }", "nothing has the relation dobj"),
        ("tregex", "np", "did you mean NP"),
        ("tregex", "@NP-SBJ", "did you mean NP-SBJ"),
    ],
)
def test_misspelling_gets_advice(both, language, text, advice):
    with pytest.warns(tfsdb.Notice) as notices:
        assert len(both.search(**{language: text})) == 0
    assert any(advice in str(notice.message) for notice in notices)


@pytest.mark.parametrize(
    ("pattern", "labels"),
    [("/^NN|NP/", {"NP", "NNS"}), ("/^.$/", {"."}), (r"/^[\p{Punct}a]$/", {".", "a", "!"})],
)
def test_expressions_are_read_as_tregex_reads_them(db, tmp_path, pattern, labels):
    (tmp_path / "tree").write_text("(S (WHNP a) (NP (NNS bs)) (. !))")
    db.load(tmp_path / "tree")
    assert db.search(tregex=pattern).count_by("match").keys() == labels
