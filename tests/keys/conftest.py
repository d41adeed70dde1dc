import csv
import shutil
import warnings
from functools import cache

import pytest

import tfsdb


@pytest.fixture(scope="session")
def key_rows(shared):
    """Reads a tab-separated answer key into one dict a line."""

    def read(name):
        with (shared / "keys" / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file, delimiter="\t"))

    return read


@pytest.fixture(scope="session")
def copy_of_empty(tmp_path_factory):
    """Gives the folder of a new database with a grammar, which is compiled only once.

    Its authors' redefinitions are not under test.
    """

    @cache
    def empty(grammar):
        folder = tmp_path_factory.mktemp("empty") / "db"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* is defined again", tfsdb.Notice)
            tfsdb.open(folder, grammar / "ace" / "config.tdl").close()
        return folder

    return lambda grammar: shutil.copytree(empty(grammar), tmp_path_factory.mktemp("copy") / "db")


@pytest.fixture(scope="session")
def compiled(copy_of_empty):
    """Opens a new database with a grammar."""
    return lambda grammar: tfsdb.open(copy_of_empty(grammar))


@pytest.fixture(scope="session")
def copy_of_empty_erg(copy_of_empty, corpora):
    return lambda: copy_of_empty(corpora / "erg")


@pytest.fixture(scope="session")
def erg_gold(copy_of_empty_erg, corpora):
    """For each gold profile, a read-only database that holds it and the report of its load.

    `mrs` and `csli` share a database, as the key of queries counts them together.
    """
    loads = {}
    for profiles in (["mrs", "csli"], ["hike"]):
        folder = copy_of_empty_erg()
        with tfsdb.open(folder) as db:
            reports = {name: db.load(corpora / "erg/tsdb/gold" / name) for name in profiles}
        db = tfsdb.open(folder, readonly=True)
        loads |= {name: (db, report) for name, report in reports.items()}
    yield loads
    for db, _ in loads.values():
        db.close()


@pytest.fixture(scope="session")
def erg_signs(erg_gold):
    """The 11,591 signs of the profiles `mrs` and `csli`, read-only."""
    return erg_gold["mrs"][0]


GRAMMARY = {
    "porgram": ("ace/my-config.tdl", "tsdb/work/core"),
    "zhong": ("cmn/zhs/ace/config.tdl", "cmn/zhs/tsdb/gold/cmnedu"),
    "yue": ("ace/config.tdl", ""),
    "krg": ("ace/config.tdl", "tsdb/gold/kpsg"),
    "norsource": ("ace/norsource_config.tdl", "tsdb/gold/norm_bon_776_igtest_ace"),
    "jacy": ("ace/config.tdl", "tsdb/gold/mrs"),
}


@pytest.fixture(scope="session")
def grammary(corpora, tmp_path_factory):
    """Gives the folder of a new database with one of these grammars, and its profile.

    Each grammar is compiled only once.
    """
    empty = tmp_path_factory.mktemp("grammary")

    def copy(name):
        config, profile = (corpora / "grammary" / name / part for part in GRAMMARY[name])
        if not (empty / name).exists():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", tfsdb.Notice)
                tfsdb.open(empty / name, config).close()
        return shutil.copytree(empty / name, tmp_path_factory.mktemp(name) / "db"), profile

    return copy
