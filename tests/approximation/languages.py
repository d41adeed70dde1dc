"""The sentences of a written grammar, as NLTK reads it."""

from collections import defaultdict
from itertools import product

import nltk


def read(file):
    return nltk.CFG.fromstring(file.read_text(encoding="utf-8"))


def recogniser(grammar):
    """Whether NLTK's chart parser finds the start symbol over all tokens."""
    has_features = isinstance(grammar, nltk.grammar.FeatureGrammar)
    parser = (nltk.FeatureChartParser if has_features else nltk.ChartParser)(grammar)

    def is_start(symbol):
        if has_features:
            return not isinstance(symbol, str) and symbol.unify(grammar.start()) is not None
        return symbol == grammar.start()

    def accepts(tokens):
        try:
            grammar.check_coverage(tokens)
        except ValueError:
            return False
        edges = parser.chart_parse(tokens).select(start=0, end=len(tokens), is_complete=True)
        return any(is_start(edge.lhs()) for edge in edges)

    return accepts


def language(file, longest):
    """All sentences of one to `longest` words."""
    grammar, made = read(file), defaultdict(lambda: [set() for _ in range(longest + 1)])

    def strings(symbols, length):
        if not symbols:
            return set() if length else {()}
        first = symbols[0]
        firsts = [set(), {(first,)}] if isinstance(first, str) else made[first]
        return {
            head + tail
            for size, heads in enumerate(firsts[: length + 1])
            if heads
            for head, tail in product(heads, strings(symbols[1:], length - size))
        }

    for length in range(longest + 1):
        has_grown = True
        while has_grown:
            has_grown = False
            for rule in grammar.productions():
                if new := strings(rule.rhs(), length) - made[rule.lhs()][length]:
                    made[rule.lhs()][length] |= new
                    has_grown = True
    return {" ".join(words) for each in made[grammar.start()][1:] for words in each}


def nonterminals(file):
    """The ids of the records that the grammar names."""
    rules = read(file).productions()
    symbols = {symbol for rule in rules for symbol in (rule.lhs(), *rule.rhs())}
    return {int(s.symbol().removeprefix("N")) for s in symbols if not isinstance(s, str)}


def terminals(file):
    return {s for rule in read(file).productions() for s in rule.rhs() if isinstance(s, str)}


def generated(grammar, random, longest):
    """A sentence by random productions, whose features are ignored; None if it grows too long."""
    words, todo = [], [grammar.start()]
    while todo and len(words) + len(todo) <= longest:
        if isinstance(symbol := todo.pop(), str):
            words.append(symbol)
        else:
            todo += reversed(random.choice(grammar.productions(lhs=symbol)).rhs())
    return None if todo else words
