"""Small grammars as databases, and the counts to expect of them."""

import itertools
from contextlib import ExitStack
from functools import cache
from math import comb, prod

import pytest

import tfsdb

SWITCHES = ("static_table", "path_index", "quick_check", "category_index", "packing")
SETTINGS = [{}, *({name: False} for name in SWITCHES), dict.fromkeys(SWITCHES, False)]

CONFIG = """
grammar-top := "top.tdl".
orth-path := ORTH.
parsing-roots := root.
list-type := *list*.
cons-type := *cons*.
null-type := *null*.
diff-list-type := *diff-list*.
deleted-daughters := ARGS.
parsing-packing-restrictor := RELS.
"""
TYPES = """
string := *top*.
*list* := *top*.
*cons* := *list* & [ FIRST *top*, REST *list* ].
*null* := *list*.
*diff-list* := *top* & [ LIST *list*, LAST *list* ].
cat := *top*.
a := cat.
b := cat.
c := cat.
sign := *top* & [ ORTH *list*, CAT cat, RELS *diff-list*, ARGS *list* ].
"""
JOIN = """
join := sign & [ CAT a, RELS [ LIST #1, LAST #3 ],
                 ARGS < sign & [ CAT a, RELS [ LIST #1, LAST #2 ] ],
                        sign & [ CAT a, RELS [ LIST #2, LAST #3 ] ] > ].
"""


def catalan(n):
    return comb(2 * n, n) // (n + 1)


def entry(name, words=None, rest="CAT a"):
    orthography = ", ".join(f'"{word}"' for word in (words or name).split())
    return f"{name} := sign & [ ORTH < {orthography} >, {rest} ].\n"


def derivations(parse):
    return sorted(reading.derivation for reading in parse)


def assert_no_switch_matters(db, sentences):
    trained = db.parser()
    trained.train(sentences)
    expected = [derivations(db.parse(sentence)) for sentence in sentences]
    assert any(expected)
    for settings, parser in [("trained", trained), *((s, db.parser(**s)) for s in SETTINGS[1:])]:
        for sentence, readings in zip(sentences, expected, strict=True):
            parse = parser.parse(sentence)
            assert (derivations(parse), parse.count) == (readings, len(readings)), settings


def nltk_count(parser, sentence):
    """NLTK's number of trees, counted on its chart."""
    from nltk import FeatStruct, unify

    chart = parser.chart_parse(sentence.split())

    @cache
    def trees(edge):
        return sum(prod(map(trees, below)) for below in chart.child_pointer_lists(edge))

    def fits(category):
        start = parser.grammar().start()
        return isinstance(category, FeatStruct) and unify(start, category)

    tops = chart.select(start=0, end=chart.num_leaves(), is_complete=True)
    return sum(trees(edge) for edge in tops if fits(edge.lhs()))


@pytest.fixture
def lexicon(tmp_path):
    """Opens a new database with a grammar's lexicon."""
    numbers = itertools.count()
    with ExitStack() as stack:

        def open_(grammar):
            db = stack.enter_context(tfsdb.open(tmp_path / f"{next(numbers)}.db", grammar))
            db.load(as_="lexicon")
            return db

        yield open_


@pytest.fixture
def productions(lexicon, tmp_path):
    """Opens an NLTK grammar that is given as text."""

    def open_(text, suffix=".cfg"):
        file = tmp_path / f"grammar{suffix}"
        file.write_text(text, encoding="utf-8")
        return lexicon(file)

    return open_


@pytest.fixture
def typed(lexicon, tmp_path):
    """Opens a TDL grammar of a few definitions, over `TYPES`."""

    def open_(entries, rules="", lexical="", root="CAT a", config="", more="", files=()):
        parts = {
            ":type": TYPES,
            ":instance :status lex-entry": entries,
            ":instance :status rule": rules,
            ":instance :status lex-rule": lexical,
            ":instance": f"root := sign & [ {root} ].",
        }
        top = "".join(f":begin {k}.\n{text}\n:end {k.split()[0]}.\n" for k, text in parts.items())
        for name, text in {
            "top.tdl": top + more,
            "config.tdl": CONFIG + config,
            **dict(files),
        }.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return lexicon(tmp_path / "config.tdl")

    return open_
