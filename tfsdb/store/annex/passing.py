"""Chunks that are made for one search, of the CoNLL-U sentences that are stored as graphs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby

from pyroaring import BitMap

from tfsdb.deadline import check_time
from tfsdb.errors import InputError
from tfsdb.importers.again import read_again
from tfsdb.importers.rows import CHUNK_RECORDS, Rows, Treebank
from tfsdb.store.columns.building import build
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.record import Record


def passing_chunks(
    records: Callable[[Iterable[int]], Iterator[Record]], ids: BitMap, live: BitMap
) -> Iterator[tuple[int, Callable[[], Chunk]]]:
    """The first id of each chunk for some live ids, and what makes the chunk."""
    runs, first, end = list[Rows](), 0, 0
    for start, members in groupby(records(ids), lambda record: record.sentence.first):
        check_time()
        annotation = next(members).sentence.annotation
        if annotation.format != "conllu":
            continue
        again = next(read_again(annotation), None)
        if not (again and again.rows and again.rows.sizes == [len(annotation.labels)]):
            raise InputError(
                f"Grew cannot search the sentence of record {start}, which is not whole"
            )
        size = again.rows.sizes[0]
        if runs and (start + size - first > CHUNK_RECORDS or live.range_cardinality(end, start)):
            yield first, partial(_chunk, first, runs)
            runs = []
        if not runs:
            first = end = start
        runs += [Rows.blank(Treebank.WORDS, start - end)] if start > end else []
        runs.append(again.rows)
        end = start + size
    if runs:
        yield first, partial(_chunk, first, runs)


def _chunk(first: int, runs: list[Rows]) -> Chunk:
    return Chunk(first, build(runs).__getitem__)
