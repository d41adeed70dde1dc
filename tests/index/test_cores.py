"""What the index holds by core: its postings, and the parts that cores share."""

from array import array

import pytest
from hypothesis import given
from query.test_exactness import check, near
from strategies import closed_worlds, examples, load

import tfsdb
from tfsdb.kernel import cores
from tfsdb.kernel.check import Verdict
from tfsdb.kernel.parts import SharedParts
from tfsdb.kernel.residue import Gist

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")


@examples(4)
@given(closed_worlds())
def test_answers_are_exact_across_the_borders_of_bands_of_ids_and_of_cores(world):
    records = world.records(families=5, size=4)
    with world.database(packing=world.cut) as db:
        with db._writing() as transaction:
            transaction.skip_to((2 << 16) - 5)
            state = transaction._writer.state
            state.next_core = state.next_graph = (1 << 16) - 1
        load(db, records[:12])
        load(db, records[12:])
        check(db, world, records, near(world, records, 8))
        db.delete([record.id for record in db][:7])
        check(db, world, records[7:], near(world, records, 8))
        assert db.check() == []


@examples(15)
@given(closed_worlds())
def test_sure_verdict_on_a_residue_holds_for_the_member(world):
    records = world.records(families=3, size=5)
    with world.database() as db:
        signature, tables = db.signature, db.signature.tables
        graphs = [db.structure(record.text).canonical for record in records]
        splits = cores.split(tables, graphs, signature.mask(world.cut), signature.deleted)
        stored = [cores.complete(tables, *split[:2], signature.deleted) for split in splits]
        written = SharedParts(tables)
        written.add(list(range(len(stored))), [cores.Core(tables, core) for core in stored])
        parts = SharedParts(tables, [written.data(0, written.size)])
        for query in near(world, records):
            gist = Gist(tables, db.structure(query.text).canonical)
            verdicts = gist.unify(parts, array("I", range(len(records))))
            for record, verdict in zip(records, verdicts, strict=True):
                fits = world.signature.answers("unifiable", query.graph, record.graph)
                assert verdict != (Verdict.NO if fits else Verdict.YES), (query, record)


def test_cores_that_agree_on_what_a_query_constrains_share_its_unifications(data, tmp_path):
    with tfsdb.open(tmp_path / "db", data / "grammar" / "config.tdl") as db:
        db.load(data / "treebank")
        snapshot, tables = db._snapshot(), db.signature.tables
        numbers = list(range(1, snapshot.state.next_core))
        parts = SharedParts(tables)
        parts.add(numbers, snapshot.cores(numbers))
        size = parts.size
        parts.add([n + len(numbers) for n in numbers], snapshot.cores(numbers))
        assert parts.size == size + 12 * len(numbers)  # only the notes of their roots
        for record in db:
            once, twice = (Gist(tables, record.structure.canonical) for _ in range(2))
            verdicts = once.unify(parts, array("I", numbers))
            assert twice.unify(parts, array("I", range(1, 2 * len(numbers) + 1))) == verdicts * 2
            assert twice.unifications == once.unifications
        general = Gist(tables, db.structure("sign").canonical)
        assert set(general.unify(parts, array("I", numbers))) == {Verdict.YES}
        assert general.unifications == 0
