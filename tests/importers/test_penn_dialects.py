import warnings

import pytest

import tfsdb

HISTORICAL = """( (CODE <P_1>))

( (IP-MAT (NP-SBJ (N men-man)
                  (CP-REL (WNP-1 0) (C that-that) (IP-SUB (NP-SBJ *T*-1) (VBD slept-sleep))))
          (VBD came-come) (NUM 0-0) (ADV half-way-half-way) (. .-.))
  (ID TALE,1.7))
"""


@pytest.fixture(params=[{}, {"restrict": "ABSENT"}], ids=["columns", "graphs"])
def load(load, request):
    """A load's notices. With a restrictor, no tree is scanned or stored in columns."""

    def notices(text, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert load(text, **options, **request.param).skipped == 0
        return [str(notice.message) for notice in caught]

    return notices


def count(db, *patterns):
    return len(db.search(*patterns))


def sentence(db):
    last = db[len(db)].sentence
    return last.id, last.text


def test_historical_tree_has_its_id_its_lemmas_and_traces_that_are_no_words(db, load):
    [notice] = load(HISTORICAL)
    assert "`word-lemma`" in notice
    assert "--format penn-historical" in notice
    assert sentence(db) == ("TALE,1.7", "men that slept came 0 half-way .")
    assert count(db, '[ LABEL "WNP", INDEX #i ]', '[ FORM "*T*-1", INDEX #i, FUNC sbj ]') == 1
    assert count(db, '[ FORM "came", LEMMA "come" ]') == 1


@pytest.mark.parametrize(
    ("format_", "id_", "start"),
    [
        ("penn-dashed", "TALE,1.7", "men that slept"),
        ("penn-historical", "TALE,1.7", "men-man that-that slept-sleep"),
        ("penn-plain", "sample:2", "men-man 0 that-that *T*-1"),
    ],
)
def test_named_dialect_is_obeyed_without_a_notice(db, load, format_, id_, start):
    assert load(HISTORICAL, format=format_) == []
    assert sentence(db)[0] == id_
    assert sentence(db)[1].startswith(start)


def test_hyphens_of_a_historical_file_without_lemmas_stay(db, load):
    [notice] = load("( (IP (NP-SBJ *pro*) (VBD came) (ADV half-way)) (ID T,1))")
    assert "--format penn-plain" in notice
    assert sentence(db) == ("T,1", "came half-way")


def test_plain_file_keeps_its_zeros_stars_and_hyphens(db, load):
    assert load("(S (CD 0) (SYM *) (JJ well-known) (NP (-NONE- *T*-1)))") == []
    assert sentence(db) == ("sample:1", "0 * well-known")


def test_second_word_of_every_leaf_is_its_lemma(db, load):
    [notice] = load("( (S (sn (nc perros perro)) (v ladran ladrar)) )")
    assert "--format penn-plain" in notice
    assert sentence(db)[1] == "perros ladran"
    assert count(db, '[ FORM "perros", LEMMA "perro" ]') == 1


def test_rare_leaf_of_two_words_is_one_form(db, load):
    [notice] = load("(S (V go) (P to) (N town))\n" * 30 + "(NP (N New York))")
    assert "--format penn-spaced" in notice
    assert count(db, '[ FORM "New York" ]') == 1


@pytest.mark.parametrize(
    ("label", "pattern"),
    [
        ("NP;*SBJ*", 'LABEL "NP", NOTE "*SBJ*"'),
        ("NP-SBJ;{A-B}-1", 'LABEL "NP", FUNC sbj, NOTE "{A-B}", INDEX 1'),
        ("N^G^PL", 'LABEL "N", NOTE "G^PL"'),
        ("NP-OBJ##case=acc|lem=a-b##", 'LABEL "NP", FUNC obj, MISC [ CASE "acc", LEM "a-b" ]'),
        ("NP[case=acc,num=sg]-OBJ", 'LABEL "NP", FUNC obj, MISC [ CASE "acc", NUM "sg" ]'),
        ("S[a=b]/NP", 'LABEL "S[a=b]/NP"'),
        ("$[", 'LABEL "$["'),
        ("^", 'LABEL "^"'),
        (";", 'LABEL ";"'),
    ],
)
def test_annotation_of_a_label_is_apart_from_its_category(db, load, label, pattern):
    load(f"(X ({label} a))\n" * 2)
    assert count(db, f'[ {pattern}, @LABEL "{label}" ]') == 2


@pytest.mark.parametrize("space", [" ", "\n  "])
@pytest.mark.parametrize("forms", [[":\\)"], [":\\("], ["\\"], ["\\(", "\\)"], ["1\\/2"]])
def test_backslash_escapes_a_bracket_unless_it_is_the_word(db, load, forms, space):
    tree = space.join(["(S (V smile)", *(f"(SYM {form})" for form in forms)]) + ")\n"
    load(tree * 2)
    assert db.search('[ LABEL "SYM" ]').count_by("FORM") == dict.fromkeys(forms, 2)


@pytest.mark.parametrize("gap", ["\n", " "])
def test_markup_between_trees_gets_one_notice(db, load, gap):
    [notice] = load("".join(f"<S ID={n}>{gap}( (IP (N a) (V b)) )\n</S>\n" for n in range(20)))
    assert notice.endswith("passed over <S ID=0>, which is no tree (and 39 more like this)")
    assert (len(db), sentence(db)[0]) == (60, "sample:20")


def test_trees_of_different_files_have_different_ids(db, tmp_path):
    names = "1900.one.psd", "1900.two.psd", "a/x.mrg", "b/x.mrg", "a/x.psd", "c/x.mrg", "c/x.mrg"
    for number, name in enumerate(names):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"(N w{number})")
        if number > 2:
            db.load(tmp_path / name)
        elif number == 2:
            db.load([tmp_path / name for name in names[:3]])
    ids = [record.sentence.id for record in db]
    assert ids[:3] == ["1900.one:1", "1900.two:1", "x:1"]
    assert len(set(ids)) == len(names)


def test_dialects_survive_a_dump(db, load, tmp_path):
    load(HISTORICAL)
    (tmp_path / "dump").write_text("\n".join(db.dump()), encoding="utf-8")
    with tfsdb.open(tmp_path / "restored") as restored:
        restored.load(tmp_path / "dump")
        assert [(r.structure, r.sentence.text) for r in restored] == [
            (r.structure, r.sentence.text) for r in db
        ]
        assert restored.search("[ ]").count_by("@META.FILE") == {str(tmp_path / "sample"): len(db)}


def test_comments_and_metadata_of_a_historical_file_are_no_words(db, load):
    head = "/*\n" + "(not a tree)\n" * 30 + "*/\n/~*\na b (T,1)\n*~/\n// note\n"
    load(head + "( (METADATA (YEAR 1900)) (IP (CODING-IP x:y) (N a) (V b)) (ID T,1))\n")
    assert (sentence(db), count(db, '[ LABEL "YEAR", FORM "1900" ]')) == (("T,1", "a b"), 1)


def test_comment_that_never_closes_fails_the_load(db, load):
    with pytest.raises(tfsdb.InputError, match="sample:2: the comment that opens here"):
        load("(S (N a))\n/*\n(S (N b))\n")


def test_id_may_be_a_daughter_of_the_root(db, load):
    load("(IP (N a) (V b) (ID T,1))")
    assert sentence(db) == ("T,1", "a b")


def test_escaped_bracket_may_have_a_lemma(db, load):
    load("(S (N cats cat) (V smile smile) (SYM :\\) smiley))")
    assert count(db, '[ FORM ":\\\\)", LEMMA "smiley" ]') == 1
