"""Loading and searching treebanks, beside DuckDB and SQLite."""

from __future__ import annotations

import json
import lzma
import shutil
import sys
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import tfsdb
from benchmarks import peers
from benchmarks.measure import TFSDB, Bench, figure, function, heading, process
from benchmarks.questions import TREES, WORDS, Question

RUNS = 7
LOADS = 3

# Each program is given a database and a question. It imports its engine and nothing else, and
# prints the seconds from before opening the database to the whole answer, and that answer.
_PROGRAM = """
import json, sys, time, {module}
path, question = sys.argv[1], json.loads(sys.argv[2])
started = time.perf_counter()
{answer}
print(json.dumps([time.perf_counter() - started, answer]))
"""
_ANSWERS = {
    "tfsdb": "found = tfsdb.open(path, readonly=True).search(question[0], without=question[1])\n"
    "answer = list(found.count_by(question[2]).items()) if question[2] else [[len(found)]]",
    "duckdb": "answer = duckdb.connect(path, read_only=True).execute(question).fetchall()",
    "sqlite3": "answer = sqlite3.connect(path).execute(question).fetchall()",
}
_ASK_DUCKDB = """
import sys, duckdb
for row in duckdb.connect(sys.argv[1], read_only=True).execute(sys.argv[2]).fetchall(): print(*row)
"""


class Databases(NamedTuple):
    tfsdb: Path
    duckdb: Path
    sqlite3: Path

    @classmethod
    def named(cls, stem: Path) -> Databases:
        return cls(*(stem.with_suffix(f".{engine}") for engine in cls._fields))


def first_answer(
    engine: str, path: Path, question: object
) -> tuple[float, set[tuple[object, ...]]]:
    program = _PROGRAM.format(module=engine, answer=_ANSWERS[engine])
    seconds, answer = json.loads(
        process([sys.executable, "-c", program, path, json.dumps(question)]).output
    )
    return seconds, set(map(tuple, answer))


def _best_sql(engine: str, path: Path, question: Question) -> str:
    """The quickest of the ways to ask that the engine understands."""
    times = {}
    for sql in question.sql:
        try:
            times[sql] = min(first_answer(engine, path, sql)[0] for _ in range(2))
        except RuntimeError:
            continue
    return min(times, key=times.__getitem__)


def _command(path: Path, question: Question) -> list[object]:
    options = [word for pattern in question.without for word in ("--without", pattern)]
    options += ["--count-by", question.count_by] if question.count_by else ["--count"]
    return [*TFSDB, "search", path, *question.patterns, *options]


def searches(databases: Databases, questions: tuple[Question, ...]) -> None:
    """All sides take turns, and each figure is the median of as many new processes."""
    heading(
        (
            "search",
            "matches",
            "tfsdb, ms",
            "DuckDB",
            "SQLite",
            "the better over ours",
            "whole processes",
        )
    )
    ratios = []
    for question in questions:
        asked: dict[str, object] = {
            "tfsdb": (question.patterns, question.without, question.count_by)
        }
        asked |= {e: _best_sql(e, getattr(databases, e), question) for e in ("duckdb", "sqlite3")}
        times: dict[str, list[float]] = {name: [] for name in (*asked, "ours", "theirs")}
        for _ in range(RUNS):
            answers = []
            for engine, form in asked.items():
                seconds, answer = first_answer(engine, getattr(databases, engine), form)
                times[engine].append(seconds)
                answers.append(answer)
            if any(answer != answers[0] for answer in answers):
                raise SystemExit(f"error: the engines do not agree on {question.name}")
            times["ours"].append(process(_command(databases.tfsdb, question)).seconds)
            theirs = [sys.executable, "-c", _ASK_DUCKDB, databases.duckdb, asked["duckdb"]]
            times["theirs"].append(process(theirs).seconds)
        ours, duck, lite, command, script = (1000 * median(each) for each in times.values())
        ratios.append(min(duck, lite) / ours)
        matches = sum(int(str(row[-1])) for row in answers[0])
        print(
            f"| {question.name} | {matches:,} | {ours:.1f} | {duck:.1f} | {lite:.1f} | "
            f"{ratios[-1]:.1f} | {command / script:.2f} ({command:.0f} ms against {script:.0f}) |",
            flush=True,
        )
    print(f"| geometric mean | | | | | **{geometric_mean(ratios):.1f}** | |")


def unpack_million(bench: Bench) -> Path:
    source = bench.work / "million.conllu"
    with source.open("wb") as stream:
        for file in sorted((bench.corpora / "ud-million").glob("*.conllu.xz")):
            stream.write(lzma.decompress(file.read_bytes()))
    return source


def _size(path: Path) -> int:
    with tfsdb.open(path, readonly=True) as db:
        return int(db.stats()["bytes"])


def words(bench: Bench) -> None:
    source, databases = unpack_million(bench), Databases.named(bench.work / "words")
    plain, ours, theirs = bench.work / "plain.duckdb", [], []
    for _ in range(LOADS):
        shutil.rmtree(databases.tfsdb, ignore_errors=True)
        plain.unlink(missing_ok=True)
        ours.append(process([*TFSDB, "load", databases.tfsdb, source]).seconds)
        theirs.append(function("peers", "load_words", source, plain).seconds)
    heading()
    detail = f"{median(ours):.2f} s against {median(theirs):.2f} s"
    figure("load over DuckDB's", median(ours) / median(theirs), detail)
    size, text = _size(databases.tfsdb), source.stat().st_size
    detail = f"{size / 1e6:.1f} MB for {text / 1e6:.1f}; DuckDB: {plain.stat().st_size / text:.2f}"
    figure("size over that of the text", size / text, detail)
    peers.words(plain, databases.duckdb, databases.sqlite3)
    searches(databases, WORDS)


def trees(bench: Bench) -> None:
    files, databases = (
        sorted((bench.corpora / "gum").glob("*.ptb")),
        Databases.named(bench.work / "trees"),
    )
    load = process([*TFSDB, "load", databases.tfsdb, *files])
    size, text = _size(databases.tfsdb), sum(file.stat().st_size for file in files)
    with tfsdb.open(databases.tfsdb, readonly=True) as db:
        print(
            f"\nGUM: {len(db):,} nodes load in {load.seconds:.2f} s, "
            f"into {size / text:.2f} times the size of their text"
        )
    peers.trees(files, databases.duckdb, databases.sqlite3)
    searches(databases, TREES)


def run(bench: Bench) -> None:
    words(bench)
    trees(bench)
