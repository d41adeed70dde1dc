"""Fixtures over the sample grammar and treebank in data/."""

import shutil

import pytest
from delphin import derivation, tsdb

import tfsdb


@pytest.fixture(scope="session")
def grammar(data):
    return data / "grammar" / "config.tdl"


@pytest.fixture(scope="session")
def treebank(data):
    return data / "treebank"


@pytest.fixture(scope="session")
def entities(treebank):
    """The entity of each of the treebank's signs in the order of ids, as PyDelphin reads them."""

    def below(node):
        for daughter in node.daughters:
            if isinstance(daughter, derivation.UDFNode):
                yield daughter.entity
                yield from below(daughter)

    rows = tsdb.Database(treebank).select_from("result", ["derivation"], cast=True)
    return [entity for (text,) in rows for entity in below(derivation.from_string(text))]


@pytest.fixture
def empty(grammar, tmp_path):
    """A database with the sample grammar and no records."""
    with tfsdb.open(tmp_path / "empty.db", grammar) as db:
        yield db


@pytest.fixture
def signs(grammar, treebank, tmp_path):
    """A database with the sample treebank's signs."""
    with tfsdb.open(tmp_path / "signs.db", grammar) as db:
        db.load(treebank)
        yield db


@pytest.fixture
def words(tmp_path):
    """Writes a file of `count` signs, spelt with its name and a number: "w0", "w1" and so on."""

    def write(count, name="w"):
        file = tmp_path / f"{name}.tdl"
        lines = (f'{name}{n} := sign & [ ORTH < "{name}{n}" > ].\n' for n in range(count))
        file.write_text("".join(lines))
        return file

    return write


@pytest.fixture
def spoiled_treebank(treebank, tmp_path):
    """The sample treebank, but that the third of its 15 readings names an unknown entry."""
    folder = shutil.copytree(treebank, tmp_path / "spoiled")
    result = folder / "result"
    result.write_text(result.read_text().replace("loudly_adv", "softly_adv"))
    return folder


__all__ = ["empty", "entities", "grammar", "signs", "spoiled_treebank", "treebank", "words"]
