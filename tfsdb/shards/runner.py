"""Doing one piece of work for each shard, in this process. `shards.cluster` does it on Dask."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from tfsdb.deadline import check_time

Item = TypeVar("Item")
Output = TypeVar("Output")


class Parcel(NamedTuple, Generic[Output]):
    """Some rows of a stream."""

    rows: int
    content: Output


Producer = Callable[[Item, int], Iterator[Parcel[Output]]]
"""Gives an item's parcels, without so many of its first rows."""


class Runner:
    """Results come in the order of their items. To close a generator cancels the rest.

    Work must be a function of a module, or a `partial` of one, and must do no harm if repeated.
    """

    def map(
        self, work: Callable[[Item], Output], items: Iterable[Item]
    ) -> Generator[Output, None, None]:
        for item in items:
            check_time()
            yield work(item)

    def map_quick(
        self, work: Callable[[Item], Output], items: Sequence[Item]
    ) -> Generator[Output, None, None]:
        """As `map`, for work so short that several items may share a task."""
        return self.map(work, items)

    def total(
        self,
        work: Callable[[Item], Output],
        items: Sequence[Item],
        add: Callable[[Iterable[Output]], Output],
    ) -> Output:
        """The sum of all results. Workers add up their own first, so that less has to travel."""
        return add(self.map(work, items))

    def stream(
        self, produce: Producer[Item, Output], items: Sequence[Item]
    ) -> Generator[Output, None, None]:
        """The contents of all items' parcels, of which only a bounded number is held at a time."""
        for item in items:
            check_time()
            yield from (parcel.content for parcel in produce(item, 0))

    def close(self) -> None:
        """Let go of what this runner has started."""
