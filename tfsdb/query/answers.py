"""The answers to a query, checked as they are asked for."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from time import perf_counter
from typing import Any

from pyroaring import BitMap

from tfsdb.arguments import window
from tfsdb.errors import warn
from tfsdb.index.tables import PathTables
from tfsdb.logic.structure import Mode, Path, Structure
from tfsdb.query.planner import Candidates, Plan, Planner, make_plan
from tfsdb.query.verify import Verifier
from tfsdb.store.record import Record
from tfsdb.store.snapshot import Snapshot

_USUAL_COLUMNS = ("@META.SENT_ID", "@LABEL", "@FORM")
_FIRST_BATCH = 32
_LARGEST_BATCH = 1 << 18


class Answers:
    """The records that answer a query, in id order, as the database was when it was asked.

    Iterating checks candidates only as far as it gets; `len` and `ids` check them all.
    """

    def __init__(
        self, snapshot: Snapshot, plan: Plan, candidates: Candidates, verifier: Verifier
    ) -> None:
        self.plan = plan
        self.as_matches: Callable[[BitMap], Any] | None = None
        """What gives the `Matches` of some ids, which can fill a table. The handle sets it."""
        self._snapshot = snapshot
        self._verifier = verifier
        self._found = candidates.proven
        self._unchecked = candidates.open
        self._cores = candidates.open_cores
        self._mutex = threading.Lock()
        if not snapshot.holds_still:
            self._finish()

    def _records(self, ids: Iterable[int]) -> Iterator[Record]:
        snapshot = self._snapshot
        if snapshot.holds_still:
            return snapshot.records(ids)
        return (snapshot.current().record(id_) for id_ in ids)

    def _check(self, count: int) -> None:
        with self._mutex:
            started = perf_counter()
            batch = self._unchecked[:count] if count < len(self._unchecked) else self._unchecked
            if batch:
                self._found = self._found | self._verifier.answers(batch)
                self._unchecked = self._unchecked - batch
            self.plan.check_seconds += perf_counter() - started

    def _open_cores(self, checks: bool) -> None:
        """Turn the candidates that are known by their cores into records, or check those cores."""
        with self._mutex:
            started = perf_counter()
            if self._cores:
                found, left = self._verifier.members(self._cores, checks)
                self._found, self._unchecked = self._found | found, self._unchecked | left
                self._cores = BitMap()
            self.plan.check_seconds += perf_counter() - started

    def _finish(self) -> BitMap:
        self._open_cores(checks=True)
        while self._unchecked:
            self._check(_LARGEST_BATCH)
        return self._found

    @property
    def ids(self) -> BitMap:
        """The ids of all answers."""
        return self._finish().copy()

    def __len__(self) -> int:
        return len(self._finish())

    def __bool__(self) -> bool:
        return next(self.iter_ids(), None) is not None

    def iter_ids(self) -> Iterator[int]:
        """The ids one by one, without reading the records."""
        return (id_ for run in self._runs() for id_ in run)

    def _runs(self) -> Iterator[BitMap]:
        """The answers, in stretches that each end at the first unchecked candidate."""
        start, count = 0, _FIRST_BATCH
        self._open_cores(checks=False)
        while True:
            with self._mutex:
                found, unchecked = self._found, self._unchecked
            end = unchecked.min() if unchecked else self._snapshot.state.next_id
            yield found & BitMap(range(start, end))
            if not unchecked:
                return
            self._check(count)
            start, count = end, min(2 * count, _LARGEST_BATCH)

    def __iter__(self) -> Iterator[Record]:
        for run in self._runs():
            yield from self._records(run)

    def page(self, offset: int = 0, limit: int | None = None) -> list[Record]:
        """Some of the answers, from the one at `offset` on."""
        return list(self._records(window(self.iter_ids(), offset, limit)))

    def _matches(self) -> Any:
        assert self.as_matches
        return self.as_matches(self._finish())

    def iter_columns(self, *keys: Path) -> Iterator[dict[str, list[str | None]]]:
        """As `Matches.iter_columns`, with a row for each answer."""
        yield from self._matches().iter_columns(*(keys or _USUAL_COLUMNS))

    def to_pandas(self, *keys: Path) -> Any:
        """A `DataFrame` with a column of text for each path, and the answers' ids as its index."""
        frame = self._matches().to_pandas(*(keys or _USUAL_COLUMNS))
        return frame.set_axis(list(self.ids)).rename_axis("id")

    def _repr_html_(self) -> str:
        from tfsdb.render.html_table import ROWS, marked, table

        rows = [(str(r.id), r.label, marked(r.sentence.text, [r.span])) for r in self.page(0, ROWS)]
        return table(
            rows, f"answers: {len(self):,}" + f"; the first {ROWS} are shown" * (len(self) > ROWS)
        )

    def __repr__(self) -> str:
        self._open_cores(checks=False)
        if self._unchecked:
            return f"<Answers: {len(self._found):,} so far, {len(self._unchecked):,} to check>"
        return f"<Answers: {len(self._found):,}>"


def warn_of_signless(count: int, query: Structure, mode: Mode) -> None:
    """A node of a parse that could not be built is a bare `*top*`, which fits nearly any query."""
    if count and mode in (Mode.UNIFIABLE, Mode.GENERAL) and query.label != (0, None):
        warn(
            f"the answers include the nodes of parses that did not replay ({count:,}), as nothing "
            "is known of their signs; --mode specific and `search` leave them out"
        )


def answer(
    snapshot: Snapshot,
    query: Structure,
    mode: Mode,
    k: int | None = None,
    planner: Planner = Planner.GREEDY,
    scan: bool = False,
    jobs: int = 1,
) -> Answers:
    """Filter the records through the index, and check the candidates as they are asked for."""
    query = query.within(snapshot.signature)
    tables = PathTables(snapshot)
    if scan:
        live = snapshot.state.live
        plan = Plan(len(live), candidates=len(live))
        candidates = Candidates(BitMap(), live.copy(), BitMap())
    else:
        plan, candidates = make_plan(tables, query, mode, k, planner)
    return Answers(snapshot, plan, candidates, Verifier(tables, query, mode, plan, jobs, scan))
