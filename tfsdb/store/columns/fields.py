"""The fields of a chunk's rows, each as a link to its distinct values."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple
from unicodedata import normalize

from tfsdb.importers.dialects.layouts import COLUMNS
from tfsdb.importers.rows import Rows, Treebank
from tfsdb.logic.signature import to_text
from tfsdb.store.columns.derived import sentence_of
from tfsdb.store.columns.interning import Interner
from tfsdb.store.columns.links import Link, in_a_row

NO_VALUE = "_"
LABEL, FORM, MOTHER, LEMMA, SILENT = 1, 2, 3, 4, 5
"""The fields of a tree's rows."""
EXTRAS = len(COLUMNS)
"""The field of a word that has any further columns."""


class EmptyNode(NamedTuple):
    """A line such as `3.1` of CoNLL-U, and the row of the word before it, if there is one."""

    sentence: int
    after: int
    fields: list[str]


class Fields:
    """Each field gives a link to its distinct values, and those in NFC.

    The links of CoNLL-U have a row for each word, and then one for each empty node.
    """

    def __init__(self, runs: Sequence[Rows]) -> None:
        self.treebank = runs[0].treebank
        self._columns: dict[int, tuple[Link, list[str]]] = {}
        sizes = [size for run in runs for size in run.sizes]
        self.ends = Link.of(accumulate(sizes), sum(sizes))
        self.sentence_of = sentence_of(self.ends)
        pointer = COLUMNS.index("HEAD") if self.treebank is Treebank.WORDS else MOTHER
        last = EXTRAS if self.treebank is Treebank.WORDS else SILENT
        self._interner = Interner(sum(sizes), set(range(1, last + 1)) - {pointer}, pointer)
        for run in runs:
            assert isinstance(run.content, bytes)
            self._interner.read(run.content)
        self.pointers = self._interner.pointers
        self.empty: list[EmptyNode] = []
        self.tokens: list[tuple[range, str]] = []
        """The rows of each multiword token's words, and its form."""
        for before, line in self._interner.others:
            self._take(before, normalize("NFC", to_text(line)).split("\t"))

    def _take(self, before: int, fields: list[str]) -> None:
        first, dash, last = fields[0].partition("-")
        if dash:
            self.tokens.append((range(before + 1, before + 2 + int(last) - int(first)), fields[1]))
        elif int(first.partition(".")[0]):
            self.empty.append(EmptyNode(self.sentence_of[before], before, fields))
        else:
            self.empty.append(EmptyNode(self.sentence_of[before + 1], 0, fields))

    def __getitem__(self, field: int) -> tuple[Link, list[str]]:
        if field not in self._columns:
            link, text = self._interner.column(field)
            values = to_text(text).split("\n")[:-1]
            values = values if text.isascii() else list(map(partial(normalize, "NFC"), values))
            if self.empty:
                more = [node.fields[field] for node in self.empty if field < EXTRAS]
                own = range(len(values) + 1, len(values) + len(more) + 1)
                values += more
                link = in_a_row(len(values), link, own or len(self.empty))
            self._columns[field] = link, values
        return self._columns[field]

    def named(self, column: str) -> tuple[Link, list[str]]:
        return self[COLUMNS.index(column)]
