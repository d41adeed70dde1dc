import nltk
import pytest
from delphin import derivation
from parsing.grammars import assert_no_switch_matters, nltk_count

import tfsdb
from tfsdb.errors import Place
from tfsdb.formats.derivation import parse_derivation
from tfsdb.formats.profile import read_items, read_results

MATRIX_GRAMMARS = 48
BOAT = "If you take a boat in the morning, you can start the hike on the same day."

# By the count in alvey_sentences.txt and the first word: what NLTK finds, with max_time=None.
ALVEY_RECOUNTED = {(447, "why"): 375, (320, "kim"): 360, (52, "who"): 62}

SMALL_GRAMMARS = {
    "feat0": [
        "Kim likes children",
        "Kim likes dog",
        "children like girls",
        "these dogs disappear",
        "this dogs walk",
        "the girl saw Jody",
    ],
    "feat1": ["who do you claim that you like", "rarely do you sing", "you like", "you like cats"],
    "german": ["ich folge den Katzen", "ich folge die Katze", "der Hund sieht mich", "du kommt"],
}


def shape(text):
    nodes = parse_derivation(text, Place()).nodes
    return [(node.entity.lower(), node.start, node.end, node.parent) for node in nodes]


@pytest.mark.parametrize("line", range(MATRIX_GRAMMARS))
def test_matrix_items_get_just_their_gold_derivations(compiled, corpora, key_rows, line):
    row = key_rows("matrix.tsv")[line]
    grammar = corpora / "matrix" / row["grammar"]
    items, gold = list(read_items(grammar / "tsdb/gold")), list(read_results(grammar / "tsdb/gold"))
    assert (len(items), len(gold)) == (int(row["items"]), int(row["readings"]))
    with compiled(grammar) as db:
        db.load(as_="lexicon")
        for item in items:
            expected = sorted(shape(each.derivation) for each in gold if each.item == item.id)
            parse = db.parse(item.text)
            assert sorted(shape(reading.derivation) for reading in parse) == expected, item
            assert parse.count == len(expected), item
        if line % 8 == 0:
            assert_no_switch_matters(db, [item.text for item in items])


@pytest.mark.parametrize(
    ("grammar", "sentences"), [("atis.cfg", 98), ("commandtalk.cfg", 162), ("alvey.fcfg", 229)]
)
def test_large_nltk_grammar_gets_the_published_counts(corpora, tmp_path, grammar, sentences):
    file = corpora / "nltk" / grammar
    lines = file.with_name(f"{file.stem}_sentences.txt").read_text(encoding="latin-1").splitlines()
    pairs = [line.split(":", 1) for line in lines if line.strip() and line[0] != "#"]
    assert len(pairs) == sentences
    corrections = ALVEY_RECOUNTED if file.stem == "alvey" else {}
    with tfsdb.open(tmp_path / "db", file) as db:
        db.load(as_="lexicon")
        for count, text in pairs:
            expected = corrections.get((int(count), text.split()[0]), int(count))
            assert db.parse(text).count == expected, text
        assert_no_switch_matters(db, [text for _, text in pairs if len(text.split()) < 7][:8])


@pytest.mark.parametrize("name", SMALL_GRAMMARS)
def test_small_feature_grammar_agrees_with_nltk(corpora, tmp_path, name):
    file = corpora / f"nltk/{name}.fcfg"
    grammar = nltk.grammar.FeatureGrammar.fromstring(file.read_text(encoding="utf-8"))
    expected = [nltk_count(nltk.FeatureChartParser(grammar), text) for text in SMALL_GRAMMARS[name]]
    assert set(expected) == {0, 1}
    with tfsdb.open(tmp_path / "db", file) as db:
        db.load(as_="lexicon")
        assert [db.parse(text).count for text in SMALL_GRAMMARS[name]] == expected


def test_two_productions_that_give_the_same_tree_count_once_as_in_nltk(corpora, tmp_path):
    with tfsdb.open(tmp_path / "db", corpora / "nltk/feat0.fcfg") as db:
        db.load(as_="lexicon")
        assert db.parse("Kim likes children").count == 1


@pytest.fixture(scope="module")
def erg(compiled, corpora):
    with compiled(corpora / "erg-2007") as db:
        db.load(as_="lexicon")
        yield db


@pytest.fixture(scope="module")
def mrs_items(corpora):
    return [item.text for item in read_items(corpora / "erg/tsdb/gold/mrs")]


def test_only_items_with_a_clitic_that_is_not_split_off_have_no_reading(erg, mrs_items):
    """The lexicon has `'s` as a word, and the grammar has no REPP file to make it a token."""
    unparsed = [text for text in mrs_items if not erg.parse(text)]
    assert (len(mrs_items), len(unparsed)) == (107, 3)
    for text in unparsed:
        assert erg.parse(text).unknown == ["Browne's"]
        assert erg.parse(text.replace("'s", " 's"))


def test_each_erg_reading_replays_to_its_sign(erg, mrs_items, data, tmp_path):
    readings = [reading for text in [*mrs_items, BOAT] for reading in erg.parse(text)]
    profile = tmp_path / "profile"
    profile.mkdir()
    tables = {
        "relations": (data / "treebank/relations").read_text(),
        "item": "1@text@1@1@\n",
        "parse": "1@1@1\n",
        "result": "".join(f"1@{n}@{r.derivation}@\n" for n, r in enumerate(readings)),
    }
    for name, text in tables.items():
        (profile / name).write_text(text, encoding="utf-8")
    with tfsdb.open(tmp_path / "db", grammar=erg) as db:
        assert db.load(profile, strict=True).sentences == len(readings)
        top = 1
        for reading in readings:
            assert db[top].structure.canonical == reading.sign.canonical
            assert derivation.from_string(reading.derivation).entity == reading.root
            top += len(reading.nodes)


def test_no_switch_changes_the_readings_of_the_erg(erg, mrs_items):
    assert erg.parse(BOAT).forest.has_doubts
    assert_no_switch_matters(erg, [BOAT, *mrs_items[::12]])
