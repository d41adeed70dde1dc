"""Sentences on their way to columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING, Any

from tfsdb.logic.draft import Draft
from tfsdb.logic.signature import to_literal

if TYPE_CHECKING:
    from tfsdb.formats.cursor import Cursor

CHUNK_RECORDS = 0xFFFF
"""The most records in one chunk of columns, so that a link to one takes two bytes."""

_RUNS_IN_A_CHUNK = 16

Scanner = Callable[[bytes, int, int], tuple[int, bytes, list[int], list[bytes]]]


class Treebank(Enum):
    """The kinds of record that are stored as columns. A chunk has only one."""

    WORDS = auto()
    """The rows are the lines of CoNLL-U. An eleventh field has any further columns."""
    BRACKETS = auto()
    """A row has a node's number, label, form and mother, and a label has parts. Then may come a
    lemma and, for an empty element, its label without the index of its trace."""
    DERIVATIONS = auto()
    """The same, but a label is whole."""
    PREDICATIONS = auto()
    """There are no rows, but the draft of one MRS."""


@dataclass(slots=True)
class Rows:
    """Some sentences that follow each other, as a line of tab-separated fields for each record."""

    treebank: Treebank
    content: bytes | Draft
    sizes: list[int]
    """How many records each sentence has."""
    kept: list[Any]
    """For each sentence its annotation, or the text from which its reader makes that again."""
    fields: dict[str, str] = field(default_factory=dict)
    """The annotations' `fields`, which do not follow from such a text."""
    inherited: dict[int, dict[str, str]] = field(default_factory=dict)
    """More of them, by the index of the sentence from which on they hold."""
    comments: dict[str, str] | None = None
    """The `# key = value` lines of one sentence, unless they begin its text."""

    @property
    def weight(self) -> int:
        """About how many bytes of text it stands for."""
        rows = len(self.content) if isinstance(self.content, bytes) else 0
        return max(rows, sum(len(k if isinstance(k, bytes) else k.source or "") for k in self.kept))

    @classmethod
    def blank(cls, treebank: Treebank, size: int) -> Rows:
        """A sentence of records without features, which stands in for ids that were deleted."""
        if treebank is not Treebank.PREDICATIONS:
            return cls(treebank, b"".join(b"%d\t\n" % (n + 1) for n in range(size)), [size], [b""])
        draft = Draft()
        for _ in range(size):
            draft.node()
        return cls(treebank, draft, [size], [b""])


def one_sentence(
    treebank: Treebank,
    lines: Sequence[Sequence[str]],
    kept: Any,
    others: Sequence[tuple[int, Sequence[str]]] = (),
) -> Rows | None:
    """The rows of one sentence, given all fields but the number. None if they cannot be stored.

    `others` has lines that are no records, each with the count of the rows before it.
    """
    rows = [[str(number), *line] for number, line in enumerate(lines, 1)]
    for before, other in reversed(others):
        rows.insert(before, list(other))
    text = "".join("\t".join(row) + "\n" for row in rows)
    is_plain = text.count("\n") == len(rows) and text.count("\t") + len(rows) == sum(map(len, rows))
    if not is_plain or len(lines) > CHUNK_RECORDS:
        return None
    return Rows(treebank, to_literal(text), [len(lines)], [kept])


def one_draft(draft: Draft, size: int, kept: Any) -> Rows | None:
    """As `one_sentence`, for an MRS whose first nodes are its `size` predications."""
    return Rows(Treebank.PREDICATIONS, draft, [size], [kept]) if size <= CHUNK_RECORDS else None


def clean_runs(cursor: Cursor, treebank: Treebank, scan: Scanner) -> Iterator[Rows]:
    """The sentences at a cursor, up to the first that a scanner leaves to the reader."""
    while True:
        end, content, sizes, texts = scan(*cursor.ahead(), CHUNK_RECORDS // _RUNS_IN_A_CHUNK + 1)
        if not sizes:
            return
        cursor.skip_to(end)
        yield Rows(treebank, content, sizes, texts)
