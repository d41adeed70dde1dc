"""Loading and searching a dependency treebank, beside `conllu` and `treesearch-ud`."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import tfsdb
from benchmarks.measure import TFSDB, Bench, figure, function, heading, process, seconds

COPIES = 20
TREESEARCH = "treesearch-ud==0.3.1"

# Each search as patterns and as a query of treesearch-ud, whose `nsubj` leaves out subtypes.
SEARCHES = {
    "a selective search": (
        ['#v & [ LEMMA "give" ]', "[ DEPREL iobj, HEAD #v ]"],
        'MATCH { V [lemma="give"]; I []; V -[iobj]-> I; }',
        "≥ 100",
    ),
    "a broad search": (
        ["#v & [ UPOS verb ]", "[ DEPREL nsubj, HEAD #v ]", "[ DEPREL obj, HEAD #v ]"],
        'MATCH { V [upos="VERB"]; S []; O []; V -[nsubj]-> S; V -[obj]-> O; }',
        "≥ 10",
    ),
}

TIME_TREESEARCH = """
import sys, time, treesearch
times = []
for _ in range(3):
    started = time.perf_counter()
    count = sum(1 for _ in treesearch.load(sys.argv[1]).search(sys.argv[2], ordered=False))
    times.append(time.perf_counter() - started)
print(min(times), count)
"""


def write_copies(bench: Bench, file: Path, copies: int) -> None:
    """Each sentence's first FORM gets the copy's number, so that no two copies share a graph."""
    files = sorted((bench.corpora / "ud-ewt").glob("*.conllu"))
    text = "".join(each.read_text(encoding="utf-8") for each in files)
    with file.open("w", encoding="utf-8") as stream:
        for copy in range(copies):
            stream.write(re.sub(r"(?m)^1\t[^\t]*", rf"\g<0>{copy}", text))


def simplify(source: Path, file: Path) -> None:
    """treesearch-ud reads neither empty nodes nor the DEPS that point to them."""
    text = re.sub(r"(?m)^\d+\.\d+\t.*\n", "", source.read_text(encoding="utf-8"))
    file.write_text(re.sub(r"(?m)^((?:[^\t\n]*\t){8})[^\t\n]*", r"\1_", text), encoding="utf-8")


def treesearch_python(bench: Bench) -> Path:
    """An environment of its own, as treesearch-ud needs Python 3.12 or later."""
    for python in (sys.executable, *map(shutil.which, ("python3.13", "python3.12"))):
        check = [python, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"]
        if python and subprocess.run(check, capture_output=True).returncode == 0:
            process([python, "-m", "venv", bench.work / "peer"])
            process([bench.work / "peer/bin/pip", "install", "--quiet", TREESEARCH])
            return bench.work / "peer/bin/python"
    raise SystemExit("error: treesearch-ud needs python3.12 or python3.13 on the PATH")


def read_with_conllu(path: str) -> None:
    import conllu

    with Path(path).open(encoding="utf-8") as file:
        print(seconds(lambda: sum(1 for _ in conllu.parse_incr(file))))


def count(db: tfsdb.Database, patterns: list[str]) -> int:
    return len(db.search(patterns))


def searches(bench: Bench, path: Path, source: Path) -> None:
    python, simple = treesearch_python(bench), bench.work / "simple.conllu"
    simplify(source, simple)
    for name, (patterns, query, target) in SEARCHES.items():
        theirs, found = process([python, "-c", TIME_TREESEARCH, simple, query]).output.split()
        with tfsdb.open(path, readonly=True) as db:
            cold, warm = (seconds(partial(count, db, patterns), repeat) for repeat in (1, 3))
            detail = (
                f"{count(db, patterns):,} matches in {warm * 1e3:.1f} ms, or {cold * 1e3:.0f} ms "
                f"with an empty cache, against {int(found):,} in {float(theirs) * 1e3:.0f} ms"
            )
        figure(f"treesearch-ud over {name}", float(theirs) / warm, target, detail)


def run(bench: Bench) -> None:
    source, path = bench.work / "words.conllu", bench.work / "words.db"
    write_copies(bench, source, COPIES)
    heading()
    reading = float(function("treebanks", "read_with_conllu", source).output)
    small = process([*TFSDB, "load", path, source])
    detail = f"{small.seconds:.1f} s against {reading:.1f} s"
    figure("load over `conllu.parse_incr`", small.seconds / reading, "≤ 2", detail)
    with tfsdb.open(path, readonly=True) as db:
        size, words = db.stats()["bytes"], len(db)
    detail = f"{size / 1e6:.0f} MB for {words:,} words"
    figure("database size over that of the text", size / source.stat().st_size, "≤ 3", detail)
    searches(bench, path, source)
    write_copies(bench, source, 10 * COPIES)
    large = process([*TFSDB, "load", bench.work / "large.db", source])
    detail = f"{large.seconds:.0f} s"
    figure("load time at ten times the words", large.seconds / small.seconds, "≤ 12", detail)
    detail = f"{large.memory / 1e6:.0f} MB against {small.memory / 1e6:.0f} MB"
    figure("anonymous memory at ten times the words", large.memory / small.memory, "≤ 1.5", detail)
