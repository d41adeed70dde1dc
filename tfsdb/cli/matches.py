"""The formats in which matches are printed. Each imports its writer only when it is chosen."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from tfsdb import Record, Sentence
from tfsdb.cli.streams import is_terminal, terminal_width, wants_colour
from tfsdb.errors import printable
from tfsdb.render.kwic import aligned, mark, pad

if TYPE_CHECKING:
    from tfsdb import Citation

_ID_COLUMNS = 7
_LEAST_CONTEXT = 30
_SENTENCE_COLUMNS = 14
_PAGE_COLUMNS = 100


def as_lines(matches: Iterable[Citation]) -> Iterator[str]:
    """The ids and the marked words; between them the sentence's id, but not on a terminal."""
    columns, colour = terminal_width(), wants_colour()
    for sentence, records, before, after, text, spans, _ in matches:
        if columns is None:
            ids = " ".join(str(record.id) for record in records)
            yield f"{ids}\t{printable(sentence.id)}\t{mark(text, spans)}"
        else:
            start = "".join(f"{record.id:>{_ID_COLUMNS}} " for record in records) + " "
            room = None if before or after else max(columns - len(start), _LEAST_CONTEXT)
            yield start + mark(text, spans, colour, room)


def as_concordance(matches: Iterable[Citation]) -> Iterator[str]:
    """The end of the sentence's id, and its text, with the first record's words in one column."""
    columns, colour = terminal_width() or _PAGE_COLUMNS, wants_colour()
    room = max(columns - _SENTENCE_COLUMNS - 2, _LEAST_CONTEXT)
    for match in matches:
        name = printable(match.sentence.id)
        name = name if len(name) <= _SENTENCE_COLUMNS else "…" + name[1 - _SENTENCE_COLUMNS :]
        yield f"{pad(name, _SENTENCE_COLUMNS)}  {aligned(match.text, match.spans, colour, room)}"


def as_subtrees(matches: Iterable[Citation]) -> Iterator[str]:
    from tfsdb.export.subtrees import subtrees

    return ("\t".join(map(printable, [m.sentence.id, *subtrees(m.records)])) for m in matches)


def as_json_lines(matches: Iterable[Citation]) -> Iterator[str]:
    from tfsdb.export.rows import match_object
    from tfsdb.formats.graph_json import json_line

    return (json_line(match_object(match)) for match in matches)


def as_mrs(matches: Iterable[Citation]) -> Iterator[str]:
    from tfsdb.cli.records import as_mrs

    return as_mrs(match.records[0] for match in matches)


def as_sources(matches: Iterable[Citation]) -> Iterator[str]:
    """Each sentence once. A file gets its very characters, and a terminal none that steer it."""
    from tfsdb.export.rows import source_texts

    is_shown = is_terminal(sys.stdout)
    for text in source_texts(_each_once(matches)):
        for line in text.split("\n"):
            yield "\t".join(map(printable, line.split("\t"))) if is_shown else line


def _each_once(matches: Iterable[Citation]) -> Iterator[Record | Sentence]:
    from pyroaring import BitMap64

    seen = BitMap64()
    for sentence, records, before, after, *_ in matches:
        for each in (*before, sentence, *after):
            if each.first not in seen:
                seen.add(each.first)
                yield records[0] if each is sentence else each


FORMATS: dict[str, Callable[[Iterable[Citation]], Iterator[str]]] = {
    "line": as_lines,
    "concordance": as_concordance,
    "subtree": as_subtrees,
    "json": as_json_lines,
    "source": as_sources,
    "mrs": as_mrs,
}
"""The formats of `search` that are no tables, each with the function from matches to lines."""
