"""Spelling rules as ACE's morpho.c has them, roots, and the cases that release 1 got wrong."""

import pytest
from parsing.grammars import JOIN, entry
from parsing.test_words import affix, stems, trees

import tfsdb


@pytest.mark.parametrize(
    ("case", "counts"),
    [
        ("fragment-only/config.tdl", {"kim": 0, "kim walked": 1}),
        ("irregular-blocks/config.tdl", {"kim went": 1, "kim goed": 0, "kim walked": 1}),
        ("irregular-rule-suffix/config.tdl", {"kim went": 1}),
        ("max-seconds-ignored/config.tdl", {"kim walked": 1}),
        ("ortho-default-20/config.tdl", {"kim walked": 1}),
        ("tokens-not-unified/config.tdl", {"kim walked": 1, "kimx walked": 0}),
        # The filter drops what unifies with `rare`, as in ACE, and here every word does.
        ("lexical-filter-silent/config.tdl", {"kim walked": 0}),
        ("nltk-values/g.fcfg", {"a": 1, "b": 1}),
    ],
)
def test_shared_case_gets_its_counts(lexicon, shared, case, counts):
    db = lexicon(shared / "cases/grammars" / case)
    assert {text: db.parse(text).count for text in counts} == counts


def test_stem_keeps_each_form_that_is_listed_and_the_regular_ones_of_other_rules(typed):
    rules = affix("past", "%suffix (* ed)") + affix("present", "%suffix (* s)")
    files = {"irregs.tab": "dreamt past dream\ndreamed past dream\nsaw past see\n"}
    db = typed(stems("dream", "see", "saw"), lexical=rules, files=files)
    words = ("dreamt", "dreamed", "dreams", "seeed", "sawed")
    assert [db.parse(word).count for word in words] == [1, 1, 1, 0, 1]


def test_irregular_prefix_changes_the_first_word_of_an_entry(typed):
    files = {"irregs.tab": "worse not good\n"}
    db = typed(stems("good will"), lexical=affix("not", "%prefix (* un)"), files=files)
    assert [db.parse(text).count for text in ("worse will", "ungood will")] == [1, 0]


def test_irregular_forms_that_cannot_be_used_are_named(typed):
    files = {"irregs.tab": "went past go\nwas be\n"}
    with pytest.warns(tfsdb.Notice, match=r"irregs\.tab:2.*needs a rule and a stem"):
        db = typed(entry("go"), files=files)
    with pytest.warns(tfsdb.Notice, match="no lexical rule past"):
        assert db.parse("went").unknown == ["went"]


@pytest.mark.parametrize(("config", "most"), [("", 7), ("ortho-max-rules := 9.", 9)])
def test_word_has_at_most_so_many_affixes(typed, config, most):
    db = typed(entry("x"), lexical=affix("more", "%suffix (* o)", "a", "a"), config=config)
    assert [db.parse("x" + "o" * n).count for n in (most, most + 1)] == [1, 0]


def test_rules_that_undo_each_other_stop_at_the_limit(typed):
    rules = affix("add", "%suffix (x xo)", "b", "a") + affix("drop", "%suffix (xo x)")
    assert typed(entry("x"), lexical=rules).parse("x").count == 4  # with 0, 2, 4 and 6 rules


def test_rule_repeats_only_where_it_changes_the_spelling(typed):
    db = typed(entry("x"), lexical=affix("same", "%suffix (* *)", "a", "a"))
    assert trees(db, "x") == ["(same (x x))", "(x x)"]


def test_affixes_follow_each_other_across_rules_without_one(typed):
    rules = affix("first", "%suffix (* i)", "c", "a") + affix("shift", "", "b", "c")
    db = typed(entry("x"), lexical=rules + affix("second", "%suffix (* o)"))
    assert trees(db, "xio") == ["(second (shift (first (x xio))))"]


def dropping(daughter):
    return "".join(affix(f"no_{c}", f"%suffix ({c} *)", "a", daughter) for c in "abcdefghijklmnop")


def test_rules_that_cannot_follow_each_other_are_not_undone_in_every_order(typed):
    assert trees(typed(stems("xa"), lexical=dropping("b")), "x") == ["(no_a (xa x))"]


def test_limit_on_seconds_covers_the_look_up(typed):
    with pytest.raises(tfsdb.CutOffError, match=r"after 0\.01 seconds"):
        typed(entry("xa"), lexical=dropping("a")).parse("x", max_seconds=0.01)


def test_limit_on_seconds_covers_unpacking(typed):
    parse = typed(entry("x"), JOIN).parse("x " * 22, max_seconds=0.5)
    with pytest.raises(tfsdb.CutOffError, match=r"after 0\.5 seconds"):
        sum(1 for _ in parse)


def test_chosen_roots_replace_those_of_the_config(typed):
    more = ":begin :instance.\nother := sign & [ CAT b ].\n:end :instance."
    db = typed(entry("x") + stems("y"), more=more)
    assert [db.parse(word, roots=["other"]).count for word in "xy"] == [0, 1]
    both = db.parser(roots=["Other", "root"])
    assert [reading.root for word in "xy" for reading in both.parse(word)] == ["root", "other"]
    with pytest.raises(tfsdb.InputError, match="did you mean other"):
        db.parse("x", roots=["othr"])


@pytest.mark.parametrize("suffix", [".cfg", ".fcfg"])
def test_root_of_an_nltk_grammar_is_a_category(productions, suffix):
    db = productions("S -> NP 'runs'\nNP -> 'the' N\nN -> 'dog'", suffix)
    assert [db.parse(text, roots=["NP"]).count for text in ("the dog", "the dog runs")] == [1, 0]
    with pytest.raises(tfsdb.InputError, match="no category VP"):
        db.parse("dog", roots=["VP"])


def test_one_is_true_only_where_a_truth_value_can_meet_it(productions):
    db = productions("S -> A[F=?x] B[G=?x]\nA[+F] -> 'a'\nB[G=1, PER=1] -> 'b'", ".fcfg")
    assert (db.parse("a b").count, len(db.query("[ PER 1 ]", mode="specific"))) == (1, 1)
