"""Checking candidates exactly: each core once, and a record only if its core leaves it open."""

from __future__ import annotations

from array import array
from collections.abc import Callable

from pyroaring import BitMap

from tfsdb.deadline import Stop, check_time
from tfsdb.kernel.check import Test, Verdict
from tfsdb.logic.structure import Mode, Structure
from tfsdb.query.planner import Plan
from tfsdb.store import directory
from tfsdb.store.directory import Column
from tfsdb.store.record import Stored
from tfsdb.store.snapshot import Snapshot
from tfsdb.threads import submit

_BATCH = 4096
"""Structures in one call of the kernel: few enough to bound memory and to let Ctrl-C through."""
_WORTH_A_THREAD = 150


class Verifier:
    """Checks one query's candidates. With `scan`, it unifies every structure whole."""

    def __init__(
        self, snapshot: Snapshot, query: Structure, mode: Mode, plan: Plan, jobs: int, scan: bool
    ) -> None:
        self._snapshot = snapshot
        self._stop = Stop()
        self._test = Test(query.signature.tables, query.canonical, 0, mode.code, self._stop.tick)
        self._plan = plan
        self._jobs = jobs
        self._by_core = not scan and snapshot.state.next_core > 1
        self._verdicts = (
            bytearray([Verdict.UNSURE]) + bytearray([Verdict.UNKNOWN]) * snapshot.state.next_core
        )

    def answers(self, candidates: BitMap) -> BitMap:
        """The candidates that are answers."""
        snapshot, found = self._snapshot, BitMap()
        ids = (candidates - snapshot.state.columnar).to_array()
        if self._by_core:
            numbers = self._snapshot.column(ids, Column.CORE)
            fresh = directory.undecided(numbers, self._verdicts)
            for start in range(0, len(fresh), _BATCH):
                self._decide(fresh[start : start + _BATCH])
            found.update(directory.having(ids, numbers, self._verdicts, Verdict.YES))
            ids = directory.having(ids, numbers, self._verdicts, Verdict.UNSURE)
        columnar = (candidates & snapshot.state.columnar).to_array()
        for some, stored in ((ids, snapshot.stored), (columnar, snapshot.chunks.stored)):
            for start in range(0, len(some), _BATCH):
                found.update(self._check_whole(some[start : start + _BATCH], stored))
        return found

    def _decide(self, numbers: list[int]) -> None:
        cores = self._snapshot.cores(numbers)
        given = self._share(len(cores), lambda part: self._test.cores(cores[part]))
        directory.settle(numbers, given, self._verdicts)
        self._plan.loaded += len(numbers)
        self._plan.cores += len(numbers)

    def _check_whole(self, ids: array[int], stored: Callable[[array[int]], Stored]) -> array[int]:
        cores, codes, roots = stored(ids)
        given = self._share(len(ids), lambda p: self._test.records(cores[p], codes[p], roots[p]))
        self._plan.loaded += len(ids)
        return directory.having(ids, None, given, Verdict.YES)

    def _share(self, count: int, check: Callable[[slice], bytearray]) -> bytearray:
        """Divide a batch among threads. The kernel runs without the GIL."""
        check_time()
        threads = max(min(self._jobs, count // _WORTH_A_THREAD), 1)
        parts = [slice(count * n // threads, count * (n + 1) // threads) for n in range(threads)]
        self._stop.is_set = False
        try:
            others = [submit(self._jobs, check, part) for part in parts[1:]]
            # Workers take parts from the front, so the caller takes what is left from the back.
            mine = [check(parts[0]), *[task.result() for task in others[::-1]][::-1]]
        except BaseException:
            self._stop.is_set = True
            raise
        return bytearray().join(mine)
