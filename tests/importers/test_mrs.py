import time

import pytest

import tfsdb


def faults(report):
    return [(problem.place.line, problem.cause) for problem in report.problems]


INDENTED = """\
[ LTOP: h0
  INDEX: e2 [ e TENSE: past ]
  RELS: < [ proper_q<0:3> LBL: h4 ARG0: x3 [ x PNG.PN: 3s ] RSTR: h5 BODY: h6 ]
          [ named<0:3> LBL: h7 CARG: "K]im" ARG0: x3 ]
          [ "_Fall_v_1_rel"<4:8> LBL: h1 ARG0: e2 ARG1: x3 ARG2: i8 ] >
  HCONS: < h0 qeq h1 h5 qeq h7 > ]
"""
ONE_LINE = " ".join(INDENTED.split()) + "\n"
ACE = f"""\
SKIP: Fell fell
SENT: Kim fell
{ONE_LINE.strip()} ;  (1 sb-hd 0.0 0 2 (2 kim 0.0 0 1 ("Kim" 1 "token [ +FORM \\"kim\\" ]")))
NOTE: 1 readings, added 10 / 2 edges to chart

"""


def ids(db, *patterns):
    return [match.records[0].id for match in db.search(*patterns)]


@pytest.mark.parametrize("text", [INDENTED, ONE_LINE, ACE], ids=["indented", "one line", "ACE"])
def test_each_predication_is_a_record(db, load, text):
    assert faults(load(text * 2)) == []
    assert [r.structure["PRED"].string for r in db] == ["proper_q", "named", "_fall_v_1"] * 2
    assert db[2].structure["CARG"].string == "K]im"


def test_variables_are_shared_and_bear_their_properties(db, load):
    load(INDENTED)
    assert (db[3].structure["ARG0.TENSE"].type, db[3].structure["ARG1.PNG.PN"].type) == (
        "past",
        "3s",
    )
    assert ids(db, "[ ARG1 #x ]", '[ PRED "named", ARG0 #x ]') == [3]
    assert ids(db, "[ LBL #l ]", "[ RSTR.QEQ #l ]") == [2]
    assert ids(db, "[ LBL #l ]", "[ LBL #l ]") == []


@pytest.mark.parametrize(
    ("sort", "found"),
    [("u", [1, 2, 3]), ("i", [1, 2, 3]), ("p", [1, 2]), ("x", [1, 2]), ("e", [3]), ("h", [])],
)
def test_sorts_of_variables_are_ordered(db, load, sort, found):
    load(INDENTED)
    assert ids(db, f"[ ARG0 {sort} ]") == found


def test_ace_output_gives_the_words(db, load):
    load(ACE)
    assert [record.words for record in db] == ["Kim", "Kim", "fell"]


def test_profile_without_a_grammar_loads_as_mrs(db, data):
    db.load(data / "treebank")
    assert [db[n].structure["PRED"].string for n in (1, 2, 3)] == [
        "named",
        "proper_q",
        "_sleep_v_1",
    ]
    assert (db[3].structure["ARG1.NUM"].type, db[3].sentence.text) == ("sg", "Kim sleeps")


@pytest.mark.parametrize(
    ("bad", "line", "cause"),
    [
        (INDENTED.replace("h7 > ]", "h7 >"), 2, "has no closing `]`"),
        (INDENTED.replace("past ]", "past ] ]"), 2, "no predications"),
        (INDENTED.replace("h6 ]", "h6 ] ]"), 4, "malformed MRS"),
        (INDENTED.replace("LBL: h7", "h7"), 5, "malformed MRS"),
        (INDENTED.replace("ARG2", "ARG1"), 6, "ARG1 occurs twice"),
        (ONE_LINE.replace("i8", "it"), 2, "malformed MRS"),
        ("some words\n", 2, "expected an MRS in brackets"),
    ],
)
def test_bad_mrs_is_one_fault(load, bad, line, cause):
    report = load(ONE_LINE + bad + INDENTED)
    [(found_line, found_cause)] = faults(report)
    assert (report.sentences, found_line) == (2, line)
    assert cause in found_cause


def test_hole_with_two_labels_gets_a_notice(load):
    with pytest.warns(tfsdb.Notice, match="sample:1 has several labels"):
        load(INDENTED.replace("h0 qeq", "h5 qeq"))


def test_unclosed_string_takes_linear_time(load):
    started = time.process_time()
    assert load(ONE_LINE + '[ TOP: h0 "' + '\\"' * 50_000).skipped == 1
    assert time.process_time() - started < 3
