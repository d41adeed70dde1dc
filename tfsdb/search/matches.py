"""The matches of a search, found as they are asked for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from heapq import merge
from itertools import chain
from typing import NamedTuple, Protocol

from tfsdb.arguments import window
from tfsdb.errors import DatabaseError, warn
from tfsdb.formats.tdl.query import warn_of_names
from tfsdb.logic.building import feature_numbers
from tfsdb.logic.structure import Path, split_path
from tfsdb.logic.terms import ARC
from tfsdb.search.advice import Adviser
from tfsdb.search.columns.finder import ColumnFinder
from tfsdb.search.patterns import Search
from tfsdb.search.vocabulary import Vocabulary, in_skeletons
from tfsdb.store.record import Record, Sentence
from tfsdb.store.snapshot import Snapshot


class _Finder(Protocol):
    """What finds the matches among the records that are stored in one way."""

    def count(self) -> int: ...

    def sentences(self) -> int: ...

    def iter_ids(self) -> Iterator[tuple[int, ...]]: ...

    def count_by(self, path: list[str]) -> Counter[str | None]: ...


def _finders_for(snapshot: Snapshot, search: Search, jobs: int) -> list[_Finder]:
    state, finders = snapshot.state, list[_Finder]()
    if search.vocabulary:
        from tfsdb.search.skeletons import SkeletonFinder

        return [SkeletonFinder(snapshot, search, jobs)]
    if state.chunks:
        finders.append(ColumnFinder(snapshot, search, jobs))
    if not state.live <= state.columnar:
        from tfsdb.search.graphs import GraphFinder

        finders.append(GraphFinder(snapshot, search))
    return finders


def _finds(snapshot: Snapshot, search: Search) -> bool:
    return any(next(f.iter_ids(), None) for f in _finders_for(snapshot.current(), search, 1))


class Match(NamedTuple):
    """Different records of one sentence, one for each pattern."""

    sentence: Sentence
    records: tuple[Record, ...]


class Matches:
    """A search's matches in the order of their records' ids, as the database was when it was asked.

    Nothing is kept but counts, so any number of matches takes bounded memory.
    """

    def __init__(self, snapshot: Snapshot, search: Search, jobs: int = 1) -> None:
        self._snapshot, self._search, self._jobs = snapshot, search, jobs
        self.width = len(search.patterns)
        """How many records a match has."""
        self._adviser = Adviser(snapshot, search, partial(_finds, snapshot))
        self._adviser.on_paths()
        self._finders = _finders_for(snapshot, search, jobs)

    @cached_property
    def _count(self) -> int:
        count = sum(finder.count() for finder in self._finders)
        if not count:
            self._adviser.on_values()
        return count

    def __len__(self) -> int:
        return self._count

    @cached_property
    def sentences(self) -> int:
        """How many sentences have a match."""
        return sum(finder.sentences() for finder in self._finders)

    def __bool__(self) -> bool:
        return next(self.iter_ids(), None) is not None

    def iter_ids(self) -> Iterator[tuple[int, ...]]:
        """The ids of each match's records, without reading these."""
        found = iter(merge(*(finder.iter_ids() for finder in self._finders)))
        if (first := next(found, None)) is None:
            self._adviser.on_values()
        else:
            yield first
            yield from found

    def _records(self, ids: Iterator[int]) -> Iterator[Record]:
        if self._snapshot.holds_still:
            yield from self._snapshot.records(ids)
            return
        for id_ in ids:
            if not (snapshot := self._snapshot.current()).has(id_):
                raise DatabaseError("records of this search were deleted; read the matches first")
            yield snapshot.record(id_)

    def _matches(self, tuples: Iterable[tuple[int, ...]]) -> Iterator[Match]:
        records = self._records(chain.from_iterable(tuples))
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
        search, signature = self._search, self._search.signature
        written = split_path(path)
        outside = in_skeletons(signature, written, self._snapshot.state.has_parses)
        names = [other or name for name, other in zip(written, outside, strict=True)]
        own = [name for name, other in zip(written, outside, strict=True) if not other]
        if signature.is_open and not set(own) <= signature.feature_numbers.keys():
            warn_of_names(signature, [(ARC, name) for name in own])
            return +Counter[str | None]({None: len(self)})
        numbers = feature_numbers(signature, own)
        if not any(outside):
            self._adviser.on_key(numbers)
        finders = self._finders
        if any(outside) and not search.vocabulary:
            search = search._replace(vocabulary=Vocabulary(signature))
            finders = _finders_for(self._snapshot.current(), search, self._jobs)
        counts, *others = [finder.count_by(names) for finder in finders] or [Counter()]
        for other in others:
            counts.update(other)
        if not counts:
            self._adviser.on_values()
        elif list(counts) == [None] and written[:1] == ["@META"]:
            warn(f"no match has {'.'.join(written)}")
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
