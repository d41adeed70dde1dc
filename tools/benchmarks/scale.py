"""How the costs of a treebank grow from a million words to a hundred million."""

from __future__ import annotations

import shutil

import tfsdb
from benchmarks.measure import TFSDB, Bench, heading, process
from benchmarks.questions import WORDS
from benchmarks.treebanks import unpack_million

COPIES = (1, 10, 100)


def run(bench: Bench) -> None:
    """Copies gain nothing from each other, as each chunk has its own dictionaries."""
    source, path = unpack_million(bench), bench.work / "scale.db"
    heading(
        (
            "words",
            "load, s a million",
            "MB a million",
            "load's memory, MB",
            "search, ms a million",
            "its memory",
        )
    )
    for copies in COPIES:
        shutil.rmtree(path, ignore_errors=True)
        load = process([*TFSDB, "load", path, "--again", *[source] * copies])
        search = process([*TFSDB, "search", path, *WORDS[1].patterns, "--count"])
        with tfsdb.open(path, readonly=True) as db:
            words, size = len(db), db.stats()["bytes"]
        print(
            f"| {words:,} | {load.seconds / words * 1e6:.2f} | {size / words:.1f} | "
            f"{load.memory / 1e6:.0f} | {search.seconds / words * 1e9:.1f} | "
            f"{search.memory / 1e6:.0f} |",
            flush=True,
        )
