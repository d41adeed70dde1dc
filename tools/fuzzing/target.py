"""What a target is, and the samples that targets start from."""

from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import tfsdb

DATA = Path(__file__).resolve().parents[2] / "data"
GRAMMAR = DATA / "grammar" / "config.tdl"


class Target(NamedTuple):
    """Both functions run in a scratch folder of their own."""

    run: Callable[[bytes], object]
    seeds: Callable[[], Iterable[bytes | str]]


@cache
def signs() -> tfsdb.Database:
    database = tfsdb.open("signs.db", GRAMMAR, jobs=1)
    database.load(DATA / "treebank")
    return database


@cache
def parses() -> tfsdb.Database:
    database = tfsdb.open("parses.db", GRAMMAR, jobs=1)
    database.load(DATA / "treebank", as_="parses")
    return database


@cache
def words() -> tfsdb.Database:
    database = tfsdb.open("words.db", jobs=1)
    database.load(DATA / "words.conllu", DATA / "trees.mrg", DATA / "entries.jsonl")
    return database


def sample(name: str) -> str:
    return (DATA / name).read_text(encoding="utf-8")
