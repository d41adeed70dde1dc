import nltk
import pytest
from delphin import derivation
from parsing.grammars import nltk_count

import tfsdb

QUESTIONS = {
    "the dog barks": 1,
    "the dogs barks": 0,
    "a dogs bark": 0,
    "what do the dogs chase": 1,
    "what does the dogs chase": 0,
    "what does Kim chase cats": 0,
    "Kim chases": 0,
}


def test_sample_feature_grammar_agrees_with_nltk(lexicon, data):
    file = data / "questions.fcfg"
    db = lexicon(file)
    peer = nltk.FeatureChartParser(nltk.grammar.FeatureGrammar.fromstring(file.read_text()))
    for sentence, count in QUESTIONS.items():
        assert db.parse(sentence).count == nltk_count(peer, sentence) == count, sentence


def test_sample_cfg_gives_the_trees_of_nltk(lexicon, data):
    file, text = data / "attachment.cfg", "Kim saw a child with a telescope in New York"
    expected = nltk.ChartParser(nltk.CFG.fromstring(file.read_text())).parse(text.split())
    found = [nltk.Tree.fromstring(reading.tree) for reading in lexicon(file).parse(text)]
    assert sorted(map(str, found)) == sorted(map(str, expected))


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("S -> A[F=a]\nA[F=A] -> 'x'", 0),
        ("S -> A[f=a]\nA[F=b] -> 'x'", 1),
        ("S -> A[label=a, ARGS=b]\nA[label=a, ARGS=c] -> 'x'", 0),
        ("S -> A[F=1]\nA[F='1'] -> 'x'", 0),
        ("S -> A[F=[G=a]]\nA[F=a] -> 'x'", 0),
        ("S -> A[F=?x, G=?x]\nA[F=[H=a], G=[H=b]] -> 'x'", 0),
        ("S -> A[F=[H=a], G=[H=b]]\nA[F=(1)[], G->(1)] -> 'x'", 0),
        ("S -> A\nA/B -> 'x'", 0),
        ("S -> A\nA -> 'x'\nA -> 'x'\nS -> A", 1),
        ("%start S[+F]\nS[-F] -> 'x'", 0),
        ("%start S[+F]\nS -> 'x'", 1),
    ],
)
def test_features_mean_what_they_do_in_nltk(productions, text, count):
    peer = nltk.FeatureChartParser(nltk.grammar.FeatureGrammar.fromstring(text))
    assert productions(text, ".fcfg").parse("x").count == nltk_count(peer, "x") == count


def test_value_that_is_built_from_variables_is_left_open_with_a_warning(productions):
    with pytest.warns(tfsdb.Notice, match="left open"):
        db = productions("S[SEM=<?f(kim)>] -> V[SEM=?f]\nV[SEM=<bark>] -> 'x'", ".fcfg")
    assert db.parse("x").count == 1


def test_pydelphin_reads_derivations_with_quotes_brackets_and_gaps(productions):
    (reading,) = productions("S -> '(' E W\nE ->\nW -> '\"a\\'").parse('( "a\\')
    assert reading.tree == '(S -LRB- (E) (W "a\\))'
    assert len(derivation.from_string(reading.derivation).terminals()) == 3


@pytest.mark.parametrize(
    ("suffix", "line"),
    [
        (".cfg", "A => 'x'"),
        (".cfg", "A -> 'x"),
        (".cfg", "A -> B[F=a]"),
        (".cfg", "%begin A"),
        (".cfg", "%start"),
        (".cfg", "A -> 'x' \\"),
        (".fcfg", "A[F=a -> 'x'"),
        (".fcfg", "A[F=] -> 'x'"),
        (".fcfg", "A[F->(1)] -> 'x'"),
        (".fcfg", "A[F=<(>] -> 'x'"),
    ],
)
def test_malformed_grammar_is_refused_with_file_and_line(productions, suffix, line):
    with pytest.raises(tfsdb.InputError, match=rf"grammar\{suffix}(:|, line )3\b"):
        productions(f"# first\nS -> A\n{line}", suffix)


def test_grammar_without_productions_is_refused(productions):
    with pytest.raises(tfsdb.InputError, match="no productions"):
        productions("# nothing\n")


def test_start_symbol_without_a_production_is_refused(productions):
    with pytest.raises(tfsdb.InputError, match="start symbol Top"):
        productions("%start Top\nS -> 'x'")


@pytest.mark.parametrize(
    "content",
    [
        "S -> 'é'\r\n".encode("utf-8-sig"),
        "S -> 'é'\r\n".encode("utf-16"),
        "S -> A\rA\t->\t'e\N{COMBINING ACUTE ACCENT}'  ".encode(),
        "# Ljunglöf\n".encode("latin-1") + "S -> 'é'".encode(),
    ],
)
def test_grammar_is_read_however_it_was_saved(lexicon, tmp_path, content):
    (tmp_path / "saved.cfg").write_bytes(content)
    assert lexicon(tmp_path / "saved.cfg").parse("é").count == 1
