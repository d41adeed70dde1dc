from tfsdb.formats.tdl.query import read_structure
from tfsdb.logic.open import OpenSignature
from tfsdb.render.avm import avm_lines


def avm(term):
    return list(avm_lines(read_structure(OpenSignature(), term, "the term", warnings=False)))


def test_values_line_up_under_their_type():
    assert avm('word & [ FORM "dog", AGR agr & [ NUMBER sg, PER 3 ] ]') == [
        "[ word",
        '  FORM "dog"',
        "  AGR  [ agr",
        "         NUMBER sg",
        "         PER    3 ] ]",
    ]


def test_shared_value_is_spelled_out_once():
    assert avm("a & [ F #x & b & [ H c ], G #x ]") == [
        "[ a",
        "  F #1 [ b",
        "         H c ]",
        "  G #1 ]",
    ]


def test_cycle_is_a_tag():
    assert avm("#x & a & [ F #x ]") == ["#1 [ a", "     F #1 ]"]


def test_list_of_atoms_takes_one_line():
    for term in ["< >", "< a, b >", "< a, ... >", "< a . b >"]:
        assert avm(term) == [term]


def test_list_of_matrices_has_its_items_below_each_other():
    assert avm("< a & [ F b ], c, ... >") == ["< [ a", "    F b ],", "  c,", "  ... >"]


def test_wide_characters_count_two_columns():
    assert avm("a & [ 品詞 b & [ F c ], CASE d ]") == [
        "[ a",
        "  品詞 [ b",
        "         F c ]",
        "  CASE d ]",
    ]


def test_long_chain_needs_neither_recursion_nor_endless_indentation():
    lines = avm("[ " + ".".join(["NEXT"] * 5000) + " end ]")
    assert sum("NEXT" in line for line in lines) == 5000
    assert max(len(line) - len(line.lstrip()) for line in lines) < 500
