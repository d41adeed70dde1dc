"""Loading and querying the signs of the Redwoods treebank."""

from __future__ import annotations

import random
import shutil
import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

import tfsdb
from benchmarks import planners
from benchmarks.measure import TFSDB, Bench, figure, function, heading, process, seconds, settle
from benchmarks.redwoods import (
    PAPER_SPEED_UPS,
    Queries,
    config,
    filtering_rate,
    profiles,
    query_set,
    total,
)
from tfsdb.kernel.check import Test

SELECTIVE = '[ SYNSEM.LKEYS.KEYREL.CARG "Abrams" ]'


def read_with_pydelphin(*paths: str) -> None:
    from delphin import derivation, itsdb

    def read() -> None:
        for path in paths:
            for (text,) in itsdb.TestSuite(path).select_from("result", ["derivation"]):
                derivation.from_string(text)

    print(seconds(read))


def answer_all(path: str, shared: str, cache_bytes: str) -> None:
    with tfsdb.open(path, readonly=True, cache_bytes=int(cache_bytes)) as db:
        for letter in "AB":
            total(db, query_set(db, Path(shared), letter))


def load(bench: Bench, path: Path) -> None:
    readings, runs = [], []
    for _ in range(3):
        shutil.rmtree(path, ignore_errors=True)
        readings.append(float(function("signs", "read_with_pydelphin", *profiles(bench)).output))
        runs.append(process([*TFSDB, "load", path, "--grammar", config(bench), *profiles(bench)]))
    reading, run = min(readings), min(runs)
    with tfsdb.open(path, readonly=True) as db:
        stats = db.stats()
    detail = f"{run.seconds:.1f} s with the grammar, against {reading:.1f} s"
    figure("load over PyDelphin reading the derivations", run.seconds / reading, "≤ 3", detail)
    detail = f"{stats['records']:,} signs, {stats['cores']:,} cores"
    figure("bytes on disk for each sign", stats["bytes"] / stats["records"], "≤ 2,270", detail)
    figure("MB of anonymous memory while loading", run.memory / 1e6, "≤ 1,000")


def whole_process(bench: Bench, path: Path) -> None:
    def time(command: list[object]) -> float:
        return seconds(partial(subprocess.run, command, check=True, capture_output=True), 10)

    query = time([*TFSDB, "query", path, SELECTIVE, "--mode", "specific"])
    imports = time([sys.executable, "-c", "import numpy, click"])
    detail = f"{query * 1e3:.0f} ms against {imports * 1e3:.0f} ms"
    figure(
        "a selective `tfsdb query` over importing numpy and click", query / imports, "≤ 3", detail
    )
    cache = 32 << 20
    run = function("signs", "answer_all", path, bench.shared, cache)
    figure("MB of anonymous memory beyond a full cache", (run.memory - cache) / 1e6, "≤ 200")


def against_nltk(db: tfsdb.Database, queries: Queries) -> None:
    from nltk import FeatStruct

    def untyped(structure: tfsdb.Structure) -> FeatStruct:
        nodes, todo = {structure.node: FeatStruct()}, [structure]
        for node in todo:
            for feature, value in node.items():
                if value.node not in nodes:
                    nodes[value.node] = FeatStruct()
                    todo.append(value)
                nodes[node.node][feature] = nodes[value.node]
        return nodes[structure.node]

    chance, ours, theirs, pairs = random.Random(1), 0.0, 0.0, 0
    for query in queries:
        if ids := db.query(query).ids:
            sign = db[chance.choice(ids)].structure
            left, right = untyped(query), untyped(sign)
            assert query.unifiable(sign) and left.unify(right) is not None
            ours += seconds(partial(query.unifiable, sign), 3)
            theirs += seconds(partial(left.unify, right), 3)
            pairs += 1
    detail = f"{ours / pairs * 1e6:.1f} µs against {theirs / pairs * 1e3:.1f} ms"
    figure("NLTK's `unify` over one check", theirs / ours, "≥ 1,000", detail)


def ideal_time(db: tfsdb.Database, queries: Queries, graphs: dict[int, bytes]) -> float:
    """The kernel's time for the true answers alone: whole, in memory, in one call on one thread."""
    ideal = 0.0
    for query in queries:
        answers = [graphs[id_] for id_ in db.query(query).ids]
        test = Test(db.signature.tables, query.canonical, 0, tfsdb.Mode.UNIFIABLE.code)
        ideal += seconds(partial(test.graphs, answers), 2)
    return ideal


def one_set(path: Path, db: tfsdb.Database, letter: str, queries: Queries, graphs: dict) -> float:
    """Print a query set's figures, and return its time with `scan`."""
    figure(f"% of non-answers removed, set {letter}", filtering_rate(db, queries), "≥ 95")
    ideal, warm = ideal_time(db, queries, graphs), total(db, queries, 3)
    with tfsdb.open(path, readonly=True, jobs=1) as fresh:
        own = [fresh.structure(query) for query in queries]
        cold, single = total(fresh, own), total(fresh, own, 3)
    detail = (
        f"{warm:.2f} s against {ideal:.2f} s; on one thread {single / ideal:.2f}, "
        f"and {cold / ideal:.2f} if it also starts with an empty cache"
    )
    figure(f"query time over ideal time, set {letter}", warm / ideal, "≤ 0.5", detail)
    scan = total(db, queries, scan=True)
    share = 100 * statistics.mean(len(db.query(query)) for query in queries) / len(db)
    target = f"> {PAPER_SPEED_UPS[letter]}"
    figure(
        f"speed-up over `--scan`, set {letter}", scan / warm, target, f"{share:.1f}% are answers"
    )
    return scan


def subsumption(db: tfsdb.Database, queries: Queries) -> None:
    answers = [db.query(query, "specific") for query in queries]
    unloaded = sum(len(found) >= 0 and found.plan.loaded == 0 for found in answers)
    figure("`specific` queries of set C that load no structure", unloaded, "≥ 15 of 20")
    ratios = [
        total(db, [q], mode="specific", scan=True) / total(db, [q], 3, mode="specific")
        for q in queries
    ]
    figure("their median speed-up over `--scan`", statistics.median(ratios), "≥ 100")


def run(bench: Bench) -> None:
    path = bench.work / "signs.db"
    heading()
    load(bench, path)
    whole_process(bench, path)
    with tfsdb.open(path, readonly=True) as db:
        sets = {letter: query_set(db, bench.shared, letter) for letter in "AB"}
        against_nltk(db, sets["A"])
        graphs = {record.id: record.structure.canonical for record in db}
        settle()
        scans = {letter: one_set(path, db, letter, sets[letter], graphs) for letter in sets}
        subsumption(db, query_set(db, bench.shared, "C"))
        planners.sweep(db, sets, scans, bench.plots)
