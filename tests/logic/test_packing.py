"""Packed structures against the reference, which unifies their members one by one."""

from collections import Counter
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import WORLDS, examples

import tfsdb
from tfsdb.logic import create, pack, unify

every_kind = pytest.mark.parametrize("kind", WORLDS)


def packed(db, world, samples, strings=True):
    return pack(create(db.structure(sample.text), world.cut, strings) for sample in samples)


def members(world, packs):
    return Counter(world.signature.read(member) for each in packs if each for member in each)


@every_kind
@examples(8)
@given(data=st.data(), strings=st.booleans())
def test_unpacking_gives_back_exactly_what_went_in(kind, data, strings):
    world = data.draw(WORLDS[kind])
    with world.database() as db:
        records = world.records()
        packs = packed(db, world, records, strings)
        assert members(world, packs) == Counter(record.graph for record in records)
        assert len({each.common for each in packs}) == len(packs)
        assert all(each.common.subsumes(member) for each in packs for member in each)


@every_kind
@examples(10)
@given(data=st.data())
def test_unifying_packs_equals_unifying_their_members(kind, data):
    world = data.draw(WORLDS[kind])
    with world.database() as db:
        groups = [world.records(families=2, size=4)]
        groups += [[world.query(record) for record in groups[0][:5]] for _ in range(2)]
        packs, expected = packed(db, world, groups[0]), [sample.graph for sample in groups[0]]
        for group in groups[1:]:
            results = (unify(a, b) for a, b in product(packs, packed(db, world, group)))
            packs = pack(filter(None, results))
            graphs = (world.signature.unify(a, b.graph) for a, b in product(expected, group))
            expected = list(filter(None, graphs))
            assert members(world, packs) == Counter(expected), group


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


def test_entries_that_differ_below_the_given_features_share_a_common_part(db):
    past, passive = (
        db.structure(f"[ HEAD verb & [ VMODE {mode}, AGR #1 ], SUBJ.AGR #1 ]")
        for mode in ("ind", "ppart")
    )
    (both,) = pack([create(past, "VMODE"), create(passive, "VMODE")])
    assert both.common == db.structure("[ HEAD verb & [ VMODE *top*, AGR #1 ], SUBJ.AGR #1 ]")
    assert both.nodes == (both.common["HEAD.VMODE"].node,)
    assert [values[both.nodes[0]].type for values in both.alternatives] == ["ind", "ppart"]
    assert list(both) == [past, passive]


def test_coreference_from_an_own_part_into_the_common_part_constrains_a_member(db):
    linked, free = map(
        db.structure, ["[ INDEX #1, RELS.ARG #1 ]", "[ INDEX *top*, RELS.ARG *top* ]"]
    )
    query = db.structure("[ INDEX sg, RELS.ARG pl ]")
    (both,) = pack([create(linked, "RELS"), create(free, "RELS")])
    assert list(unify(both, create(query))) == [query]


def test_packs_whose_common_parts_clash_do_not_unify(db):
    assert unify(create(db.structure("[ A x ]")), create(db.structure("[ A y ]"))) is None


@pytest.mark.parametrize("call", [lambda: create("sign"), lambda: pack([3]), lambda: unify(1, 2)])
def test_what_is_no_structure_or_pack_is_refused(call):
    with pytest.raises(tfsdb.InputError, match="must be"):
        call()
