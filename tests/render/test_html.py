"""Structures, records and answers as HTML."""

import re
from itertools import pairwise
from xml.etree import ElementTree

import pytest

import tfsdb
from tfsdb.render.html import to_html

TEXT = "<script>'%$x$&amp;</script>"


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


def parsed(html):
    """An XML parser fails on any element that is left open."""
    html = re.sub(r"<style>.*</style>", "", html, flags=re.DOTALL)
    return ElementTree.fromstring(f"<all>{html.replace('<details open>', '<details>')}</all>")


def texts(html, class_):
    elements = parsed(html).iter()
    return ["".join(e.itertext()) for e in elements if class_ in e.get("class", "").split()]


def matrix(record, *paths):
    return to_html(record.structure, record.link_names, record.links, paths)


def test_markup_and_dollars_stay_text_in_a_notebook(db, tmp_path):
    (tmp_path / "odd.conllu").write_text(f"1\t{TEXT}\t_\tX\t_\t_\t0\troot\t_\t_\n\n")
    db.load(tmp_path / "odd.conllu")
    for shown in db[1], db[1].structure, db.query("*top*"), db.search("[ ]"):
        root = parsed(shown._repr_html_())
        assert TEXT in "".join(root.itertext()) and not list(root.iter("script"))
        # MathJax looks for a pair of dollars within one run of text.
        assert all(run.count("$") < 2 for run in root.itertext())


def test_markup_in_a_feature_or_a_type_stays_text(db):
    html = db.structure(r"[ \<B\>\" \<i\>\" ]")._repr_html_()
    assert texts(html, "feature") == ['<B>"'] and '<i>"' in texts(html, "value")[1]


def test_notebook_matrix_has_its_style_and_no_buttons(db):
    html = db.structure("[ A #1 & x, B #1 ]")._repr_html_()
    assert html.startswith("<style>") and "<button" not in html
    assert (texts(html, "tag"), texts(html, "value")) == (["1", "1"], ["*top*", "x"])


def test_notebook_table_has_the_first_twenty_answers(db, data):
    db.load(data / "words.conllu")
    root = parsed(db.query("*top*")._repr_html_())
    assert [mark.text for mark in root.iter("mark")][:2] == ["Kim", "gave"]
    assert len(root.findall(".//tbody/tr")) == 20 and "88" in root.findtext(".//p")


def test_list_has_its_items_within_the_brackets_and_its_tail_after_them(db):
    html = to_html(db.structure("[ A < x, y . #1 >, B #1, C < z, ... > ]"))
    assert texts(html, "list") == ["x,y", "z, …"] and "⊕" in html


def test_equal_atoms_of_a_word_have_no_tag_and_are_marked_apart(db, data):
    db.load(data / "words.conllu")
    html = matrix(db[6], ["UPOS"], ["LEMMA"])
    assert texts(html, "value")[1:6] == ['"."', '"."', "punct", '"."', "punct"]
    assert (texts(html, "tag"), texts(html, "asked")) == ([], ['"."', "punct"])


def test_shared_variable_of_a_predication_keeps_its_tag(db, tmp_path):
    (tmp_path / "one.mrs").write_text("[ TOP: h0 RELS: < [ _p LBL: h1 ARG1: h2 ARG2: h2 ] > ]")
    db.load(tmp_path / "one.mrs")
    assert texts(matrix(db[1]), "tag") == ["1", "1"]


def test_shared_value_is_spelled_out_at_the_path_that_was_asked_for(db):
    structure = db.structure("[ A #1 & [ X x ], B.C #1 ]")
    assert texts(to_html(structure), "feature") == ["A", "X", "B", "C"]
    assert texts(to_html(structure, paths=[["B", "C"]]), "feature") == ["A", "B", "C", "X"]


def test_very_deep_structure_is_cut_short(db):
    html = to_html(db.structure(f"[ {'.'.join('A' * 3000)} x ]"))
    assert html.count("<details") < 100 and "…" in html


def test_tree_has_its_words_in_order_and_no_two_nodes_overlap(db, data):
    db.load(data / "trees.mrg")
    root = parsed(db[1]._repr_html_())
    words = [e for e in root.iter("text") if e.get("class") == "word"]
    assert [word.text for word in words] == db[1].sentence.text.split()
    assert [int(e.get("x")) for e in words] == sorted(int(e.get("x")) for e in words)
    frames = [[int(e.get(name)) for name in ("y", "x", "width")] for e in root.iter("rect")]
    assert all(a[0] < b[0] or a[1] + a[2] <= b[1] for a, b in pairwise(sorted(frames)))


def test_markup_and_dollars_stay_text_in_a_tree(db, tmp_path):
    (tmp_path / "odd.mrg").write_text(f"(S (PRP$ {TEXT}))")
    db.load(tmp_path / "odd.mrg")
    html = db[1]._repr_html_()
    assert (texts(html, "label"), texts(html, "word")) == (["S", "PRP$"], [TEXT])
    assert not list(parsed(html).find(".//svg").iter("span"))  # which would end the picture


def test_reading_shows_its_tree_and_its_mrs(tmp_path, data):
    with tfsdb.open(tmp_path / "db", data / "grammar" / "config.tdl") as db:
        db.load(as_="lexicon")
        (reading,) = db.parse("Kim sleeps")
    html = reading._repr_html_()
    assert texts(html, "category") == ["S", "NP", "VP", "V"]
    assert texts(html, "predicate") == ["named", "proper_q", "_sleep_v_1"]


def test_parse_that_does_not_replay_shows_the_mrs_of_a_part_and_says_so(tmp_path, data):
    with tfsdb.open(tmp_path / "db", data / "grammar" / "config.tdl") as db:
        db.load(data / "treebank", as_="parses", rename={"sleep_v": "the_det"})
        top, subject = (db[id_]._repr_html_() for id_ in (1, 2))
    assert len(texts(top, "signless")) == 2 and texts(top, "predicate") == []
    assert texts(subject, "predicate") == ["named", "proper_q"] and "only that of “Kim”" in subject
