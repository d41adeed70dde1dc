"""Six grammars of the DELPH-IN Grammary, unedited, against the counts that come with them."""

import pytest

import tfsdb


@pytest.mark.parametrize(("name", "entries"), [("porgram", 1544), ("yue", 122), ("krg", 39_942)])
def test_every_entry_expands(grammary, name, entries):
    with tfsdb.open(grammary(name)[0]) as db:
        assert len(db._grammar().instances["entries"]) == entries


@pytest.mark.filterwarnings("ignore:.*not gold")
@pytest.mark.parametrize(
    ("name", "replayed", "reasons"),
    [
        ("porgram", 132, {}),
        ("jacy", 51, {"unknown entity": 76}),
        ("norsource", 47, {"unknown entity": 122, "clash": 11}),
    ],
)
def test_profile_replays(grammary, name, replayed, reasons):
    folder, profile = grammary(name)
    with tfsdb.open(folder) as db:
        report = db.load(profile)
    assert (report.sentences, report.reasons) == (replayed, reasons)


def test_zhong_replays_with_its_tokens_and_without_its_daughters(grammary):
    folder, profile = grammary("zhong")
    with tfsdb.open(folder) as db:
        report = db.load(profile)
        assert (report.sentences, report.skipped) == (675, 6)
        assert db[1].structure.get("ARGS") is None
        word = '[ STEM < "我" >, TOKENS.+LIST.FIRST.+FORM "我" ]'
        assert db.query(word, "specific")


@pytest.mark.parametrize(("name", "results", "gold"), [("krg", 112, 9), ("norsource", 180, 60)])
def test_only_the_preferred_results_are_gold(grammary, tmp_path, name, results, gold):
    profile = grammary(name)[1]
    with tfsdb.open(tmp_path / "db") as db:
        assert db.load(profile, as_="derivations", gold=True).sentences == gold
        with pytest.warns(tfsdb.Notice, match=f"{results - gold} of the {results} results are not"):
            assert db.load(profile, as_="derivations").sentences == results
        assert db.search('[ @META.GOLD "no" ]').sentences == results - gold
