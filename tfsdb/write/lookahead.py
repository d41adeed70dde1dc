"""Splitting the next sentences' graphs on another thread, while the caller stores these."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

from tfsdb.errors import InputError
from tfsdb.importers.rows import Rows
from tfsdb.importers.sentence import NewSentence
from tfsdb.threads import Task, submit

if TYPE_CHECKING:
    from tfsdb.store.writer import Split

_BATCH_BYTES = 512 << 10
_BATCH_ITEMS = 128
_BATCHES = 8
"""Enough to keep the caller busy while the other thread extracts paths."""

_Item = NewSentence | Rows | InputError


def _graphs(item: _Item) -> list[bytes]:
    """A parse is stored in one piece."""
    return item.graphs if isinstance(item, NewSentence) and not item.roots else []


def split_ahead(
    items: Iterable[_Item], split: Callable[[list[bytes]], list[Split]], jobs: int
) -> Iterator[tuple[_Item, list[Split]]]:
    """Each item with the splits of its graphs. An error of the reader comes in its turn."""
    remaining = iter(items)
    waiting: deque[tuple[list[_Item], Task[list[Split]]]] = deque()
    more, error = True, None
    while more or waiting:
        while more and len(waiting) < _BATCHES:
            batch, error = _batch(remaining)
            graphs = [graph for item in batch for graph in _graphs(item)]
            waiting.append((batch, submit(jobs, split, graphs)))
            more = bool(batch) and error is None
        batch, task = waiting.popleft()
        splits = iter(task.result())
        yield from ((item, list(islice(splits, len(_graphs(item))))) for item in batch)
    if error:
        raise error


def _batch(items: Iterator[_Item]) -> tuple[list[_Item], InputError | None]:
    batch, size = [], 0
    try:
        for item in islice(items, _BATCH_ITEMS):
            batch.append(item)
            if (size := size + sum(map(len, _graphs(item)))) >= _BATCH_BYTES:
                break
    except InputError as error:
        return batch, error
    return batch, None
