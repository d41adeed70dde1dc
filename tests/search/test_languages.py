"""Which language a search is taken to be in."""

import json

import pytest

import tfsdb
from tfsdb.search.languages import language_of

TEXTS = {
    "grew": [
        "pattern { X [] }",
        "\ufeff% a comment\r\npattern{X[]}",
        "global { is_projective }",
        "without { X -> Y }",
        "pattern % why\n{ X [",
        "rule r { pattern { X [] } }",
        "V -[obj]-> O",
        "e: X -> Y",
        "X [upos=VERB]",
    ],
    "tregex": [
        "NP < DT",
        "NP<DT",
        "NP|PP <, DT",
        "(NP=a $+ VP)",
        "NP !< DT",
        "NP [< DT | < JJ]",
        "NP\n  << PP",
        "VBD . NNP",
        "NNP , VBD",
        "NP : VP",
        "@NP",
        "/^VB/",
        "!NP",
        "__",
        "_ROOT_",
        "-NONE- > NP",
        "NP <",
    ],
    "patterns": [
        "",
        "*top*",
        "[ A < b, c > ]",
        "[ UPOS",
        "#v",
        "; a comment\n[ ]",
        '"dog"',
        "^a<b$",
        "=noun",
        "~[ A b ]",
        "(~a | b)",
        "< a, b >",
        "cons & < a >",
        "a & b & [ C < d > ]",
        "a, [ B < c > ]",
        "a | #b",
    ],
}


@pytest.fixture(scope="module")
def signatures(data, tmp_path_factory):
    found = {}
    for name in "words.conllu", "trees.mrg":
        with tfsdb.open(tmp_path_factory.mktemp("languages") / "db") as db:
            db.load(data / name)
            found[name] = db.signature
    return found


@pytest.mark.parametrize(("language", "text"), [(n, t) for n in TEXTS for t in TEXTS[n]])
def test_beginning_tells_the_language_in_any_database(signatures, language, text):
    assert {language_of(text, each) for each in (None, *signatures.values())} == {language}


@pytest.mark.parametrize("text", ["NP", "noun | propn", "NP|PP", "pattern"])
def test_bare_name_is_a_label_only_among_penn_trees(signatures, text):
    assert language_of(text, signatures["trees.mrg"]) == "tregex"
    assert language_of(text, signatures["words.conllu"]) == language_of(text) == "patterns"


@pytest.mark.parametrize("text", ["verb\n[ A < b > ]", "verb .", "a-b_c"])
def test_term_that_begins_with_a_type_stays_a_pattern(text):
    assert language_of(text) == "patterns"


@pytest.mark.parametrize(("language", "field"), [("grew", "request"), ("tregex", "pattern")])
def test_every_search_of_the_keys_is_recognised(shared, signatures, language, field):
    lines = (shared / "keys" / f"{language}.jsonl").read_text("utf-8").splitlines()
    found = {language_of(json.loads(line)[field], signatures["trees.mrg"]) for line in lines}
    assert found == {language}
