"""However a query is answered, the answers are the reference's."""

import pytest
from hypothesis import event, given, note
from hypothesis import strategies as st
from reference import Is, Items, Same
from strategies import STRINGS, WORLDS, closed_worlds, count_paths, examples, load, open_worlds

import tfsdb
from tfsdb.index.indexer import TAIL
from tfsdb.index.tables import BUDGET

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")

MODES = ["unifiable", "specific", "general", "equal"]
WAYS = [
    {"scan": True},
    {},
    {"k": 0},
    {"k": 1},
    {"planner": "paper", "k": 2},
    {"planner": "paper", "k": 1000},
]


def check(db, world, records, queries):
    """`records` are the samples that the database holds, in order of their ids."""
    stored = dict(zip((record.id for record in db), records, strict=True))
    for id_, record in stored.items():
        assert world.signature.read(db[id_].structure) == record.graph, record
    for query in queries:
        structure = db.structure(query.text)
        for mode in MODES:
            graphs = {record.graph for record in records}
            fitting = {g for g in graphs if world.signature.answers(mode, query.graph, g)}
            expected = {id_ for id_, record in stored.items() if record.graph in fitting}
            for way in WAYS:
                wrong = expected ^ set(db.query(structure, mode, **way).ids)
                assert not wrong, (
                    f"{mode} {way} {'loses' if min(wrong) in expected else 'invents'} an answer\n"
                    f"query:  {query}\nrecord: {stored[min(wrong)]}\ncut: {world.cut}"
                )


def near(world, records, count=20):
    return [world.query(world.rng.choice(records)) for _ in range(count)]


@pytest.mark.parametrize("kind", WORLDS)
@examples(6)
@given(data=st.data())
def test_answers_are_exact_in_the_index_and_in_the_tail(kind, data):
    world = data.draw(WORLDS[kind])
    records = world.records(families=5, size=4)
    with world.database() as db:
        load(db, records[:14])
        with db.transaction():
            for record in records[14:]:
                db.add(record.text)
        assert db.stats()["unindexed"] == 6
        check(db, world, records, near(world, records, 15))


@pytest.mark.parametrize("named_in", ["load", "config"])
@examples(12)
@given(world=closed_worlds())
def test_answers_are_exact_when_records_share_cores(named_in, world):
    records = world.records(families=2, size=12)
    with world.database(packing=world.cut if named_in == "config" else ()) as db:
        load(db, records, cut=world.cut if named_in == "load" else None)
        event("records for each core", round(len(records) / max(db.stats()["cores"], 1)))
        check(db, world, records, near(world, records, 25))


@examples(5)
@given(closed_worlds())
def test_answers_are_exact_when_each_load_cuts_other_features(world):
    records = world.records(families=2, size=9)
    with world.database(cache_bytes=0) as db:
        load(db, records[:6], cut=world.cut)
        load(db, records[6:12], cut=world.rng.sample(list(world.signature.features), 2))
        load(db, records[12:], cut=[])
        check(db, world, records, near(world, records, 12))


@pytest.mark.parametrize("kind", WORLDS)
@examples(5)
@given(data=st.data())
def test_answers_are_exact_among_restricted_records(kind, data):
    world = data.draw(WORLDS[kind])
    rng, signature, records = world.rng, world.signature, world.records(families=2, size=8)
    features = rng.sample(list(signature.features), rng.randint(0, 1))
    paths = [path for _ in range(2) if (path := world.path(rng.choice(records).graph)[0])]
    restrict = features + ["." + ".".join(path) for path in paths]
    restricted = [r._replace(graph=signature.restrict(r.graph, features, paths)) for r in records]
    with world.database(packing=world.cut) as db:
        note(f"restrict: {restrict}")
        load(db, records, restrict=restrict)
        load(db, records[:4])
        check(db, world, restricted + records[:4], near(world, records, 12))


@examples(6)
@given(closed_worlds(deleting=False) | open_worlds())
def test_answers_are_exact_around_and_past_the_depth_of_the_index(world):
    rng = world.rng

    def element():
        return ("REST",) * rng.randint(5, 10) + ("FIRST",)

    def fact():
        value = rng.choice([*STRINGS[:2], *list(world.signature.types)[-3:]])
        return rng.choice([Is(element(), value), Same(element(), element())])

    spine = Items((), ("*top*",) * 11, closed=False)
    drawn = [
        world.sample([spine] * rng.randint(0, 1) + [fact() for _ in range(rng.randint(1, 3))])
        for _ in range(26)
    ]
    samples = [sample for sample in drawn if sample.graph]
    with world.database() as db:
        assert db.stats()["index_depth"] == 8
        load(db, samples[6:], cut=rng.choice([[], ["FIRST"], ["REST"]]))
        check(db, world, samples[6:], samples[:10])


@examples(1)
@given(open_worlds())
def test_answers_are_exact_when_cycles_give_more_paths_than_are_indexed(world):
    loops = world.sample([Same((), (feature,)) for feature in "ABC"])
    assert count_paths(loops.graph) > BUDGET
    world.most_paths = 3 * BUDGET
    far = world.sample([Is(("C",) * 8, "string")])
    records = [loops, world.grow(loops, 1), far, *world.records(families=1, size=2)]
    with world.database() as db:
        load(db, records)
        check(db, world, records, [far, world.query(records[1])])


@examples(1)
@given(closed_worlds())
def test_answers_are_exact_once_single_additions_overflow_the_tail(world):
    records = world.records(families=3, size=10) * (TAIL // 30 + 1)
    with world.database(packing=world.cut, jobs=2) as db:
        with db.transaction():
            for record in records:
                db.add(record.text)
        assert db.stats()["unindexed"] == 0
        check(db, world, records, near(world, records))


def test_core_does_not_clash_through_a_deleted_feature_where_its_member_unifies(tmp_path):
    # A core may have just `round` at P.X. That meets `red` in `ball`, whose HELD reaches Y. But the
    # member is a ball already, and has lost its HELD.
    (tmp_path / "types.tdl").write_text("""
        yes := *top*.  no := *top*.
        holder := *top* & [ HELD *top* ].  red := holder.  round := holder.
        ball := red & round & [ HELD yes ].
        a := *top* & [ X *top* ].  b := *top* & [ Y *top* ].
        ab := a & b & [ X red & [ HELD #1 ], Y #1 ].
        place := *top* & [ P *top* ].  scene := place & [ P.X round ].
    """)
    (tmp_path / "config.tdl").write_text('grammar-top := "types.tdl".\ndeleted-daughters := HELD.')
    records = [f"r{n} := scene & [ P.X ball ].\n" for n in range(3)]
    (tmp_path / "records.tdl").write_text("".join(records))
    with tfsdb.open(tmp_path / "db", tmp_path / "config.tdl") as db:
        db.load(tmp_path / "records.tdl", cut=["X"])
        assert list(db.query("[ P.Y no ]", scan=True).ids) == [1, 2, 3]
        assert list(db.query("[ P.Y no ]").ids) == [1, 2, 3]
