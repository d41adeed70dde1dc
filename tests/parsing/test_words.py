"""From a sentence to its lexical edges: tokenizing, look-up and spelling rules."""

import pytest
from parsing.grammars import JOIN, entry

import tfsdb


def affix(name, patterns, mother="a", daughter="b"):
    return f"{name} :=\n{patterns}\nsign & [ CAT {mother}, ARGS < sign & [ CAT {daughter} ] > ].\n"


def stems(*words):
    return "".join(entry(word.replace(" ", "_"), word, "CAT b") for word in words)


def trees(db, sentence):
    return sorted(reading.tree for reading in db.parse(sentence))


def test_letter_set_is_the_same_letter_throughout_a_pattern(typed):
    rules = "%(letter-set (!c bpt))\n" + affix("past", "%suffix (!c !c!ced)")
    db = typed(stems("stop", "stab", "sin"), lexical=rules)
    assert trees(db, "stopped") == ["(past (stop stopped))"]
    assert [db.parse(w).count for w in ("stabbed", "stopbed", "stoped", "sinned")] == [1, 0, 0, 0]


def test_wild_card_is_any_of_its_letters_each_time(typed):
    rules = "%(wild-card (?v ae))\n" + affix("long", "%suffix (* ?v?v)")
    db = typed(stems("k"), lexical=rules)
    assert [db.parse(word).count for word in ("kaa", "kae", "kea", "kai")] == [1, 1, 1, 0]


def test_prefix_and_suffix_apply_in_the_order_that_the_signs_allow(typed):
    rules = affix("un", "%prefix (* un)", "c") + affix("able", "%suffix (* able)", "a", "c")
    db = typed(stems("lock"), lexical=rules)
    assert trees(db, "unlockable") == ["(able (un (lock unlockable)))"]
    assert trees(db, "lockable") == []


def test_two_patterns_that_give_one_form_give_one_reading(typed):
    db = typed(stems("cat"), lexical=affix("plural", "%suffix (* s) (t ts)"))
    assert db.parse("cats").count == 1


def test_spelling_rule_applies_only_where_the_word_has_its_affix(typed):
    db = typed(stems("cat"), lexical=affix("plural", "%suffix (* s)"))
    assert (db.parse("cat").count, db.parse("cat").unknown) == (0, [])
    assert db.parse("catss").unknown == ["catss"]


def test_lexical_rule_takes_no_phrase(typed):
    db = typed(entry("x"), JOIN, affix("shift", "", "b", "a"), root="CAT b")
    assert [db.parse(text).count for text in ("x", "x x")] == [1, 0]


def test_irregular_form_blocks_the_regular_one(typed):
    files = {"irregs.tab": '"\nmice PLURAL mouse\n"\n'}
    db = typed(stems("mouse", "field mouse"), lexical=affix("plural", "%suffix (* s)"), files=files)
    assert trees(db, "mice") == ["(plural (mouse mice))"]
    assert trees(db, "mouses") == trees(db, "field mouses") == []
    assert trees(db, "field mice") == ["(plural (field_mouse field mice))"]


def test_multiword_entry_needs_all_its_words_and_inflects_at_its_end(typed):
    db = typed(stems("ice cream"), lexical=affix("plural", "%suffix (* s)"))
    assert [db.parse(text).count for text in ("ice creams", "ices cream", "ice")] == [1, 0, 0]


def test_case_and_composition_do_not_matter_in_a_tdl_grammar(typed):
    db = typed(entry("cafe", "Café Noir"))
    assert trees(db, "CAFE\N{COMBINING ACUTE ACCENT} noir") == ["(cafe CAFÉ noir)"]


def test_case_matters_in_an_nltk_grammar_unless_the_word_would_be_unknown(productions):
    db = productions("S -> Name | Noun\nName -> 'Bill'\nNoun -> 'bill' | 'dog'")
    assert trees(db, "Bill") == ["(S (Name Bill))"]
    assert trees(db, "bill") == ["(S (Noun bill))"]
    assert trees(db, "Dog") == ["(S (Noun Dog))"]


def test_later_word_of_an_entry_keeps_its_case(productions):
    db = productions("S -> 'New' 'Deal' | 'deal' | 'ice' 'cream'")
    assert [db.parse(text).count for text in ("New Deal", "Ice Cream")] == [1, 1]


def test_unknown_words_are_named_once_each(typed):
    parse = typed(entry("x"), JOIN).parse("x Zork x blip Zork")
    assert (parse.unknown, parse.count, list(parse)) == (["Zork", "blip"], 0, [])


def test_deleted_entry_is_unknown(typed):
    db = typed(entry("x") + entry("y"))
    assert db.parse("x")
    db.delete(next(record.id for record in db if record.label == "x"))
    assert db.parse("x").unknown == ["x"]


def test_repp_rewrites_and_splits_with_the_modules_that_are_switched_on(typed):
    files = {
        "main.rpp": ":[ ,]+\n<marks.rpp\n>clitics\n>absent\n",
        "marks.rpp": "![.?]\t\t\n",
        "clitics.rpp": "!(\\w)'s\t\t\\1 's\n",
    }
    config = 'preprocessor := "main.rpp".\npreprocessor-modules := clitics.rpp.'
    parse = typed(entry("x") + entry("s", "'s"), JOIN, config=config, files=files).parse("x's,x?")
    assert (parse.tokens, parse.count) == (["x", "'s", "x"], 2)


def test_without_repp_a_sentence_is_split_at_spaces(typed):
    assert typed(entry("x")).parse(" x,\tx\N{NO-BREAK SPACE}x. ").tokens == ["x,", "x", "x."]


@pytest.mark.parametrize(
    "text", [":(\n", "!(\t\tx\n", "what is this\n", "<main.rpp\n", "!x\t\t\\3\n"]
)
def test_malformed_repp_is_refused(typed, text):
    with pytest.raises(tfsdb.InputError, match="tokenizer"):
        typed(entry("x"), config='preprocessor := "main.rpp".', files={"main.rpp": text}).parse("x")


def test_token_mapping_rules_that_are_not_switched_on_give_a_warning(typed):
    more = ":begin :instance :status token-mapping-rule.\nmap := sign.\n:end :instance."
    db = typed(entry("x"), more=more)
    with pytest.warns(tfsdb.Notice, match="token-mapping rules"):
        assert db.parse("x").count == 1


@pytest.mark.parametrize(
    ("setting", "name"), [("preprocessor", "gone.rpp"), ("irregular-forms", "gone.tab")]
)
def test_missing_file_of_the_config_is_named_when_parsing(typed, setting, name):
    db = typed(entry("x"), config=f'{setting} := "{name}".')
    with pytest.warns(tfsdb.Notice, match=f"{name} was missing"):
        assert db.parse("x").count == 1


def test_missing_include_of_a_tokenizer_is_named_with_its_line(typed):
    files = {"main.rpp": ":[ ]+\n<gone.rpp\n"}
    with pytest.warns(tfsdb.Notice, match=r"main\.rpp:2.*gone\.rpp"):
        db = typed(entry("x"), config='preprocessor := "main.rpp".', files=files)
    assert db.parse("x").count == 1
