import warnings

import pytest

import tfsdb
from tfsdb.export.rows import source_texts

STANDARD = "ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC"
WORD = "1 {} _ X _ {} 0 root _ _"


def conll(*lines):
    return "".join(f"{x if x.startswith('#') else x.replace(' ', chr(9))}\n" for x in lines) + "\n"


@pytest.fixture(params=[{}, {"restrict": "ABSENT"}], ids=["columns", "graphs"])
def load(load, request):
    """A load's notices. With a restrictor, no sentence is scanned or stored in columns."""

    def notices(text):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert load(text, **request.param).skipped == 0
        return [str(notice.message).rpartition("/")[2] for notice in caught]

    return notices


def count(db, *patterns):
    return len(db.search(*patterns))


def test_declared_columns_are_read_in_their_order_in_every_sentence(db, load):
    header = "# global.columns = ID FORM UPOS LEMMA XPOS FEATS HEAD DEPREL MISC PARSEME:MWE"
    words = "1 Give VERB give _ _ 0 root _ 1:VPC", "2 up ADP up _ _ 1 prt _ 1"
    assert load(conll(header, *words) + conll(*words) * 2) == []
    assert db.search("[ ]").count_by("LEMMA") == {"give": 3, "up": 3}
    assert count(db, '[ PARSEME:MWE "1", HEAD [ UPOS verb, PARSEME:MWE ^1:V.*$ ] ]') == 3
    assert db.search("[ ]").count_by("PARSEME:MWE") == {"1": 3, "1:VPC": 3}


def test_declared_columns_may_be_few_and_lack_the_id(db, load):
    load(conll("# global.columns = FORM NER", "Oslo LOC", "sleeps _", "#\tSYM"))
    assert db.search("[ ]").count_by("NER") == {"LOC": 1, "SYM": 1, None: 1}
    assert count(db, '[ FORM "Oslo", NEXT.FORM "sleeps" ]') == 1


def test_printed_sources_declare_their_columns_where_these_change(db, load, tmp_path):
    plus = conll("# global.columns = ID LEMMA FORM", "1 be was") + conll("1 go went")
    load(plus + conll(f"# global.columns = {STANDARD}", "1 a a X _ _ 0 root _ _"))
    load(conll("1 ran run X _ _ 0 root _ _"))
    (tmp_path / "out").write_text("\n".join(source_texts([db[2], db[4], db[1]])))
    with tfsdb.open(tmp_path / "again") as again:
        again.load(tmp_path / "out")
        assert [r.structure.to_dict()["LEMMA"] for r in again] == ["go", "run", "be"]


@pytest.mark.parametrize(
    ("header", "cause"), [("ID FORM FORM", "names a column twice"), ("ID NEXT", "named NEXT")]
)
def test_unusable_header_fails_the_load(db, load, header, cause):
    with pytest.raises(tfsdb.InputError, match=cause):
        load(conll(f"# global.columns = {header}", "1 a b"))


def test_undeclared_columns_are_numbered_with_one_notice(db, load):
    [notice] = load(conll("1 Go go VERB _ _ 0 root _ _ v.motion _") * 5)
    assert "COLUMN11" in notice
    assert "global.columns" in notice
    assert count(db, '[ UPOS verb, COLUMN11 "v.motion" ]') == 5


@pytest.mark.parametrize("projective", [" _ _", ""])
def test_conll_x_has_bare_features(db, load, projective):
    lines = "1 Rex rex n n sg|nom 2 SBJ", "2 venit venio v v 3|sg 0 PRED"
    [notice] = load(conll(*(line + projective for line in lines)))
    assert "FEATS.SG true" in notice
    assert count(db, "[ FEATS.NOM true, DEPREL sbj, HEAD.FEATS [ SG true, 3 true ] ]") == 1


def test_parser_output_may_have_space_tokens_and_empty_lemmas(db, load):
    text = "1\tHi\t\tINTJ\t_\t_\t0\troot\t_\t_\n2\t \t \tSPACE\t_\t_\t1\tdep\t_\t_\n"
    assert load(text) == ["sample:1: read an empty field as _"]
    assert db.search("[ ]").count_by("FORM") == {"Hi": 1, " ": 1}
    assert db.search("[ ]").count_by("LEMMA") == {None: 1, " ": 1}


def test_deep_relations_are_subtypes(db, load):
    relations = "subj", "subj@expl", "comp:obj@lvc", "comp:aux"
    load("".join(conll(f"1 a a X _ _ 0 {relation} _ _") for relation in relations))
    expected = {"subj": 2, "subj@expl": 1, "comp": 2, "comp:obj": 1, "subj & ~subj@expl": 1}
    assert {name: count(db, f"[ DEPREL {name} ]") for name in expected} == expected
    assert list(db.query("[ DEPREL comp:obj ]", mode="specific").ids) == [3]


def test_two_spellings_of_a_type_are_named_when_they_first_meet(db, load):
    assert load(conll(WORD.format("a", "Sub=f|Other=F"))) == []
    assert load(conll(WORD.format("b", "Sub=F"))) == [
        "at FEATS.SUB, the spellings F and f became one type"
    ]
    assert load(conll(WORD.format("c", "Sub=F")) + conll(WORD.format("c", "Sub=f"))) == []


def test_numbers_in_features_compare_by_value(db, load):
    values = "0.5", "5e-1", "10", "1e1", "010"
    [notice] = load("".join(conll(WORD.format("a", f"N={value}")) for value in values))
    assert "0.5 and 5e-1 became one type; so did 10 and 1e1" in notice
    for number, ids in {"0.50": [1, 2], "10.0": [3, 4], "010": [5]}.items():
        assert count(db, f"[ FEATS.N {number} ]") == len(ids)
        assert list(db.query(f"[ FEATS.N {number} ]").ids) == ids
    assert db.search("[ ]").count_by("FEATS.N") == {"0.5": 2, "10": 2, "010": 1}
    assert db.check() == []


def test_comments_of_a_document_hold_until_the_next(db, load, monkeypatch):
    monkeypatch.setattr("tfsdb.store.columns.texts._BLOCK_BYTES", 200)
    word = WORD.format("a", "_")
    text = conll(word) + conll("# newdoc id = d1", "# meta::genre = news", word) + conll(word) * 9
    load(text + conll("# text = a", "# newdoc id = d2", word) + conll(word))
    matches = db.search("[ ]")
    assert matches.count_by("@META.META::GENRE") == {"news": 10, None: 3}
    assert matches.count_by("@META.NEWDOC ID") == {"d1": 10, "d2": 2, None: 1}
    assert list(matches.count_by("@META.FILE").values()) == [13]


def test_multiword_token_may_lack_the_extra_columns(db, load):
    load(conll("1-2 du _ _ _ _ _ _ _ _", "1 de _ _ _ _ 2 _ _ _ A0", "2 le _ _ _ _ 0 _ _ _ V"))
    assert db.search("[ ]").count_by("COLUMN11") == {"A0": 1, "V": 1}


def test_header_may_have_no_break_spaces(db, load):
    header = "# global.columns = " + STANDARD.replace("FORM LEMMA", "LEMMA FORM")
    load(conll(header.replace(" ", "\xa0"), "1 go went X _ _ 0 root _ _"))
    assert count(db, '[ FORM "went", LEMMA "go" ]') == 1


def test_key_of_meta_that_no_sentence_has_gets_a_notice(db, load):
    load(conll("# genre = news", WORD.format("a", "_")))
    with pytest.warns(tfsdb.Notice, match="no record has @META.GENER"):
        assert count(db, '[ @META.GENER "news" ]') == 0
    with pytest.warns(tfsdb.Notice, match="no match has @META.GENER"):
        assert db.search("[ ]").count_by("@META.GENER") == {None: 1}
