from itertools import islice

import pytest
from parsing.grammars import JOIN, SETTINGS, assert_no_switch_matters, catalan, entry

import tfsdb
from tfsdb.formats.profile import read_items, read_results
from tfsdb.parsing.rules import Rules

X = entry("x", rest='CAT a, RELS <! "x" !>')
Y = entry("y", rest='CAT a, RELS <! "y" !>')


@pytest.fixture(params=["cfg", "fcfg", "tdl"])
def binary(request, productions, typed):
    """A grammar in which each bracketing of some `x` is a reading."""
    if request.param == "tdl":
        return typed(X, JOIN)
    if request.param == "cfg":
        return productions("S -> S S | 'x'")
    return productions("S[N=?n] -> S[N=?n] S[N=?n]\nS[N=sg] -> 'x'", ".fcfg")


def test_count_is_exact_past_63_bits_and_the_first_tree_comes_at_once(binary):
    parse = binary.parse("x " * 40)
    assert parse.count == catalan(39) > 2**63
    assert parse.edges <= 40 * 41 // 2 + 40
    assert parse
    assert len({reading.tree for reading in islice(parse, 5)}) == 5
    assert next(iter(parse)).sign is not None
    with pytest.raises(tfsdb.CutOffError, match="use `count`"):
        len(parse)


def test_each_bracketing_is_unpacked_once(binary):
    assert len({reading.tree for reading in binary.parse("x " * 7)}) == catalan(6)
    assert_no_switch_matters(binary, ["x " * length for length in range(1, 7)])


def test_readings_share_the_signs_of_their_subtrees(typed, monkeypatch):
    built, apply = [], Rules.apply
    monkeypatch.setattr(Rules, "apply", lambda *given: built.append(given) or apply(*given))
    assert len([reading.sign for reading in typed(X, JOIN).parse("x " * 8)]) == catalan(7)
    subtrees = sum((8 - length + 1) * catalan(length - 1) for length in range(2, 9))
    assert len(built) == subtrees < 7 * catalan(7)


def test_unpacked_sign_has_the_semantics_that_packing_cut(typed):
    db = typed(X + Y, JOIN)
    wanted = db.structure('[ RELS <! "x", "y", "y", "x" !> ]')
    assert [wanted.subsumes(reading.sign) for reading in db.parse("x y y x")] == [True] * 5


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_rule_that_constrains_a_cut_feature_is_obeyed(typed, settings):
    check = (
        'check := sign & [ CAT b, ARGS < sign & [ CAT a, RELS.LIST < "x", "x", "y", ... > ] > ].'
    )
    parser = typed(X + Y, JOIN + check, root="CAT b").parser(**settings)
    counts = [parser.parse(text).count for text in ("x x y x", "x x x y", "y x y x")]
    assert counts == [catalan(3), 0, 0]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_root_that_constrains_a_cut_feature_chooses_among_packed_entries(typed, settings):
    entries = X + entry("other", "x", 'CAT a, RELS <! "y" !>')
    db = typed(entries, JOIN, root='RELS.LIST < "x", "y", "y", ... >')
    assert db.parse("x x x x", **settings).count == 2 * catalan(3)


def test_rule_that_only_a_cut_feature_ends_is_no_cycle(typed):
    pop = """pop := sign & [ CAT a, RELS.LIST #rest,
                             ARGS < sign & [ CAT a, RELS.LIST < "x" . #rest > ] > ]."""
    db = typed(entry("x", rest='CAT a, RELS.LIST < "x", "x", "x", "x" >'), pop)
    assert db.parse("x").count == 5
    assert_no_switch_matters(db, ["x"])


def test_sample_treebank_holds_all_readings_of_the_sample_grammar(lexicon, data):
    db, gold = lexicon(data / "grammar/config.tdl"), list(read_results(data / "treebank"))
    items = list(read_items(data / "treebank"))
    for item in items:
        found = sorted(reading.derivation for reading in db.parse(item.text))
        assert found == sorted(result.derivation for result in gold if result.item == item.id)
    assert_no_switch_matters(db, [item.text for item in items])


def test_no_switch_changes_the_readings_of_the_nltk_samples(lexicon, data):
    questions = ["who does Kim chase", "dogs chase the cat", "who do Kim chase"]
    assert_no_switch_matters(lexicon(data / "questions.fcfg"), questions)
    db, text = lexicon(data / "attachment.cfg"), "Kim saw a child" + " in the park" * 4
    assert db.parse(text).count == catalan(5)
    assert_no_switch_matters(db, [text])
