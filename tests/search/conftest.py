import pytest

import tfsdb


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


@pytest.fixture
def words(db, data):
    db.load(data / "words.conllu")
    return db


@pytest.fixture(scope="session")
def signs(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("search") / "signs.db"
    with tfsdb.open(path, data / "grammar" / "config.tdl") as db:
        db.load(data / "treebank")
        yield db
