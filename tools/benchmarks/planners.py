"""Both planners at each k, as in the figures of Ninomiya, Makino and Tsujii."""

from __future__ import annotations

from pathlib import Path

import tfsdb
from benchmarks.measure import heading
from benchmarks.redwoods import PAPER_SPEED_UPS, Queries, filtering_rate, passes

KS = range(1, 11)
COLOURS = {"greedy": "#1f63b5", "paper": "#c8641b"}

Curves = dict[tuple[str, str], list[tuple[float, float]]]
"""For a query set and a planner, the (speed-up, filtering rate) at each k."""


def sweep(
    db: tfsdb.Database, sets: dict[str, Queries], scans: dict[str, float], plots: Path | None
) -> None:
    curves: Curves = {(letter, planner): [] for letter in sets for planner in COLOURS}
    heading(["k", *(f"{letter}, {planner}" for letter, planner in curves)])
    for k in KS:
        for (letter, planner), points in curves.items():
            rate = filtering_rate(db, sets[letter], k=k, planner=planner)
            (first,) = passes(db.path, sets[letter], k=k, planner=planner)
            points.append((scans[letter] / first, rate))
        cells = (f"{points[-1][0]:.0f}×, {points[-1][1]:.1f}%" for points in curves.values())
        print(f"| {k} | {' | '.join(cells)} |", flush=True)
    if plots:
        plot(curves, plots / "planners.png")


def plot(curves: Curves, file: Path) -> None:
    from matplotlib.figure import Figure

    picture = Figure(figsize=(8, 5.5), layout="constrained")
    axes = picture.subplots(2, 2, sharex=True, sharey="row")
    for column, (letter, published) in enumerate(PAPER_SPEED_UPS.items()):
        speed, rate = axes[0][column], axes[1][column]
        for planner, colour in COLOURS.items():
            speed_ups, rates = zip(*curves[letter, planner], strict=True)
            speed.plot(KS, speed_ups, "o-", color=colour, markersize=4, label=f"{planner} planner")
            rate.plot(KS, rates, "o-", color=colour, markersize=4)
        speed.axhline(published, color="grey", linestyle=":", label="the paper's best")
        speed.set_title(f"query set {letter}")
        rate.set(xlabel="k, the most paths used", xticks=list(KS))
    axes[0][0].set(ylabel="speed-up over --scan", ylim=(0, None))
    axes[1][0].set(ylabel="% of non-answers removed", ylim=(None, 100))
    picture.legend(*axes[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    picture.savefig(file, dpi=110, metadata={"Software": None})
