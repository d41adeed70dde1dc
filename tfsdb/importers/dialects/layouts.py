"""The columns of a CoNLL file: which there are, and how a line becomes the ten of CoNLL-U."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import filterfalse

from tfsdb.logic.quoting import compose_feature

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
DECLARED = "GLOBAL.COLUMNS"
"""The key below `@META` for the names that a file of CoNLL-U Plus gives its columns."""

_OLDER_NAMES = {"CPOSTAG": "UPOS", "POSTAG": "XPOS", "UPOSTAG": "UPOS", "XPOSTAG": "XPOS"}
_OTHER_ID = re.compile(r"[0-9]+[-.][0-9]+\t")
_REQUIRED = ("ID", "FORM", "HEAD")
_WITHOUT_PROJECTIVE = 8
"""CoNLL-X often lacks its last two columns."""


class ColumnNames:
    """The names of a file's columns. Those that CoNLL-U lacks are `extras`."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.extras = [name for name in names if name not in COLUMNS]
        places = {name: place for place, name in enumerate(names)}
        self._places = [places.get(name) for name in (*COLUMNS, *self.extras)]

    def fields(self, line: str, number: int) -> list[str]:
        """The ten fields of the `number`th word and then its extras, or a ValueError."""
        width, written = len(self.names), line.split("\t")
        while len(written) > width and not written[-1].strip(" "):
            written.pop()
        if len(written) == len(COLUMNS) < width and _is_no_word(line):
            written += ["_"] * (width - len(COLUMNS))
        if len(written) != width:
            advice = "; spaces do not separate columns" if len(written) == 1 else ""
            raise ValueError(
                f"expected {width} columns between tabs, but found {len(written)}{advice}"
            )
        tidy = list(map(_tidy, self.names, written))
        found = ["_" if place is None else tidy[place] for place in self._places]
        return found if self._places[0] is not None else [str(number), *found[1:]]


STANDARD = ColumnNames(COLUMNS)


def _is_no_word(line: str) -> bool:
    """Whether it is a multiword token or an empty node, to which tools may add no columns."""
    return bool(_OTHER_ID.match(line))


def _tidy(name: str, field: str) -> str:
    # Parsers make tokens of spaces, and leave empty what they do not know.
    value = field.strip(" ") or (field if name in ("FORM", "LEMMA") else "")
    if not value and name in _REQUIRED:
        raise ValueError(f"{name} is empty; write _ for no value")
    return value or "_"


@lru_cache(maxsize=64)
def declared(header: str) -> ColumnNames:
    """The layout that the value of a `global.columns` comment names, or a ValueError."""
    names = [_OLDER_NAMES.get(name, name) for name in map(compose_feature, header.split())]
    if not names:
        raise ValueError("global.columns names no column")
    if len(set(names)) < len(names):
        raise ValueError("global.columns names a column twice")
    if taken := [name for name in names if name in ("NEXT", "PREV") or name[0] == "@"]:
        raise ValueError(f"a column cannot be named {taken[0][:40]}; rename it in global.columns")
    return STANDARD if tuple(names) == COLUMNS else ColumnNames(names)


def undeclared(lines: Sequence[str]) -> ColumnNames:
    """The layout of a sentence's lines, if all have eight columns, or equally many past ten."""
    first = next(filterfalse(_is_no_word, lines), None)
    width = first.count("\t") + 1 if first else len(COLUMNS)
    if width <= len(COLUMNS) and width != _WITHOUT_PROJECTIVE:
        return STANDARD
    rows = [line.split("\t") for line in filterfalse(_is_no_word, lines)]
    if any(len(row) != width for row in rows):
        return STANDARD
    if width == _WITHOUT_PROJECTIVE:
        return ColumnNames(COLUMNS[:width])
    if not any(field.strip(" ") for row in rows for field in row[len(COLUMNS) :]):
        return STANDARD
    if all(row[8].isdecimal() and not row[6].isdecimal() for row in rows):
        raise ValueError(
            "the heads are in column 9, as in CoNLL-2009; name the columns in a first line "
            "`# global.columns = ID FORM …`"
        )
    return ColumnNames([*COLUMNS, *(f"COLUMN{n + 1}" for n in range(len(COLUMNS), width))])
