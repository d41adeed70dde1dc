"""The Redwoods signs and the query sets that several suites use."""

from __future__ import annotations

import json
from pathlib import Path

import tfsdb
from benchmarks.measure import Bench, seconds

PAPER_SPEED_UPS = {"A": 2.84, "B": 37.9}
Queries = list[tfsdb.Structure]


def profiles(bench: Bench) -> list[Path]:
    return sorted((bench.corpora / "erg/tsdb/bench").iterdir())


def config(bench: Bench) -> Path:
    return bench.corpora / "erg/ace/config.tdl"


def query_set(db: tfsdb.Database, shared: Path, letter: str) -> Queries:
    lines = (shared / "keys/erg-queries.jsonl").read_text(encoding="utf-8").splitlines()
    return [db.structure(q["query"]) for q in map(json.loads, lines) if q["id"][0] == letter]


def total(db: tfsdb.Database, queries: Queries, repeat: int = 1, **options: object) -> float:
    """The time to find all answers to each query. tfsdb has no cache of results to switch off."""
    return seconds(lambda: [len(db.query(query, **options)) for query in queries], repeat)


def passes(path: Path, queries: Queries, count: int = 1, **options: object) -> list[float]:
    """The time of each pass over some queries on one thread, starting from an empty cache."""
    with tfsdb.open(path, readonly=True, jobs=1) as fresh:
        own = [fresh.structure(query) for query in queries]
        return [total(fresh, own, **options) for _ in range(count)]


def filtering_rate(db: tfsdb.Database, queries: Queries, **options: object) -> float:
    """The percentage of non-answers that the index removes."""
    removed = others = 0
    for query in queries:
        answers = db.query(query, **options)
        removed += answers.plan.records - answers.plan.candidates
        others += answers.plan.records - len(answers)
    return 100 * removed / others
