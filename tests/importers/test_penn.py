import time

import pytest


def faults(report):
    return [(problem.place.line, problem.cause) for problem in report.problems]


SAMPLE = """\
*x*x*x*x*x*x*x*x*x*x*x*x*x*
*x*  Copyright (C) 1990 *x*

( (S (NP-SBJ-1 (NNP Kim) )
    (VP (VBD fell)
      (NP (-NONE- *-1) )
      (PP-LOC-PRD=2 (-LRB- -LRB-) (RB here) ))))
"""
GO = "(S (VB Go))\n"
UNCLOSED, STRAY = "the `(` that opens here has no closing `)`", "this `)` closes nothing"


def ids(db, *patterns):
    return [match.records[0].id for match in db.search(*patterns)]


@pytest.mark.filterwarnings("error")
def test_each_labelled_bracket_is_a_record(db, load):
    load(SAMPLE)
    labels = ["S", "NP", "NNP", "VP", "VBD", "NP", "-NONE-", "PP", "-LRB-", "RB"]
    assert [record.structure["LABEL"].string for record in db] == labels
    assert set(db[1].structure.features) == {"LABEL", "DTRS"}


def test_brackets_know_their_family(db, load):
    load(SAMPLE)
    assert ids(db, '[ DTRS < [ FORM "fell" ], [ LABEL "NP" ], [ LABEL "PP" ] > ]') == [4]
    assert ids(db, '[ PREV.FORM "fell", NEXT.LABEL "PP", PARENT.LABEL "VP" ]') == [6]
    assert ids(db, "[ FORM string ]") == [3, 5, 7, 9, 10]


def test_functions_and_indices_are_split_from_the_label(db, load):
    load(SAMPLE)
    assert ids(db, "[ FUNC sbj, INDEX 1 ]") == [2]
    assert ids(db, "[ FUNC loc, GAP 2 ]") == ids(db, "[ FUNC prd ]") == [8]


@pytest.mark.parametrize("index", ["1", "1234"])
def test_trace_has_the_index_of_its_antecedent_and_no_words(db, load, index):
    load(SAMPLE.replace("-1", f"-{index}"))
    assert ids(db, '[ LABEL "-NONE-", INDEX #i ]', "[ FUNC sbj, INDEX #i ]") == [7]
    assert [db[n].words for n in (1, 6, 8)] == ["Kim fell -LRB- here", "", "-LRB- here"]


@pytest.mark.parametrize(
    ("tree", "line", "cause"),
    [
        ("(S (NP (NN a))", 2, UNCLOSED),
        ("( (S (NP (NN a)\n  (VP (VB b))))\n", 2, UNCLOSED),
        ("(S (NN a)))", 2, STRAY),
        ("(S (NP (NN a))) (VP (VB b)) (. .))", 2, STRAY),
        ("(S (NP (NN a)))\n  (VP (VB b))\n  (. .))", 4, STRAY),
        ("(S (NN a)))\n  (VP (VB b))\n  (. .))", 2, STRAY),
        ("(S (NN a) b)", 2, "the word b needs a bracket of its own"),
        ("(S b (NN a))", 2, "the word b needs a bracket of its own"),
        ("(S\n  (NP))", 3, "the bracket NP is empty"),
        ("(S ((NN a)))", 2, "this bracket has no label"),
        ("()", 2, "the tree is empty"),
    ],
)
def test_bad_tree_is_one_fault_and_leaves_no_fragment(db, load, tree, line, cause):
    assert faults(load(f"{GO}{tree}\n{GO}")) == [(line, cause)]
    assert [record.sentence.id for record in db] == ["sample:1"] * 2 + ["sample:3"] * 2


def test_trees_may_share_a_line_or_have_no_indentation(load):
    assert load("(S (VB Go)) (S (VB Go))\n(S\n(VB Go)\n)\n").sentences == 3


def test_many_unclosed_trees_are_skipped_in_linear_time(load):
    started = time.process_time()
    report = load(("(S (NN a)\n" + GO) * 5000)
    assert report.sentences == 5000
    assert faults(report) == [(line, UNCLOSED) for line in range(1, 10_000, 2)]
    assert time.process_time() - started < 5


def test_tree_beyond_the_limits_is_skipped(load, monkeypatch):
    monkeypatch.setattr("tfsdb.limits.NODES", 50)
    text = GO + "(S " * 30_000 + "a" + ")" * 30_000 + "\n(S" + "(NN a)" * 40 + ")"
    report = load(text, restrict="ABSENT")  # the scanner keeps well within the true limit
    assert report.sentences == 1
    assert faults(report) == [
        (2, "brackets nest more than 20,000 deep"),
        (3, "the tree has more than 50 nodes"),
    ]


def test_derivation_has_the_shape_of_brackets(db, data):
    db.load(data / "treebank", as_="derivations")
    labels = ["subject-head", "kim_pn", "third-singular-verb", "sleep_v"]
    assert [db[n].structure["LABEL"].string for n in (1, 2, 3, 4)] == labels
    assert set(db[1].structure.features) == {"LABEL", "DTRS"}
    assert db[1].structure["DTRS.FIRST.FORM"].string == "Kim"
    assert db[4].structure["PARENT.PREV.LABEL"].string == "kim_pn"
    assert (db[3].words, db[3].sentence.text) == ("sleeps", "Kim sleeps")


def test_bad_derivation_in_a_text_file_is_skipped_alone(db, load):
    good = '(root (1 go_v 0 0 1 ("Go")))\n'
    report = load(good + good[:-2] + "\n(root (1 go_v 0 0 1))\n" + good)
    assert [line for line, _ in faults(report)] == [2, 3]
    assert [(record.label, record.words) for record in db] == [("go_v", "Go")] * 2
