import pytest

import tfsdb

# Each call is given as its text, which then names the test.
WRONG_CALLS = [
    "tfsdb.open(None)",
    "tfsdb.open(new, grammar=3)",
    "tfsdb.open(new, cache_bytes='1G')",
    "tfsdb.open(new, cache_bytes=None)",
    "tfsdb.open(new, cache_bytes=-1)",
    "tfsdb.open(new, jobs=0)",
    "tfsdb.open(new, grammar, encoding='klingon')",
    "tfsdb.open(new, grammar, encoding=8)",
    "db.query(None)",
    "db.query(b'sign')",
    "db.query({'ORTH': 'dog'})",
    "db.query(db[1])",
    "db.query('')",
    "db.query('sign', mode=None)",
    "db.query('sign', k='3')",
    "db.query('sign', k=-1)",
    "db.query('sign', planner=1)",
    "db.query('sign').page(-1)",
    "db.query('sign').page(0, '3')",
    "db.structure(3)",
    "db.add(None)",
    "db.add('sign', meta='by me')",
    "db.add('sign', meta=3)",
    "db.add('sign', keep='some')",
    "db.load(None)",
    "db.load([3])",
    "db.load(source, as_='sings')",
    "db.load(source, format='xls')",
    "db.load(source, restrict=3)",
    "db.load(source, restrict=[3])",
    "db.load(source, progress=True)",
    "db.load(source, encoding='klingon')",
    "db.delete('1')",
    "db.delete(None)",
    "db.delete(1.0)",
    "db.delete(True)",
    "db['1']",
    "db[1:3]",
    "db.path_table(3)",
    "db.path_table('ORTH', values=[3])",
    "db.path_table('ORTH', limit='3')",
    "sign[0]",
    "sign.get(None)",
    "sign.unify('sign')",
    "sign.unifiable('sign')",
    "sign.subsumes(None)",
]


@pytest.mark.parametrize("call", WRONG_CALLS)
def test_wrong_argument_gives_an_error_and_changes_nothing(
    signs, entities, grammar, words, tmp_path, call
):
    new = tmp_path / "new.db"
    names = {"db": signs, "sign": signs[1].structure, "source": words(1), "grammar": grammar}
    with pytest.raises(tfsdb.Error):
        eval(call, {"tfsdb": tfsdb, "new": new, **names})
    assert len(signs) == len(entities)
    assert not new.exists()


def test_misspelt_mode_gets_the_nearest(empty):
    with pytest.raises(tfsdb.InputError, match="did you mean specific"):
        empty.query("sign", "specfic")


@pytest.mark.parametrize("id_", ["1", None, 1.5, -1, 2**70])
def test_what_is_no_id_is_not_in_the_database(signs, id_):
    assert id_ not in signs
