"""Timing, memory and the printing of figures."""

from __future__ import annotations

import gc
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

TFSDB = [str(Path(sys.executable).with_name("tfsdb"))]
FIGURES = ("what", "measured", "detail")


@dataclass
class Bench:
    """Where a suite finds its data, and where it may write."""

    shared: Path
    work: Path
    plots: Path | None

    @property
    def corpora(self) -> Path:
        return self.shared / "corpora"


class Run(NamedTuple):
    """A finished process: its wall time, its peak RssAnon in bytes, and its output."""

    seconds: float
    memory: int
    output: str


def seconds(action: Callable[[], object], repeat: int = 1) -> float:
    """The least time of some runs."""
    times = []
    for _ in range(repeat):
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return min(times)


def settle() -> None:
    """Keep the garbage collector from charging one side for the other's objects."""
    gc.collect()
    gc.freeze()


def process(command: Sequence[object]) -> Run:
    """Run a command, and sample its anonymous memory. Needs Linux."""
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        while True:
            try:
                output, errors = child.communicate(timeout=0.05)
                break
            except subprocess.TimeoutExpired:
                status = Path(f"/proc/{child.pid}/status").read_text()
                peak = max(peak, int((status.partition("RssAnon:")[2] or "0").split()[0]) << 10)
    if child.returncode:
        raise RuntimeError(f"{command} failed:\n{errors}")
    return Run(time.perf_counter() - started, peak, output)


def function(module: str, name: str, *arguments: object) -> Run:
    """Run one of the benchmarks' functions in a process of its own."""
    code = f"import sys; from benchmarks.{module} import {name}; {name}(*sys.argv[1:])"
    return process([sys.executable, "-c", code, *arguments])


def figure(what: str, value: float, *cells: str) -> None:
    """Print one figure as a row of a Markdown table."""
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"| {' | '.join((what, shown, *cells))} |", flush=True)


def heading(columns: Iterable[str] = FIGURES) -> None:
    names = list(columns)
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}", flush=True)
