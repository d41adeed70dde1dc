"""What a finder gives: some matches at a time, as columns."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple, Protocol

from tfsdb.search.tallies import add_up, classes, listed, picked

Value = str | None
RECORD_ID = "@ID"
"""As a spot's whole path, it gives the id of the record. Only Tregex's keys have it."""
_FIRST_SIZE, _LARGEST_SIZE = 256, 1 << 16


class Spot(NamedTuple):
    """Where a value of a match is: at a path from a pattern's record, or else from a kept tag.

    With `is_note`, it is whether the group of that number holds, among those that are noted.
    """

    number: int
    path: tuple[str, ...] = ()
    is_tag: bool = False
    is_note: bool = False


class Coded(NamedTuple):
    """A column of values as numbers, which `decode` turns into the values."""

    codes: array[int]
    decode: Callable[[array[int]], list[Value]]

    @classmethod
    def of(cls, values: Sequence[Value]) -> Coded:
        code_of = {value: code for code, value in enumerate(dict.fromkeys(values))}
        return cls(array("I", map(code_of.__getitem__, values)), partial(listed, list(code_of)))

    @classmethod
    def of_notes(cls, notes: array[int]) -> Coded:
        return cls(notes, partial(listed, list[Value](["No", "Yes"])))

    def at(self, rows: array[int]) -> Coded:
        return Coded(picked(self.codes, rows), self.decode)

    def values(self) -> list[Value]:
        return self.decode(self.codes)

    def is_blank(self) -> bool:
        """Whether no row has a value."""
        some = (self.codes[:1], self.codes)  # mostly the first row shows it
        return all(value is None for rows in some for value in self.decode(array("I", set(rows))))

    def distinct(self) -> tuple[list[Value], array[int]]:
        """The values, each only once for each code, and for each row the index of its own."""
        indexes, firsts, _ = classes([self.codes])
        return self.at(firsts).values(), indexes


class Found(NamedTuple):
    """Some matches: the ids of each pattern's records if they are wanted, and a column a spot.

    What is no record, such as Grew's anchor, has minus the id of its sentence's first record.
    """

    ids: list[array[int]]
    columns: list[Coded]

    @property
    def size(self) -> int:
        return len(self.ids[0] if self.ids else self.columns[0].codes)

    def at(self, rows: Iterable[int]) -> Found:
        chosen = array("I", rows)
        ids = [array("q", map(column.__getitem__, chosen)) for column in self.ids]
        return Found(ids, [column.at(chosen) for column in self.columns])

    def tally(self) -> tuple[list[Any], array[int]]:
        """The distinct values, which are tuples for several columns, and how often each occurs."""
        _, firsts, sizes = classes([column.codes for column in self.columns])
        values = [column.at(firsts).values() for column in self.columns]
        return values[0] if len(values) == 1 else list(zip(*values, strict=True)), sizes


class MatchFinder(Protocol):
    """What finds the matches among the records that are stored in one way."""

    def count(self) -> int: ...

    def sentences(self) -> int: ...

    def batches(self, spots: Sequence[Spot] = ()) -> Iterator[Found]:
        """The matches in the order of their sentences, with their ids."""

    def count_by(self, spots: Sequence[Spot]) -> Counter[Any]: ...


def sizes() -> Iterator[int]:
    """The sizes of successive batches, so that the first match comes soon."""
    size = _FIRST_SIZE
    while True:
        yield size
        size = min(4 * size, _LARGEST_SIZE)


def counted(batches: Iterable[Found]) -> Counter[Any]:
    counts = Counter[Any]()
    for batch in batches:
        add_up(counts, *batch.tally())
    return counts


def merged(streams: Sequence[Iterator[Found]]) -> Iterator[Found]:
    """The batches of several finders, in the order of their sentences."""
    waiting = [(abs(b.ids[0][0]), n, b) for n, s in enumerate(streams) if (b := next(s, None))]
    heapify(waiting)
    while waiting:
        _, number, batch = heappop(waiting)
        end = bisect_left(batch.ids[0], waiting[0][0], key=abs) if waiting else batch.size
        yield batch if end == batch.size else batch.at(range(end))
        rest = batch.at(range(end, batch.size)) if end < batch.size else next(streams[number], None)
        if rest:
            heappush(waiting, (abs(rest.ids[0][0]), number, rest))
