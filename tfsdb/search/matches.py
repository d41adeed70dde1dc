"""The matches of a search, found as they are asked for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from pyroaring import BitMap

from tfsdb.arguments import window
from tfsdb.deadline import check_time
from tfsdb.errors import DatabaseError
from tfsdb.formats.tdl.query import warn_of_names
from tfsdb.index.tables import PathTables
from tfsdb.kernel import graphs
from tfsdb.logic.building import feature_numbers
from tfsdb.logic.signature import Label, to_text
from tfsdb.logic.structure import Path, split_path
from tfsdb.logic.terms import ARC
from tfsdb.search.bounds import Bounder
from tfsdb.search.matcher import Matcher
from tfsdb.search.patterns import Search
from tfsdb.search.program import Program
from tfsdb.store.joins import Batch
from tfsdb.store.record import Record, Sentence
from tfsdb.store.snapshot import Snapshot

_FIRST_BATCH = 16
_LARGEST_BATCH = 2048
_MATCHES_AT_ONCE = 256


class Match(NamedTuple):
    """Different records of one sentence, one for each pattern."""

    sentence: Sentence
    records: tuple[Record, ...]


class Matches:
    """A search's matches in the order of their records' ids, as the database was when it was asked.

    Nothing is kept but counts, so any number of matches takes bounded memory.
    """

    def __init__(self, snapshot: Snapshot, search: Search) -> None:
        self._snapshot = snapshot
        self._signature = search.signature
        self.width = len(search.patterns)
        """How many records a match has."""
        self._program = Program(search)
        index, state = Bounder(PathTables(snapshot), search.signature), snapshot.state
        bounds, others = zip(*map(index.pattern, search.patterns + search.without), strict=True)
        self._candidates = [each.maybe | state.tail for each in bounds]
        self._proven = bounds[0].sure if len(bounds) == 1 else BitMap()
        self._mentioned = list(chain(*others[: self.width]))
        if self._mentioned:
            # A deleted record is still part of its sentence's graph, but not of the index.
            deleted = state.live.flip(1, state.next_id)
            unknown = state.tail | (deleted.shift(1) | deleted.shift(-1)) & state.live
            self._mentioned = [ids | unknown for ids in self._mentioned]

    def _view(self) -> Snapshot:
        if self._snapshot.holds_still:
            return self._snapshot
        snapshot = self._snapshot.current()
        if not all(ids <= snapshot.state.live for ids in self._candidates + self._mentioned):
            raise DatabaseError("records of this search were deleted; read the matches first")
        return snapshot

    def _batches(self, matcher: Matcher, first: BitMap) -> Iterator[tuple[Batch, list[bytes]]]:
        """Load the matcher with one batch of sentences after another."""
        given = [first, *self._candidates[1:]]
        required = [n < self.width for n in range(len(given))] + [True] * len(self._mentioned)
        join = self._view().join(given + self._mentioned, required, len(given))
        size = _FIRST_BATCH
        while (snapshot := self._view()) and (batch := join.take(size)):
            check_time()
            decoded = snapshot.graphs(batch.graphs, batch.cores)
            matcher.load(decoded, batch.ids, batch.slots, batch.roots, batch.bounds)
            yield batch, decoded
            size = min(4 * size, _LARGEST_BATCH)

    def _matcher(self) -> Matcher:
        return self._program.matcher(check_time)

    def _count(self, first: BitMap) -> tuple[int, int]:
        matcher = self._matcher()
        for _ in self._batches(matcher, first):
            matcher.run()
        return matcher.matches, matcher.sentences

    @cached_property
    def _counts(self) -> tuple[int, int]:
        return self._count(self._candidates[0])

    def __len__(self) -> int:
        if self._proven and "_counts" not in vars(self):
            return len(self._proven) + self._count(self._candidates[0] - self._proven)[0]
        return self._counts[0]

    @property
    def sentences(self) -> int:
        """How many sentences have a match."""
        return self._counts[1]

    def __bool__(self) -> bool:
        return next(self.iter_ids(), None) is not None

    def iter_ids(self) -> Iterator[tuple[int, ...]]:
        """The ids of each match's records, without reading these."""
        matcher = self._matcher()
        for batch, _ in self._batches(matcher, self._candidates[0]):
            while found := matcher.run(_MATCHES_AT_ONCE):
                yield from zip(*[map(batch.ids.__getitem__, found)] * self.width, strict=True)

    def _matches(self, tuples: Iterable[tuple[int, ...]]) -> Iterator[Match]:
        records = self._view().records(chain.from_iterable(tuples))
        for found in zip(*[records] * self.width, strict=True):
            yield Match(found[0].sentence, found)

    def __iter__(self) -> Iterator[Match]:
        return self._matches(self.iter_ids())

    def page(self, offset: int = 0, limit: int | None = None) -> list[Match]:
        """Some of the matches, from the one at `offset` on."""
        return list(self._matches(window(self.iter_ids(), offset, limit)))

    def count_by(self, path: Path) -> Counter[str | None]:
        """How many matches have each value at a path of their first record; None for no value.

        A string is given without quotes, and anything else by its type.
        """
        signature, names = self._signature, split_path(path)
        if signature.is_open and not set(names) <= signature.feature_numbers.keys():
            warn_of_names(signature, [(ARC, name) for name in names])
            return +Counter[str | None]({None: len(self)})
        features, tables = feature_numbers(signature, names), signature.tables
        labels: Counter[Label | None] = Counter()
        matcher = self._matcher()
        for batch, decoded in self._batches(matcher, self._candidates[0]):
            firsts: Counter[int] = Counter()
            while found := matcher.run(1 << 14):
                firsts.update(found[:: self.width])
            for index, count in firsts.items():
                graph = decoded[batch.slots[index]]
                node = graphs.follow(tables, graph, batch.roots[index], features)
                labels[None if node is None else graphs.label(tables, graph, node)] += count
        counts: Counter[str | None] = Counter()
        for label, count in labels.items():
            text = label and label[1]
            counts[label and (signature.name(label) if text is None else to_text(text))] += count
        return counts

    def _repr_html_(self) -> str:
        from tfsdb.render.html_table import ROWS, marked, table

        rows = [
            (
                " ".join(str(record.id) for record in records),
                " ".join(record.label for record in records),
                marked(sentence.text, (record.span for record in records)),
            )
            for sentence, records in self.page(0, ROWS + 1)
        ]
        return table(
            rows[:ROWS], f"the first {ROWS} matches" if rows[ROWS:] else f"matches: {len(rows)}"
        )

    def __repr__(self) -> str:
        return f"<Matches of {self.width} pattern{'s' * (self.width > 1)}>"
