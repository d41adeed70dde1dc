"""A concordance: each match in the text around it, lined up at its first record's words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from tfsdb import limits
from tfsdb.deadline import check_time
from tfsdb.errors import LimitError
from tfsdb.render.kwic import Span, fill_empty
from tfsdb.store.record import Record, Sentence


class Citation(NamedTuple):
    """A match, with any sentences around it. `spans` has its records' places in `text`."""

    sentence: Sentence
    records: tuple[Record, ...]
    before: Sequence[Sentence]
    after: Sequence[Sentence]
    text: str
    spans: list[Span]
    values: Sequence[str | None] = ()
    """Its values for the keys that were asked for."""

    @classmethod
    def of(
        cls,
        sentence: Sentence,
        records: tuple[Record, ...],
        before: Sequence[Sentence] = (),
        after: Sequence[Sentence] = (),
    ) -> Citation:
        text, spans = fill_empty(sentence.text, [span for r in records if (span := r.span)])
        start = "".join(f"{other.text} " for other in before)
        text = start + (text or sentence.source or sentence.id)
        text += "".join(f" {other.text}" for other in after)
        spans = [(left + len(start), right + len(start)) for left, right in spans]
        return cls(sentence, records, before, after, text, spans)

    @property
    def parts(self) -> tuple[str, str, str]:
        """The text left of the first record's words, those words, and the text right of them."""
        start, end = self.spans[0] if self.spans else (0, 0)
        return self.text[:start], self.text[start:end], self.text[end:]


ORDERS: Mapping[str, Callable[[str, str, str], list[str]]] = {
    "left": lambda left, words, right: left.split()[::-1],
    "match": lambda left, words, right: [words, *right.split()],
    "right": lambda left, words, right: right.split(),
}
"""What a concordance can be sorted by, word by word from the match outwards."""


def in_order(citations: Iterable[Citation], order: str) -> Iterator[Citation]:
    found = []
    for citation in islice(citations, limits.SORTED + 1):
        check_time()
        found.append(citation)
    if len(found) > limits.SORTED:
        raise LimitError(f"at most {limits.SORTED:,} matches can be sorted; take a sample")
    return iter(sorted(found, key=lambda each: ORDERS[order](*map(str.casefold, each.parts))))
