import gc

import pytest

import tfsdb
from tfsdb.grammar.tdl_grammar import GrammarFiles

BOOL = "bool := *top*.\n+ := bool.\n- := bool.\n"
TWO_SUBTYPES_IN_COMMON = (
    BOOL
    + """
a := *top* & [ F bool ].
b := *top* & [ G bool ].
c := a & b.
d := a & b.
holder := *top* & [ H *top*, I *top* ].
"""
)

# The text after BOOL's three lines, the lines that may be blamed, and words of the cause.
FAULTS = {
    "syntax error": ("a := *top*.\nb := a & [ F bool G bool ].\n", {5}, ["expected", "G"]),
    "missing full stop": ("a := *top*\nb := a.\n", {4, 5}, ["."]),
    "undefined supertype": ("a := *top*.\nb := boool.\n", {5}, ["undefined", "boool", "bool?"]),
    "undefined value": ("a := *top* &\n  [ F case ].\n", {5}, ["undefined", "case"]),
    "undefined feature": ("a := *top* &\n  [ F.NOSUCH + ].\n", {5}, ["feature", "NOSUCH"]),
    "addendum to nothing": ("nosuch :+ [ F bool ].\n", {4}, ["nosuch", "not defined"]),
    "cycle": ("x1 := x3.\nx2 := x1.\nx3 := x2.\n", {4, 5, 6}, ["cycle", "x1", "x2", "x3"]),
    "own supertype": ("x1 := x1.\n", {4}, ["cycle", "x1"]),
    "constraint against a supertype": (
        "a := *top* & [ F + ].\nsub := a &\n  [ F - ].\n",
        {6},
        ["sub cannot hold", "at F,", " +", " -"],
    ),
    "supertypes against each other": (
        "a := *top* & [ F bool ].\nb := a & [ F + ].\nc := a & [ F - ].\nsub := b & c.\n",
        {7},
        ["sub cannot hold", "at F,", " +", " -"],
    ),
    "cyclic constraint": (
        "a := *top* & [ F *top* ].\nsub := *top* & [ G #1 & [ F #1 ] ].\n",
        {5},
        ["sub cannot hold", "itself"],
    ),
    "constraint that contains itself": ("x1 := *top* & [ F x1 ].\n", {4}, ["x1 contains itself"]),
    "constraints that contain each other": (
        "x1 := *top* & [ F x2 ].\nx2 := *top* & [ G x1 ].\n",
        {4, 5},
        ["contains itself", "x1", "x2"],
    ),
}


@pytest.fixture
def open_with(tmp_path):
    """Opens a new database with a grammar of one file."""

    def open_(text):
        (tmp_path / "top.tdl").write_text(text)
        return tfsdb.open(tmp_path / "db", tmp_path / "top.tdl")

    return open_


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("included", [False, True], ids=["top", "included"])
@pytest.mark.parametrize("fault", FAULTS)
def test_fault_gets_one_message_and_leaves_no_database(open_with, tmp_path, fault, included):
    text, lines, words = FAULTS[fault]
    file = tmp_path / ("types.tdl" if included else "top.tdl")
    file.write_text(BOOL + text)
    with pytest.raises(tfsdb.InputError) as caught:
        open_with(':begin :type.\n:include "types".\n:end :type.\n' if included else BOOL + text)
    message, *excerpt = str(caught.value).splitlines()
    assert message in [f"{file}:{line}: {caught.value.cause}" for line in lines]
    assert [word for word in words if word not in caught.value.cause] == []
    assert len(excerpt) in (0, 2)
    assert not (tmp_path / "db").exists()


def test_entry_that_cannot_hold_is_a_fault_of_the_grammar(open_with, tmp_path):
    types = f":begin :type.\n{BOOL}a := *top* & [ F + ].\n:end :type.\n"
    entries = ":begin :instance :status lex-entry.\nword := a & [ F - ].\n:end :instance.\n"
    with pytest.raises(tfsdb.ClashError, match=r"top.tdl:8: word cannot hold: at F,"):
        open_with(types + entries)
    assert not (tmp_path / "db").exists()


def test_missing_grammar_is_named_and_leaves_no_database(tmp_path):
    with pytest.raises(tfsdb.InputError, match=r"absent\.tdl"):
        tfsdb.open(tmp_path / "db", tmp_path / "absent.tdl")
    assert not (tmp_path / "db").exists()


def test_last_of_two_definitions_counts_with_a_warning(open_with):
    with pytest.warns(tfsdb.Notice, match=r"top.tdl:5: a is defined again.*top.tdl:4") as notices:
        db = open_with(BOOL + "a := *top* & [ F +, OLD bool ].\nA := *top* & [ F - ].\n")
    with db:
        structure = db.structure("a")
    assert (structure.features, structure["F"].type, len(notices)) == (("F",), "-", 1)


def test_addendum_adds_to_a_constraint(open_with):
    with open_with(BOOL + "a := *top* & [ F bool ].\nb := a.\na :+ [ F + ].\n") as db:
        assert db.structure("b")["F"].type == "+"


def test_type_is_inferred_from_a_feature(open_with):
    with open_with(TWO_SUBTYPES_IN_COMMON) as db:
        assert db.structure("[ H.F + ]") == db.structure("holder & [ H a & [ F + ], I *top* ]")


def test_generated_glb_lies_between_its_supertypes_and_their_common_subtypes(open_with):
    with open_with(TWO_SUBTYPES_IN_COMMON) as db:
        a, b, c, d = map(db.structure, "abcd")
    glb = a.unify(b)
    assert set(glb.features) == {"F", "G"}
    assert all(above.subsumes(glb) and above != glb for above in (a, b))
    assert all(glb.subsumes(below) and below != glb for below in (c, d))


@pytest.mark.parametrize("text", ["a & b", "[ F +, G - ]", "[ H #1 & a, I #1 & b ]"])
def test_generated_glb_reads_back_from_its_text(open_with, text):
    with open_with(TWO_SUBTYPES_IN_COMMON) as db:
        structure = db.structure(text)
        assert db.structure(str(structure)) == structure


def test_name_of_a_generated_glb_reads_back(open_with):
    with open_with(TWO_SUBTYPES_IN_COMMON) as db:
        glb = db.structure("a & b")
        assert db.structure(glb.type) == glb


def test_meet_below_both_types_brings_its_constraint(open_with):
    with open_with(BOOL + "a := *top* & [ F bool ].\nb := *top*.\nc := a & b & [ F + ].\n") as db:
        assert db.structure("a").unify(db.structure("b"))["F"].type == "+"
        assert not db.structure("[ F - ]").unifiable(db.structure("b"))


def test_regex_in_a_grammar_reads_as_string(open_with):
    with open_with("a := *top* & [ F ^[0-9]+$ ].\n") as db:
        assert db.structure("a")["F"].type == "string"
        assert db.structure('[ F "word" ]')["F"].string == "word"


def test_fingerprint_is_the_one_that_release_1_stored(tmp_path):
    file = tmp_path / "grammar.tdl"
    file.write_text('a := *top* & [ F #x & "s", G < #x >, H ^b+$ ].\n')
    assert GrammarFiles(file).fingerprint.hex() == "9919eafa587d111298c3715209683e21"


@pytest.mark.parametrize("enabled", [True, False])
def test_grammar_that_fails_leaves_the_collector_as_it_was(tmp_path, enabled):
    file = tmp_path / "grammar.tdl"
    file.write_text("a := undefined.\n")
    (gc.enable if enabled else gc.disable)()
    try:
        with pytest.raises(tfsdb.InputError, match="undefined type"):
            GrammarFiles(file).compile()
        assert gc.isenabled() is enabled
    finally:
        gc.enable()
