"""What every reader gives: the records of one sentence, and what to show of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from tfsdb.errors import InputError
from tfsdb.importers.rows import Rows
from tfsdb.logic.draft import Draft


@dataclass(slots=True)
class Annotation:
    """All that is kept of a sentence besides its structures. The lists have an item a record."""

    id: str | None = None
    text: str | None = None
    """None where the records stand for no words, as with a lexicon."""
    meta: dict[str, Any] = field(default_factory=dict)
    """Metadata that the records have in common."""
    columns: dict[str, list[Any]] = field(default_factory=dict)
    """Metadata that differs from record to record."""
    labels: list[str] = field(default_factory=list)
    """Short names, such as an entity or a dependency relation."""
    spans: list[Any] = field(default_factory=list)
    """(start, end) in the characters of `text`."""
    parents: list[int] = field(default_factory=list)
    """The index of each record's mother or head, or -1."""
    format: str = ""
    source: str | None = None
    """The sentence as its file had it."""
    values: dict[str, list[str | None]] = field(default_factory=dict)
    """The records' strings for features such as `@FORM` and `@CATEGORY`."""
    links: dict[str, list[int]] = field(default_factory=dict)
    """For features such as `@SOURCE` and `HD-DTR`, the index of the record there, or -1."""
    fields: dict[str, str] = field(default_factory=dict)
    """What `@META` has besides `meta`, such as FILE and REPLAYED. The names are in upper case."""

    def select(self, kept: list[int]) -> Annotation:
        """The annotation of only some of the records."""
        place = {old: new for new, old in enumerate(kept)}

        def some(column: list[Any]) -> list[Any]:
            return [column[index] for index in kept] if column else []

        return replace(
            self,
            columns={name: some(column) for name, column in self.columns.items()},
            labels=some(self.labels),
            spans=some(self.spans),
            parents=[place.get(parent, -1) for parent in some(self.parents)],
            values={name: some(column) for name, column in self.values.items()},
            links={name: [place.get(n, -1) for n in some(to)] for name, to in self.links.items()},
        )


@dataclass(slots=True)
class NewSentence:
    """Records that are added together: the `roots` of one draft, or else canonical `graphs`.

    A parse has one graph, and `roots` has the index of each record's node in it.
    """

    annotation: Annotation
    graphs: list[bytes] = field(default_factory=list)
    draft: Draft | None = None
    roots: list[int] = field(default_factory=list)
    rows: Rows | None = None
    """The same records, if they can be stored as columns."""
    faults: list[InputError] = field(default_factory=list)
    """Why some nodes of a parse have no sign."""
