"""Making a skeleton: a chunk with the `@` features of some sentences, and none of their structures.

It is worked out from the sentences' annotations. A load stores those of signs, and any other is
made when a search needs it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from typing import NamedTuple, TypeVar

from tfsdb.importers import features
from tfsdb.importers.sentence import Annotation
from tfsdb.store.columns.chunk import OF_RECORD, POSITIONS, RECORDS, Holding, Order
from tfsdb.store.columns.links import Link
from tfsdb.store.columns.parts import Parts

_Item = TypeVar("_Item")
_WIDEST_GAP = 2000
_MOST_RECORDS = 0xFFFF


class Described(NamedTuple):
    """A sentence, by the id of its first record."""

    first: int
    annotation: Annotation

    @property
    def end(self) -> int:
        return self.first + (len(self.annotation.labels) or 1)


def continues(sentences: Sequence[Described], following: Described) -> bool:
    """Whether a sentence fits in a skeleton, if all ids between are deleted."""
    is_near = following.first - sentences[-1].end <= _WIDEST_GAP
    return is_near and following.end - sentences[0].first <= _MOST_RECORDS


def build_skeleton(sentences: Sequence[Described]) -> dict[str, bytes]:
    """The parts of a skeleton. Deleted ids between the sentences get rows without features."""
    first, end = sentences[0].first, sentences[0].first
    size = sentences[-1].end - first
    strings: dict[str, list[str | None]] = {}
    links: dict[str, list[int]] = {}
    positions: list[Sequence[int] | None] = [None] * size
    sizes, metas = list[int](), list[dict[str, str]]()
    for sentence in sentences:
        annotation, at = sentence.annotation, sentence.first - first
        if sentence.first > end:
            sizes.append(sentence.first - end)
            metas.append({})
        sizes.append((end := sentence.end) - sentence.first)
        metas.append(features.meta_of(annotation))
        for name, texts in features.strings_of(annotation).items():
            _fill(
                strings.get(name) or strings.setdefault(name, [None] * size), at, texts, sizes[-1]
            )
        for name, indexes in features.links_of(annotation).items():
            rows = [at + index + 1 if 0 <= index < sizes[-1] else 0 for index in indexes]
            _fill(links.get(name) or links.setdefault(name, [0] * size), at, rows, sizes[-1])
        _fill(positions, at, features.positions_of(annotation), sizes[-1])
    parts = Parts(size)
    for name, column in strings.items():
        rows_of = {text: row for row, text in enumerate(dict.fromkeys(column), 1)}
        values = [text and features.one_line(text) for text in rows_of]
        link = Link.of(map(rows_of.__getitem__, column), len(values))
        parts.column(OF_RECORD + name, Holding.STRINGS, link, values)
    for name, rows in links.items():
        parts.link(RECORDS, OF_RECORD + name, Link.of(rows, size), RECORDS)
    add_positions(parts, RECORDS, positions)
    sentence_of = chain.from_iterable(map(repeat, range(1, len(sizes) + 1), sizes))
    parts.bundles(OF_RECORD + "@META", Holding.STRINGS, Link.of(sentence_of, len(sizes)), metas)
    return parts.finish(Order.SKELETON, sizes)


def _fill(column: list[_Item], at: int, items: Sequence[_Item], size: int) -> None:
    if len(items) == size:
        column[at : at + size] = items


def add_positions(parts: Parts, table: str, positions: Sequence[Sequence[int] | None]) -> None:
    """Both features lead to one table, so that a tag can join an end to a start."""
    numbers: Iterable[int] = set(chain.from_iterable(filter(None, positions)))
    rows = parts.dictionary(POSITIONS, Holding.TYPES, map(str, numbers))
    row_of = {number: rows[str(number)] for number in numbers}
    for side, name in enumerate(("@START", "@END")):
        link = Link.of([row_of[pair[side]] if pair else 0 for pair in positions], len(rows))
        parts.link(table, OF_RECORD + name, link, POSITIONS)
