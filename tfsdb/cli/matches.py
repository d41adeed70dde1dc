"""The formats in which matches are printed. Each imports its writer only when it is chosen."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from itertools import groupby, islice

from tfsdb import Matches
from tfsdb.cli.streams import is_terminal, terminal_width, wants_colour
from tfsdb.errors import printable
from tfsdb.render.kwic import fill_empty, mark

_ID_COLUMNS = 7
_LEAST_CONTEXT = 30


def as_lines(matches: Matches, limit: int | None) -> Iterator[str]:
    """The ids and the marked words; between them the sentence's id, but not on a terminal."""
    columns, colour = terminal_width(), wants_colour()
    for sentence, records in islice(matches, limit):
        spans = [span for record in records if (span := record.span)]
        text, spans = fill_empty(sentence.text, spans)
        text = text or sentence.source or sentence.id
        if columns is None:
            ids = " ".join(str(record.id) for record in records)
            yield f"{ids}\t{printable(sentence.id)}\t{mark(text, spans)}"
        else:
            start = "".join(f"{record.id:>{_ID_COLUMNS}} " for record in records) + " "
            yield start + mark(text, spans, colour, max(columns - len(start), _LEAST_CONTEXT))


def as_json_lines(matches: Matches, limit: int | None) -> Iterator[str]:
    from tfsdb.export.rows import match_object
    from tfsdb.formats.graph_json import json_line

    return (json_line(match_object(match)) for match in islice(matches, limit))


def as_tsv(matches: Matches, limit: int | None) -> Iterator[str]:
    from tfsdb.export.rows import match_rows
    from tfsdb.render.tsv import tsv_lines

    return tsv_lines(match_rows(islice(matches, limit), matches.width))


def as_sources(matches: Matches, limit: int | None) -> Iterator[str]:
    """Each sentence once. A file gets its very characters, and a terminal none that steer it."""
    from tfsdb.export.rows import source_texts

    is_shown = is_terminal(sys.stdout)
    groups = groupby(islice(matches, limit), lambda match: match.sentence.first)
    for text in source_texts(next(group).records[0] for _, group in groups):
        for line in text.split("\n"):
            yield "\t".join(map(printable, line.split("\t"))) if is_shown else line


def as_ids(matches: Matches, limit: int | None) -> Iterator[str]:
    return (" ".join(map(str, ids)) for ids in islice(matches.iter_ids(), limit))


FORMATS: dict[str, Callable[[Matches, int | None], Iterator[str]]] = {
    "line": as_lines,
    "json": as_json_lines,
    "tsv": as_tsv,
    "source": as_sources,
    "ids": as_ids,
}
"""What `search --format` may be, each with the function from matches and a limit to lines."""
