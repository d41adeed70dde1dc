"""Samples of the checks in `tools/bench agreement`, against what ACE and PET found."""

import pytest
from delphin import itsdb
from parsing.grammars import derivations

import tfsdb
from tfsdb.formats.profile import read_input_tokens, read_items
from tfsdb.formats.yy import parse_yy
from tfsdb.parsing.mapping.tokens import TokenMapper
from tfsdb.parsing.profiles import read_assignments
from tfsdb.parsing.tokens import Tokenizer

pytestmark = pytest.mark.filterwarnings("ignore:the setting .* is not obeyed")

# PET does not read "Is" as the plural of a name "I".
PLURAL_OF_I = {359, 361, 375, 1073, 1079}
PLURAL_NAME = "(n_pl_olr (generic_proper_ne Is))"


@pytest.fixture(scope="module")
def erg(copy_of_empty_erg):
    with tfsdb.open(copy_of_empty_erg()) as db:
        db.load(as_="lexicon")
        yield db


def spelt(tokens):
    return sorted((token.characters, token.form) for token in tokens)


def expected_counts(key_rows, profile):
    rows = key_rows("readings.tsv")
    return {int(row["item"]): int(row["readings"]) for row in rows if row["profile"] == profile}


def verdicts(db, profile, step):
    parser = db.parser()
    items = list(read_assignments(profile, None, None, parser.maps_tokens))[::step]
    return [parser.judge.outcome(item, parser.parse(item.text, yy=item.yy)).gold for item in items]


def test_tokens_are_those_of_ace_before_and_after_mapping(erg, corpora):
    grammar, profile = erg._grammar(), corpora / "erg/tsdb/gold/hike"
    tokenizer, mapper = Tokenizer(grammar.tokenizer), TokenMapper(grammar)
    texts = {item.id: item.text for item in read_items(profile)}
    rows = list(itsdb.TestSuite(profile)["parse"])[::5]
    assert len(rows) == 66
    for row in rows:
        given = parse_yy(row["p-input"])
        assert spelt(tokenizer.split(texts[row["i-id"]])) == spelt(given)
        made = [
            ((int(t.structure["+FROM"].string), int(t.structure["+TO"].string)), t.form)
            for t in mapper.map(given, given[-1].end)[0]
        ]
        assert sorted(made) == spelt(parse_yy(row["p-tokens"]))


def test_erg_has_as_many_readings_as_in_pet(erg, corpora, key_rows):
    expected = expected_counts(key_rows, "erg/tsdb/gold/csli")
    given = read_input_tokens(corpora / "erg/tsdb/gold/csli")
    for item in sorted(expected.keys() - PLURAL_OF_I)[::40]:
        assert erg.parse(yy=given[item]).count == expected[item], item
    for item in PLURAL_OF_I:
        trees = [reading.tree for reading in erg.parse(yy=given[item])]
        assert 0 < sum(PLURAL_NAME not in tree for tree in trees) == expected[item] < len(trees)


def test_plain_text_gives_a_number_and_a_name_their_constants_and_offsets(erg):
    assert erg.parse("It rained.").count == 1
    reading = next(r for r in erg.parse("Abrams gave Zork 25 dogs.") if r.root == "root_strict")
    constants = {(ep.carg, ep.cfrom, ep.cto) for ep in reading.mrs().rels if ep.carg}
    assert constants == {("Abrams", 0, 6), ("Zork", 12, 16), ("25", 17, 19)}


def test_packing_changes_no_reading_with_token_mapping(erg):
    sentences = ["Twenty three dogs go.", "Abrams (a manager) left."]
    packed = [derivations(erg.parse(text)) for text in sentences]
    assert all(packed)
    assert packed == [derivations(erg.parse(text, packing=False)) for text in sentences]


def test_gold_derivations_of_the_erg_are_readings(erg, corpora):
    assert verdicts(erg, corpora / "erg/tsdb/bench/csli", 25) == ["found"] * 22


@pytest.mark.filterwarnings("ignore::tfsdb.Notice")
def test_porgram_has_as_many_readings_as_in_ace(corpora, key_rows, tmp_path):
    profile = "grammary/porgram/tsdb/work/core"
    expected, given = expected_counts(key_rows, profile), read_input_tokens(corpora / profile)
    with tfsdb.open(tmp_path / "db", corpora / "grammary/porgram/ace/my-config.tdl") as db:
        db.load(as_="lexicon")
        sample = dict(list(expected.items())[::4])
        assert {item: db.parse(yy=given[item]).count for item in sample} == sample
