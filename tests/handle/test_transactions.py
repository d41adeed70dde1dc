from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import tfsdb

OX = '[ ORTH < "ox" > ]'


class Abandoned(Exception):
    pass


def test_changes_in_a_transaction_are_all_kept(signs, entities, words):
    with signs.transaction():
        signs.delete(1)
        ox = signs.add(OX)
        signs.load(words(2))
    signs.close()
    with tfsdb.open(signs.path, readonly=True) as db:
        assert list(db.query("sign").ids) == list(range(2, len(entities) + 4))
        assert list(db.query(OX, "specific").ids) == [ox]


def test_exception_undoes_a_whole_transaction(signs, entities, words):
    with pytest.raises(Abandoned), signs.transaction():
        signs.add(OX)
        signs.delete(1)
        signs.load(words(2))
        raise Abandoned
    assert [record.label for record in signs.query("sign")] == entities
    assert signs.load(words(2)).added == 2


def test_transaction_sees_its_own_changes(signs):
    with signs.transaction():
        ox = signs.add(OX)
        signs.delete(2)
        assert signs[ox].structure == signs.structure(OX)
        assert [record.id for record in signs.query(OX, "specific")] == [ox]
        assert 2 not in signs
        assert 2 not in signs.query('[ ORTH < "Kim" > ]').ids


def test_others_see_a_transaction_only_when_it_ends(empty):
    with tfsdb.open(empty.path, readonly=True) as reader, ThreadPoolExecutor(1) as thread:
        with empty.transaction():
            empty.add(OX)
            assert (len(reader), thread.submit(len, empty).result()) == (0, 0)
        assert (len(reader), thread.submit(len, empty).result()) == (1, 1)


def test_refused_addition_does_not_spoil_a_transaction(empty):
    with empty.transaction():
        empty.add(OX)
        with pytest.raises(tfsdb.ClashError):
            empty.add("noun & verb")
        empty.add(OX)
    assert list(empty.query(OX).ids) == [1, 2]


def test_load_that_fails_halfway_undoes_its_transaction_though_caught(empty, spoiled_treebank):
    with pytest.raises(tfsdb.DatabaseError, match="undone"), empty.transaction():
        empty.add(OX)
        with suppress(tfsdb.InputError):
            empty.load(spoiled_treebank, strict=True)
    assert len(empty) == 0


def test_inner_transaction_is_undone_with_the_outer(empty):
    with pytest.raises(Abandoned), empty.transaction():
        with empty.transaction():
            empty.add(OX)
        raise Abandoned
    assert len(empty) == 0


def test_undone_record_is_not_confused_with_the_next(empty):
    with pytest.raises(Abandoned), empty.transaction():
        assert empty[empty.add("noun")].structure.type == "noun"
        raise Abandoned
    assert empty[empty.add("verb")].structure.type == "verb"
    assert not empty.query("noun")


def test_answers_from_a_transaction_can_be_read_after_it(empty):
    with empty.transaction():
        empty.add(OX, {"by": "me"})
        answers = empty.query(OX)
    assert [record.meta for record in answers] == [{"by": "me"}]


def test_threads_that_share_a_handle_get_different_ids(empty):
    with ThreadPoolExecutor(4) as threads:
        ids = list(threads.map(lambda n: empty.add(OX, {"n": n}), range(40)))
    assert sorted(ids) == list(range(1, 41))
    assert [empty[id_].meta["n"] for id_ in ids] == list(range(40))
