from functools import cache
from random import Random

import nltk
import pytest
from approximation.languages import generated, read, recogniser

import tfsdb
from tfsdb.formats.profile import read_items, read_results

MATRIX_GRAMMARS = 48


@pytest.fixture(scope="module")
def verdicts(compiled, corpora, key_rows, tmp_path_factory):
    """For a Matrix grammar's items with and without a gold reading, whether each is accepted."""

    @cache
    def verdicts(line):
        grammar = corpora / "matrix" / key_rows("matrix.tsv")[line]["grammar"]
        place, profile = tmp_path_factory.mktemp("matrix"), grammar / "tsdb" / "gold"
        has_reading = {result.item for result in read_results(profile)}
        gold, others = [], []
        with compiled(grammar) as db:
            db.load(as_="lexicon")
            assert db.approximate(place / "result.cfg", rounds=100).complete, grammar.name
            accepts = recogniser(read(place / "result.cfg"))
            for item in read_items(profile):
                tokens = [token.lower() for token in db.parse(item.text).tokens]
                (gold if item.id in has_reading else others).append((item.text, accepts(tokens)))
        return gold, others

    return verdicts


@pytest.mark.parametrize("line", range(MATRIX_GRAMMARS))
def test_matrix_result_accepts_every_item_with_a_gold_reading(verdicts, line):
    gold, _ = verdicts(line)
    assert [text for text, is_accepted in gold if not is_accepted] == []


def test_matrix_results_reject_nine_in_ten_other_items(verdicts):
    gold, others = (
        [is_accepted for line in range(MATRIX_GRAMMARS) for _, is_accepted in verdicts(line)[kind]]
        for kind in (0, 1)
    )
    print(f"accepted {sum(gold)} of {len(gold)}; rejected {others.count(False)} of {len(others)}")
    assert gold
    assert others.count(False) >= 0.9 * len(others) > 0


@pytest.mark.parametrize("name", ["feat0", "feat1", "german"])
def test_nltk_grammar_and_its_result_accept_the_same(corpora, tmp_path, name):
    file, random = corpora / "nltk" / f"{name}.fcfg", Random(name)
    with tfsdb.open(tmp_path / "db", file) as db:
        db.load(as_="lexicon")
        db.approximate(tmp_path / "result.cfg")
    original = nltk.grammar.FeatureGrammar.fromstring(file.read_text(encoding="utf-8"))
    result = read(tmp_path / "result.cfg")
    spelling = {w.lower(): w for p in original.productions() for w in p.rhs() if isinstance(w, str)}
    sentences = []
    for grammar in (original, result):
        made = filter(None, (generated(grammar, random, 8) for _ in range(3000)))
        sentences += list(dict.fromkeys(tuple(map(str.lower, words)) for words in made))[:80]
    sentences += [random.sample(words, len(words)) for words in sentences]
    by_original, by_result = recogniser(original), recogniser(result)
    expected = [by_original([spelling[word] for word in words]) for words in sentences]
    assert [s for s, e in zip(sentences, expected, strict=True) if by_result(s) != e] == []
    assert min(expected.count(True), expected.count(False)) >= 50
