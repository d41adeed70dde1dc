import re

import pytest
from delphin import derivation, tsdb

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Text
from tfsdb.formats.tdl.ace import parse_token
from tfsdb.formats.tdl.terms import parse_term
from tfsdb.logic.terms import ARC, STRING


def without_offsets(term):
    return term.nodes, [equation._replace(offset=0) for equation in term.equations]


@pytest.mark.parametrize(
    ("ace", "tdl"),
    [
        ('token [ +FORM "a \\"b\\"" +ON + ]', 'token & [ +FORM "a \\"b\\"", +ON + ]'),
        ("t [ A b [ C d E [ ] ] F g ]", "t & [ A b & [ C d, E [ ] ], F g ]"),
        ('t [ A #1="it" B #1 C d ]', 't & [ A #1 & "it", B #1, C d ]'),
        ("t [ A #1=b [ C d ] E #2=[ F #1 ] ]", "t & [ A #1 & b & [ C d ], E #2 & [ F #1 ] ]"),
        ("t & [ A #x & b, C [ D e ] & f ]", "t & [ A #x & b, C [ D e ] & f ]"),
    ],
)
def test_token_means_the_same_as_its_tdl(ace, tdl):
    assert without_offsets(parse_token(Text(ace))) == without_offsets(parse_term(Text(tdl)))


@pytest.mark.parametrize(
    ("source", "column", "cause"),
    [
        ("", 1, "expected a type"),
        ("t [ A ]", 7, "expected a type"),
        ("t [ A b [ C d ]", 3, "no closing `]`"),
        ('t [ A "b ]', 7, "string that opens here"),
        ('t [ A b "c" ]', 9, "expected a feature"),
        ("t [ ] u", 7, "the end of the token"),
        (r"t [ A \u{ffffff} ]", 7, "code point"),
    ],
)
def test_error_names_its_place_and_cause(source, column, cause):
    with pytest.raises(InputError) as caught:
        parse_token(Text(source, "result", 7))
    assert caught.value.place[:3] == ("result", 7, column)
    assert cause in caught.value.cause


def test_token_past_the_limits_is_refused(monkeypatch):
    with pytest.raises(LimitError, match="nest"):
        parse_token(Text("[ A " * (limits.NESTING + 1)))
    monkeypatch.setattr(limits, "NODES", 2)
    with pytest.raises(LimitError, match="nodes"):
        parse_token(Text("t [ A b C d ]"))


@pytest.mark.parametrize("profiles", ["erg/tsdb/gold/mrs", "indra/tsdb/*/*"])
def test_treebank_tokens_give_their_start_positions(corpora, profiles):
    database = tsdb.Database(min(corpora.glob(profiles)))
    structures = [
        re.sub(r"\\(.)", r"\1", token.tfs)
        for (tree,) in database.select_from("result", ["derivation"])
        for terminal in derivation.from_string(tree).terminals()
        for token in terminal.tokens
    ]
    assert structures
    for structure in structures:
        equations = parse_token(Text(structure)).equations
        (node,) = (e.target for e in equations if (e.kind, e.node, e.value) == (ARC, 0, "+FROM"))
        start = re.search(r'\+FROM "(-?\d+)"', structure)[1]
        assert (STRING, node, start) in [(e.kind, e.node, e.value) for e in equations]
