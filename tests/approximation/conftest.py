import shutil
from contextlib import ExitStack
from itertools import count

import pytest
from approximation.languages import language
from cli.conftest import run, start  # noqa: F401

import tfsdb
from tfsdb.approximation import fixpoint
from tfsdb.approximation import run as running


@pytest.fixture(scope="session")
def _english(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("approximation") / "english.db"
    with tfsdb.open(folder, data / "grammar" / "config.tdl") as db:
        db.load(as_="lexicon")
    return folder


@pytest.fixture
def folder(_english, tmp_path):
    """A database with the sample grammar and its lexicon."""
    return shutil.copytree(_english, tmp_path / "english.db")


@pytest.fixture
def english(folder):
    with tfsdb.open(folder) as db:
        yield db


@pytest.fixture
def output(tmp_path):
    return tmp_path / "result.cfg"


@pytest.fixture(scope="session")
def unbroken(_english, tmp_path_factory):
    """The sentences of up to four words by a run on the sample grammar that nothing stopped."""
    place = tmp_path_factory.mktemp("unbroken")
    with tfsdb.open(shutil.copytree(_english, place / "db")) as db:
        db.approximate(place / "result.cfg")
    return language(place / "result.cfg", 4)


@pytest.fixture
def opened(tmp_path):
    """Opens a new database with a grammar, given as a file or as text, and its lexicon."""
    numbers = count()
    with ExitStack() as stack:

        def opened(grammar, suffix=".fcfg"):
            place = tmp_path / f"grammar{next(numbers)}"
            if isinstance(grammar, str):
                place.with_suffix(suffix).write_text(grammar, encoding="utf-8")
                grammar = place.with_suffix(suffix)
            db = stack.enter_context(tfsdb.open(place, grammar))
            db.load(as_="lexicon")
            return db

        yield opened


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(running, "_STEP_RECORDS", 1)
    monkeypatch.setattr(fixpoint, "_BATCH", 2)
