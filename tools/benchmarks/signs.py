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
from benchmarks.measure import (
    FIGURES,
    TFSDB,
    Bench,
    Run,
    figure,
    function,
    heading,
    process,
    seconds,
    settle,
)
from benchmarks.redwoods import (
    Queries,
    config,
    filtering_rate,
    passes,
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
    """PyDelphin has one thread, so the ratio is of a load on one thread."""

    def anew(*options: str) -> Run:
        shutil.rmtree(path, ignore_errors=True)
        return process(
            [*TFSDB, "load", path, "--grammar", config(bench), *profiles(bench), *options]
        )

    def read() -> float:
        return float(function("signs", "read_with_pydelphin", *profiles(bench)).output)

    turns = [(read(), anew("--jobs", "1"), anew()) for _ in range(3)]
    reading, single, run = map(min, zip(*turns, strict=True))
    with tfsdb.open(path, readonly=True) as db:
        stats = db.stats()
    detail = (
        f"{single.seconds:.1f} s with the grammar, against {reading:.1f} s; "
        f"{run.seconds:.1f} s on all processors"
    )
    figure("load over PyDelphin reading the derivations", single.seconds / reading, detail)
    detail = f"{stats['records']:,} signs, {stats['cores']:,} cores"
    figure("bytes on disk for each sign", stats["bytes"] / stats["records"], detail)
    figure("MB of anonymous memory while loading", run.memory / 1e6, "")


def keep_general(bench: Bench) -> None:
    """Both loads begin with a database that has the grammar and no records."""
    empty, path = bench.work / "grammar-only.db", bench.work / "general.db"
    shutil.rmtree(empty, ignore_errors=True)
    tfsdb.open(empty, config(bench)).close()

    def time(keep: str) -> float:
        shutil.rmtree(path, ignore_errors=True)
        with tfsdb.open(shutil.copytree(empty, path)) as db:
            return seconds(partial(db.load, bench.corpora / "erg/tsdb/bench/trec", keep=keep))

    plain, general = map(min, zip(*[(time("all"), time("general")) for _ in range(3)], strict=True))
    detail = f"{general:.2f} s against {plain:.2f} s"
    figure("`--keep general` over a plain load of `trec`", general / plain, detail)


def whole_process(bench: Bench, path: Path) -> None:
    def time(command: list[object]) -> float:
        return seconds(partial(subprocess.run, command, check=True, capture_output=True), 10)

    query = time([*TFSDB, "query", path, SELECTIVE, "--mode", "specific"])
    imports = time([sys.executable, "-c", "import numpy, click"])
    detail = f"{query * 1e3:.0f} ms against {imports * 1e3:.0f} ms"
    figure("a selective `tfsdb query` over importing numpy and click", query / imports, detail)
    cache = 32 << 20
    run = function("signs", "answer_all", path, bench.shared, cache)
    figure("MB of anonymous memory beyond a full cache", (run.memory - cache) / 1e6, "")


def against_nltk(db: tfsdb.Database, queries: Queries) -> None:
    """Both sides build the result of a unification that succeeds. NLTK's has no types."""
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
            assert query.unify(sign) is not None and left.unify(right) is not None
            ours += seconds(partial(query.unify, sign), 3)
            theirs += seconds(partial(left.unify, right), 3)
            pairs += 1
    detail = f"{ours / pairs * 1e6:.1f} µs against {theirs / pairs * 1e3:.1f} ms"
    figure("NLTK's `unify` over tfsdb's", theirs / ours, detail)


def ideal_time(db: tfsdb.Database, queries: Queries, graphs: dict[int, bytes]) -> float:
    """The kernel's time for the true answers alone: whole, in memory, in one call on one thread."""
    ideal = 0.0
    for query in queries:
        answers = [graphs[id_] for id_ in db.query(query).ids]
        test = Test(db.signature.tables, query.canonical, 0, tfsdb.Mode.UNIFIABLE.code)
        ideal += seconds(partial(test.graphs, answers))
    return ideal


def one_set(db: tfsdb.Database, letter: str, queries: Queries, graphs: dict) -> float:
    """Print a query set's figures, and return its time with `scan`.

    Each side of a ratio is one pass on one thread.
    """
    share = 100 * statistics.mean(len(db.query(query)) for query in queries) / len(db)
    rate = filtering_rate(db, queries)
    figure(f"% of non-answers removed, set {letter}", rate, f"{share:.1f}% are answers")
    ideal = ideal_time(db, queries, graphs)
    first, warm = passes(db.path, queries, 2)
    detail = f"{first:.2f} s against {ideal:.2f} s; a second pass takes {warm:.2f} s"
    figure(f"first pass over ideal time, set {letter}", first / ideal, detail)
    (scan,) = passes(db.path, queries, scan=True)
    figure(f"speed-up over `--scan`, set {letter}", scan / first, f"`--scan` takes {scan:.0f} s")
    return scan


def subsumption(db: tfsdb.Database, queries: Queries) -> None:
    answers = [db.query(query, "specific") for query in queries]
    unloaded = sum(len(found) >= 0 and found.plan.loaded == 0 for found in answers)
    figure("`specific` queries of set C that load no structure", unloaded, f"of {len(queries)}")
    time = partial(passes, db.path, mode="specific")
    ratios = [time([query], scan=True)[0] / time([query])[0] for query in queries]
    figure(
        "their median speed-up over `--scan`", statistics.median(ratios), "each on a fresh handle"
    )


def run(bench: Bench) -> None:
    path = bench.work / "signs.db"
    heading(FIGURES)
    load(bench, path)
    keep_general(bench)
    whole_process(bench, path)
    with tfsdb.open(path, readonly=True) as db:
        sets = {letter: query_set(db, bench.shared, letter) for letter in "AB"}
        against_nltk(db, sets["A"])
        graphs = {record.id: record.structure.canonical for record in db}
        settle()
        scans = {letter: one_set(db, letter, sets[letter], graphs) for letter in sets}
        subsumption(db, query_set(db, bench.shared, "C"))
        planners.sweep(db, sets, scans, bench.plots)
