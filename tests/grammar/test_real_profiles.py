"""Profiles, derivations and MRSs as PET, the LKB and ACE write them."""

import pytest

import tfsdb


def test_quoted_form_in_a_leaf_of_pet_is_no_token(config, profile, tmp_path):
    types = "token := *top*. tokens := *top* & [ +LIST list, +LAST token ]. sign :+ [ T tokens ]."
    settings = "lexicon-tokens-path := T +LIST. lexicon-last-token-path := T +LAST."
    tree = r'(1 subj 0 0 2 (2 kim 0 0 1 ("kim" 1 "\\"kim\\"")) (3 walks 0 1 2 ("walks")))'
    with tfsdb.open(tmp_path / "db", config(types, settings=settings)) as db:
        assert db.load(profile(result=f"1@0@{tree}\n"), strict=True).added == 3


@pytest.mark.parametrize(
    "item", ["1@kim walks\r@1\n", "1@kim\rwalks@1\r\n2@a@1\r\n", "2@a@1\r1@kim walks@1\r"]
)
def test_carriage_return_ends_a_row_only_where_no_line_feed_does(profile, tmp_path, item):
    with tfsdb.open(tmp_path / "db") as db:
        assert db.load(profile(item=item), as_="derivations", strict=True).added == 3


@pytest.fixture
def judged(profile):
    """Item 1 was annotated twice, 2 rejected in the end, and 3 not annotated."""
    results = [(1, 0, "dropped"), (1, 1, "gold"), (2, 0, "rejected"), (3, 0, "unseen")]
    return profile(
        item="1@w@1\n2@w@1\n3@w@1\n",
        parse="1@1\n2@2\n3@3\n",
        result="".join(f'{p}@{r}@(1 {name} 0 0 1 ("w"))\n' for p, r, name in results),
        tree="1@2@1\n1@1@1\n2@1@1\n2@2@0\n3@1@-1\n",
        preference="1@1@0\n1@2@1\n2@1@0\n",
    )


def test_results_that_are_not_gold_are_counted_and_marked(judged, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        with pytest.warns(tfsdb.Notice, match="3 of the 4 results are not gold"):
            db.load(judged, as_="derivations")
        assert len(db.search('[ @META.GOLD "no" ]')) == 3
        assert len(db.search('[ @META.GOLD "yes" ]')) == 1
        assert len(db.search('[ @META.GOLD "yes", LABEL "gold" ]')) == 1


def test_gold_keeps_only_the_preferred_trees_and_is_another_source(judged, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        assert db.load(judged, as_="derivations", gold=True).added == 1
        assert len(db.search('[ LABEL "gold" ]')) == 1
        with pytest.warns(tfsdb.Notice, match="already loaded"):
            assert db.load(judged, as_="derivations", gold=True).added == 0
        with pytest.warns(tfsdb.Notice, match="not gold"):
            assert db.load(judged, as_="derivations").added == 4


def test_gold_is_refused_where_nothing_records_it(profile, data, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        with pytest.raises(tfsdb.InputError, match="does not record"):
            db.load(profile(), as_="derivations", gold=True)
        with pytest.raises(tfsdb.InputError, match="none is given"):
            db.load(data / "trees.mrg", gold=True)


def test_virtual_profile_loads_the_profiles_that_it_names(profile, tmp_path):
    profile("home/a")
    profile("home/gold/b", item="1@Kim walks@1\n")
    profile("home/c", item="1@KIM walks@1\n")
    (virtual := tmp_path / "home/gold/all").mkdir()
    (virtual / "virtual").write_text('"a"\n"gold/b"\n')
    with tfsdb.open(tmp_path / "db") as db:
        assert db.load(virtual, as_="derivations").sentences == 2
        for name, cause in (("absent", "cannot find the profile absent"), ("all", "itself")):
            (virtual / "virtual").write_text(f'"{name}"')
            with pytest.raises(tfsdb.InputError, match=cause):
                db.load(virtual, as_="derivations")


def test_inner_root_symbols_are_ignored_and_entities_have_no_case(tmp_path):
    (tmp_path / "a.udf").write_text(
        '(root (1 hcomp 0 0 2 (root_frag (2 a 0 0 1 ("a"))) (3 b 0 1 2 ("b"))))\n'
        '(1 HCOMP 0 0 2 (2 a 0 0 1 ("a")) (3 b 0 1 2 ("b")))\n'
    )
    with tfsdb.open(tmp_path / "db") as db:
        assert db.load(tmp_path / "a.udf", format="derivations", strict=True).added == 6
        assert len(db.search('[ LABEL "a", @PARENT.LABEL "hcomp" ]')) == 2


@pytest.mark.parametrize(
    ("predication", "end", "pattern"),
    [
        ("_a_v LBL: h1 ARG0: e2 ARG1: x3", "ICONS: < e2 focus x3 >", "[ ARG0.FOCUS #x, ARG1 #x ]"),
        (
            "_a_v LBL: h1 ARG0: e2 ARG1: x3 ARG2: x4",
            "ICONS: < e2 focus x3 e2 focus x4 x3 non-topic e2 >",
            "[ ARG0 #e & [ FOCUS #x, FOCUS-2 #y ], ARG1 #x & [ NON-TOPIC #e ], ARG2 #y ]",
        ),
        ("card<0:1> LBL: h1 ARG0: e2 CARG: 3", "", '[ PRED "card", CARG "3" ]'),
        ('_a_n LBL: h1 ARG0: x3 [ x SORT: "Fo o" N: sg ]', "", '[ ARG0 [ SORT "Fo o", N sg ] ]'),
        ('named LBL: h1 [ h ] ARG0: x3 NAME: "Kim"', "", '[ LBL h, NAME "Kim" ]'),
        ("_a_num_rel< 0 : 1 > LBL : h1 ARG0 : x3", "", '[ PRED "_a_num", ARG0 x ]'),
    ],
)
def test_every_form_of_mrs_rfc_loads(tmp_path, predication, end, pattern):
    (tmp_path / "a.mrs").write_text(f"[ TOP: h0 RELS: < [ {predication} ] > HCONS: < > {end} ]")
    with tfsdb.open(tmp_path / "db") as db:
        db.load(tmp_path / "a.mrs", strict=True)
        assert len(db.search(pattern)) == 1
        assert not db.check()
