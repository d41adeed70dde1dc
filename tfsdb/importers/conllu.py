"""CoNLL-U: a record for each syntactic word.

The `conllu` package alone takes longer to read a file than a whole load may, and it keeps neither
line numbers nor a sentence's own text.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place, warn
from tfsdb.formats.bookmark import Bookmark
from tfsdb.formats.cursor import Cursor
from tfsdb.formats.detection import Titles
from tfsdb.importers.dialects.documents import Document
from tfsdb.importers.dialects.layouts import COLUMNS, DECLARED
from tfsdb.importers.rows import Rows, Treebank, clean_runs
from tfsdb.importers.scanners import scan_conllu
from tfsdb.importers.sentence import NewSentence
from tfsdb.importers.words import ANY_ID, LineError, is_comment, read_sentence

_NAMING = re.compile(r"#\s*(?:sent_id|text)\s*=")
_HEADER = re.compile(r"\s*#\s*global\.columns\s*=")


class _Paragraph(NamedTuple):
    """A sentence's lines, and the number of each."""

    lines: list[str]
    numbers: list[int]


def read_conllu(
    passages: Iterable[str], name: str, in_runs: bool = False, bookmark: Bookmark | None = None
) -> Iterator[NewSentence | Rows | InputError]:
    """Each sentence of a file, or why it cannot be read. `in_runs` gives clean ones as rows."""
    bookmark, document, told = bookmark or Bookmark(), Document(), set[str]()
    document.fields = bookmark.fields

    def tell(assumption: str) -> None:
        if assumption not in told:
            told.add(assumption)
            warn(assumption, place, assumption)

    cursor, titles = Cursor(passages, bookmark.line), None if bookmark.line else Titles("CoNLL-U")
    for block in _blocks(cursor, name, titles, lambda: in_runs and DECLARED not in document.fields):
        if isinstance(block, Rows):
            block.inherited = document.read_run(block.kept)
        if not isinstance(block, _Paragraph):
            yield block
            continue
        source, place = "\n".join(block.lines), Place(name, block.numbers[0])
        try:
            inherited = document.read(source)
        except ValueError as error:
            raise InputError(str(error), place) from None
        try:
            yield read_sentence(source, inherited, tell)
        except LineError as fault:
            cause, index = fault.args
            yield InputError(cause, Place(name, block.numbers[index]))
    bookmark.line, bookmark.fields = bookmark.last_line, document.fields


def _paragraphs(
    cursor: Cursor, name: str, runs: Callable[[], Iterable[Rows]]
) -> Iterator[_Paragraph | Rows]:
    """The runs of lines that are not blank, split where the blank line was forgotten."""
    block, size = _Paragraph([], []), 0
    yield from runs()
    for number, line in cursor:
        if not line or line.isspace():
            if block.lines:
                yield block
                block, size = _Paragraph([], []), 0
            yield from runs()
            continue
        if line[0] == "#" and block.lines and block.lines[-1][0] != "#" and _NAMING.match(line):
            yield block
            block, size = _Paragraph([], []), 0
        block.lines.append(line)
        block.numbers.append(number)
        size += len(line)
        if size > limits.LINE_CHARACTERS:
            cause = f"the sentence is longer than {limits.LINE_CHARACTERS:,} characters"
            raise LimitError(cause, Place(name, block.numbers[0]))
    if block.lines:
        yield block


def _blocks(
    cursor: Cursor, name: str, titles: Titles | None, may_scan: Callable[[], bool]
) -> Iterator[_Paragraph | Rows | InputError]:
    """The sentences. Comments that stand alone belong to the next, and a title to none."""
    waiting, is_named = _Paragraph([], []), False

    def runs() -> Iterable[Rows]:
        is_free = may_scan() and not waiting.lines
        return clean_runs(cursor, Treebank.WORDS, scan_conllu) if is_free else ()

    for block in _paragraphs(cursor, name, runs):
        if isinstance(block, Rows):
            titles = None
            yield block
            continue
        if titles:
            block = _without_titles(block, titles, name)
            if any(map(_HEADER.match, block.lines)):
                titles = None  # a word may have any number of columns
        has_words = not all(map(is_comment, reversed(block.lines)))
        if has_words and not waiting.lines:
            titles = None
            yield block
            continue
        if any(map(_NAMING.match, block.lines)):
            if is_named:
                yield InputError("the sentence has no words", Place(name, waiting.numbers[0]))
                waiting = _Paragraph([], [])
            is_named = True
        waiting.lines.extend(block.lines)
        waiting.numbers.extend(block.numbers)
        if has_words:
            yield waiting
            waiting, is_named, titles = _Paragraph([], []), False, None
        elif len(waiting.lines) > limits.NODES:
            raise LimitError("there are too many comments", Place(name, waiting.numbers[0]))
    if is_named:
        yield InputError("the sentence has no words", Place(name, waiting.numbers[0]))
    elif waiting.lines:
        cause = "passed over a comment that no sentence follows"
        warn(cause, Place(name, waiting.numbers[0]), cause)


def _without_titles(block: _Paragraph, titles: Titles, name: str) -> _Paragraph:
    """A title may stand below comments, such as `coding:`, but not inside a named sentence."""
    kept = _Paragraph([], [])
    for index, (line, number) in enumerate(zip(*block, strict=True)):
        if _is_title(line):
            titles.pass_over(line, Place(name, number))
        elif is_comment(line) and not (_NAMING.match(line) or _HEADER.match(line)):
            kept.lines.append(line)
            kept.numbers.append(number)
        else:
            return _Paragraph(
                kept.lines + block.lines[index:], kept.numbers + block.numbers[index:]
            )
    return kept


def _is_title(line: str) -> bool:
    """A line of words, or the names of the columns, as opposed to a word's line with a fault."""
    fields = line.split()
    is_word = ANY_ID.fullmatch(fields[0]) and (len(fields) >= len(COLUMNS) or "\t" in line)
    has_columns = line.strip().count("\t") > 1 and fields[0].upper() != "ID"
    return not (is_comment(line) or is_word or has_columns)
