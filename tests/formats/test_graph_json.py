import json

import pytest

from tfsdb import InputError, Structure
from tfsdb.errors import Place
from tfsdb.formats.graph_json import from_nodes, json_line, plain, to_nodes
from tfsdb.formats.tdl.query import read_structure
from tfsdb.logic.draft import realize
from tfsdb.logic.open import OpenSignature


def structure(term):
    return read_structure(OpenSignature(), term, "the term", warnings=False)


def read(nodes):
    signature = OpenSignature()
    return Structure(signature, realize(signature, from_nodes(nodes)))


def test_shared_value_is_one_node():
    assert to_nodes(structure('word & [ FORM #x & "dog", LEMMA #x ]')) == [
        {"type": "word", "features": {"FORM": 1, "LEMMA": 1}},
        {"string": "dog"},
    ]


@pytest.mark.parametrize(
    "term",
    [
        '""',
        '[ F string, G "string" ]',
        "[ F #x & a, G #x, H a ]",
        "#x & [ F < #x, 12345, ... > ]",
        pytest.param("[ " + ".".join(["NEXT"] * 5000) + " end ]", id="deep"),
    ],
)
def test_structure_reads_back_equal(term):
    written = structure(term)
    assert read(json.loads(json_line(to_nodes(written)))) == written


def test_names_ignore_case_and_strings_keep_it():
    nodes = [{"type": "Word", "features": {"form": 1}}, {"string": "Kim"}]
    assert read(nodes) == structure('word & [ FORM "Kim" ]')


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ({}, "must be a list"),
        ([], "at least one node"),
        ([{"type": "a"}, 3], "node 1 must be an object"),
        ([{}], "either a type or a string"),
        ([{"type": "a", "string": "b"}], "either a type or a string"),
        ([{"type": 1}], "a type that is not text"),
        ([{"type": "a", "feature": {}}], "did you mean features"),
        ([{"type": "a", "features": []}], "not an object"),
        ([{"type": "a", "features": {"F": 1}}], "from 0 to 0"),
        ([{"type": "a", "features": {"F": -1}}], "from 0 to 0"),
        ([{"type": "a", "features": {"F": False}}], "from 0 to 0"),
        ([{"type": "a", "features": {"F": 0, "f": 0}}], "F twice"),
    ],
)
def test_fault_is_named_with_its_place(nodes, cause):
    with pytest.raises(InputError, match=rf"^a\.jsonl:3: .*{cause}"):
        from_nodes(nodes, Place("a.jsonl", 3))


def test_metadata_that_json_lacks_still_gives_json():
    meta = {"raw": b"\xff", b"key": (float("nan"), float("-inf"), 1.5), 1: {None: True}}
    assert json.loads(json_line(plain(meta))) == {
        "raw": "/w==",
        "a2V5": ["NaN", "-Infinity", 1.5],
        "1": {"null": True},
    }


def test_only_unprintable_characters_are_escaped():
    assert json_line("犬—\x1b\x9b\u202e\ud800") == '"犬—\\u001b\\u009b\\u202e\\ud800"'
