import gc
import pickle
import re

import pytest
from pyroaring import AbstractBitMap

import tfsdb

HEAD = "SYNSEM.LOCAL.CAT.HEAD"
VERBAL = r".*(_v|_aux|-verb)|subject-head|inversion|verb-modifier"


def test_main_job_runs_from_open_to_unify(grammar, treebank, entities, tmp_path):
    with tfsdb.open(str(tmp_path / "db"), grammar=str(grammar), cache_bytes=256 << 20) as db:
        report = db.load(str(treebank))
        assert (report.added, report.skipped) == (len(entities), 0)
        id_ = db.add('[ ORTH.FIRST "dog" ]', meta={"by": "me"})
        assert (id_, db[id_].meta) == (len(entities) + 1, {"by": "me"})

        q = db.structure(f"[ {HEAD} verb ]")
        answers = db.query(q, mode="specific", k=None, scan=False)
        assert isinstance(answers.ids, AbstractBitMap)
        assert len(answers) == len(answers.ids) <= answers.plan.candidates < len(db)
        assert HEAD in answers.plan.paths
        assert answers.plan.loaded <= 2 * answers.plan.candidates
        assert [record.id for record in answers] == list(answers.ids)
        assert {record.structure[HEAD].type for record in answers} == {"verb"}
        # A head and its complement may be of any part of speech.
        found = [r.meta["entity"] for r in answers if r.meta["entity"] != "head-complement"]
        assert found == [entity for entity in entities if re.fullmatch(VERBAL, entity)]

        s = db[id_].structure
        assert (s.type, set(s.features)) == ("sign", {"ORTH", "SYNSEM", "INFLECTED"})
        assert isinstance(s["ORTH"].node, int)
        assert (q.unifiable(s), q.subsumes(s), q == s) == (True, False, False)
        assert q.unify(s) == db.structure(f'[ ORTH.FIRST "dog", {HEAD} verb ]')
        assert q.unify(db.structure(f"[ {HEAD} noun ]")) is None
        assert db[db.add(q)].structure == q

    with tfsdb.open(tmp_path / "db", readonly=True) as db:
        assert db[id_].structure == s


def test_paths_have_one_node_just_if_they_share_their_value(empty):
    shared, equal = empty.structure("[ AUX #1 & +, INV #1 ]"), empty.structure("[ AUX +, INV + ]")
    assert shared["AUX"].node == shared["INV"].node
    assert equal["AUX"].node != equal["INV"].node
    assert equal.subsumes(shared) and not shared.subsumes(equal)


def test_structure_is_immutable_and_hashable(empty):
    structure = empty.structure("[ AUX +, INV - ]")
    assert {structure: 1}[empty.structure("verb & [ INV -, AUX + ]")] == 1
    with pytest.raises(AttributeError):
        structure.type = "noun"


def test_every_sign_reads_back_equal_from_its_text(signs):
    for record in signs:
        assert signs.structure(str(record.structure)) == record.structure


def test_missing_path_says_how_far_it_goes(signs):
    with pytest.raises(tfsdb.MissingError, match=r"SYNSEM is \S+, .*did you mean LOCAL"):
        signs[1].structure["SYNSEM.LOCL.CAT"]
    assert signs[1].structure.get("SYNSEM.LOCL.CAT") is None


def test_structure_serves_another_database_only_of_its_grammar(signs, empty, tmp_path):
    structure = signs[1].structure
    assert empty[empty.add(structure)].structure == structure
    with tfsdb.open(tmp_path / "open.db") as other, pytest.raises(tfsdb.Error, match="grammar"):
        other.query(structure)


def test_handle_and_structure_can_be_pickled(signs):
    db, structure = pickle.loads(pickle.dumps((signs, signs[1].structure)))
    with db:
        assert 1 in db.query(structure, "equal").ids


def test_closed_handle_gives_an_error(empty):
    empty.close()
    for use in (lambda: len(empty), lambda: empty.query("sign"), lambda: empty.add("sign")):
        with pytest.raises(tfsdb.DatabaseError, match="closed"):
            use()


def test_every_public_exception_is_an_error_or_a_notice():
    public = [getattr(tfsdb, name) for name in tfsdb.__all__]
    raised = [kind for kind in public if isinstance(kind, type) and issubclass(kind, Exception)]
    assert [kind for kind in raised if not issubclass(kind, tfsdb.Error)] == [tfsdb.Notice]


def test_answers_and_matches_keep_their_handle_alive(data, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.load(data / "words.conllu")
    matches = tfsdb.open(db.path).search("[ DEPREL iobj ]")
    answers = tfsdb.open(db.path).query("[ DEPREL iobj ]", "specific", scan=True)
    gc.collect()
    assert len(matches) == len(answers) == 3
    assert [match.records[0] for match in matches] == list(answers)
