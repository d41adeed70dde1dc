from random import Random

import pytest

import tfsdb
from tfsdb.store.disk import environment
from tfsdb.write import transaction

HEADROOM = 2 << 20


@pytest.fixture
def small_map(grammar, tmp_path, monkeypatch):
    monkeypatch.setattr(environment, "headroom", lambda: HEADROOM)
    monkeypatch.setattr(transaction, "_STAGE_BYTES", HEADROOM // 16)
    with tfsdb.open(tmp_path / "db", grammar) as db:
        yield db


def noise(seed):
    """Bytes that do not compress."""
    return Random(seed).randbytes(100_000)


def test_map_grows_with_single_additions(small_map):
    ids = [small_map.add("sign", {"noise": noise(n)}) for n in range(70)]
    assert small_map.stats()["bytes"] > 3 * HEADROOM
    assert all(small_map[id_].meta["noise"] == noise(n) for n, id_ in enumerate(ids))


@pytest.fixture
def long_names(tmp_path):
    """A file of 600 signs whose names, once compressed, take three times the map's headroom."""
    file = tmp_path / "long.tdl"
    file.write_text("".join(f"n{Random(n).randbytes(11_000).hex()} := sign.\n" for n in range(600)))
    return file


def test_map_grows_within_one_load(small_map, long_names):
    assert small_map.load(long_names).added == 600
    assert small_map.stats()["bytes"] > 3 * HEADROOM
    assert len(small_map.query("sign", "equal")) == 600


def test_map_grows_within_one_transaction(small_map):
    with small_map.transaction():
        for n in range(70):
            small_map.add("sign", {"noise": noise(n)})
    assert len(small_map) == 70


def test_growth_of_the_map_never_makes_unread_answers_wrong(
    small_map, treebank, entities, long_names
):
    small_map.load(treebank)
    answers = small_map.query("sign", scan=True)
    small_map.load(long_names)
    # LMDB ends a process's transactions when it grows, so an old snapshot may be lost.
    try:
        assert [record.label for record in answers] == entities
    except tfsdb.DatabaseError as error:
        assert "run the query again" in str(error)
    assert [record.label for record in small_map.query("sign").page(0, len(entities))] == entities


def test_space_of_deleted_records_is_reused(empty, treebank, words):
    sizes = []
    for turn in range(12):
        empty.load(treebank, words(300, f"turn{turn:02}-"), again=True)
        sizes.append(empty.stats()["bytes"])
        empty.delete(empty.query("*top*").ids)
    # LMDB frees a page two commits late, so the first turns still grow the file.
    assert sizes[-1] <= 1.1 * sizes[3]


def test_deleting_every_record_leaves_no_sentences_cores_or_paths(signs):
    signs.delete(record.id for record in signs)
    figures = signs.stats()
    assert [figures[name] for name in ("records", "sentences", "cores", "indexed_paths")] == [0] * 4


@pytest.mark.parametrize("cache_bytes", [0, 5_000, 50_000])
def test_cache_stays_within_its_bytes_and_changes_no_answer(signs, cache_bytes):
    with tfsdb.open(signs.path, readonly=True, cache_bytes=cache_bytes) as db:
        held = []
        for record in signs:
            assert db[record.id].structure == record.structure
            assert db.query(record.structure).ids == signs.query(record.structure).ids
            held.append(db._store.cache.size)
    assert cache_bytes / 4 <= max(held) <= cache_bytes
    assert signs._store.cache.size > cache_bytes
