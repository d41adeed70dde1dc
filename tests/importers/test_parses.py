import shutil

import pytest

import tfsdb
from tfsdb.export.rows import source_texts

CASE = "SYNSEM.LOCAL.CAT.HEAD.CASE"


@pytest.fixture
def db(data, tmp_path):
    with tfsdb.open(tmp_path / "db", data / "grammar/config.tdl") as opened:
        yield opened


@pytest.fixture
def old_treebank(data, tmp_path):
    """The sample treebank, with a name for Kim that the grammar does not have."""
    result = shutil.copytree(data / "treebank", tmp_path / "old") / "result"
    result.write_text(result.read_text().replace("kim_pn", "kim_pn1"))
    return result.parent


def kims(data):
    lines = (data / "treebank/result").read_text().splitlines()
    return sum(line.count("kim_pn") for line in lines), sum("kim_pn" in line for line in lines)


def test_sign_has_what_its_context_unifies_in(db, data):
    db.load(data / "treebank", as_="parses")
    kim = db[2]
    assert (kim.label, kim.words, kim.structure[CASE].type) == ("kim_pn", "Kim", "nom")
    assert kim.structure == db.structure(str(kim.structure))
    assert hash(db[1].structure) == hash(db.structure(str(db[1].structure)))
    assert db.why_not(2, f"[ {CASE} nom ]", "specific") is None
    assert CASE in str(db.why_not(2, f"[ {CASE} acc ]"))


def test_predications_follow_the_signs_with_the_words_of_their_sources(db, data):
    db.load(data / "treebank", as_="parses")
    records = [record for record in db if record.sentence.first == 1]
    assert sorted((r.label, r.words) for r in records[4:]) == [
        ("_sleep_v_1", "sleeps"),
        ("named", "Kim"),
        ("proper_q", "Kim"),
    ]
    assert "entity" not in records[4].meta
    assert [*source_texts(records[4:5])] == [*source_texts(records[:1])]
    assert next(source_texts(records)).count("(") == 6


def test_matrix_of_a_sign_spells_out_its_predications(db, data):
    db.load(data / "treebank", as_="parses")
    _, matrix = db[1]._repr_html_().split('<div class="tfsdb-avm">')
    assert "proper_q" in matrix
    assert "data-record" not in matrix


@pytest.mark.parametrize("view", ["signs", "parses"])
def test_sentence_has_its_file_its_item_and_its_daughters(db, data, view):
    db.load(data / "treebank", as_=view)
    annotation = db[1].sentence.annotation
    assert annotation.fields["FILE"] == str(data / "treebank")
    assert annotation.fields["I-INPUT"] == "Kim sleeps"
    assert (annotation.links["NON-HEAD-DTR"][0], annotation.links["HEAD-DTR"][0]) == (1, 2)
    assert set(db[1].meta) == {"profile", "item", "parse", "result", "sentence", "entity", "span"}


def test_parse_with_an_unknown_entry_keeps_its_tree_and_its_other_signs(db, data, old_treebank):
    report, (nodes, sentences) = db.load(old_treebank, as_="parses"), kims(data)
    assert (report.sentences, report.skipped) == (15, 0)
    assert report.unreplayed == {"unknown entity": sentences}
    assert (report.unknown, report.nearest) == ({"kim_pn1": nodes}, {"kim_pn1": "kim_pn"})
    assert "item 1, parse 1: unknown lexical entry kim_pn1" in str(report.problems[0])
    first = [record for record in db if record.sentence.first == 1]
    assert [record.structure.type == "*top*" for record in first] == [True, True, False, False]
    assert db.search('[ @META.REPLAYED "no" ]').sentences == sentences


def test_query_warns_where_nodes_without_signs_are_among_its_answers(db, old_treebank, tmp_path):
    db.load(old_treebank, as_="parses")
    signless = {record.id for record in db if record.structure.type == "*top*"}
    (tmp_path / "dump").write_text("\n".join(db.dump()))
    with tfsdb.open(tmp_path / "restored") as restored:
        restored.load(tmp_path / "dump")
        for each in (db, restored):
            with pytest.warns(tfsdb.Notice, match=rf"did not replay \({len(signless)}\)"):
                assert signless <= set(each.query(f"[ {CASE} acc ]").ids)
    assert not signless & set(db.query(f"[ {CASE} acc ]", "specific").ids)
    db.delete(signless)
    assert db.query(f"[ {CASE} acc ]")


def test_node_without_a_sign_turns_no_structure_away(db, old_treebank):
    db.load(old_treebank, as_="parses")
    assert db.add("noun", keep="general") is not None


def test_strict_load_fails_at_a_parse_that_does_not_replay(db, old_treebank):
    with pytest.raises(tfsdb.InputError, match="unknown lexical entry kim_pn1"):
        db.load(old_treebank, as_="parses", strict=True)
    assert len(db) == 0


@pytest.mark.parametrize("view", ["signs", "parses"])
def test_renamed_entity_replays_as_the_new_one(db, data, old_treebank, view):
    report = db.load(old_treebank, as_=view, rename={"KIM_PN1": "kim_pn"})
    assert (report.sentences, report.problems, report.unknown) == (15, [], {})
    db.load(data / "treebank", as_=view)
    records = [(record.label, record.structure) for record in db]
    assert records[: report.added] == records[report.added :]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rename": {"kim": "kim_pm"}}, r"no rule or entry kim_pm \(did you mean kim_pn\?\)"),
        ({"rename": {"a": "kim_pn", "A": "sleep_v"}}, "A is renamed twice"),
        ({"rename": ["kim=kim_pn"]}, "rename must be a mapping"),
        ({"keep": "general"}, "--keep general would take parses apart"),
        ({"restrict": "SYNSEM.LOCAL"}, "--restrict SYNSEM.LOCAL is a path"),
    ],
)
def test_option_that_cannot_work_is_refused_by_name(db, data, options, cause):
    with pytest.raises(tfsdb.InputError, match=cause):
        db.load(data / "treebank", as_="parses", **options)


def test_parses_and_renames_need_a_grammar_and_a_profile(db, data, tmp_path):
    with pytest.raises(tfsdb.InputError, match="--rename is for a profile"):
        db.load(as_="lexicon", rename={"kim": "kim_pn"})
    with tfsdb.open(tmp_path / "open") as bare:
        with pytest.raises(tfsdb.InputError, match="--as parses needs a grammar"):
            bare.load(data / "treebank", as_="parses")
        with pytest.raises(tfsdb.InputError, match="--rename needs a TDL grammar"):
            bare.load(data / "treebank", rename={"kim": "kim_pn"})


def test_restricted_feature_is_cut_from_the_whole_parse(db, data):
    db.load(data / "treebank", as_="parses", restrict=["RELS", "CASE"])
    assert not any("CASE" in str(r.structure) or "RELS" in str(r.structure) for r in db)
    assert len(db.search('[ @LABEL "_sleep_v_1", ARG1 #x ]', "[ SYNSEM.LOCAL.CONT.HOOK.INDEX #x ]"))
    assert len(db.query(f"[ {CASE} nom ]", "specific")) == 0
    assert db.check() == []


@pytest.mark.parametrize("view", ["signs", "parses"])
def test_stored_reading_has_the_records_of_its_loaded_derivation(db, data, view):
    db.load(data / "treebank", as_=view)
    loaded = [record for record in db if record.sentence.first == 1]
    db.load(as_="lexicon")
    stored = [db[id_] for id_ in db.store(db.parse("Kim sleeps"), as_=view)]
    assert [(r.label, r.span, r.structure) for r in stored] == [
        (r.label, r.span, r.structure) for r in loaded
    ]
    assert stored[0].sentence.annotation.links == loaded[0].sentence.annotation.links
    assert db.check() == []


def test_edges_and_readings_of_an_nltk_grammar_are_not_stored_as_parses(db, data, tmp_path):
    db.load(as_="lexicon")
    with pytest.raises(tfsdb.InputError, match="edges are no parses"):
        db.store(db.parse("Kim sleeps", keep_edges=True), as_="parses")
    with tfsdb.open(tmp_path / "nltk", data / "attachment.cfg") as other:
        other.load(as_="lexicon")
        with pytest.raises(tfsdb.InputError, match="needs a TDL grammar"):
            other.store(other.parse("I saw"), as_="parses")
