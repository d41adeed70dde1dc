"""Loading and searching a treebank as parses, beside PyDelphin only reading its derivations."""

from __future__ import annotations

import json
from statistics import median

import tfsdb
from benchmarks.measure import TFSDB, Bench, figure, function, heading, process
from benchmarks.redwoods import config, profiles
from benchmarks.treebanks import first_answer

RUNS = 3


def run(bench: Bench) -> None:
    seconds, sources = {}, profiles(bench)
    for view in ("signs", "parses"):
        load = [*TFSDB, "load", bench.work / view, "--grammar", config(bench), "--as", view]
        seconds[view] = process([*load, *sources]).seconds
    reading = float(function("signs", "read_with_pydelphin", *sources).output)
    with tfsdb.open(bench.work / "parses", readonly=True) as db:
        records, size = len(db), db.stats()["bytes"]
    heading()
    detail = f"{seconds['parses']:.1f} s against {seconds['signs']:.1f} s"
    figure("load as parses over load as signs", seconds["parses"] / seconds["signs"], detail)
    figure("bytes on disk for each record", size / records, f"{records:,} records")
    lines = (bench.shared / "keys" / "erg-searches.jsonl").read_text(encoding="utf-8").splitlines()
    heading(
        ("view", "search", "matches", "first answer, ms", f"PyDelphin's {reading:.1f} s over it")
    )
    ratios = []
    for key in map(json.loads, lines):
        question = key["patterns"], key["without"], None
        runs = [first_answer("tfsdb", bench.work / key["as"], question) for _ in range(RUNS)]
        first, ((count,),) = median(time for time, _ in runs), runs[0][1]
        ratios.append(reading / first)
        text = " ".join([*key["patterns"], *(f"--without {p}" for p in key["without"])])
        print(f"| {key['as']} | `{text}` | {count:,} | {1000 * first:.0f} | {ratios[-1]:.0f} |")
    print(f"| | median, and worst | | | {median(ratios):.0f}, and {min(ratios):.0f} |")
