import pytest
from parsing.grammars import JOIN, SETTINGS, entry

import tfsdb

CYCLES = {
    "plain": (".cfg", "S -> A\nA -> B | 'x'\nB -> A", {"A -> B", "B -> A"}),
    "to itself": (".cfg", "S -> S | 'x'", {"S -> S"}),
    "beside an empty one": (".cfg", "S -> E S E | 'x'\nE ->", {"S -> E S E"}),
    "of empty ones": (".cfg", "S -> E 'x'\nE -> F |\nF -> E", {"E -> F", "F -> E"}),
    "growing": (".fcfg", "S -> A\nA[N=[M=?n]] -> A[N=?n]\nA[N=z] -> 'x'", {"A -> A"}),
    "growing and empty": (".fcfg", "S -> A 'x'\nA[N=[M=?n]] -> A[N=?n]\nA[N=z] ->", {"A -> A"}),
    "growing beside an empty one": (
        ".fcfg",
        "S -> A\nA[N=[M=?n]] -> E A[N=?n]\nA[N=z] -> 'x'\nE ->",
        {"A -> E A"},
    ),
}


def named(error):
    return set(str(error.value).partition("without end: ")[2].split(", "))


@pytest.mark.parametrize("name", CYCLES)
def test_cycle_names_its_productions(productions, name):
    suffix, text, expected = CYCLES[name]
    db = productions(text, suffix)
    for settings in SETTINGS:
        with pytest.raises(tfsdb.CycleError) as error:
            db.parse("x", **settings)
        assert named(error) == expected, settings


@pytest.mark.parametrize("grows", ["", ', RELS.LIST < "x" . #list >'])
def test_cycle_names_its_tdl_rules_and_spares_other_sentences(typed, grows):
    below = ", RELS.LIST #list" if grows else ""
    rules = f"""
        there := sign & [ CAT b, RELS #rels, ARGS < sign & [ CAT a, RELS #rels ] > ].
        back := sign & [ CAT a {grows}, ARGS < sign & [ CAT b {below} ] > ]."""
    db = typed(entry("x") + entry("y", rest="CAT c"), rules, root="CAT cat")
    for settings in SETTINGS:
        with pytest.raises(tfsdb.CycleError) as error:
            db.parse("x", **settings)
        assert named(error) == {"there", "back"}, settings
        assert db.parse("y", **settings).count == 1


def test_long_chain_of_unary_productions_is_no_cycle(productions):
    text = "".join(f"A{n} -> A{n + 1}\n" for n in range(300)) + "A300 -> 'x'"
    assert productions(text).parse("x").count == 1


def test_categories_that_double_in_size_are_cut_off(productions):
    text = "S -> A 'x'\nA[N=[L=?l, R=?r]] -> A[N=?l] A[N=?r]\nA[N=z] ->"
    with pytest.raises(tfsdb.CutOffError):
        productions(text, ".fcfg").parse("x", max_megabytes=8)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"max_edges": 100}, "cut off at 100 edges"),
        ({"max_seconds": 0.2, "max_edges": 10**9}, "cut off after 0.2 seconds"),
        ({"max_megabytes": 1}, "cut off at 1 MB"),
    ],
)
def test_limit_cuts_a_sentence_off_and_the_parser_goes_on(typed, limit, message):
    parser = typed(entry("x"), JOIN).parser(packing=False, **limit)
    with pytest.raises(tfsdb.CutOffError, match=message):
        parser.parse("x " * 30)
    assert parser.parse("x x x").count == 2


def test_counting_trees_in_doubt_is_cut_off(typed):
    db = typed(
        entry("x", rest='CAT a, RELS <! "x" !>'), JOIN, root='RELS.LIST < "x", "x", "y", ... >'
    )
    with pytest.raises(tfsdb.CutOffError, match="seconds"):
        assert db.parse("x " * 25, max_seconds=0.2).count


def test_sentence_of_too_many_tokens_is_cut_off(productions):
    with pytest.raises(tfsdb.CutOffError, match="more than 10,000 tokens"):
        productions("S -> 'x'").parse("x " * 10_001)


def test_deep_tree_needs_no_recursion(productions):
    (reading,) = productions("S -> 'x' S | 'y'").parse("x " * 2000 + "y")
    assert reading.tree == "(S x " * 2000 + "(S y" + ")" * 2001


@pytest.mark.parametrize("option", [{"max_edges": 0}, {"max_seconds": "1"}, {"paking": False}])
def test_wrong_option_is_refused(productions, option):
    with pytest.raises(tfsdb.InputError):
        productions("S -> 'x'").parse("x", **option)
