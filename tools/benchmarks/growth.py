"""How the costs of a database of signs grow with its size."""

from __future__ import annotations

import random
import shutil
from functools import partial
from pathlib import Path

import tfsdb
from benchmarks.measure import Bench, figure, heading, seconds
from benchmarks.redwoods import config, profiles, query_set, total
from tfsdb.formats.text import read_lines

ADDS = 1000


def every_tenth_parse(bench: Bench) -> list[Path]:
    copies = []
    for profile in profiles(bench):
        copy = shutil.copytree(profile, bench.work / "tenth" / profile.name)
        (file,) = copy.glob("result*")
        rows = list(read_lines(file))[::10]
        file.unlink()
        (copy / "result").write_text("".join(row + "\n" for row in rows), encoding="utf-8")
        copies.append(copy)
    return copies


def costs(bench: Bench, path: Path, sources: list[Path]) -> tuple[int, dict[str, float]]:
    with tfsdb.open(path) as db:
        report = db.load(sources)
        queries = query_set(db, bench.shared, "A") + query_set(db, bench.shared, "B")
        found = {"load time": report.seconds, "size": db.stats()["bytes"]}
        return report.added, found | {"query time on A and B": total(db, queries, 3)}


def run(bench: Bench) -> None:
    tfsdb.open(bench.work / "empty.db", config(bench)).close()
    small, large = (shutil.copytree(bench.work / "empty.db", bench.work / name) for name in "sl")
    few, before = costs(bench, small, every_tenth_parse(bench))
    many, after = costs(bench, large, profiles(bench))
    heading()
    for what in before:
        figure(f"{what}, {many:,} signs over {few:,}", after[what] / before[what], "")
    with tfsdb.open(large) as full, tfsdb.open(bench.work / "empty.db") as empty:
        # A new string makes each sign new to both. They take turns, so both meet the same disk.
        ids = random.Random(1).sample(range(1, many), 3 * ADDS)
        signs = (full[i].structure.unify(full.structure(f'[ ORTH.FORM "{i}" ]')) for i in ids)
        times = {full: 0.0, empty: 0.0}
        for sign in list(filter(None, signs))[:ADDS]:
            for db in times:
                times[db] += seconds(partial(db.add, sign))
        assert len(empty) == ADDS
    detail = f"{times[full] / ADDS * 1e3:.1f} ms against {times[empty] / ADDS * 1e3:.1f} ms"
    what = "a durable `add` to the full database over one to an empty one"
    figure(what, times[full] / times[empty], detail)
