"""One run of `tfsdb parse`. What goes wrong with one sentence does not stop the rest.

A worker turns a sentence into events, which the command's own process prints or stores in order.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice
from math import inf
from time import monotonic

import tfsdb
from tfsdb.cli.layout import counted, duration
from tfsdb.cli.readings import FORMATS
from tfsdb.cli.streams import emit, note
from tfsdb.errors import printable, warn
from tfsdb.parsing.profiles import Assignment, Competence, Outcome
from tfsdb.processes import spread

_LINES_AN_EVENT = 16
_COLUMNS = "item", "wellformed", "status", "gold", "sentence", "detail"
_VERDICTS = {
    "found": "the gold derivation is among the readings",
    "missing": "the gold derivation is missing",
    "outdated": "the gold derivation is outdated: {}",
    "undecided": "the gold derivation could not be looked for",
}


@dataclass
class Remark:
    text: str
    is_cycle: bool = False


Event = list[str] | Remark | Outcome
"""Lines of output, a line for stderr, or an item's outcome."""
_Event = Event | tuple[Assignment, tfsdb.Parse]
"""Or else readings to store."""


@dataclass
class ParseRun:
    """What to do with each sentence, and what has come of them. `format_` may be "count"."""

    parser: tfsdb.Parser
    format_: str | None
    limit: int | None
    explain: bool
    is_profile: bool
    tabulates: bool
    target: tfsdb.Database | None = None
    view: str = "signs"
    added: int = 0
    has_cycle: bool = False
    competence: Competence = field(default_factory=Competence)

    def run(self, items: Iterable[Assignment], jobs: int) -> None:
        self.begin()
        with closing(self.events(items, jobs)) as events:
            for event in events:
                self.take(event)

    def begin(self) -> None:
        if self.tabulates:
            emit(["\t".join(_COLUMNS)])

    def events(self, items: Iterable[Assignment], jobs: int) -> Generator[Event, None, None]:
        """Parse and store, and give what is to be shown or counted."""
        rules = self.parser.rules
        shared = [rules, rules.signature] if self.target is not None else []
        with closing(spread(jobs, self._events, items, shared)) as events:
            for event in events:
                if isinstance(event, list | Remark | Outcome):
                    yield event
                elif self.target is not None:
                    item, found = event
                    where = item.profile, item.number
                    self.added += len(self.target.store(found, self.limit, *where, as_=self.view))

    def take(self, event: Event) -> None:
        if isinstance(event, list):
            emit(event)
        elif isinstance(event, Remark):
            self.has_cycle |= event.is_cycle
            note(event.text)
        else:
            self.competence.outcomes.append(event)

    def _events(self, item: Assignment) -> Iterator[_Event]:
        found: tfsdb.Parse | tfsdb.CutOffError | None = None
        try:
            found = self.parser.parse(item.text, yy=item.yy)
            yield from self._readings(item, found)
        except tfsdb.CutOffError as error:
            yield _cut_off(item, error)
            if self.format_ == "count":
                yield ["cut off"]
            found = error if found is None else found
        if self.is_profile:
            yield (outcome := self.parser.judge.outcome(item, found))
            if self.tabulates:
                cells = [outcome.item, *outcome[2:5], outcome.text, outcome.detail]
                yield ["\t".join(printable(" ".join(str(cell).split())) for cell in cells)]
            elif verdict := _VERDICTS.get(outcome.gold):
                yield Remark(printable(f"{item.place}: {verdict.format(outcome.detail)}"))

    def _readings(self, item: Assignment, found: tfsdb.Parse) -> Iterator[_Event]:
        if self.tabulates:
            pass
        elif found.unknown:
            words = "word" if len(found.unknown) == 1 else "words"
            warn(f"unknown {words} {', '.join(found.unknown)}", item.place)
        elif (unlisted := found.unlisted) and not found:
            warn(f"no reading; the lexicon lacks {', '.join(unlisted)}", item.place)
        elif self.format_ != "count" and not found:
            warn("no reading", item.place)
        if self.target is not None:
            # A sentence is cut off now or never, as half of one would spoil the transaction.
            deque(islice(found, 0 if found.every_edge else self.limit), maxlen=0)
            yield item, replace(found, max_seconds=inf)
        if self.format_ == "count":
            some = islice(found, self.limit)
            yield [str(found.count if self.limit is None else sum(1 for _ in some))]
        elif self.format_:
            yield from _in_time(FORMATS[self.format_](item, islice(found, self.limit)), found)
        if self.explain:
            tries = f"{found.unified:,} unifications and {found.failed:,} that failed"
            edges = counted(found.edges, "edge")
            yield Remark(f"{item.place}: {edges}, {tries}, {duration(found.seconds)}")


def _in_time(lines: Iterator[str], parse: tfsdb.Parse) -> Iterator[list[str]]:
    """Lines a few at a time. To make them counts against a sentence's seconds, but not to print."""
    left, started, some = parse.max_seconds - parse.seconds, monotonic(), list[str]()
    try:
        for line in lines:
            if monotonic() - started > left:
                raise tfsdb.CutOffError(f"cut off after {parse.max_seconds:g} seconds")
            some.append(line)
            if len(some) == _LINES_AN_EVENT:
                left -= monotonic() - started
                yield some
                started, some = monotonic(), []
    except tfsdb.Error:
        yield some
        raise
    yield some


def _cut_off(item: Assignment, error: tfsdb.CutOffError) -> Remark:
    is_cycle = isinstance(error, tfsdb.CycleError)
    placed = tfsdb.Error(error.cause, item.place)
    return Remark(f"{'error' if is_cycle else 'warning'}: {placed}", is_cycle)
