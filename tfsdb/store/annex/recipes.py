"""What recipes share: ways to work out links and dictionaries from a chunk's stored ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

from tfsdb.logic.signature import to_literal, to_text
from tfsdb.store.annex import places
from tfsdb.store.columns.chunk import POSITIONS, Chunk, Holding
from tfsdb.store.columns.links import Link, in_a_row

Step = tuple[Link, str]
"""A link, and the table that it leads to."""
Made = tuple[Link | Callable[[], Link], str] | None
"""What a recipe gives: a step whose link may be put off, or None if no row has the feature."""


def rows_in(chunk: Chunk, table: str) -> int:
    return chunk.tables[table].rows if table in chunk.tables else 0


def stored(chunk: Chunk, table: str, feature: str) -> Step | None:
    """A feature's step, in a table that the chunk may lack."""
    return chunk.step(table, feature) if table in chunk.tables else None


def link_of(chunk: Chunk, table: str, feature: str, target: str) -> Link:
    """A feature's link to a known table, which is blank if no row has a value."""
    link, found = stored(chunk, table, feature) or (None, target)
    if found != target:
        raise chunk.damage()
    return link or in_a_row(rows_in(chunk, target), rows_in(chunk, table))


def through(link: Link, step: Step | None) -> Step | None:
    return step and (link.then(step[0]), step[1])


def everything(rows: int) -> bytes:
    return b"\0" + b"\1" * rows


def having(link: Link) -> bytes:
    """The mask of the rows that have a value."""
    return link.into(everything(link.targets))


def values_in(chunk: Chunk, table: str) -> list[str]:
    if not chunk.tables[table].is_dictionary:
        raise chunk.damage()
    return list(map(to_text, chunk.dictionary(table).values()[1:]))


def dictionary_of(
    chunk: Chunk, table: str, values: Sequence[str | None], holding: Holding = Holding.STRINGS
) -> Link:
    """Define the dictionary of some values, and give the link from each to its row."""
    ordered = sorted({value for value in values if value is not None})
    chunk.define(table, holding, len(ordered), to_literal("\n".join([*ordered, ""])))
    rows: dict[str | None, int] = dict(zip(ordered, range(1, len(ordered) + 1), strict=True))
    return Link.of([rows.get(value, 0) for value in values], len(ordered))


def mapped(
    chunk: Chunk,
    step: Step | None,
    table: str,
    change: Callable[[str], str | None],
    holding: Holding = Holding.STRINGS,
) -> Step | None:
    """A step to a dictionary, with each value changed, or dropped. They get a new table."""
    if step is None:
        return None
    changed = list(map(change, values_in(chunk, step[1])))
    return step[0].then(dictionary_of(chunk, table, changed, holding)), table


def united(chunk: Chunk, table: str, steps: Sequence[Step | None]) -> list[Link | None]:
    """The links of some steps to strings, made to lead to one new dictionary."""
    values = [values_in(chunk, step[1]) if step else [] for step in steps]
    rows, found, before = dictionary_of(chunk, table, [v for some in values for v in some]), [], 0
    for step, some in zip(steps, values, strict=True):
        found.append(step and step[0].then(rows.part(before, len(some))))
        before += len(some)
    return found


def first_of(chunk: Chunk, table: str, steps: Sequence[Step | None]) -> Step | None:
    """The step that gives each row the first string that any of some steps give it."""
    present = [step for step in steps if step]
    if len(present) < 2:
        return present[0] if present else None
    found, *others = filter(None, united(chunk, table, present))
    for other in others:
        found = found.otherwise(other)
    return found, table


@lru_cache(maxsize=8)
def _numerals(count: int) -> tuple[bytes, Link]:
    ordered = sorted(map(str, range(count)))
    return "\n".join([*ordered, ""]).encode(), Link.of(
        (int(n) + 1 for n in ordered), count
    ).inverse()


def positions(chunk: Chunk) -> Link:
    """Define the dictionary of positions, and give the link from p + 1 to the row of p."""
    most = places.longest(chunk.ends) + rows_in(chunk, "empty") + 1
    text, rows = _numerals((1 << max(most.bit_length(), 8)) - 1)
    chunk.define(POSITIONS, Holding.TYPES, rows.rows, text)
    return rows
