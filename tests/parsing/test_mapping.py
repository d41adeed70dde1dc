"""Chart mapping, on grammars of a few lines."""

import shutil
import zlib

import msgpack
import pytest
from delphin import derivation
from parsing.grammars import JOIN, assert_no_switch_matters, entry

import tfsdb
from tfsdb.errors import Place
from tfsdb.formats.derivation import parse_derivation
from tfsdb.grammar import tdl_grammar
from tfsdb.grammar.replay import Replay

TOKENS = """
token-mapping := enabled.
token-form-path := +FORM.
token-from-path := +FROM.
token-to-path := +TO.
token-id-path := +ID.
token-postags-path := +TAGS.
token-posprobs-path := +PRBS.
lexicon-tokens-path := TOKENS +LIST.
lexicon-last-token-path := TOKENS +LAST.
"""
TYPES = """
token := *top* & [ +FORM string, +FROM string, +TO string, +ID *diff-list*,
                   +TAGS *list*, +PRBS *list*, +CAT cat ].
tokens := *top* & [ +LIST *list*, +LAST token ].
sign :+ [ TOKENS tokens ].
particle-verb := sign & [ NEEDS cat ].
map := *top* & [ +INPUT *list*, +CONTEXT *list*, +OUTPUT *list*, +POSITION string, +JUMP string ].
"""
PLURAL = "plural :=\n%suffix (* s)\nsign & [ CAT a, ARGS < sign & [ CAT b ] > ]."


def rule(name, inputs="", outputs="", position="O1@I1", context="", more=""):
    parts = f"+INPUT < {inputs} >, +CONTEXT < {context} >, +OUTPUT < {outputs} >"
    return f'{name} := map & [ {parts}, +POSITION "{position}"{more} ].\n'


def form(text):
    return f"[ +FORM {text} ]" if text.startswith("^") else f'[ +FORM "{text}" ]'


def respell(name, old, new, **more):
    return rule(name, form(old), form(new), **more)


def yy(*tokens):
    """Each is (start, end, form), and perhaps its tags as written."""
    return " ".join(
        f'({n}, {start}, {end}, 1, "{text}", 0, "null"{"".join(f", {t}" for t in tags)})'
        for n, (start, end, text, *tags) in enumerate(tokens, 1)
    )


@pytest.fixture
def mapped(typed):
    def open_(mapping="", entries=None, generics="", filters="", types="", config=TOKENS, **rest):
        parts = {
            ":type": TYPES + types,
            ":instance :status token-mapping-rule": mapping,
            ":instance :status generic-lex-entry": generics,
            ":instance :status lexical-filtering-rule": filters,
        }
        more = "".join(f":begin {k}.\n{text}\n:end {k.split()[0]}.\n" for k, text in parts.items())
        return typed(entries or entry("x") + entry("y"), JOIN, config=config, more=more, **rest)

    return open_


def lattice(db, sentence):
    return sorted((token.start, token.end, token.form) for token in db.parse(sentence).lattice)


def forms(db, sentence):
    return " ".join(text for _, _, text in lattice(db, sentence))


def trees(parse):
    return sorted(reading.tree for reading in parse)


def test_rules_apply_in_order_and_each_as_often_as_it_can(mapped):
    rules = respell("late", "b", "c") + respell("early", "a", "b")
    db = mapped(rules + respell("shorten", "^(.+)z$", "${I1:+FORM:1}"))
    assert forms(db, "a b xzzz") == "b c x"


def test_regex_matches_the_whole_string_and_its_classes_know_unicode(mapped):
    db = mapped(respell("r", "^a|[[:upper:]]([[:lower:]]+)$", "<${uc(I1:+FORM:1)}>"))
    assert forms(db, "ab a Éclair") == "ab <> <CLAIR>"


def test_capture_comes_from_the_context_too_and_the_input_is_never_a_template(mapped):
    ditto = respell(
        "r", "ditto", "${lc(C1:+FORM:1)}", context=form("^(.+)$"), position="C1<I1, O1@I1"
    )
    assert forms(mapped(ditto), "${I1:X:1} ditto") == "${I1:X:1} ${i1:x:1}"


def test_rule_inherits_the_regex_of_its_type(mapped):
    types = "digits := token & [ +FORM ^[0-9]+$ ].\nnumeral := digits."
    assert forms(mapped(rule("r", "numeral", form("x")), types=types), "12 a1") == "x a1"


def test_rule_joins_neighbours(mapped):
    db = mapped(rule("r", f"{form('a')}, {form('b')}", form("x"), "I1<I2, O1@I1, O1@I2"))
    assert lattice(db, "b a b a") == [(0, 1, "b"), (1, 2, "x"), (2, 3, "a")]
    assert db.parse("a b y").count == 1


def test_rule_with_a_context_adds_an_alternative_once(mapped):
    outputs = f"{form('x')}, {form('y')}"
    split = rule("r", "", outputs, "O1<O2, C1@O1, C1@O2", context=form("xy"))
    db = mapped(split, entry("x") + entry("y") + entry("xy"))
    assert lattice(db, "xy x") == [(0, 1, "x"), (0, 2, "xy"), (1, 2, "y"), (2, 3, "x")]
    assert db.parse("xy x").count == 1 + 2
    assert_no_switch_matters(db, ["xy x", "xy xy"])


@pytest.mark.parametrize(
    ("position", "expected"),
    [
        ("^<I1", "x b a b a a"),
        ("I1<$", "a b a b a x"),
        ("C1<I1", "a b x b x a"),
        ("C1>I1", "x b x b a a"),
        ("C1<<I1", "a b x b x x"),
        ("C1>>I1, ^<<I1", "x b x b a a"),
        ("I1@C1", "a b a b a a"),
    ],
)
def test_positions_choose_the_tokens(mapped, position, expected):
    db = mapped(respell("r", "a", "x", context=form("b"), position=f"{position}, O1@I1"))
    assert forms(db, "a b a b a a") == expected


def test_inputs_must_unify_with_each_other(mapped):
    twice = rule("r", "[ +FORM #1 ], [ +FORM #1 ]", "[ +FORM #1 ]", "I1<I2, O1@I1, O1@I2")
    assert forms(mapped(twice), "x x x y x") == "x y x"


def test_jump_leaves_a_rule_after_one_application(mapped):
    first = respell("first", "a", "b", more=', +JUMP "LAST"')
    db = mapped(first + respell("skipped", "b", "c") + respell("last", "b", "x"))
    assert forms(db, "a a") == "x a"


def test_rule_that_changes_nothing_comes_to_an_end(mapped):
    assert forms(mapped(rule("r", "#1", "#1")), "x y") == "x y"


@pytest.mark.parametrize("new", ["${I1:+FORM:1}a", "${I1:+FORM:1}${I1:+FORM:1}"])
def test_rule_that_never_ends_is_named(mapped, new):
    with pytest.raises(tfsdb.CutOffError, match="the rule grow rewrites tokens without end"):
        mapped(respell("grow", "^(.+)$", new)).parse("x")


def test_token_that_is_dropped_without_a_bridge_leaves_no_reading(mapped):
    db = mapped(rule("r", form("-"), position=""))
    assert [db.parse(text).count for text in ("x - y", "x -", "- x", "-")] == [0, 0, 0, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (respell("r", "a", "b", position="O1@I2"), "`O1@I2` is no relation between I1, O1"),
        (respell("r", "a", "b", position="I1<^"), "cannot hold"),
        (respell("r", "a", "b", position=""), "do not say where O1 goes"),
        (respell("r", "^(a$", "b"), "bad regular expression"),
        (respell("r", "^(a)$", "${I1:+FORM:2}"), "names no group"),
        (respell("r", "^(a)$", "${1}"), "is no capture"),
        (respell("r", "a", "b", more=', +JUMP "s"'), "JUMP names s"),
        (rule("r", "[ +FROM a ]"), "cannot hold"),
        (rule("r", outputs=form("a")), "neither an input nor a context"),
    ],
)
def test_faulty_rule_is_refused_with_its_name_and_place(mapped, text, cause):
    with pytest.raises(tfsdb.InputError, match=cause) as error:
        mapped(text).parse("a")
    assert error.value.cause.startswith(("in r: ", "r "))
    assert error.value.place.file == "top.tdl"


def test_entry_gets_just_its_tokens(mapped):
    asks = entry("x", rest='CAT a, TOKENS.+LIST < [ +FROM "0" ] >') + entry("yz", "y z")
    db = mapped(entries=asks + entry("w", rest="CAT a, TOKENS.+LIST < [ ], [ ] >"))
    assert [db.parse(text).count for text in ("x y z", "y z x", "w")] == [1, 0, 0]
    (reading,) = db.parse("y  Z")
    tokens = reading.sign["TOKENS"]
    assert tokens["+LAST"].node == tokens["+LIST.REST.FIRST"].node
    assert tokens["+LIST.REST.REST"].type == "*null*"
    values = [
        tokens[f"+LAST.{path}"].string for path in ("+FORM", "+FROM", "+TO", "+ID.LIST.FIRST")
    ]
    assert values == ["Z", "3", "4", "1"]


def test_generic_entry_takes_tags_and_affixes(mapped):
    noun = 'noun := sign & [ ORTH < "_" >, CAT b, TOKENS.+LIST < [ +TAGS < "N", ... > ] > ].'
    db = mapped(generics=noun, lexical=PLURAL, config=TOKENS + "generics-overwrite-orth := true.")
    assert db.parse("wugs").unknown == ["wugs"]
    (reading,) = db.parse(yy=yy((0, 1, "Wugs", '"N" 0.75 "V" 0.25')))
    assert reading.tree == "(plural (noun Wugs))"
    leaf = tfsdb.Structure(reading.sign.signature, reading.graphs[1])
    assert leaf["ORTH.FIRST"].string == "wug"
    assert leaf["TOKENS.+LAST.+PRBS.REST.FIRST"].string == "0.25"


def test_generic_entries_without_token_mapping_give_a_warning(mapped):
    with pytest.warns(tfsdb.Notice, match="generic entries are not used"):
        assert mapped(generics=entry("any"), config="").parse("wug").unknown == ["wug"]


def test_filter_sees_words_after_their_lexical_rules(mapped):
    entries = entry("x", rest="CAT b") + entry("xs") + entry("y", rest="CAT b")
    listed = rule("r", "[ CAT a, ORTH < > ]", "", "I1@C1", "[ CAT a, ORTH < ^.s$ > ]")
    without, db = (
        mapped(entries=entries, lexical=PLURAL, filters=f, config="") for f in ("", listed)
    )
    assert without.parse("xs ys").count == 2
    assert trees(db.parse("xs ys")) == ["(join (xs xs) (plural (y ys)))"]
    assert db.parse("zs").unknown == ["zs"]
    assert_no_switch_matters(db, ["xs ys", "ys ys xs"])


@pytest.mark.parametrize(("type_", "kept"), [("usual", ["(x x)"]), ("sign", [])])
def test_filter_drops_each_word_that_unifies_with_its_input(mapped, type_, kept):
    entries = f'x := {type_} & [ ORTH < "x" >, CAT a ]. x2 := rare & [ ORTH < "x" >, CAT a ].'
    drop, types = rule("r", "rare", position=""), "rare := sign. usual := sign."
    assert trees(mapped(entries=entries, filters=drop, types=types).parse("x")) == kept


def test_filter_that_makes_words_is_named_and_not_applied(mapped):
    with pytest.warns(tfsdb.Notice, match="top.tdl:.* r is not applied"):
        assert mapped(filters=rule("r", "sign", "sign & [ CAT b ]")).parse("x").count == 1


@pytest.mark.parametrize(("early", "count"), [("no", 1), ("yes", 0)])
def test_word_is_kept_only_if_its_dependency_is_met(mapped, early, count):
    verb = 'look := particle-verb & [ ORTH < "look" >, CAT a, NEEDS c ].\n'
    up = "up :=\n%suffix (* s)\nsign & [ CAT a, TOKENS.+LAST.+CAT c, ARGS < [ CAT b ] > ]."
    entries = verb.replace("CAT a", "CAT a, TOKENS.+LAST.+CAT a") + "".join(
        entry(name, rest=f"CAT {cat}, TOKENS.+LAST.+CAT a") for name, cat in ("xa", "yb")
    )
    config = f"""chart-dependencies := NEEDS "TOKENS +LAST +CAT".
        process-chart-dependencies-before-lexical-parsing := {early}."""
    db = mapped(entries=entries, lexical=up, config=config)
    alone = db.parse("look x")
    assert (alone.count, alone.unknown) == (0, [])
    assert db.parse("look ys").count == count


def test_yy_tokens_may_be_alternatives_in_any_order_and_any_grammar(typed, productions):
    tokens = yy((20, 30, "y"), (10, 20, "x"), (10, 30, "z"))
    db = typed(entry("x") + entry("y") + entry("z") + entry("xy", "x y"), JOIN)
    assert trees(db.parse(yy=tokens)) == ["(join (x x) (y y))", "(xy x y)", "(z z)"]
    parse = productions("S -> 'x' 'y' | 'z'").parse(yy=tokens)
    assert (parse.text, trees(parse)) == ("x y", ["(S x y)", "(S z)"])


@pytest.fixture
def sample(lexicon, data):
    return lexicon(data / "tokens" / "config.tdl")


def test_derivation_has_the_tokens_and_replays_to_the_same_words(sample):
    (reading,) = sample.parse(yy=yy((0, 1, "3"), (1, 2, r"\"c\\ats\"", '"NNS" 1'), (2, 3, "bark")))
    leaves = derivation.from_string(reading.derivation).terminals()
    assert [len(leaf.tokens) for leaf in leaves] == [1, 1, 1]
    signs = Replay(sample._grammar()).signs(parse_derivation(reading.derivation, Place()))
    assert signs[:2] == reading.graphs[:2]
    assert tfsdb.Structure(reading.sign.signature, signs[3])["NAME"].string == '"c\\ats"'


@pytest.mark.parametrize("options", [{"as_": "signs"}, {"as_": "parses"}, {"keep_edges": True}])
@pytest.mark.filterwarnings("ignore:the grammar has no RELS")
def test_stored_word_marks_the_characters_of_its_token(sample, options):
    parse = sample.parse("10-12 dogs bark.", keep_edges="keep_edges" in options)
    ids = sample.store(parse, as_=options.get("as_", "signs"))
    (number,) = (sample[n] for n in ids if sample[n].meta["entity"] == "any-number")
    assert number.structure["NAME"].string == "10 to 12"
    assert number.span == (0, 5)


def test_database_without_the_rules_parses_as_before_and_says_how_to_get_them(
    data, tmp_path, monkeypatch
):
    config, read = (
        shutil.copytree(data / "tokens", tmp_path / "g") / "config.tdl",
        tdl_grammar.GrammarFiles.__init__,
    )

    def as_release_1(self, *arguments, **options):
        read(self, *arguments, **options)
        del self._configuration["mapping"]
        self.extras["configuration"] = zlib.compress(msgpack.packb(self._configuration))

    with monkeypatch.context() as patch:
        patch.setattr(tdl_grammar.GrammarFiles, "__init__", as_release_1)
        with tfsdb.open(tmp_path / "db", config) as db:
            db.load(as_="lexicon")
    with tfsdb.open(tmp_path / "db") as db, pytest.warns(tfsdb.Notice, match="--grammar CONFIG"):
        assert [db.parse(text).count for text in ("the dogs bark", "3 dogs bark")] == [1, 0]
    with tfsdb.open(tmp_path / "db", config) as db:
        assert db.parse("3 dogs bark").count == 1
