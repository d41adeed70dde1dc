"""Rounds of a context-free approximation of the ERG of 2007, beside a discrimination tree."""

from __future__ import annotations

import shutil
import time
import warnings
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

from pyroaring import BitMap

import tfsdb
from benchmarks.discrimination import EveryPair, Tree
from benchmarks.measure import Bench, figure, function, heading, settle
from tfsdb.approximation import terminals
from tfsdb.approximation.fixpoint import Fixpoint
from tfsdb.approximation.options import choose_options
from tfsdb.approximation.progress import Log, Progress
from tfsdb.approximation.restriction import Restriction
from tfsdb.approximation.run import PATHS
from tfsdb.parsing import quick_check
from tfsdb.parsing.lexicon import Lexicon
from tfsdb.parsing.rules import rules_of

LEXICAL_TYPES = 30
ROUNDS = 4
CACHE_BYTES = 8 << 20


class Outcome(NamedTuple):
    seconds: float
    memory: float
    structures: int


def anonymous_memory() -> int:
    return int(Path("/proc/self/status").read_text().partition("RssAnon:")[2].split()[0]) << 10


def small_lexicon(bench: Bench, path: Path) -> None:
    """One entry of each of the lexical types that have the most entries."""
    with tfsdb.open(path, bench.corpora / "erg-2007/ace/config.tdl") as db:
        db.load(as_="lexicon")
        by_type = defaultdict(list)
        for record in db:
            by_type[record.structure.type].append(record.id)
        kept = {ids[0] for ids in sorted(by_type.values(), key=len, reverse=True)[:LEXICAL_TYPES]}
        db.delete(id_ for ids in by_type.values() for id_ in ids if id_ not in kept)


def with_the_index(path: str, jobs: str, rounds: str) -> None:
    marks = []

    def mark(_: tfsdb.Approximation) -> None:
        if not marks:
            settle()
            marks.extend((time.perf_counter(), anonymous_memory()))

    with tfsdb.open(path, jobs=int(jobs), cache_bytes=CACHE_BYTES) as db:
        done = db.approximate(path + ".cfg", terminals="entries", rounds=int(rounds), progress=mark)
    print(time.perf_counter() - marks[0], marks[1], done.structures)


def with_a_tree(path: str, classes: str, rounds: str) -> None:
    with tfsdb.open(path, readonly=True, cache_bytes=CACHE_BYTES) as db:
        grammar, snapshot = db._grammar(), db._snapshot()
        rules, options = rules_of(grammar), choose_options(grammar, terminals="entries")
        lexicon, restriction = Lexicon(rules, snapshot), Restriction(rules, options)
        progress = Progress(options, BitMap())
        paths = quick_check.from_signature(rules, lexicon.sample(snapshot)).quick[:PATHS]
        tree = Tree(rules.signature, paths, progress)
        entries = terminals.entry_names(map(lexicon.entry, db), restriction)
        for graph in dict.fromkeys(graph for _, graph, _ in entries):
            tree.add(graph)
    kind = Fixpoint if classes == "classes" else EveryPair
    fixpoint = kind(restriction, [rule.name for rule in rules.rules], tree, progress, 1)
    progress.new = (0, tree.next_id)
    settle()
    started, before = time.perf_counter(), anonymous_memory()
    for _ in range(int(rounds)):
        for _ in fixpoint.round():
            progress.log = Log()  # the baseline is spared the keeping of productions
        for id_ in progress.replaced:
            tree.remove(id_)
        progress.end_round(tree.next_id)
    print(time.perf_counter() - started, before, len(progress.members))


def measure(bench: Bench, name: str, way: str) -> Outcome:
    path = shutil.copytree(bench.work / "lexicon.db", Path(mkdtemp(dir=bench.work), "copy.db"))
    run = function("approximation", name, path, way, ROUNDS)
    seconds, before, structures = run.output.split()
    return Outcome(float(seconds), (run.memory - int(before)) / 1e6, int(structures))


def side_by_side(bench: Bench) -> float:
    """The mean time of two separate one-thread runs at once, which share only the machine."""
    with ThreadPoolExecutor(2) as threads:
        runs = [threads.submit(measure, bench, "with_the_index", "1") for _ in range(2)]
    return sum(run.result().seconds for run in runs) / 2


def run(bench: Bench) -> None:
    warnings.simplefilter("ignore", tfsdb.Notice)
    small_lexicon(bench, bench.work / "lexicon.db")
    # tfsdb's runs are short enough for changes in the machine's speed to matter, so its threads
    # are compared by the best of three. A tree runs once, and so stands beside the first turn.
    turns = [
        (*(measure(bench, "with_the_index", jobs) for jobs in "12"), side_by_side(bench))
        for _ in range(3)
    ]
    one, two, pair = map(min, zip(*turns, strict=True))
    first = turns[0][0]
    runs = {
        "discrimination tree": measure(bench, "with_a_tree", "pairs"),
        "the tree, with tfsdb's classes of daughters": measure(bench, "with_a_tree", "classes"),
        "tfsdb, one thread": first,
        "tfsdb, two threads": turns[0][1],
    }
    heading([f"{ROUNDS} rounds from {LEXICAL_TYPES} lexical types", "seconds", "MB", "structures"])
    for name, outcome in runs.items():
        print(f"| {name} | {outcome.seconds:.1f} | {outcome.memory:.0f} | {outcome.structures:,} |")
    plain, classes = list(runs.values())[:2]
    heading()
    detail = f"{plain.seconds / first.seconds:.1f} without classes of daughters; paper: 2.8"
    figure("the tree's time over tfsdb's, one thread", classes.seconds / first.seconds, detail)
    figure("one thread over two", one.seconds / two.seconds, "paper: 3.2 on four")
    ceiling = 2 * one.seconds / pair
    figure("the same for two separate runs at once", ceiling, "the most that the machine gives")
    figure("the tree's memory over tfsdb's", plain.memory / first.memory, "paper: 9.64")
