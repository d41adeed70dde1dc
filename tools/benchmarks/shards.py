"""Sharded databases: two workers beside one, and shards beside one database."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import distributed

import tfsdb
from benchmarks import redwoods
from benchmarks.measure import TFSDB, Bench, Run, figure, heading, process
from benchmarks.questions import WORDS
from benchmarks.treebanks import unpack_million

COPIES, FEW = 30, 3
RUNS = 3

SEARCHES = {
    "a verb with a subject and an object": (WORDS[1].patterns, None),
    "a table of subjects by their heads' lemmas": (["[ DEPREL nsubj ]"], "HEAD.LEMMA"),
}
SIGN_SEARCHES = {
    "rules by a daughter's part of speech": (
        ["[ SYNSEM.LOCAL.CAT.HEAD prep, @NEXT.SYNSEM.LOCAL.CAT.HEAD noun ]"],
        "@PARENT.@LABEL",
    ),
    "signs with a nominal predicate": (
        ["[ SYNSEM.LOCAL.CONT.RELS.LIST.(REST)*.FIRST.PRED ^_.*_n_.*$ ]"],
        None,
    ),
}

# It prints the seconds from before opening the database, with the imports done, and the answer.
_SEARCH = """
import json, sys, time, tfsdb, tfsdb.shards.handle
path, scheduler, (patterns, key) = sys.argv[1], sys.argv[2] or None, json.loads(sys.argv[3])
if scheduler:
    import tfsdb.shards.cluster
started = time.perf_counter()
found = (db := tfsdb.open(path, readonly=True, scheduler=scheduler)).search(patterns)
answer = found.count_by(key) if key else {"": len(found)}
print(json.dumps([time.perf_counter() - started, sorted(answer.items(), key=str)]))
"""


@contextmanager
def workers(count: int) -> Iterator[str]:
    """The address of a new cluster, whose workers have done their imports and nothing else."""
    with (
        distributed.LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        for module in ("cluster", "handle", "loading"):
            client.run(exec, f"import tfsdb.shards.{module}")
        yield cluster.scheduler_address


def search(path: Path, question: object, count: int = 0) -> tuple[float, object]:
    """A first search with so many workers, or with none: its seconds and its answer."""
    command = [sys.executable, "-c", _SEARCH, path]
    if count:
        with workers(count) as address:
            run = process([*command, address, json.dumps(question)])
    else:
        run = process([*command, "", json.dumps(question)])
    seconds, answer = json.loads(run.output)
    return seconds, answer


def compare(what: str, question: object, *sides: tuple[Path, int]) -> None:
    """The time of one side over that of the other. They take turns."""
    runs = [[search(path, question, count) for path, count in sides] for _ in range(RUNS)]
    if any(run[1] != runs[0][0][1] for both in runs for run in both):
        raise SystemExit(f"error: the two sides do not agree on {what}")
    first, second = (median(run[0] for run in side) for side in zip(*runs, strict=True))
    figure(what, first / second, f"{first * 1000:,.0f} ms against {second * 1000:,.0f}")


def load(path: Path, count: int, *sources: object) -> Run:
    with workers(count) as address:
        return process([*TFSDB, "load", path, *sources, "--scheduler", address])


def loads(what: str, path: Path, *sources: object) -> Run:
    """Load with one worker and with two, and keep the second database."""
    runs = []
    for count in (1, 2):
        shutil.rmtree(path, ignore_errors=True)
        runs.append(load(path, count, *sources))
    with tfsdb.open(path, readonly=True) as db:
        stats = db.stats()
    detail = f"{runs[0].seconds:.1f} s against {runs[1].seconds:.1f}; {stats['records']:,} records"
    detail += f" in {stats['shards']} shards, {stats['bytes'] / stats['records']:.1f} bytes each"
    figure(f"{what}: load, one worker over two", runs[0].seconds / runs[1].seconds, detail)
    return runs[1]


def words(bench: Bench) -> None:
    text, few, many = unpack_million(bench).read_bytes(), bench.work / "few", bench.work / "many"
    for file, copies in ((few, FEW), (many, COPIES)):
        with file.open("wb") as stream:
            stream.writelines([text] * copies)
    shards, small, one = (bench.work / name for name in ("shards.db", "small.db", "one.db"))
    large_load, small_load = loads("words", shards, many), load(small, 2, few)
    process([*TFSDB, "load", one, many])
    for name, question in SEARCHES.items():
        compare(f"{name}: one worker over two", question, (shards, 1), (shards, 2))
        compare(f"{name}: shards over one database, no scheduler", question, (shards, 0), (one, 0))
    pairs = {"loading": (large_load.memory, small_load.memory)}
    with workers(2) as address:
        for what, where in (("with", ["--scheduler", address]), ("without", [])):
            rest = *WORDS[1].patterns, "--format", "ids", "--output", bench.work / "ids", *where
            large, little = (
                process([*TFSDB, "search", db, *rest]).memory for db in (shards, small)
            )
            pairs[f"listing all matches {what} a scheduler"] = large, little
    for what, (large, little) in pairs.items():
        detail = f"{large / 1e6:.0f} MB against {little / 1e6:.0f}"
        figure(f"the client's memory at ten times the words, {what}", large / little, detail)


def signs(bench: Bench) -> None:
    path = bench.work / "signs.db"
    loads("signs", path, "--grammar", redwoods.config(bench), *redwoods.profiles(bench))
    for name, question in SIGN_SEARCHES.items():
        compare(f"{name}: one worker over two", question, (path, 1), (path, 2))


def run(bench: Bench) -> None:
    heading()
    words(bench)
    signs(bench)
