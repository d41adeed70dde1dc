"""Checking candidates exactly: each core once, and a record only if its core leaves it open."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property

from pyroaring import BitMap

from tfsdb.deadline import Stop, check_time
from tfsdb.index.tables import PathTables
from tfsdb.kernel.check import Test, Verdict
from tfsdb.kernel.parts import SharedParts
from tfsdb.kernel.residue import Gist
from tfsdb.logic.structure import Mode, Structure
from tfsdb.query.planner import Plan
from tfsdb.store import directory
from tfsdb.store.directory import Column
from tfsdb.store.record import Stored
from tfsdb.threads import submit

_BATCH = 4096
"""Structures in one call of the kernel: few enough to bound memory and to let Ctrl-C through."""
_WORTH_A_THREAD = 150
_PARTS_FOR_A_THREAD = 1500
_FEW = 128
"""To look up less than one in so many is quicker than to read a table of them all."""


class Verifier:
    """Checks one query's candidates. With `scan`, it unifies every structure whole."""

    def __init__(
        self, tables: PathTables, query: Structure, mode: Mode, plan: Plan, jobs: int, scan: bool
    ) -> None:
        self._tables, self._query = tables, query
        self._snapshot = snapshot = tables.snapshot
        self._stop = Stop()
        self._test = Test(query.signature.tables, query.canonical, 0, mode.code, self._stop.tick)
        self._plan = plan
        self._jobs = jobs
        self._by_core = not scan and snapshot.state.next_core > 1
        self._by_parts = self._by_core and bool(tables.core_bands) and mode is Mode.UNIFIABLE
        self._verdicts = (
            bytearray([Verdict.UNSURE]) + bytearray([Verdict.UNKNOWN]) * snapshot.state.next_core
        )

    def answers(self, candidates: BitMap) -> BitMap:
        """The candidates that are answers."""
        snapshot, found = self._snapshot, BitMap()
        ids = (candidates - snapshot.state.columnar).to_array()
        if self._by_core:
            ids = array("I")
            for part, is_posted in self._by_posting(candidates):
                ids += self._by_cores(part.to_array(), is_posted, found)
        columnar = (candidates & snapshot.state.columnar).to_array()
        for some, stored in ((ids, snapshot.stored), (columnar, snapshot.chunks.stored)):
            for start in range(0, len(some), _BATCH):
                found.update(self._check_whole(some[start : start + _BATCH], stored))
        return found

    def members(self, cores: BitMap, checks: bool) -> tuple[BitMap, BitMap]:
        """The posted members of some cores: the answers, and those that are left open.

        Unless it `checks` the cores, all are left open.
        """
        if not checks:
            return BitMap(), self._tables.members(cores)
        self._judge(numbers := cores.to_array(), is_posted=True)
        sure, unsure = (
            self._tables.members(BitMap(directory.having(numbers, numbers, self._verdicts, v)))
            for v in (Verdict.YES, Verdict.UNSURE)
        )
        return sure, unsure

    def _by_posting(self, candidates: BitMap) -> list[tuple[BitMap, bool]]:
        """Some records, divided by whether the index knows their cores."""
        if not self._tables.core_bands:
            return [(candidates, False)]
        tail = candidates & self._snapshot.state.tail
        posted = candidates - tail if tail else candidates
        is_known = self._tables.has_read_membership or len(posted) * _FEW > len(
            self._tables.records
        )
        return (
            [part for part in ((posted, True), (tail, False)) if part[0]]
            if is_known
            else [(candidates, False)]
        )

    def _by_cores(self, ids: array[int], is_posted: bool, found: BitMap) -> array[int]:
        """Add the records to `found` whose cores make them answers, and give those left open."""
        if is_posted:
            numbers = self._tables.membership.cores_of(ids)
        else:
            numbers = self._snapshot.column(ids, Column.CORE)
        self._judge(numbers, is_posted)
        found.update(directory.having(ids, numbers, self._verdicts, Verdict.YES))
        return directory.having(ids, numbers, self._verdicts, Verdict.UNSURE)

    def _judge(self, numbers: array[int], is_posted: bool) -> None:
        """Give a verdict to each of some cores that has none."""
        fresh = directory.undecided(numbers, self._verdicts)
        self._plan.loaded += len(fresh)
        self._plan.cores += len(fresh)
        if is_posted and self._by_parts:
            fresh = self._decide_by_parts(fresh)
        for start in range(0, len(fresh), _BATCH):
            self._decide(fresh[start : start + _BATCH])

    @cached_property
    def _gist(self) -> Gist:
        return Gist(self._query.signature.tables, self._query.canonical)

    def _decide_by_parts(self, numbers: array[int]) -> array[int]:
        """Decide some posted cores without reading them, and give those for which that fails."""
        left, tables = array("I"), self._tables
        while numbers:
            band = numbers[0] >> 16
            end = bisect_left(numbers, band + 1 << 16)
            some, numbers = numbers[:end], numbers[end:]
            in_band = min(self._snapshot.state.next_core - (band << 16), 1 << 16)
            if (tables.has_read_parts(band) or len(some) * _FEW > in_band) and self._gist:
                given = self._unify(tables.parts(band), some)
                directory.settle(some, given, self._verdicts)
                some = directory.having(some, None, given, Verdict.UNKNOWN)
            left += some
        return left

    def _unify(self, parts: SharedParts, numbers: array[int]) -> bytearray:
        gist, tick = self._gist, self._stop.tick
        return self._share(
            len(numbers),
            lambda part: gist.unify(parts, numbers[part], tick),
            _PARTS_FOR_A_THREAD,
        )

    def _decide(self, numbers: array[int]) -> None:
        cores = self._snapshot.cores(numbers)
        given = self._share(len(cores), lambda part: self._test.cores(cores[part]))
        directory.settle(numbers, given, self._verdicts)

    def _check_whole(self, ids: array[int], stored: Callable[[array[int]], Stored]) -> array[int]:
        cores, codes, roots = stored(ids)
        given = self._share(len(ids), lambda p: self._test.records(cores[p], codes[p], roots[p]))
        self._plan.loaded += len(ids)
        return directory.having(ids, None, given, Verdict.YES)

    def _share(
        self, count: int, check: Callable[[slice], bytearray], least: int = _WORTH_A_THREAD
    ) -> bytearray:
        """Divide a batch among threads. The kernel runs without the GIL."""
        check_time()
        threads = max(min(self._jobs, count // least), 1)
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
