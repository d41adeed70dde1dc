"""Cores and graphs that are compressed together read as those that are stored singly."""

from contextlib import suppress

import pytest
from trust.test_upgrade import unpacked

import tfsdb
from tfsdb.store import bundles, contents
from tfsdb.store.disk.environment import Table
from tfsdb.write import transaction


@pytest.fixture(autouse=True)
def narrow_bundles(monkeypatch):
    monkeypatch.setitem(bundles.WIDTHS, Table.CORES, 2)
    monkeypatch.setitem(bundles.WIDTHS, Table.GRAPHS, 4)


def structures(db):
    return {record.id: record.structure.canonical for record in db}


def bundled(db):
    """How many bundles of cores and of graphs the file has."""
    view = db._snapshot().view
    return [sum(key[4:] == b"+" for key in view.keys(table)) for table in bundles.WIDTHS]


def test_bundled_signs_are_those_that_are_stored_singly(signs, empty, treebank, monkeypatch):
    monkeypatch.setattr(contents, "LARGEST_BUNDLE", 0)
    empty.load(treebank)
    assert all(bundled(signs)) and not any(bundled(empty))
    assert (list(signs.dump()), signs.check()) == (list(empty.dump()), [])
    assert signs.stats()["cores"] == empty.stats()["cores"]


def test_deleting_leaves_the_rest_of_a_bundle_and_at_last_nothing(signs):
    expected = structures(signs)
    while expected:
        signs.delete(gone := list(expected)[::3])
        expected = {id_: graph for id_, graph in expected.items() if id_ not in gone}
        with tfsdb.open(signs.path, readonly=True) as fresh:
            assert structures(fresh) == structures(signs) == expected
    tables = signs.stats()["tables"]
    assert (signs.check(), tables["cores"], tables["graphs"]) == ([], 0, 0)


def test_answers_found_before_a_deletion_still_read_what_it_took_out(signs):
    expected = structures(signs)
    with tfsdb.open(signs.path) as db:
        answers = db.query("*top*")
        db.delete(list(expected)[::2])
        structures(db)  # the cache now has the bundles without those
        assert structures(answers) == expected


def test_transaction_reads_and_deletes_what_waits_for_a_bundle(empty):
    with empty.transaction():
        ids = [empty.add(f'sign & [ ORTH < "w{n}" > ]') for n in range(10)]
        empty.delete(ids[4::4])
        ids.append(empty.add('sign & [ ORTH < "w4" > ]'))
        ids.append(empty.add('sign & [ ORTH < "w10" > ]'))
        inside = structures(empty)
    words = [empty[id_].structure["ORTH.FIRST"].string for id_ in inside]
    assert words == [f"w{n}" for n in (0, 1, 2, 3, 5, 6, 7, 9, 4, 10)]
    assert (structures(empty), empty.check(), bundled(empty)[1]) == (inside, [], 2)


def test_bundles_of_an_abandoned_load_are_cleared_away(signs, words, monkeypatch):
    def give_up(report):
        if report.added == 30:
            raise KeyboardInterrupt

    before = bundled(signs)
    monkeypatch.setattr(transaction, "_STAGE_BYTES", 0)
    with suppress(KeyboardInterrupt):
        signs.load(words(40), progress=give_up)
    id_ = signs.add('sign & [ ORTH < "new" > ]')
    assert (bundled(signs), signs.check()) == (before, [])
    assert signs[id_].structure["ORTH.FIRST"].string == "new"


@pytest.mark.filterwarnings("ignore:upgrading")
def test_upgrade_bundles_what_format_1_stored_singly(tmp_path):
    with tfsdb.open(unpacked("closed", tmp_path / "db")) as db:
        before = structures(db), db.stats()["cores"]
        db.upgrade()
    with tfsdb.open(tmp_path / "db") as db:
        assert all(bundled(db))
        assert ((structures(db), db.stats()["cores"]), db.check()) == (before, [])


@pytest.mark.parametrize("values", [[b"a"], [b"a", 1], {b"a": b"b"}, None])
def test_bundle_of_another_shape_is_damage(values):
    with pytest.raises(tfsdb.DamageError):
        bundles.decode_bundle(Table.CORES, bundles.encode_bundle(values))
