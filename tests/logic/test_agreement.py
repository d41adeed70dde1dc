"""The kernel against the reference, on random signatures and structures."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import Is, follow, subsumes
from strategies import WORLDS, closed_worlds, examples, load

import tfsdb

every_kind = pytest.mark.parametrize("kind", WORLDS)


@every_kind
@examples(6)
@given(data=st.data())
def test_description_gives_the_reference_graph_or_a_clash(kind, data):
    world = data.draw(WORLDS[kind])
    with world.database() as db:
        for record in world.records(families=4, size=4):
            for sample in record, world.sample([*record.facts, world.fact(record.graph)]):
                try:
                    found = world.signature.read(db.structure(sample.text))
                except tfsdb.ClashError:
                    found = None
                assert found == sample.graph, sample


@every_kind
@examples(12)
@given(data=st.data())
def test_unification_gives_the_reference_result_in_either_order(kind, data):
    world = data.draw(WORLDS[kind])
    with world.database() as db:
        for pair in world.pairs(60):
            expected = world.signature.unify(pair[0].graph, pair[1].graph)
            structures = [db.structure(sample.text) for sample in pair]
            for first, second in structures, structures[::-1]:
                assert first.unifiable(second) == (expected is not None), pair
                result = first.unify(second)
                assert (result and world.signature.read(result)) == expected, pair


@every_kind
@examples(5)
@given(data=st.data())
def test_subsumption_equality_and_hash_follow_the_reference(kind, data):
    world = data.draw(WORLDS[kind])
    with world.database() as db:
        samples = [sample for pair in world.pairs(20) for sample in pair]
        samples += [world.sample(sample.facts[::-1]) for sample in samples[:10]]
        structures = [(sample, db.structure(sample.text)) for sample in samples]
        for one, first in structures:
            for other, second in structures:
                assert first.subsumes(second) == subsumes(one.graph, other.graph), (one, other)
                assert (first == second) == (one.graph == other.graph), (one, other)
                assert one.graph != other.graph or hash(first) == hash(second), (one, other)


@every_kind
@examples(5)
@given(data=st.data())
def test_values_at_paths_unify_and_subsume_as_structures_of_their_own(kind, data):
    world = data.draw(WORLDS[kind])
    signature = world.signature
    with world.database() as db:
        for record in world.records(families=4, size=3):
            whole = db.structure(record.text)
            paths = [world.path(record.graph)[0] for _ in range(5)]
            paths = [path for path in paths if follow(record.graph, path) is not None]
            values = [(path, whole[path], signature.read(whole[path])) for path in paths]
            for path, first, one in values:
                for other_path, second, other in values:
                    case = (record, path, other_path)
                    result = first.unify(second)
                    assert (result and signature.read(result)) == signature.unify(one, other), case
                    assert first.unifiable(second) == (result is not None), case
                    assert first.subsumes(second) == subsumes(one, other), case
                    assert (first == second) == (one == other), case


@every_kind
@examples(6)
@given(data=st.data())
def test_text_of_a_structure_reads_back_equal(kind, data):
    world = data.draw(WORLDS[kind])
    with world.database() as db:
        for sample in world.records(families=4, size=4):
            structure = db.structure(sample.text)
            again = db.structure(str(structure))
            assert world.signature.read(again) == sample.graph, (sample, str(structure))
            assert again == structure, sample


@examples(12)
@given(closed_worlds())
def test_every_two_types_meet_in_their_glb_with_its_constraint(world):
    with world.database() as db:
        types = {name: db.structure(name) for name in world.signature.types}
        for one, first in types.items():
            for other, second in types.items():
                graphs = [world.sample([Is((), name)]).graph for name in (one, other)]
                result = first.unify(second)
                expected = world.signature.unify(*graphs)
                assert (result and world.signature.read(result)) == expected, (one, other)
        assert db.stats()["generated_types"] == len(world.signature.all_types()) - len(types)


@every_kind
@examples(4)
@given(data=st.data())
def test_restrictor_cuts_a_feature_everywhere_and_a_path_in_one_place(kind, data):
    world = data.draw(WORLDS[kind])
    rng, records = world.rng, world.records(families=3, size=4)
    features = rng.sample(list(world.signature.features), rng.randint(0, 1))
    paths = [path for _ in range(2) if (path := world.path(rng.choice(records).graph)[0])]
    with world.database() as db:
        load(db, records, restrict=features + ["." + ".".join(path) for path in paths])
        for sample, record in zip(records, db, strict=True):
            graph = world.signature.restrict(sample.graph, features, paths)
            assert world.signature.read(record.structure) == graph, (sample, features, paths)
