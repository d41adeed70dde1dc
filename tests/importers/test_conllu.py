import time

import pytest

import tfsdb


def faults(report):
    return [(problem.place.line, problem.cause) for problem in report.problems]


def tabs(text):
    lines = text.splitlines(keepends=True)
    return "".join(line if line[0] == "#" else line.replace(" ", "\t") for line in lines)


SAMPLE = tabs("""\
# sent_id = s1
# text = Who wasn't seen?
# genre = a = b
1 Who who PRON WP PronType=Int,Rel 4 nsubj:pass _ _
2-3 wasn't _ _ _ _ _ _ _ _
2 was be AUX VBD Number=Sing|Number[psor]=Plur 4 aux:pass _ _
3 n't not PART _ _ 4 advmod _ _
3.1 it _ _ _ _ _ _ 4:obj _
4 seen see VERB VBN Number=Sing 0 root _ SpaceAfter=No|Gloss=A=b|Flag
5 ? _ PUNCT . _ 4 punct _ _

""")
GO = tabs("1 Go go VERB VB _ 0 root _ _\n")


def forms(db, *patterns):
    return [match.records[0].structure["FORM"].string for match in db.search(*patterns)]


def test_each_syntactic_word_is_a_record(db, load):
    load(SAMPLE)
    assert [record.words for record in db] == ["Who", "was", "n't", "seen", "?"]
    assert (db[1].sentence.id, db[1].sentence.text) == ("s1", "Who wasn't seen?")
    assert db[1].meta["genre"] == "a = b"


def test_columns_are_strings_types_and_words(db, load):
    load(SAMPLE)
    was = db[2].structure
    strings = ("FORM", "LEMMA", "XPOS", "HEAD.FORM", "PREV.FORM", "NEXT.FORM", "HEAD.MISC.GLOSS")
    assert [was[p].string for p in strings] == ["was", "be", "VBD", "seen", "Who", "n't", "A=b"]
    assert [was[p].type for p in ("UPOS", "DEPREL", "FEATS.NUMBER")] == ["aux", "aux:pass", "sing"]
    assert was[["FEATS", "NUMBER[PSOR]"]].type == "plur"
    assert was["HEAD.MISC.FLAG"].string == ""
    assert was["HEAD"].node == was["NEXT.NEXT"].node


def test_feature_without_a_value_is_absent(db, load):
    load(SAMPLE)
    assert "HEAD" not in db[4].structure
    assert "PREV" not in db[1].structure
    assert set(db[5].structure.features) == {"FORM", "UPOS", "XPOS", "DEPREL", "HEAD", "PREV"}


@pytest.mark.parametrize("pattern", ["DEPREL nsubj", "FEATS.PronType int", "FEATS.PronType rel"])
def test_subtype_and_combination_are_below_their_parts(db, load, pattern):
    load(SAMPLE)
    assert forms(db, f"[ {pattern} ]") == ["Who"]


def test_tag_on_atoms_asks_for_agreement(db, load):
    load(SAMPLE)
    assert forms(db, "[ FEATS.NUMBER #n, HEAD.FEATS.NUMBER #n ]") == ["was"]


def test_text_is_made_of_the_tokens_if_no_comment_gives_it(db, load):
    load(SAMPLE.replace("# text = Who wasn't seen?\n", ""))
    assert db[1].sentence.text == "Who wasn't seen?"


def test_string_longer_than_a_key_is_found_exactly_and_by_regex(db, load):
    stem = "é" * 600
    load(GO.replace("Go", stem + "a") + "\n" + GO.replace("Go", stem + "b"))
    assert forms(db, f'[ FORM "{stem}a" ]') == [stem + "a"]
    assert forms(db, "[ FORM ^é+b$ ]") == [stem + "b"]
    assert list(db.query(f'[ FORM "{stem}b" ]').ids) == [2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 Go go VERB VB _ 2 root _ _", "HEAD must be 0 or a word from 1 to 1, not 2"),
        ("1 Go go VERB VB _ ² root _ _", "HEAD must be 0 or a word from 1 to 1, not ²"),
        ("1 Go go VERB VB Mood= 0 root _ _", "FEATS must be Name=Value pairs, not Mood="),
        ("1 Go go VERB", "expected 10 columns between tabs, but found 4"),
    ],
)
def test_bad_sentence_is_skipped_alone(load, line, cause):
    report = load(f"{GO}\n{tabs(line)}\n\n{GO}")
    assert (report.added, faults(report)) == (2, [(3, cause)])


def test_sentence_id_makes_up_for_a_forgotten_blank_line(db, load):
    load(f"# sent_id = a\n{GO}# sent_id = b\n{GO}")
    assert [record.sentence.id for record in db] == ["a", "b"]


def test_title_may_follow_a_comment(load):
    with pytest.warns(tfsdb.Notice, match="sample:2: passed over the title Our corpus"):
        assert load("# coding: utf-8\nOur corpus\n" + SAMPLE).added == 5


@pytest.mark.parametrize(
    "text",
    [
        "# a" + " " * 100_000 + "b\n" + GO,
        "# a = b" + " " * 100_000 + "c\n" + GO,
        "# a\n\n" * 50_000 + GO,
        GO[:-2] + "A=bbbbbbbbbb|" * 200_000,
    ],
    ids=["spaces in a key", "spaces in a value", "lone comments", "repeated name"],
)
def test_repetitive_input_takes_linear_time(load, text):
    started = time.process_time()
    assert load(text).added == 1
    assert time.process_time() - started < 3
