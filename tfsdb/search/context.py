"""The sentences around one, as far as they belong to its document."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, takewhile

from tfsdb.store.record import Sentence
from tfsdb.store.snapshot import Snapshot

_OF_A_DOCUMENT = ("FILE", "PROFILE", "NEWDOC ID")


def around(
    snapshot: Snapshot, sentence: Sentence, size: int
) -> tuple[list[Sentence], list[Sentence]]:
    """Up to `size` sentences before one, and after it."""
    document = _document(sentence)
    before, after = (
        list(
            islice(takewhile(lambda other: _document(other) == document, side), min(size, 1 << 30))
        )
        for side in (_earlier(snapshot, sentence), _later(snapshot, sentence))
    )
    return before[::-1], after


def _document(sentence: Sentence) -> list[str | None]:
    return list(map(sentence.annotation.fields.get, _OF_A_DOCUMENT))


def _earlier(snapshot: Snapshot, sentence: Sentence) -> Iterator[Sentence]:
    live = snapshot.state.live
    while rank := live.rank(sentence.first - 1):
        yield (sentence := snapshot.record(live[rank - 1]).sentence)


def _later(snapshot: Snapshot, sentence: Sentence) -> Iterator[Sentence]:
    live = snapshot.state.live
    while (rank := live.rank(sentence.first + max(len(sentence.annotation.labels) - 1, 0))) < len(
        live
    ):
        yield (sentence := snapshot.record(live[rank]).sentence)
