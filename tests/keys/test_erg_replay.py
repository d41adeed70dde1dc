import re
from collections import Counter

import pytest
from delphin import predicate, tsdb
from delphin.codecs import simplemrs

import tfsdb
from tfsdb.grammar.replay import UnknownEntityError

OUTCOMES = {UnknownEntityError: "unknown-entity", tfsdb.ClashError: "clash"}


@pytest.fixture(scope="module", params=["mrs", "csli", "hike"])
def profile(request):
    return request.param


@pytest.fixture(scope="module")
def key(key_rows, profile):
    rows = [row for row in key_rows("erg-replay.tsv") if row["profile"] == profile]
    assert rows
    return {int(row["parse-id"]): (row["outcome"], int(row["signs"])) for row in rows}


@pytest.fixture(scope="module")
def parses(erg_gold, profile):
    """The records of each parse that replayed, the top sign first."""
    found = {}
    for record in erg_gold[profile][0]:
        if record.meta["profile"] == profile:
            found.setdefault(record.meta["parse"], []).append(record)
    return found


def predicates_of(sign):
    rels = sign["SYNSEM.LOCAL.CONT.RELS"]
    cell, end, found = rels["LIST"], rels["LAST"].node, Counter()
    while cell.node != end and "FIRST" in cell:
        pred = cell["FIRST.PRED"]
        found[predicate.normalize(pred.string or pred.type)] += 1
        cell = cell["REST"]
    return found


def test_every_parse_has_the_outcome_and_the_signs_of_the_key(erg_gold, profile, key, parses):
    found = {parse: ("replays", len(records)) for parse, records in parses.items()}
    for problem in erg_gold[profile][1].problems:
        parse = int(re.search(r"parse (\d+)", problem.cause)[1])
        assert parse not in found
        found[parse] = (OUTCOMES[type(problem)], 0)
    assert found == {
        parse: (outcome.removesuffix("-other-predicates"), signs)
        for parse, (outcome, signs) in key.items()
    }


def test_report_sums_up_the_key(erg_gold, profile, key):
    report = erg_gold[profile][1]
    outcomes = Counter(outcome for outcome, _ in key.values())
    skipped = Counter({"unknown entity": outcomes["unknown-entity"], "clash": outcomes["clash"]})
    assert report.added == sum(signs for _, signs in key.values())
    assert (report.reasons, report.skipped) == (skipped, skipped.total())
    assert report.sentences == len(key) - skipped.total()


def test_top_sign_has_the_gold_predicates_just_where_the_key_says(corpora, profile, key, parses):
    tables = tsdb.Database(corpora / "erg/tsdb/gold" / profile)
    agreeing = set()
    for parse, text in tables.select_from("result", ["parse-id", "mrs"], cast=True):
        if parse in parses:
            gold = Counter(predicate.normalize(ep.predicate) for ep in simplemrs.decode(text).rels)
            if predicates_of(parses[parse][0].structure) == gold:
                agreeing.add(parse)
    assert agreeing == {parse for parse, (outcome, _) in key.items() if outcome == "replays"}


def test_signs_read_back_equal_from_their_text(erg_gold, profile, parses):
    db = erg_gold[profile][0]
    records = [record for signs in parses.values() for record in signs]
    for record in records[:: len(records) // 100]:
        again = db.structure(str(record.structure))
        assert again == record.structure, record
        assert hash(again) == hash(record.structure)


def test_as_parses_every_derivation_node_is_kept(
    copy_of_empty_erg, corpora, profile, key, parses, tmp_path
):
    source = corpora / "erg/tsdb/gold" / profile
    with tfsdb.open(copy_of_empty_erg()) as db, tfsdb.open(tmp_path / "trees") as trees:
        report = db.load(source, as_="parses")
        trees.load(source, as_="derivations")
        nodes = [record for record in db if "entity" in record.meta]
        assert [record.meta for record in nodes] == [record.meta for record in trees]
        assert report.unreplayed.total() == sum(signs == 0 for _, signs in key.values())
        in_context = [record.structure for record in nodes if record.meta["parse"] in parses]
        apart = [record.structure for records in parses.values() for record in records]
        assert all(a.subsumes(b) for a, b in zip(apart, in_context, strict=True))
        tops = {r.meta["parse"]: r.structure for r in nodes if r.id == r.sentence.first}
        assert all(tops[parse] == records[0].structure for parse, records in parses.items())
