import subprocess
import sys
from unicodedata import normalize

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Text, printable
from tfsdb.formats.tdl.patterns import parse_patterns
from tfsdb.formats.tdl.terms import parse_term, parse_term_at
from tfsdb.logic.quoting import quote_name, quote_string
from tfsdb.logic.terms import ARC, EITHER, LIST, NOT, REGEX, REPEAT, STRING, TAG, TYPE

SHOWN = {TYPE: "{}", STRING: '"{}"', TAG: "#{}", LIST: "<{}>", REGEX: "^{}$"}


def facts(source, pattern=False):
    """Spell a term's equations as "PATH value", in order."""
    paths = {0: ()}

    def spell(equations):
        for kind, node, value, target, _ in equations:
            if kind == ARC:
                paths[target] = (*paths[node], value)
            elif kind == REPEAT:
                paths[target] = (*paths[node], f"({'.'.join(value.features)}){'*+'[value.least]}")
            elif kind == NOT:
                yield {"not": list(spell(value))}
            elif kind == EITHER:
                yield {"either": [list(spell(choice)) for choice in value]}
            else:
                yield f"{'.'.join(paths[node])} {SHOWN[kind].format(value)}".lstrip()

    term = parse_patterns(Text(source)).patterns[0] if pattern else parse_term(Text(source))
    spelled = list(spell(term.equations))
    assert sorted(paths) == list(range(term.nodes))
    return spelled


def test_equations_carry_nodes_and_offsets():
    assert parse_term(Text("verb & [ SUBJ #x ]")).equations == [
        (TYPE, 0, "verb", 0, 0),
        (ARC, 0, "SUBJ", 1, 9),
        (TAG, 1, "x", 0, 14),
    ]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("[ ]", []),
        ("Verb & #X.", ["verb", "#x"]),
        ("[ a.b . c d, E [ F g ] & h ]", ["A.B.C d", "E.F g", "E h"]),
        ("[ +FORM +, --TL *top*, 3 3sg & a/b ]", ["+FORM +", "--TL *top*", "3 3sg", "3 a/b"]),
        ("x@y & prp$ & o'clock & 名詞", ["x@y", "prp$", "o'clock", "名詞"]),
        (r'"A\"\\\n\u{1b}" & ""', ['"A"\\n\x1b"', '""']),
        ('[ A "two\nlines" ]', ['A "two\nlines"']),
        ("'Symbol", ['"Symbol"']),
        (
            r"[ A ^[a\$]+$, B < ^x$y$>]",
            [r"A ^[a\$]+$", "B <cons>", "B.FIRST ^x$y$", "B.REST <null>"],
        ),
        ('; one\na #| two\n |# & """a "third" """ b """four"""', ["a", "b"]),
        ('[ E\u0301 e\u0301 & "e\u0301" & #e\u0301 ]', ["É é", 'É "é"', "É #é"]),
        (r"[ first\ name int\,rel, \u{} \u{1b} ]", ["FIRST NAME int,rel", "\x1b"]),
    ],
)
def test_term_reads_as_written(source, expected):
    assert facts(source) == expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("< >", ["<null>"]),
        ("< ... >", ["<list>"]),
        ("<a,b>", ["<cons>", "FIRST a", "REST <cons>", "REST.FIRST b", "REST.REST <null>"]),
        ("< a, ... >", ["<cons>", "FIRST a", "REST <list>"]),
        ("< a . #r & b >", ["<cons>", "FIRST a", "REST #r", "REST b"]),
        ("<!!>", ["<diff>", "LIST #LAST 1", "LAST #LAST 1"]),
        ("<!a!>", ["<diff>", "LIST <cons>", "LIST.FIRST a", "LIST.REST #LAST 3", "LAST #LAST 3"]),
    ],
)
def test_list_becomes_first_and_rest(source, expected):
    assert facts(source) == expected


def test_generated_tags_differ_from_each_other_and_from_any_written_one():
    term = parse_term(Text(r"[ A <! !>, B <! !>, C #LAST\ 2 ]"))
    assert len({value for kind, _, value, _, _ in term.equations if kind == TAG}) == 3


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("[ DEPREL nsubj:pass ]", ["DEPREL nsubj:pass"]),
        ("3.5 & -2 & 1e-05 & -1.5e+10.", ["3.5", "-2", "1e-05", "-1.5e+10"]),
        ("[ 1.2 3 ]", ["1.2 3"]),
        ("[ Number[psor] sing ]", ["NUMBER[PSOR] sing"]),
        ("[ HEAD[INV +], VAL[] ]", ["HEAD.INV +"]),
    ],
)
def test_query_may_spell_the_names_of_treebanks(source, expected):
    assert facts(source) == expected


def test_name_in_a_file_ends_at_a_colon_or_dot():
    assert parse_term_at(Text("x := a:b"), 4)[1] == 6
    assert parse_term_at(Text("x := 3.5 := y."), 4)[1] == 6


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a & b | c", [{"either": [["a", "b"], ["c"]]}]),
        ("a & (b | c | ^d$)", ["a", {"either": [["b"], ["c"], ["^d$"]]}]),
        ("[ A a|b, B c ]", [{"either": [["A a"], ["A b"]]}, "B c"]),
        ("< a | b >", ["<cons>", {"either": [["FIRST a"], ["FIRST b"]]}, "REST <null>"]),
        ("~a & b", [{"not": ["a"]}, "b"]),
        ("a | ~#x", [{"either": [["a"], [{"not": ["#x"]}]]}]),
        ('[ A ~[ B "b" ], C ~< > ]', [{"not": ['A.B "b"']}, {"not": ["C <null>"]}]),
        ("~~(a & b)", [{"not": [{"not": ["a", "b"]}]}]),
        ("[ (HEAD)+ [ LEMMA a ] ]", ["(HEAD)+.LEMMA a"]),
        ("[ A.(b.c)*.D *top* ]", ["A.(B.C)*.D *top*"]),
    ],
)
def test_pattern_has_alternatives_negations_and_repeated_steps(source, expected):
    assert facts(source, pattern=True) == expected


@pytest.mark.parametrize("source", ["a | b", "~a", "(a)", "[ (HEAD)+ a ]"])
def test_search_form_outside_a_pattern_points_to_search(source):
    with pytest.raises(InputError, match="`search`"):
        facts(source)


@pytest.mark.parametrize(
    ("source", "line", "column", "width", "cause"),
    [
        ("", 1, 1, 1, "expected a type, string, tag, `[` or `<`, but found the end"),
        (
            "[ A b\n  NEXT d ]",
            2,
            3,
            4,
            "`,` or `]`, but found `NEXT` (in the `[` at line 1, column 1)",
        ),
        ("[ A ]", 1, 5, 1, "expected a type"),
        ("[ A b, ]", 1, 8, 1, "expected a feature"),
        ("[ A\n <! b", 2, 2, 2, "no closing `!>`"),
        ("[ A [ B c ]", 1, 1, 1, "no closing `]`"),
        ('[ A "b,\n C "d" ]', 1, 5, 1, "string that opens here"),
        ('a """b', 1, 3, 3, "docstring that opens here"),
        ("a #| b", 1, 3, 2, "comment that opens here"),
        ("[ A ^b ]", 1, 5, 1, "no closing $"),
        ("< ..., a >", 1, 6, 1, "`>` after `...`"),
        ("< a . b, c >", 1, 8, 1, "expected `&` or `>`"),
        ("<! a >", 1, 6, 1, "`!>`"),
        ("a ]", 1, 3, 1, "the end of the term"),
        ("a. b", 1, 4, 1, "nothing after the final `.`"),
        ("[ (A) b ]", 1, 5, 1, "`+` or `*`"),
        (r'[ A "\u{110000}" ]', 1, 5, 12, "code point"),
    ],
)
def test_error_names_its_place_and_cause(source, line, column, width, cause):
    with pytest.raises(InputError) as caught:
        parse_patterns(Text(source, "query.tdl"))
    place = caught.value.place
    assert (place.file, place.line, place.column, place.width) == ("query.tdl", line, column, width)
    assert cause in caught.value.cause


@pytest.mark.parametrize(
    ("opener", "closer"), [("[ A ", "]"), ("<", ">"), ("<!", "!>"), ("(", ")")]
)
def test_brackets_nest_to_the_limit_and_no_further(opener, closer):
    deepest = opener * limits.NESTING + "a" + closer * limits.NESTING
    parse_patterns(Text(deepest))
    with pytest.raises(LimitError, match="nest"):
        parse_patterns(Text(opener + deepest + closer))


@pytest.mark.parametrize(("before", "after"), [("~", ""), ("(a|", ")"), ("(", "|a)")])
def test_operators_nest_to_the_limit_and_no_further(before, after):
    deepest = before * limits.OPERATOR_NESTING + "a" + after * limits.OPERATOR_NESTING
    parse_patterns(Text(deepest))
    with pytest.raises(LimitError, match="alternatives and negations"):
        parse_patterns(Text(before + deepest + after))


def test_long_list_does_not_count_as_nesting():
    length = limits.NESTING + 1
    assert parse_term(Text(f"< {', '.join('a' * length)} >")).nodes == 2 * length + 1


def test_term_with_too_many_nodes_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "NODES", 3)
    parse_term(Text("[ A.B c ]"))
    with pytest.raises(LimitError, match="more than 3 nodes"):
        parse_term(Text("[ A.B.C d ]"))


def test_quoting_leaves_harmless_characters_alone():
    assert [quote_name(name) for name in ("*top*", "+", "a/b", "it's")] == [
        "*top*",
        "+",
        "a/b",
        "it's",
    ]
    assert quote_name("a b:c") == r"a\ b\:c"
    assert quote_string('é; "\x1b\u202e') == r'"é; \"\u{1b}\u{202e}"'


AWKWARD = st.sampled_from(" \n\\\"'#|~%^$.:;,&=!<>[](){}u1\x00\u0301\u0338\u202e\ud800")
ANY_TEXT = st.lists(AWKWARD | st.characters()).map("".join)


@seed(1)
@settings(max_examples=500, deadline=None, database=None)
@given(ANY_TEXT)
def test_quoted_text_reads_back_in_a_query_and_in_a_file(text):
    string = normalize("NFC", text)
    name, feature = normalize("NFC", string.lower()), normalize("NFC", string.upper())
    written = f"[ {quote_name(text)} {quote_name(text)}&#{quote_name(text)}&{quote_string(text)}]"
    assert printable(written) == written
    for term in parse_term(Text(written)), parse_term_at(Text(written), 0)[0]:
        assert [equation.value for equation in term.equations] == [feature, name, name, string]


PIECES = [*"[]<>()&|~,.+*\"^$#\\': \naA", "<!", "!>", "...", "#|", '"""']


@seed(2)
@settings(max_examples=500, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_text_parses_or_gives_an_error_with_a_place(source):
    try:
        facts(source, pattern=True)
    except InputError as error:
        assert error.place.line and error.place.column


def test_parsing_a_query_does_not_import_pydelphin():
    script = "import sys, tfsdb.formats.tdl.terms; sys.exit('delphin' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
