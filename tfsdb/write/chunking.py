"""Gathering rows into chunks of columns, which other threads build while the caller reads on."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from pyroaring import BitMap

from tfsdb.importers import rows as layout
from tfsdb.importers.rows import Rows, Treebank
from tfsdb.index.indexer import Indexer
from tfsdb.logic.open import OpenSignature
from tfsdb.store.columns.building import Spellings, build
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.reading import Sentences
from tfsdb.store.writer import Writer
from tfsdb.threads import Task, submit

_CHUNK_BYTES = 32 << 20
"""Long sentences or comments end a chunk early, so that a load's memory stays bounded."""
_WIDEST_GAP = 2000
_MOST_WAITING = 8


@dataclass
class _Gathered:
    """The rows of one chunk, which has the ids from `first` up to `end`."""

    first: int
    end: int
    runs: list[Rows] = field(default_factory=list)
    live: BitMap = field(default_factory=BitMap)
    sentences: int = 0
    size: int = 0


class Chunker:
    """Rows become records only at `flush`, or some chunks later."""

    def __init__(self, writer: Writer, indexer: Indexer, jobs: int, spellings: Spellings) -> None:
        self._spellings = spellings
        self._writer, self._indexer, self._jobs = writer, indexer, jobs
        self._open: _Gathered | None = None
        self._waiting: deque[tuple[_Gathered, Task[dict[str, bytes]]]] = deque()

    def add(self, rows: Rows, first: int, live: Iterable[int] | None = None) -> None:
        """Take rows whose ids begin at `first`. If `live` is given, the other ids are deleted."""
        end = first + sum(rows.sizes)
        if self._open and not self._continues(self._open, rows, first, end):
            self._close()
        gathered = self._open = self._open or _Gathered(first, first)
        if gathered.end < first:
            gathered.runs.append(Rows.blank(rows.treebank, first - gathered.end))
        gathered.runs.append(rows)
        gathered.live |= BitMap(range(first, end) if live is None else live)
        gathered.sentences += len(rows.sizes)
        gathered.size += rows.weight
        gathered.end = end

    def _continues(self, gathered: _Gathered, rows: Rows, first: int, end: int) -> bool:
        """Whether rows fit in a chunk. It may span deleted ids, which would else split it."""
        # Room for CoNLL-U's anchors and empty nodes keeps the links between words at two bytes.
        spare = 9 * (gathered.sentences + len(rows.sizes)) // 8 * (rows.treebank is Treebank.WORDS)
        return (
            rows.treebank is gathered.runs[0].treebank
            and end - gathered.first + spare <= layout.CHUNK_RECORDS
            and gathered.size + rows.weight <= _CHUNK_BYTES
            and first - gathered.end <= _WIDEST_GAP
            and not self._writer.state.live.range_cardinality(gathered.end, first)
        )

    def _close(self) -> None:
        if gathered := self._open:
            self._open = None
            task = submit(self._jobs, build, gathered.runs, self._spellings)
            self._waiting.append((gathered, task))
        while len(self._waiting) >= min(self._jobs, _MOST_WAITING):
            self._store()

    def flush(self) -> None:
        self._close()
        while self._waiting:
            self._store()

    def _store(self) -> None:
        gathered, task = self._waiting.popleft()
        parts, signature = task.result(), self._writer.signature
        if gathered.runs[0].treebank is Treebank.PREDICATIONS:
            assert isinstance(signature, OpenSignature)
            signature.add_variables()
        chunk = Chunk(gathered.first, parts.__getitem__)
        self._writer.add_chunk(chunk, parts, gathered.live, gathered.sentences)
        self._indexer.add_columns(Sentences(chunk, signature), gathered.live)
