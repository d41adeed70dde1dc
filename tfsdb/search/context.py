"""The sentences around one, as far as they belong to its document."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, takewhile

from tfsdb.store.record import RecordReader, Sentence

_OF_A_DOCUMENT = ("FILE", "PROFILE", "NEWDOC ID")


def around(
    records: RecordReader, sentence: Sentence, size: int
) -> tuple[list[Sentence], list[Sentence]]:
    """Up to `size` sentences before one, and after it."""
    document = _document(sentence)
    before, after = (
        list(
            islice(takewhile(lambda other: _document(other) == document, side), min(size, 1 << 30))
        )
        for side in (_earlier(records, sentence), _later(records, sentence))
    )
    return before[::-1], after


def _document(sentence: Sentence) -> list[str | None]:
    return list(map(sentence.annotation.fields.get, _OF_A_DOCUMENT))


def _earlier(records: RecordReader, sentence: Sentence) -> Iterator[Sentence]:
    while id_ := records.id_before(sentence.first):
        yield (sentence := records.record(id_).sentence)


def _later(records: RecordReader, sentence: Sentence) -> Iterator[Sentence]:
    while id_ := records.id_after(sentence.first + max(len(sentence.annotation.labels) - 1, 0)):
        yield (sentence := records.record(id_).sentence)
