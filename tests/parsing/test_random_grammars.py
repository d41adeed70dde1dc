"""Random grammars with empty productions, against a counter that shares no code with the chart."""

import random
from collections import Counter
from functools import cache
from itertools import product

import pytest
from parsing.grammars import SETTINGS

import tfsdb

NAMES, WORDS, VALUES = "SABC", "xy", ["p", "q", "?u", "?v", None]
SENTENCES = [words for length in range(5) for words in product(WORDS, repeat=length)]


def random_grammar(seed, features):
    """A category is (name, values). Without a word, a rule has only later names, so none loops."""
    choose = random.Random(seed)

    def category(name):
        return name, tuple(choose.choice(VALUES) for _ in features)

    rules = {}
    for rank, name in enumerate(NAMES):
        for _ in range(choose.randint(2, 3)):
            has_word = choose.random() < 0.5
            names = NAMES if has_word else NAMES[rank + 1 :]
            right = [category(choose.choice(names)) for _ in range(choose.randint(0, 3)) if names]
            if has_word:
                right.insert(choose.randint(0, len(right)), choose.choice(WORDS))
            rules[name, *(symbol[0] for symbol in right)] = category(name), right
    rules |= {("C", word): (category("C"), [word]) for word in WORDS}
    return list(rules.values())


def written(rules, features):
    def text(symbol):
        if isinstance(symbol, str):
            return repr(symbol)
        pairs = [f"{f}={value}" for f, value in zip(features, symbol[1], strict=True) if value]
        return symbol[0] + (f"[{', '.join(pairs)}]" if pairs else "")

    lines = (f"{text(left)} -> {' '.join(map(text, right))}\n" for left, right in rules)
    return "%start S\n" + "".join(lines)


def resolved(value, bound):
    while value in bound:
        value = bound[value]
    return value


def unified(wanted, given, position, bound):
    """An edge's variables are numbers, which its position keeps apart from those of others."""
    bound = dict(bound)
    for a, b in zip(wanted, given, strict=True):
        a, b = resolved(a, bound), resolved((position, b) if isinstance(b, int) else b, bound)
        if a is None or a == b:
            continue
        if a in ("p", "q") and b in ("p", "q"):
            return None
        bound.update({b: a} if a in ("p", "q") else {a: b})
    return bound


def counter(rules):
    @cache
    def trees(name, words):
        found = Counter()
        for (mother, values), right in rules:
            for bound, count in fill(right, words, {}) if mother == name else ():
                ends = [resolved(value, bound) or n for n, value in enumerate(values)]
                found[tuple(v if v in ("p", "q") else ends.index(v) for v in ends)] += count
        return found

    def fill(right, words, bound):
        if not right:
            yield from [] if words else [(bound, 1)]
        elif isinstance(right[0], str):
            yield from fill(right[1:], words[1:], bound) if words[:1] == (right[0],) else ()
        else:
            for end in range(len(words) + 1 - sum(isinstance(s, str) for s in right)):
                for values, count in trees(right[0][0], words[:end]).items():
                    if (new := unified(right[0][1], values, len(right), bound)) is not None:
                        yield from ((b, count * n) for b, n in fill(right[1:], words[end:], new))

    return lambda words: trees("S", words).total()


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize(("suffix", "features"), [(".cfg", ""), (".fcfg", "FG")])
def test_random_grammar_gets_the_counts_of_brute_force(productions, suffix, features, seed):
    rules = random_grammar(seed, features)
    db, count = productions(written(rules, features), suffix), counter(rules)
    for settings in SETTINGS:
        parser = db.parser(**settings, max_edges=3000)
        for words in SENTENCES:
            try:
                parse = parser.parse(" ".join(words))
            except tfsdb.CutOffError as error:
                assert "packing" in settings and "edges" in str(error)
                break
            assert parse.count == count(words), (settings, words)
            if not settings and parse.count < 30:
                assert len({reading.tree for reading in parse if reading.sign}) == parse.count
