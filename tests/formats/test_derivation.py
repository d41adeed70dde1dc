import re

import pytest
from delphin import derivation as udf

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place
from tfsdb.formats.derivation import Node, locate, parse_derivation
from tfsdb.formats.profile import read_results

PLACE = Place("result", 7)


def parse(text):
    return parse_derivation(text, PLACE)


def leaf(form, start=None, end=None):
    token = "" if start is None else rf' 1 "token [ +FROM \"{start}\" +TO \"{end}\" ]"'
    return f'(0 entry 0 0 1 ("{form}"{token}))'


def located(sentence, *leaves):
    text, spans = locate(parse(f"(0 rule 0 0 2 {' '.join(leaves)})"), sentence)
    return [text[start:end] for start, end in spans]


def unescaped(text):
    return re.sub(r"\\(.)", r"\1", text)


def flatten(node, parent, nodes):
    """Add a node of PyDelphin's, and all below it, to a list in pre-order."""
    index = len(nodes)
    nodes.append(ours := Node(node.entity.lower(), node.start, node.end, parent, [], None, []))
    for daughter in node.daughters:
        if isinstance(daughter, udf.UDFTerminal):
            ours.form = unescaped(daughter.form)
            ours.tokens = [unescaped(token.tfs) for token in daughter.tokens]
        else:
            ours.daughters.append(len(nodes))
            flatten(daughter, index, nodes)
    return nodes


@pytest.mark.parametrize(
    ("pattern", "parses"),
    [("erg/tsdb/gold/*", 1355), ("indra/tsdb/gold/*", 552), ("matrix/*/tsdb/gold", 263)],
)
def test_derivations_agree_with_pydelphin(corpora, pattern, parses):
    results = [result for path in corpora.glob(pattern) for result in read_results(path)]
    assert len(results) == parses
    for result in results:
        top, root = udf.from_string(result.derivation), None
        if top.is_root():
            top, root = top.daughters[0], top.entity
        assert parse(result.derivation) == (root, flatten(top, -1, []))


@pytest.mark.parametrize(("frame", "root"), [("{}", None), (" (root\n{} ) ", "root")])
def test_nodes_come_in_preorder_without_the_root_symbol(frame, root):
    text = '(1 S -1.5e3 0 2 (2 kim@name 0 0 1 ("Kim")) (3 ^fin@t 0 1 2 (4 run 0 1 2 ("ran"))))'
    assert parse(frame.format(text)) == (
        root,
        [
            Node("s", 0, 2, -1, [1, 2], None, []),
            Node("kim", 0, 1, 0, [], "Kim", []),
            Node("fin", 1, 2, 0, [3], None, []),
            Node("run", 1, 2, 2, [], "ran", []),
        ],
    )


@pytest.mark.parametrize(
    ("terminal", "form", "tokens"),
    [
        ('("a" 0 1)', "a", []),
        ('("ad" 0 1) ("hoc" 1 2)', "ad hoc", []),
        ('("")', "", []),
        ('(")(" 1 "(" 2 ")")', ")(", ["(", ")"]),
        (r'("\"" 1 "[ +FORM \"a\" ]")', '"', ['[ +FORM "a" ]']),
        (r'("\\" 1 "[ +FORM \"\\\"\" ]")', "\\", [r'[ +FORM "\"" ]']),
        ('("a\0b")', "a\0b", []),
    ],
)
def test_a_terminal_loses_one_level_of_escaping(terminal, form, tokens):
    (node,) = parse(f"(1 entry 0 0 1 {terminal})").nodes
    assert (node.form, node.tokens) == (form, tokens)


def test_an_entity_may_be_quoted():
    assert parse('(1 "an entry" 0 0 1 ("a"))').nodes == [Node("an entry", 0, 1, -1, [], "a", [])]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "is empty"),
        ("words", "at: words"),
        (")", "expected"),
        ('("a")', "expected"),
        ("(root)", "expected"),
        ('(1 a 0 zero 1 ("a"))', "at: (1 a 0 zero 1"),
        ('(1 a 0 0 1 ("a" 5))', "expected"),
        ('(1 a 0 0 1 ("a))', "a string is not closed"),
        ('(1 a 0 0 1 ("a")', "the bracket of a is not closed"),
        (f"(root {leaf('a')}", "the bracket of root is not closed"),
        (f"(root {leaf('a')} {leaf('b')})", "text follows the top node"),
        (f"{leaf('a')})", "text follows the top node"),
        ("(1 a 0 0 1)", "a has neither daughters nor a form"),
        ('(1 @t 0 0 1 ("a"))', "no entity"),
        (f'(1 a 0 0 1 ("a") {leaf("b")})', "a has both daughters and a form"),
        (f'(1 a 0 0 1 {leaf("b")} ("a"))', "a has both daughters and a form"),
    ],
)
def test_a_malformed_derivation_is_refused_at_its_place(text, cause):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert caught.value.place == PLACE
    assert cause in caught.value.cause


def test_every_truncation_is_refused():
    text = f"(root (1 rule 0 0 2 {leaf('a', 0, 1)} {leaf('b')}))"
    for length in range(len(text)):
        with pytest.raises(InputError):
            parse(text[:length])


def test_nesting_is_bounded_by_the_limit_and_not_by_the_stack():
    def nested(depth):
        return parse("(1 a 0 0 1 " * depth + '("a")' + ")" * depth)

    assert locate(nested(limits.NESTING), "A") == ("A", [(0, 1)] * limits.NESTING)
    with pytest.raises(LimitError, match="nests more than"):
        nested(limits.NESTING + 1)


def test_too_many_nodes_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "NODES", 3)
    assert len(parse(f"(1 a 0 0 2 {leaf('a') * 2})").nodes) == 3
    with pytest.raises(LimitError, match="more than 3 nodes"):
        parse(f"(1 a 0 0 3 {leaf('a') * 3})")


def test_token_offsets_locate_words_that_the_forms_do_not_spell():
    assert located("I can't", leaf("can", 2, 4), leaf("not", 4, 7)) == ["can't", "ca", "n't"]


def test_a_multiword_leaf_spans_all_its_tokens():
    tokens = r'1 "[ +FROM #1=\"0\" +TO \"2\" ]" 2 "[ +FROM \"3\" +TO \"6\" ]"'
    assert located("ad-hoc!", f'(1 a 0 0 2 ("ad hoc" {tokens}))') == ["ad-hoc"] * 2


def test_offsets_that_stop_inside_a_word_run_to_its_end():
    assert located("teh dog.", leaf("the", 0, 1), leaf("dog", 4, 6)) == ["teh dog", "teh", "dog"]


@pytest.mark.parametrize("offsets", [(), (40, 43), (-1, -1), (3, 2)])
def test_forms_are_aligned_where_offsets_are_absent_or_do_not_fit(offsets):
    words = located("İt, New  York!", leaf("it", *offsets), leaf("new york", *offsets))
    assert words == ["İt, New  York", "İt", "New  York"]


def test_forms_are_joined_where_the_sentence_lacks_them():
    assert located("other words", leaf("a"), leaf("b c")) == ["a b c", "a", "b c"]


def test_each_sample_derivation_covers_its_sentence(data):
    for result in read_results(data / "treebank"):
        text, spans = locate(parse(result.derivation), result.sentence)
        assert (text, spans[0]) == (result.sentence, (0, len(result.sentence)))
