import pytest

import tfsdb

DOG = '[ ORTH < "dog" > ]'


def test_ids_start_at_one_and_count_up(empty):
    assert [empty.add("sign") for _ in range(3)] == [1, 2, 3]


def test_loaded_signs_are_numbered_in_the_order_of_their_derivations(signs, entities):
    assert [(record.id, record.meta["entity"]) for record in signs] == list(enumerate(entities, 1))


def test_id_of_a_deleted_record_is_never_reused(empty):
    empty.delete(empty.add("sign"), empty.add("sign"))
    assert empty.add("sign") == 3
    empty.delete(3)
    empty.close()
    with tfsdb.open(empty.path) as db:
        assert db.add("sign") == 4


@pytest.mark.parametrize(
    "meta",
    [
        {},
        {"by": "me", "rank": -3, "weight": 0.25, "seen": True, "note": None},
        {"nested": {"list": [1, [2, {"three": 3}]], 4: "four"}},
        {"bytes": b"\0\xff", "text": "犬 🐕 \0", "large": 2**64 - 1},
        {"long": "word " * 100_000},
        {"sentence": "mine", "entity": "mine", "span": [2, 1]},
    ],
    ids=["none", "atoms", "nested", "unusual", "long", "names that a load uses"],
)
def test_metadata_reads_back_after_reopening(empty, meta):
    id_ = empty.add("sign", meta)
    empty.close()
    with tfsdb.open(empty.path, readonly=True) as db:
        assert db[id_].meta == meta


@pytest.mark.parametrize("value", [object(), {1, 2}, 2**64, {(1, 2): 3}])
def test_metadata_that_cannot_be_stored_adds_nothing(empty, value):
    with pytest.raises(tfsdb.InputError, match="metadata"):
        empty.add("sign", {"value": value})
    assert len(empty) == 0


def test_equal_structures_keep_their_own_metadata(empty):
    for name in "ab":
        empty.add(DOG, {"name": name})
    assert [record.meta["name"] for record in empty.query(DOG, "equal")] == ["a", "b"]


def test_sign_knows_its_profile_item_sentence_span_and_entity(signs):
    record = signs[3]
    expected = {
        "profile": "treebank",
        "item": 1,
        "sentence": "Kim sleeps",
        "span": [1, 2],
        "entity": "third-singular-verb",
    }
    assert {name: record.meta[name] for name in expected} == expected
    assert record.sentence.text[slice(*record.span)] == "sleeps"
    assert record.sentence == signs[1].sentence != signs[5].sentence


def test_deleted_record_is_gone_from_every_view(signs, entities):
    dogs = [id_ for id_, entity in enumerate(entities, 1) if entity == "dog_n"]
    gone, structure = dogs[0], signs[dogs[0]].structure
    signs.delete(gone)
    assert gone not in signs
    assert len(signs) == signs.stats()["records"] == len(entities) - 1
    assert gone not in [record.id for record in signs]
    for mode in tfsdb.Mode:
        assert gone not in signs.query(structure, mode).ids
    assert list(signs.query(structure, "equal").ids) == dogs[1:]
    assert [signs[id_].structure for id_ in dogs[1:]] == [structure] * len(dogs[1:])
    with pytest.raises(tfsdb.MissingError, match=f"{gone} was deleted"):
        signs[gone]


def test_signs_keep_their_sentence_when_its_first_is_deleted(signs):
    signs.delete(1, 3)
    assert [signs[id_].meta["entity"] for id_ in (2, 4)] == ["kim_pn", "sleep_v"]
    assert signs[4].sentence.text == "Kim sleeps"


def test_structure_can_be_added_again_after_its_last_record_was_deleted(empty):
    empty.delete(empty.add(DOG))
    id_ = empty.add(DOG)
    assert empty[id_].structure["ORTH.FIRST"].string == "dog"
    assert list(empty.query(DOG, "equal").ids) == [id_]


@pytest.mark.parametrize("absent", [0, -1, 10_000, 2**70])
def test_delete_with_an_absent_id_deletes_nothing(signs, entities, absent):
    with pytest.raises(tfsdb.MissingError, match=str(absent)):
        signs.delete(1, absent)
    assert len(signs) == len(entities)


def test_single_additions_are_found_before_and_after_they_are_indexed(empty):
    for n in range(1, 301):
        empty.add(f'[ ORTH < "w{n % 10}" > ]')
        if n % 50 == 0:
            assert list(empty.query('[ ORTH < "w3" > ]').ids) == list(range(3, n, 10))
    assert 0 < empty.stats()["unindexed"] < 300


def test_record_stays_usable_after_its_database_is_closed(signs):
    record = signs[2]
    signs.close()
    assert (record.structure["ORTH.FIRST"].string, record.meta["entity"]) == ("Kim", "kim_pn")
