"""A search that can find nothing because of how it is spelled says so."""

import warnings

import pytest

import tfsdb
from tfsdb.logic.quoting import quote_name

WORDS = """\
1-2\tdu\t_\t_\t_\t_\t_\t_\t_\t_
1\tde\tde\tADP\t_\t_\t3\tcase\t_\t_
2\tle\tle\tDET\t_\tPronType=Int,Rel\t3\tdet\t_\t_
3\tParis\tParis\tVERB\t_\tTense=Past\t0\tobl:e.g.\t_\t_

"""
TREES = "(S (NP-SBJ (PRP$ my) (NN dog)) (VP (VBZ barks) (-LRB- -LRB-)))\n"


@pytest.fixture(params=["columns", "graphs"])
def db(request, tmp_path):
    (tmp_path / "in.conllu").write_text(WORDS)
    (tmp_path / "in.mrg").write_text(TREES)
    with tfsdb.open(tmp_path / "db") as db:
        # A restrictor keeps the records from being stored as columns.
        restrict = ["NOTHING"] * (request.param == "graphs")
        db.load(tmp_path / "in.conllu", tmp_path / "in.mrg", restrict=restrict)
        yield db


def said(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = action()
    return result, [str(each.message) for each in caught]


WRONG_PATH = "no record has TENSE at the top (did you mean FEATS.TENSE?)"


@pytest.mark.parametrize(
    ("pattern", "advice"),
    [
        ("[ UPOS verb, Tense Past ]", WRONG_PATH),
        ("[ (HEAD)+.TENSE past ]", WRONG_PATH),
        ('[ FEATS.LEMMA "de" ]', "no record has LEMMA below FEATS (did you mean LEMMA?)"),
        ("[ DEPREL verb ]", "no record has DEPREL verb (did you mean UPOS verb?)"),
        ('[ HEAD.LEMMA "paris" ]', 'no record has LEMMA "paris" (did you mean LEMMA "Paris"?)'),
        ('[ @FORM "paris" ]', 'no record has @FORM "paris" (did you mean @FORM "Paris"?)'),
        ("[ @LABEL det ]", "every value of @LABEL is a string, which is written in quotes"),
        ('[ UPOS "VERB" ]', "no value of UPOS is a string; its types are written without quotes"),
        (
            '[ LABEL "NP-SBJ" ]',
            'no record has LABEL "NP-SBJ" (did you mean LABEL "NP", FUNC sbj or @LABEL "NP-SBJ"?)',
        ),
        (
            "[ LABEL ^NP-SBJ.*$ ]",
            "no LABEL matches, as it is only the category; the whole label is @LABEL",
        ),
    ],
)
def test_pattern_that_finds_nothing_is_offered_the_right_spelling(db, pattern, advice):
    assert said(lambda: len(db.search(pattern))) == (0, [advice])
    assert said(lambda: list(db.search(pattern))) == ([], [advice])
    assert said(lambda: len(db.search("[ UPOS verb ]", without=pattern))) == (1, [advice])


def test_key_at_the_wrong_path_is_offered_the_right_one(db):
    assert said(lambda: db.search("[ UPOS verb ]").count_by("TENSE")) == ({None: 1}, [WRONG_PATH])


def test_multiword_token_is_offered_its_words(tmp_path):
    (tmp_path / "in.conllu").write_text(WORDS)
    with tfsdb.open(tmp_path / "db") as db:
        db.load(tmp_path / "in.conllu")
        advice = '"du" is a multiword token, whose words are FORM "de", NEXT.FORM "le"'
        assert said(lambda: len(db.search('[ FORM "du" ]'))) == (0, [advice])


@pytest.mark.parametrize(
    "pattern", ['[ FORM "cat" ]', "[ UPOS verb, DEPREL det ]", '[ FORM "de", LEMMA "le" ]']
)
def test_search_that_is_spelled_well_and_finds_nothing_is_quiet(db, pattern):
    assert said(lambda: len(db.search(pattern))) == (0, [])


def test_feature_of_a_sign_at_the_wrong_path_is_offered_the_right_one(data, tmp_path):
    with tfsdb.open(tmp_path / "db", data / "grammar" / "config.tdl") as db:
        db.load(data / "treebank")
        count, (advice,) = said(lambda: len(db.search("[ HEAD verb ]")))
    assert count == 0
    assert advice.startswith("no record has HEAD at the top (did you mean SYNSEM.LOCAL.CAT.HEAD")


@pytest.mark.parametrize(
    "pattern",
    [
        "[ FEATS.PRONTYPE int,rel ]",
        "[ FEATS.PRONTYPE rel,int,UPOS det ]",
        "[ FEATS.PRONTYPE (int,rel | past), UPOS det ]",
        "[ LABEL ^PRP[$]$ ]",
        "[ LABEL ^(PRP[$ ]$|XX)$ ]",
        r"[ LABEL ^\QPRP$\E$ ]",
        "[ LABEL ^(NN$)$ | ^[X]$ ]",
    ],
)
def test_combinations_and_regexes_are_written_as_usual(db, pattern):
    assert len(db.search(pattern)) == 1


def test_comma_between_the_elements_of_a_list_stays_one(db):
    assert db.structure("[ A < a,b > ]") == db.structure("[ A < a, b > ]")


def test_printed_type_that_needs_escapes_is_shown_with_them(db):
    (printed,) = db.search("[ UPOS verb ]").count_by("DEPREL")
    with pytest.raises(tfsdb.InputError, match=r"write `\\\.` for this character in a name"):
        db.search(f"[ DEPREL {printed} ]")
    assert len(db.search(f"[ DEPREL {quote_name(printed)} ]")) == 1
