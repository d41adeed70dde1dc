"""Run the benchmark suites and print their figures as Markdown."""

from __future__ import annotations

import importlib
import os
import platform
import tempfile
from pathlib import Path

import click

from benchmarks.measure import Bench

SUITES = (
    "signs",
    "growth",
    "parses",
    "treebanks",
    "dialects",
    "scale",
    "shards",
    "parsing",
    "batches",
    "release",
    "agreement",
    "approximation",
    "web",
)


@click.command()
@click.argument("suites", nargs=-1, type=click.Choice(SUITES))
@click.option(
    "--shared",
    envvar="TFSDB_SHARED",
    default="../shared",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder with corpora/ and keys/; see docs/development.md.",
)
@click.option("--plots", type=click.Path(file_okay=False, path_type=Path), help="Draw plots here.")
def main(suites: tuple[str, ...], shared: Path, plots: Path | None) -> None:
    """Run some suites, or all. Leave the machine otherwise idle."""
    print(f"{platform.platform()}, {os.cpu_count()} CPUs, Python {platform.python_version()}")
    for suite in suites or SUITES:
        with tempfile.TemporaryDirectory() as work:
            print(f"\n## {suite}\n")
            module = importlib.import_module(f"benchmarks.{suite}")
            module.run(Bench(shared.resolve(), Path(work), plots))


if __name__ == "__main__":
    main()
