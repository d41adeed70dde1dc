import shutil
from itertools import permutations

import pytest
from approximation.languages import language, terminals

import tfsdb
from tfsdb import limits

AGREEING = """S -> P[F=?x] P[F=?x]
S -> 'w' W[F=?x] W[F=?x]
P[F=?x] -> W[F=?x]
W[F=p] -> 'a'
W[F=q] -> 'b'"""

NESTING = """S -> A[N=?n] B[N=?n]
A[N=[S=?n]] -> 'a' A[N=?n]
B[N=[S=?n]] -> 'b' B[N=?n]
A[N=zero] -> 'a'
B[N=zero] -> 'b'"""

LISTING = NESTING.replace("[S=?n]", "[FIRST=x, REST=?n]")

TYPES = """
*list* := *top*. *null* := *list*. *cons* := *list* & [ FIRST *top*, REST *list* ].
string := *top*. bool := *top*. + := bool. - := bool.
box := *top* & [ IN *top* ].
sign := *top* & [ ORTH *list*, ARGS *list*, A *top*, B *top* ].
word := sign. phrase := sign.
"""


@pytest.fixture
def typed(opened, tmp_path):
    """Opens a TDL grammar with the one entry `x`."""

    def typed(entry, lexical_rules="", rules="", config=""):
        (tmp_path / "top.tdl").write_text(
            f""":begin :type. {TYPES} :end :type.
            :begin :instance :status lex-entry.
            x := word & [ ORTH < "x" >, {entry} ]. :end :instance.
            :begin :instance :status lex-rule. {lexical_rules} :end :instance.
            :begin :instance :status rule. {rules} :end :instance.
            :begin :instance. root := sign. :end :instance."""
        )
        (tmp_path / "config.tdl").write_text(
            f"""grammar-top := "top.tdl". orth-path := ORTH. parsing-roots := root.
            list-type := *list*. cons-type := *cons*. null-type := *null*.
            deleted-daughters := ARGS. {config}""".replace(". ", ".\n")
        )
        return opened(tmp_path / "config.tdl")

    return typed


@pytest.mark.parametrize(
    ("options", "extra"),
    [
        ({}, set()),
        ({"restrict_phrasal": "F"}, {"a b", "b a"}),
        ({"restrict_lexical": "f"}, {"a b", "b a", "w a b", "w b a"}),
        ({"restrict": ["F"]}, {"a b", "b a", "w a b", "w b a"}),
    ],
)
def test_restrictor_cuts_only_its_kind_of_structure(opened, output, options, extra):
    opened(AGREEING).approximate(output, **options)
    assert language(output, 3) == {"a a", "b b", "w a a", "w b b"} | extra


@pytest.mark.parametrize(
    ("cut", "extra"), [("L.F", {"a b", "b a"}), ("R.F", {"a c", "c a"}), (".F", set())]
)
def test_path_is_cut_in_one_place(opened, output, cut, extra):
    db = opened("""S -> W[L=?l, R=?r] W[L=?l, R=?r]
        W[L=[F=p], R=[F=p]] -> 'a'\nW[L=[F=q], R=[F=p]] -> 'b'\nW[L=[F=p], R=[F=q]] -> 'c'""")
    db.approximate(output, restrict=cut)
    assert language(output, 2) == {"a a", "b b", "c c"} | extra


@pytest.mark.parametrize(("grammar", "option"), [(NESTING, "depth"), (LISTING, "list_length")])
def test_growing_value_is_counted_up_to_the_limit(opened, output, grammar, option):
    balanced = {" ".join("a" * n + "b" * n) for n in range(1, 7)}
    wrong = []
    for limit in (1, 2, 3):
        assert opened(grammar).approximate(output, rounds=50, **{option: limit}).complete
        assert balanced <= language(output, 12)
        wrong.append(language(output, 12) - balanced)
    assert wrong[0] > wrong[1] > wrong[2]


@pytest.mark.parametrize("grammar", [NESTING, LISTING])
@pytest.mark.parametrize("keep", ["all", "general"])
def test_growing_value_terminates_by_default(opened, output, grammar, keep):
    assert opened(grammar).approximate(output, rounds=50, keep=keep).complete


@pytest.mark.parametrize("value", ["< + . #a >", "box & [ IN #a ]"])
def test_growing_typed_value_terminates_by_default(typed, output, value):
    db = typed("A < >", rules=f"r := phrase & [ A {value}, ARGS < [ A #a ], word > ].")
    assert db.approximate(output, rounds=50).complete
    assert language(output, 20) == {" ".join("x" * n) for n in range(1, 21)}


@pytest.mark.parametrize(("keep", "extra"), [("all", set()), ("general", {"a q"})])
def test_keeping_all_phrases_is_tighter(opened, output, keep, extra):
    db = opened("""S -> P[F=p] 'p' | P[F=q] 'q'
        P[F=?x] -> W[F=?x]\nW[F=p] -> 'a'\nW -> 'b'""")
    db.approximate(output, keep=keep)
    assert language(output, 2) == {"a p", "b p", "b q"} | extra


def test_no_phrase_subsumes_another(english, output):
    words = {record.label for record in english}
    english.approximate(output)
    phrases = [r.structure for r in english if r.label not in {*words, "choice", "start"}]
    assert len(phrases) > 10
    assert not any(a.subsumes(b) for a, b in permutations(phrases, 2))


def test_restrictor_of_one_kind_replaces_the_default(folder, output, run):
    run("approximate", folder, "-o", output, "--restrict-lexical", "HCONS", "--rounds", 0)
    with tfsdb.open(folder) as db:
        last = list(db)[-1]
        assert "RELS" in str(last.structure)
        assert "HCONS" not in str(last.structure)


@pytest.mark.parametrize("options", [{}, {"restrict": ".B"}, {"restrict": "B.IN"}])
@pytest.mark.parametrize("kind", ["rules", "lexical_rules"])
def test_rule_that_makes_a_cycle_does_not_apply(typed, output, kind, options):
    rule = "r := phrase & [ A #a, ARGS < word & [ A #a, B #a ] > ]."
    db = typed("A box & [ IN #b ], B #b", **{kind: rule})
    db.approximate(output, **options)
    assert language(output, 2) == {"x"}
    assert not db.check()
    assert options or all(record.structure.type != "phrase" for record in db)


def test_form_is_inflected_as_often_as_its_cheapest_derivation_allows(typed, output):
    rules = """
        silent := %suffix (* *) word & [ A +, B -, ARGS < [ A -, B - ] > ].
        first := word & [ A -, B +, ARGS < [ A -, B - ] > ].
        second := word & [ A +, B -, ARGS < [ A -, B + ] > ].
        plural := %suffix (* s) word & [ A +, B +, ARGS < [ A +, B - ] > ]."""
    db = typed("A -, B -", rules.replace(" word", "\n word"), config="ortho-max-rules := 1.")
    assert db.parse("xs")
    db.approximate(output)
    assert terminals(output) == {"x", "xs"}


def test_too_many_forms_advise_entries(english, output, monkeypatch):
    before = len(english)
    monkeypatch.setattr(limits, "WORD_FORMS", 3)
    with pytest.raises(
        tfsdb.LimitError, match=r"more than 3 forms of \w+; use --terminals entries"
    ):
        english.approximate(output)
    assert len(english) == before
    assert english.approximate(output, terminals="entries").complete


def test_word_with_both_quotes_is_refused_before_the_first_round(opened, data, tmp_path, output):
    grammar = shutil.copytree(data / "grammar", tmp_path / "quoted")
    lexicon = grammar / "lexicon.tdl"
    lexicon.write_text(lexicon.read_text().replace('< "Kim" >', '< "K\'\\"m" >'))
    db, states = opened(grammar / "config.tdl"), []
    with pytest.raises(tfsdb.InputError, match="use --terminals entries"):
        db.approximate(output, progress=states.append)
    assert not states


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"restrict": "SYNSM"}, "did you mean SYNSEM"),
        ({"restrict": ""}, "give a feature or a path"),
        ({"restrict": [1]}, "must be text"),
        ({"dept": 3}, "did you mean depth"),
        ({"depth": 0}, "at least 1"),
        ({"rounds": -1}, "at least 0"),
        ({"keep": "specific"}, "all, general"),
        ({"terminals": "words"}, "forms, entries"),
    ],
)
def test_wrong_option_is_refused(english, output, options, message):
    with pytest.raises(tfsdb.InputError, match=message):
        english.approximate(output, **options)


def test_unknown_feature_of_an_nltk_grammar_is_refused(opened, output):
    with pytest.raises(tfsdb.InputError, match="did you mean NUMBER"):
        opened(AGREEING.replace("F=", "NUMBER=")).approximate(output, restrict="NUMBR")


def test_huge_limits_mean_none(opened, output):
    assert opened(AGREEING).approximate(output, depth=10**30, list_length=10**30).complete
