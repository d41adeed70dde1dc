import pytest
from nltk.featstruct import TYPE, FeatStruct

import tfsdb


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


@pytest.fixture
def closed(tmp_path, data):
    with tfsdb.open(tmp_path / "closed", data / "grammar" / "config.tdl") as db:
        yield db


def stored(db, value):
    return db[db.add(value)].structure


def test_dict_reads_back_with_features_in_upper_case(db):
    value = {"*type*": "verb", "A": ["x", 1, 2.5, 10**30, True, None], "B": {}, "C": []}
    assert stored(db, {key.lower(): item for key, item in value.items()}).to_dict() == value


def test_object_that_occurs_twice_is_one_node(db):
    shared = {"n": 1}
    structure = stored(db, {"a": shared, "b": shared, "c": {"n": 1}})
    assert structure == db.structure("[ A #1 & [ N 1 ], B #1, C [ N 1 ] ]")
    for back in (structure.to_dict(), structure.to_nltk()):
        assert back["A"] is back["B"]
        assert back["A"] is not back["C"]


@pytest.mark.parametrize(
    ("nltk", "tdl"),
    [
        ("[a=(1)[n='sg'], b->(1)]", '[ A #1 & [ N "sg" ], B #1 ]'),
        ("[a=?x, b=?x, c=?y]", "[ A #1, B #1, C [ ] ]"),
        ("(1)[a=[b->(1)]]", "#1 & [ A.B #1 ]"),
        ("NP[+wh, -pl, per=3]", "np & [ WH true, PL false, PER 3 ]"),
        ("[a=[1, 'b']]", '[ A < 1, "b" > ]'),
    ],
)
def test_featstruct_keeps_reentrance_variables_and_cycles(db, nltk, tdl):
    assert stored(db, FeatStruct(nltk)) == db.structure(tdl)


def test_to_nltk_gives_what_nltk_would_read(db):
    back = db.structure('#1 & np & [ A #2 & [ N "sg" ], B #2, C #1 ]').to_nltk()
    assert back[TYPE] == "np"
    assert back == FeatStruct("(1)np[A=(2)[N='sg'], B->(2), C->(1)]")


@pytest.mark.parametrize(
    "tdl",
    [
        "42",
        "null",
        "#1 & < #1 >",
        "#1 & < a . #1 >",
        "[ A #1 & 12345, B #1, C #2 & true, D #2 ]",
        "[ A < a . #1 >, B #1 & < b > ]",
        "[ A #1 & < >, B #1, C < a, ... >, D <! a !> ]",
        r"[ A 007, B 1\.50, C -0, D string ]",
    ],
)
def test_open_structure_reads_back_equal(db, tdl):
    structure = db.structure(tdl)
    assert stored(db, structure.to_dict()) == stored(db, structure.to_nltk()) == structure


def test_signs_read_back_equal(closed, data):
    closed.load(data / "treebank")
    for record in closed:
        sign = record.structure
        assert closed.structure(sign.to_dict()) == closed.structure(sign.to_nltk()) == sign


def test_dict_is_made_well_formed_by_the_grammar(closed):
    expected = closed.structure('common-noun & [ ORTH < "dog" > ]')
    assert stored(closed, {"*type*": "common-noun", "orth": ["dog"]}) == expected


def test_grammar_refuses_cycles_clashes_and_unknown_names(closed):
    for value in (FeatStruct("(1)[FIRST->(1)]"), {"*type*": "nom", "orth": []}, {"colour": {}}):
        with pytest.raises(tfsdb.InputError):
            closed.add(value)
    assert len(closed) == 0


def test_deep_value_needs_no_recursion(db):
    value = {}
    for _ in range(5000):
        value = {"a": value}
    structure = stored(db, value)
    assert db.structure(structure.to_dict()) == structure


def test_numpy_numbers_are_numbers(db):
    numpy = pytest.importorskip("numpy")
    value = {"a": numpy.float64(0.5), "b": numpy.int64(3)}
    assert stored(db, value).to_dict() == {"A": 0.5, "B": 3}


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ({"a": {1, 2}}, "A cannot be stored: it is of type set"),
        ({None: 1}, "must be text"),
        ({"a": 1, "A": 2}, "two keys"),
        ({"a": 1 << 20_000}, "too many digits"),
    ],
)
def test_value_without_a_structure_is_refused(db, value, cause):
    with pytest.raises(tfsdb.InputError, match=cause):
        db.add(value)


def test_string_with_features_is_refused_rather_than_lost(db):
    with pytest.raises(tfsdb.InputError, match="a string that has features"):
        db.structure('[ A "x" & [ F y ] ]').to_dict()
