from itertools import permutations, product
from random import Random

import pytest
from approximation.languages import language, nonterminals, read, recogniser, terminals

import tfsdb
from tfsdb.formats.profile import read_items, read_results


def random_grammar(seed):
    """Only E may be empty, and no category derives itself alone, so the parser can decide."""
    random = Random(seed)
    atoms = ["p", "q", "[H=p]", "[H=q]"]

    def category(name, values):
        features = [f"{f}={random.choice(values)}" for f in "FG" if random.random() < 0.7]
        return f"{name}[{', '.join(features)}]"

    shapes = ["SA", "SAB", "SABE", "ABE", "E", "E"]
    shapes += random.choices(["SSA", "SAAB", "AAB", "AEBE", "ASBE", "BBB", "BABS", "AB"], k=5)
    lines = ["% start S"]
    for mother, *daughters in shapes:
        random.shuffle(daughters)
        left, *right = (category(n, atoms + ["?x", "?y"] * 4) for n in (mother, *daughters))
        lines.append(f"{left} -> {' '.join(right)}")
    lines += [f"{category(name, atoms)} -> '{word}'" for name, word in ("Aa", "Bb", "Ac", "Ba")]
    return "\n".join(lines)


@pytest.mark.filterwarnings("ignore:the approximation starts anew")
@pytest.mark.parametrize("seed", range(12))
def test_random_grammar_loses_no_sentence(opened, output, request, seed):
    if seed % 4 == 0:
        request.getfixturevalue("small_steps")
    db = opened(random_grammar(seed))
    sentences = (" ".join(words) for n in range(1, 5) for words in product("abc", repeat=n))
    parsed = set(filter(db.parse, sentences))
    assert parsed
    for options in ({}, [{"restrict_phrasal": "F"}, {"restrict": "G.H"}, {"depth": 1}][seed % 3]):
        assert db.approximate(output, **options).complete
        assert parsed <= language(output, 4), options
    db.approximate(output, keep="all")
    assert language(output, 4) == parsed
    assert not db.check()


def test_cycle_of_unary_rules_leaves_none_in_the_result(opened, output):
    db = opened("S -> A[F=p] 'c'\nA[F=?x] -> B[F=?x] | 'a'\nB[F=?x] -> A[F=?x] | 'b'")
    db.approximate(output)
    assert language(output, 3) == {"a c", "b c"}
    assert opened(output).parse("b c")


def test_sample_treebank_is_accepted(english, output, data):
    english.approximate(output)
    accepts = recogniser(read(output))
    parses = [english.parse(item.text) for item in read_items(data / "treebank")]
    assert sum(map(bool, parses)) == len(
        {result.item for result in read_results(data / "treebank")}
    )
    for parse in filter(None, parses):
        assert accepts([token.lower() for token in parse.tokens]), parse.text


def test_sample_grammar_and_its_result_agree_on_agreement_and_case(english, unbroken):
    words = ["the", "these", "dog", "dogs", "she", "her", "sees", "bark", "does"]
    for sentence in map(" ".join, permutations(words, 3)):
        assert (sentence in unbroken) == bool(english.parse(sentence)), sentence


def test_general_word_does_not_absorb_a_specific_one(opened, output):
    db = opened("""S -> D[NUM=?n] N[NUM=?n]
        D -> 'the'\nD[NUM=sg] -> 'this'\nN[NUM=sg] -> 'dog'\nN[NUM=pl] -> 'dogs'""")
    db.approximate(output)
    assert language(output, 3) == {"the dog", "the dogs", "this dog"}


def test_terminals_are_inflected_forms_in_lower_case(english, output):
    english.approximate(output)
    assert {"children", "chased", "tries", "kim", "new", "york"} <= terminals(output)
    assert not {"childs", "gived", "seed", "sleeped"} & terminals(output)  # irregular forms block


def test_entries_as_terminals_accept_each_reading(english, output, data):
    entries = {record.label for record in english}
    english.approximate(output, terminals="entries")
    assert terminals(output) <= entries
    accepts = recogniser(read(output))
    for item in read_items(data / "treebank"):
        for reading in english.parse(item.text):
            nodes = sorted(reading.nodes, key=lambda node: node.start)
            assert accepts([node.entity for node in nodes if node.entity in entries]), item.text
    assert not accepts(["her_pron", "bark_v"])


def test_grammar_without_sentences_gives_one_that_nltk_reads(opened, output):
    db = opened("S -> A[F=p] A[F=p]\nA[F=q] -> 'a'")
    assert db.approximate(output).complete
    assert language(output, 3) == set()


def test_words_inside_rules_and_with_quotes_are_terminals(opened, output):
    opened("""S -> A[F=p] "o'clock" '"'\nA[F=p] -> 'Ü' '#|'""").approximate(output)
    assert language(output, 4) == {"ü #| o'clock \""}


def test_result_loads_as_a_grammar_and_parses(english, output, run, tmp_path):
    english.approximate(output)
    run("load", tmp_path / "cfg.db", "--grammar", output, "--as", "lexicon")
    (text := tmp_path / "text").write_text("kim sleeps\nkim sleep\nis kim in new york\n")
    counts = run("parse", tmp_path / "cfg.db", text, "--count").stdout.splitlines()
    assert [line.split()[0] != "0" for line in counts] == [True, False, True]


@pytest.mark.parametrize("options", [{}, {"terminals": "entries"}, {"depth": 3}])
def test_each_nonterminal_is_a_record_that_show_displays(folder, output, run, options):
    with tfsdb.open(folder) as db:
        done = db.approximate(output, **options)
        assert not db.check()
    ids = nonterminals(output)
    assert (done.nonterminals, done.productions) == (len(ids), len(read(output).productions()))
    for id_ in sorted(ids)[:: 10 if options else 1]:
        assert "SYNSEM" in run("show", folder, id_).stdout


def test_choice_subsumes_what_it_stands_for(english, output):
    english.approximate(output)
    rules = read(output).productions()
    pairs = [
        [english[int(str(s)[1:])] for s in (r.lhs(), *r.rhs())] for r in rules if r.is_nonlexical()
    ]
    choices = [pair for pair in pairs if pair[0].label in ("choice", "start")]
    assert choices
    for choice, member in choices:
        assert choice.structure.subsumes(member.structure)


def test_approximation_changes_no_parse(english, output):
    before = english.parse("Kim sees the dog with the telescope").count
    english.approximate(output)
    assert english.parse("Kim sees the dog with the telescope").count == before > 1


def test_other_records_with_new_names_do_no_harm(opened, output):
    db = opened("S -> A[F=?x] A[F=?x]\nA[F=p] -> 'a'\nA[F=q] -> 'b'")
    id_ = db.add({"*type*": "novel", "unheard": {"f": "p"}})
    db.approximate(output)
    assert language(output, 3) == {"a a", "b b"}
    assert id_ in db
    assert not db.check()


def test_one_job_and_two_give_the_same_file(data, tmp_path, small_steps):
    for jobs in (1, 2):
        with tfsdb.open(tmp_path / f"{jobs}.db", data / "grammar/config.tdl", jobs=jobs) as db:
            db.load(as_="lexicon")
            db.approximate(tmp_path / f"{jobs}.cfg")
    assert (tmp_path / "1.cfg").read_bytes() == (tmp_path / "2.cfg").read_bytes()
