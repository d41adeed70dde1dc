"""Whole `tfsdb parse` commands on a profile, with one core and with two."""

from __future__ import annotations

import warnings

import tfsdb
from benchmarks.measure import TFSDB, Bench, figure, heading, process
from benchmarks.parsing import lexicon

BATCHES = {"erg": "csli", "erg-2007": "hike"}


def run(bench: Bench) -> None:
    warnings.simplefilter("ignore", tfsdb.Notice)
    heading()
    for grammar, profile in BATCHES.items():
        with lexicon(bench, f"{grammar}/ace/config.tdl") as db:
            command = [*TFSDB, "parse", db.path, bench.corpora / "erg/tsdb/gold" / profile]
        one, two = (process([*command, "--report", "--jobs", jobs]) for jobs in (1, 2))
        assert one.output == two.output
        items = one.output.count("\n") - 1
        detail = f"{items:,} items in {one.seconds:.1f} s and {two.seconds:.1f} s"
        figure(f"one core over two, {grammar} on {profile}", one.seconds / two.seconds, detail)
