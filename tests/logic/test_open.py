"""Open signatures, which grow with the data."""

import pytest
from hypothesis import given
from reference import subsumes
from strategies import examples, open_worlds

import tfsdb
from tfsdb.logic import open as open_


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


def test_adding_new_types_does_not_rank_all_types_each_time(db, monkeypatch):
    ranked, tables = [], open_.Tables
    monkeypatch.setattr(open_, "Tables", lambda *given: ranked.append(given) or tables(*given))
    with db.transaction():
        for number in range(200):
            db.add({"n": number})
    assert len(db.query("[ N 199 ]", "specific")) == 1
    assert 0 < len(ranked) < 5


def test_refined_type_is_below_the_type_that_it_refines(db):
    plain, refined = db.structure("nsubj"), db.structure(r"nsubj\:pass")
    assert plain.subsumes(refined)
    assert not refined.subsumes(plain)
    assert not refined.unifiable(db.structure(r"nsubj\:outer"))


def test_two_types_meet_once_the_data_has_combined_them(db):
    assert not db.structure("int").unifiable(db.structure("rel"))
    db.add(r"rel\,int")
    assert db.structure("int").unify(db.structure("rel")) == db.structure(r"int\,rel")


def test_structures_from_before_a_combination_meet_those_from_after(db):
    before = db.structure("int")
    db.add(r"int\,rel")
    after = db.structure("rel")
    assert before.unifiable(after)
    assert after.unifiable(before)


def test_combination_counts_whichever_of_two_databases_has_it(db, tmp_path):
    with tfsdb.open(tmp_path / "other") as other:
        db.add("[ A int ]")
        other.add(r"int\,rel")
        first, second = db.structure("int"), other.structure("rel")
        assert first.unify(second).type == second.unify(first).type == "int,rel"


def test_equal_strings_are_one_node(db):
    structure = db.structure('[ A "x", B "x", C "y" ]')
    assert structure["A"].node == structure["B"].node != structure["C"].node
    assert db.structure("[ A #1, B #1 ]").subsumes(structure)


def test_cyclic_result_is_allowed(db):
    result = db.structure("[ A #1, B #1 ]").unify(db.structure("[ A #1, B.C #1 ]"))
    assert result["A.C.C"].node == result["A"].node


def test_long_cycle_subsumes_a_short_one_but_not_the_reverse(db):
    long, short = db.structure("#1 & [ A.A #1 ]"), db.structure("#1 & [ A #1 ]")
    assert long.subsumes(short)
    assert not short.subsumes(long)


def test_query_warns_of_new_names_and_does_not_add_them(db):
    db.add("[ A x ]")
    before = db.stats()
    with pytest.warns(tfsdb.Notice, match="no record has it"):
        assert list(db.query("[ B y ]").ids) == [1]
    assert [db.stats()[key] for key in ("types", "features")] == [before["types"], 1]


@examples(6)
@given(open_worlds())
def test_structures_compare_alike_across_databases_that_number_names_differently(world):
    with world.database() as one, world.database() as other:
        other.add("z & [ REST z, C z, Z z, B z, FIRST z, A z ]")
        for pair in world.pairs(30):
            first, second = one.structure(pair[0].text), other.structure(pair[1].text)
            result = first.unify(second)
            expected = world.signature.unify(pair[0].graph, pair[1].graph)
            assert (result and world.signature.read(result)) == expected, pair
            assert first.subsumes(second) == subsumes(pair[0].graph, pair[1].graph), pair
            twin = other.structure(pair[0].text)
            assert (twin, hash(twin)) == (first, hash(first)), pair
