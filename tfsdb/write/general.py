"""Keeping only the most general structures, as Kiefer and Krieger do."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from hashlib import blake2b
from itertools import compress, filterfalse

from pyroaring import BitMap

from tfsdb.index.sketches import Sketches
from tfsdb.kernel.check import Test
from tfsdb.logic.structure import Mode, Structure
from tfsdb.query.answers import answer
from tfsdb.store.snapshot import Snapshot

_REMEMBERED = 1 << 18
_MOST_SKETCHES = 1 << 19
_SKETCHES_FOR_A_QUERY = 100
"""To sketch so many records takes about as long as to ask the index about one structure."""
_DEPTH = 8
_BATCH = 64


class Generality:
    """Compares one transaction's new structures with the records.

    It asks the index at first. Once that has cost as much as sketching all records would, it does
    so, and from then on needs neither a plan for each structure nor an index that is up to date.
    """

    def __init__(self, writer: Snapshot) -> None:
        self._writer = writer
        self._asked = 0
        self._sketches: Sketches | None = None
        self._sketched = 0
        """The id up to which the records are sketched."""
        self._subsumed: set[bytes] = set()
        """Digests of structures that some record is known to subsume. Restricted ones recur."""

    def forget(self) -> None:
        """Note that records were deleted which nothing else subsumes."""
        self._subsumed.clear()

    def choose(
        self,
        structures: list[Structure],
        indexed: Callable[[], Snapshot],
        delete: Callable[[BitMap], None],
    ) -> list[int]:
        """The indexes of the structures to keep. The records that these subsume are deleted.

        `indexed` gives the records ready for a query.
        """
        kept: list[int] = []
        for index, new in enumerate(structures):
            name = blake2b(new.canonical, digest_size=16).digest()
            if name in self._subsumed:
                continue
            others = [structures[other].canonical for other in kept]
            if any(self._test(new, Mode.GENERAL).graphs(others)):
                continue
            if len(self._subsumed) >= _REMEMBERED:
                self._subsumed.clear()
            self._subsumed.add(name)
            self._prepare(new)
            if next(self._answers(new, Mode.GENERAL, indexed), None) is None:
                below = self._test(new, Mode.SPECIFIC).graphs(others)
                kept = [other for other, gone in zip(kept, below, strict=True) if not gone]
                kept.append(index)
                delete(BitMap(self._answers(new, Mode.SPECIFIC, indexed)))
        return kept

    def _test(self, new: Structure, mode: Mode) -> Test:
        return Test(self._writer.signature.tables, new.canonical, 0, mode.code)

    def _prepare(self, new: Structure) -> None:
        """Choose the way in which a structure is compared, and sketch what is new."""
        writer, state = self._writer, self._writer.state
        self._asked += 1
        if self._sketches is not None and len(self._sketches) > _MOST_SKETCHES:
            self._sketches, self._asked = None, 0
        if self._sketches is None:
            if len(state.live) > min(self._asked * _SKETCHES_FOR_A_QUERY, _MOST_SKETCHES):
                return
            self._sketches, self._sketched = Sketches(_DEPTH), 0
        while not self._sketch(self._sketches):
            self._sketches, self._sketched = Sketches(self._sketches.depth - 1), 0
        self._sketches.compare(writer.signature.shapes, new.canonical)

    def _sketch(self, sketches: Sketches) -> bool:
        """Sketch the records that are new, unless that needs a lesser depth."""
        writer, state = self._writer, self._writer.state
        if self._sketched < state.next_id:
            for record in writer.records(state.live.iter_equal_or_larger(self._sketched)):
                structure = record.structure
                sketches.add(writer.signature.shapes, record.id, structure.graph, structure.node)
                if sketches.is_crowded and sketches.depth > 1:
                    return False
            self._sketched = state.next_id
        return True

    def _answers(
        self, new: Structure, mode: Mode, indexed: Callable[[], Snapshot]
    ) -> Iterator[int]:
        """A node without a sign is no structure that could stand for others, so it is left out."""
        writer, state = self._writer, self._writer.state
        if self._sketches is None:
            found_ids = answer(indexed(), new, mode).iter_ids()
            yield from filterfalse(state.signless.__contains__, found_ids)
            return
        if not (found := self._sketches.candidates(mode is Mode.GENERAL)):
            return
        test, ids = self._test(new, mode), (BitMap(found) & state.live) - state.signless
        for some, stored in (
            ((ids - state.columnar).to_array(), writer.stored),
            ((ids & state.columnar).to_array(), writer.chunks.stored),
        ):
            for start in range(0, len(some), _BATCH):
                batch = some[start : start + _BATCH]
                yield from compress(batch, test.records(*stored(batch)))
