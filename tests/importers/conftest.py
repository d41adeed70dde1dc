import pytest

import tfsdb


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


@pytest.fixture
def load(db, tmp_path):
    def load(text, **options):
        (tmp_path / "sample").write_text(text, encoding="utf-8")
        return db.load(tmp_path / "sample", **options)

    return load
