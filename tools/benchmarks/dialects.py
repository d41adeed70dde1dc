"""Grew's requests beside tfsdb's own patterns, and frames beside DuckDB's, on a million words."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks import peers
from benchmarks.measure import TFSDB, Bench, figure, function, heading, process
from benchmarks.questions import WORDS
from benchmarks.treebanks import LOADS, RUNS, Databases, unpack_million

_PROGRAM = """
import json, sys, time, {modules}
path, question = sys.argv[1], json.loads(sys.argv[2])
started = time.perf_counter()
{answer}
print(json.dumps([time.perf_counter() - started, {check}]))
"""
_SEARCH = _PROGRAM.format(
    modules="tfsdb",
    answer="found = tfsdb.open(path, readonly=True).search(*question[0], **question[1])\n"
    "answer = found.count_by(*question[2]) if question[2] else [len(found)]",
    check="sum(answer.values() if question[2] else answer)",
)
_ROWS = "[len(frame), sorted(map(str, frame.fillna('').values.tolist()))[::1000]]"
_OUR_FRAME = _PROGRAM.format(
    modules="pandas, pyarrow, tfsdb",
    answer="frame = tfsdb.open(path, readonly=True).search(question[0]).to_pandas(*question[1])",
    check=_ROWS,
)
_THEIR_FRAME = _PROGRAM.format(
    modules="pandas, pyarrow, duckdb",
    answer="frame = duckdb.connect(path, read_only=True).execute(question).df()",
    check=_ROWS,
)
_FRAME = (
    ["#h", "#d & [ DEPREL case, HEAD #h ]"],
    ["#d.FORM", "#d.LEMMA", "#h.FORM", "#h.LEMMA", "#h.XPOS"],
)
_FRAME_SQL = (
    "SELECT d.form, d.lemma, h.form, h.lemma, nullif(h.xpos, '_') "
    "FROM w d JOIN w h ON d.head = h.id WHERE d.rel = 'case'"
)

_Asked = tuple[str, Path, object]
"""A program, its database and its question."""


def _ask(program: str, path: Path, question: object) -> tuple[float, object]:
    seconds, answer = json.loads(
        process([sys.executable, "-c", program, path, json.dumps(question)]).output
    )
    return seconds, answer


def _in_turns(one: _Asked, other: _Asked) -> list[tuple[float, Any]]:
    """The median milliseconds of each side, and its answer."""
    runs = [(_ask(*one), _ask(*other)) for _ in range(RUNS)]
    return [(1000 * median(run[side][0] for run in runs), runs[0][side][1]) for side in (0, 1)]


def beside_patterns(database: Path) -> None:
    """The counts differ a little, as Grew has empty nodes too."""
    heading(("search", "Grew over patterns", "Grew, ms", "patterns", "Grew's matches", "patterns'"))
    for question in (question for question in WORDS if question.grew):
        own = (
            [question.patterns],
            {"without": question.without},
            [question.count_by] * bool(question.count_by),
        )
        theirs = [], {"grew": question.grew[0]}, question.grew[1:]
        (grew, found), (patterns, own_found) = _in_turns(
            (_SEARCH, database, theirs), (_SEARCH, database, own)
        )
        figure(
            question.name,
            grew / patterns,
            f"{grew:.1f}",
            f"{patterns:.1f}",
            f"{found:,}",
            f"{own_found:,}",
        )


def key(bench: Bench, database: Path, load: float) -> None:
    times = {}
    for text in (bench.shared / "keys" / "grew.jsonl").read_text("utf-8").splitlines():
        line = json.loads(text)
        question = [], {"grew": line["request"]}, line.get("by", [])
        times[line["request"]] = median(_ask(_SEARCH, database, question)[0] for _ in range(3))
    slowest, middle = max(times, key=times.__getitem__), median(times.values())
    figure(
        "DuckDB's load over the median request of the key",
        load / middle,
        f"{load:.2f} s against {1000 * middle:.0f} ms",
    )
    figure(
        "DuckDB's load over the slowest",
        load / times[slowest],
        f"{1000 * times[slowest]:.0f} ms for `{slowest}`",
    )


def run(bench: Bench) -> None:
    source, databases = unpack_million(bench), Databases.named(bench.work / "words")
    process([*TFSDB, "load", databases.tfsdb, source])
    plains = [bench.work / f"plain{n}.duckdb" for n in range(LOADS)]
    load = median(function("peers", "load_words", source, plain).seconds for plain in plains)
    peers.words(plains[0], databases.duckdb, databases.sqlite3)
    beside_patterns(databases.tfsdb)
    heading()
    key(bench, databases.tfsdb, load)
    sides = (_OUR_FRAME, databases.tfsdb, _FRAME), (_THEIR_FRAME, databases.duckdb, _FRAME_SQL)
    (ours, rows), (theirs, their_rows) = _in_turns(*sides)
    if rows != their_rows:
        raise SystemExit("error: the two frames differ")
    detail = f"{ours:.0f} ms against {theirs:.0f} ms for {rows[0]:,} rows"
    figure("a frame of five columns over DuckDB's", ours / theirs, detail)
