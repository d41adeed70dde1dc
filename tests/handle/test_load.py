import gzip
import shutil

import pytest

import tfsdb


def test_report_counts_the_signs_and_the_readings(empty, treebank, entities):
    report = empty.load(treebank)
    assert (report.added, report.sentences, report.skipped) == (len(entities), 15, 0)


def test_gzipped_profile_gives_the_same_signs(empty, signs, treebank, tmp_path):
    folder = shutil.copytree(treebank, tmp_path / "zipped")
    for table in ("item", "parse", "result"):
        (folder / f"{table}.gz").write_bytes(gzip.compress((folder / table).read_bytes()))
        (folder / table).unlink()
    empty.load(folder)
    assert [record.structure for record in empty] == [record.structure for record in signs]


def test_bad_derivation_is_skipped_whole_and_reported(empty, spoiled_treebank, entities):
    report = empty.load(spoiled_treebank)
    assert (report.added, report.skipped) == (len(entities) - 8, 1)
    assert report.reasons == {"unknown entity": 1}
    assert 3 not in {record.meta["item"] for record in empty}
    (problem,) = report.problems
    assert str(problem).startswith(f"{spoiled_treebank / 'result'}:3: ")
    assert "softly_adv" in str(problem)


def test_progress_is_told_of_each_reading(empty, spoiled_treebank):
    seen = []
    empty.load(spoiled_treebank, progress=lambda r: seen.append(r.sentences + r.skipped))
    assert seen == list(range(1, 16))


def test_lexicon_gives_a_record_for_each_entry(empty, grammar):
    lines = (grammar.parent / "lexicon.tdl").read_text().splitlines()
    empty.load(as_="lexicon")
    assert [record.label for record in empty] == [s.split()[0] for s in lines if ":=" in s]


def test_loaded_source_is_skipped_with_a_notice(signs, treebank, entities):
    signs.close()
    with tfsdb.open(signs.path) as db:
        with pytest.warns(tfsdb.Notice, match="treebank.*already loaded"):
            report = db.load(treebank)
        assert (report.added, report.already_loaded) == (0, [str(treebank)])
        assert len(db) == len(entities)


@pytest.mark.filterwarnings("error")
def test_again_loads_a_source_a_second_time(signs, treebank, entities):
    assert signs.load(treebank, again=True).added == len(entities)
    assert [record.label for record in signs] == 2 * entities


def test_source_is_known_by_its_content_and_not_its_name(signs, treebank, words, tmp_path):
    with pytest.warns(tfsdb.Notice, match="already loaded"):
        assert signs.load(shutil.copytree(treebank, tmp_path / "moved")).added == 0
    assert [signs.load(words(count)).added for count in (2, 3)] == [2, 3]


def test_source_named_twice_is_loaded_once(empty, words):
    with pytest.warns(tfsdb.Notice, match="already loaded"):
        assert empty.load(words(2), words(2)).added == 2


def test_new_source_is_loaded_beside_a_skipped_one(signs, treebank, words):
    with pytest.warns(tfsdb.Notice, match="already loaded"):
        assert signs.load([treebank, words(2)]).added == 2


def test_profile_as_signs_needs_a_grammar(treebank, tmp_path):
    with tfsdb.open(tmp_path / "db") as db, pytest.raises(tfsdb.InputError, match="grammar"):
        db.load(treebank, as_="signs")


def test_restricted_feature_is_cut_from_every_sign(empty, treebank):
    empty.load(treebank, restrict="RELS")
    assert not any("SYNSEM.LOCAL.CONT.RELS.LIST.FIRST" in record.structure for record in empty)


def test_keep_general_keeps_what_nothing_else_subsumes(empty):
    assert empty.add("verb & [ AUX + ]", keep="general") == 1
    assert empty.add("verb", keep="general") == 2
    assert empty.add("verb & [ INV + ]", keep="general") is None
    assert [record.id for record in empty] == [2]
