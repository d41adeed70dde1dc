"""The index and the set of records after additions, loads and deletions."""

from contextlib import nullcontext, suppress
from unittest.mock import patch

import pytest
from hypothesis import given, note
from hypothesis import strategies as st
from reference import subsumes
from strategies import WORLDS, examples, load

import tfsdb
from tfsdb.index.cores import BY_CORE, PARTS
from tfsdb.index.tables import read_bitmap
from tfsdb.store.disk.environment import Table
from tfsdb.write import general

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")


class Abandoned(Exception):
    pass


def index_tables(db, rebuilt):
    with db._writing() as transaction:
        if rebuilt:
            transaction.reindex(None)
        transaction._indexer.settle(tail=0)
    view = db._snapshot().view
    # The parts of deleted cores stay until the index is made again; `check` judges the others.
    postings = {
        key: list(read_bitmap(data))
        for key, data in view.items(Table.POSTINGS)
        if not key.startswith(PARTS)
    }
    assert any(view.keys(Table.POSTINGS, PARTS)) == any(view.keys(Table.POSTINGS, BY_CORE))
    assert db.check() == []
    return postings, dict(view.items(Table.COUNTS))


def take_a_step(db, world, pool, live):
    """Change the database at random, and `live`, its samples by id, to match."""
    rng = world.rng
    step = rng.choice(["add", "add", "load", "load", "delete", "delete", "general", "query"])
    sample = rng.choice(pool)
    note(f"{step} {sample}")
    if step == "add":
        live[db.add(sample.text)] = sample
    elif step == "load":
        samples = rng.sample(pool, 3)
        load(db, samples)
        live.update(zip([record.id for record in db][-3:], samples, strict=True))
    elif step == "delete":
        ids = rng.sample(sorted(live), min(rng.randint(1, 3), len(live)))
        db.delete(ids)
        for id_ in ids:
            del live[id_]
    elif step == "general":
        id_ = db.add(sample.text, keep="general")
        assert (id_ is None) == any(subsumes(old.graph, sample.graph) for old in live.values())
        if id_ is not None:
            for old in [old for old in live if subsumes(sample.graph, live[old].graph)]:
                del live[old]
            live[id_] = sample
    else:
        query = world.query(sample)
        for mode in "unifiable", "specific", "general", "equal":
            expected = [
                i for i in live if world.signature.answers(mode, query.graph, live[i].graph)
            ]
            assert list(db.query(query.text, mode).ids) == expected, (mode, query)


@pytest.mark.parametrize("mode", ["specific", "general", "equal"])
def test_deleting_the_only_answer_in_a_transaction_leaves_none(tmp_path, mode):
    (tmp_path / "records.tdl").write_text("one := [ A x ].\ntwo := [ A y ].\n")
    with tfsdb.open(tmp_path / "db") as db:
        db.load(tmp_path / "records.tdl")
        with db.transaction():
            db.delete(2)
            assert list(db.query("[ A y ]", mode).ids) == []


@pytest.mark.parametrize("kind", ["closed", "open"])
@examples(6)
@given(data=st.data())
def test_index_equals_a_rebuilt_one_after_any_changes(kind, data):
    world = data.draw(WORLDS[kind])
    pool, live = world.records(families=3, size=4), {}
    with world.database(packing=world.cut) as db:
        for _ in range(6):
            how = world.rng.choice(["one by one", "together", "together", "abandoned"])
            note(how)
            draft = dict(live)
            with suppress(Abandoned), nullcontext() if how == "one by one" else db.transaction():
                for _ in range(world.rng.randint(1, 6)):
                    take_a_step(db, world, pool, draft)
                if how == "abandoned":
                    raise Abandoned
                live = draft
            found = {record.id: world.signature.read(record.structure) for record in db}
            assert found == {id_: sample.graph for id_, sample in live.items()}
        assert index_tables(db, rebuilt=False) == index_tables(db, rebuilt=True)
        db.delete(list(live))
        assert index_tables(db, rebuilt=False) == ({}, {})


@pytest.mark.parametrize("kind", WORLDS)
@pytest.mark.parametrize("sketches", [0, 2, 100], ids=["index", "both", "sketches"])
@examples(3)
@given(data=st.data())
def test_keeping_the_general_leaves_the_same_set_in_any_order(kind, sketches, data):
    world = data.draw(WORLDS[kind])
    samples = world.records(families=4, size=3)
    samples += [world.query(sample) for sample in samples[:4]]
    graphs = {sample.graph for sample in samples}
    expected = {g for g in graphs if not any(subsumes(other, g) for other in graphs - {g})}
    with (
        patch.object(general, "_SKETCHES_FOR_A_QUERY", sketches),
        world.database(packing=world.cut) as db,
    ):
        for loaded in 0, 8, len(samples):
            world.rng.shuffle(samples)
            load(db, samples[:loaded], keep="general")
            with db.transaction():
                for sample in samples[loaded:]:
                    db.add(sample.text, keep="general")
            kept = [world.signature.read(record.structure) for record in db]
            assert (set(kept), len(kept)) == (expected, len(expected)), samples
            db.delete([record.id for record in db])
