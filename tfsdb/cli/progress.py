"""A load's progress, shown on a terminal only."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tfsdb import Report
from tfsdb.cli.layout import counted
from tfsdb.cli.streams import is_terminal
from tfsdb.errors import printable

_REFRESHES_PER_SECOND = 5


@contextmanager
def load_progress(first_step: str) -> Iterator[Callable[[Report], None] | None]:
    """The callback for `Database.load`, or None if stderr is no terminal."""
    if not is_terminal(sys.stderr):
        yield None
        return
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.spinner import Spinner
    from rich.text import Text

    latest: Report | None = None
    spinner = Spinner("dots")

    def remember(report: Report) -> None:
        nonlocal latest
        latest = report

    def render() -> Spinner | Group:
        line = printable(first_step if latest is None else _status(latest))
        spinner.update(text=Text(line, no_wrap=True, overflow="ellipsis"))
        if latest and latest.planned_shards:
            return Group(spinner, ProgressBar(latest.planned_shards, latest.shards))
        return spinner

    with Live(
        console=Console(stderr=True),
        get_renderable=render,
        refresh_per_second=_REFRESHES_PER_SECOND,
        transient=True,
        redirect_stdout=False,
    ):
        yield remember


def _status(report: Report) -> str:
    rate = report.added / report.seconds if report.seconds else 0
    skipped = f", {report.skipped:,} skipped" if report.skipped else ""
    shards = f"shard {report.shards:,} of {report.planned_shards:,}, " * bool(report.planned_shards)
    return f"{shards}{counted(report.added, 'record')} ({rate:,.0f}/s){skipped}  {report.source}"
