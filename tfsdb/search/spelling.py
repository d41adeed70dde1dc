"""What is wrong with a path or a value that no record has, and what was probably meant.

The index is imported only if it is needed, which it is not for a value that some chunk has.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

from tfsdb.logic.quoting import quote_name, quote_string
from tfsdb.logic.signature import Label, to_literal, to_text
from tfsdb.logic.terms import ARC, REGEX, REPEAT, TYPE, Equation, Repetition
from tfsdb.search.patterns import Search
from tfsdb.search.vocabulary import STRINGS
from tfsdb.store.columns.chunk import OF_RECORD
from tfsdb.store.snapshot import Snapshot

if TYPE_CHECKING:
    from tfsdb.index.tables import PathTables, Row

_Path = tuple[int, ...]
_PATHS_SEARCHED = 400
_OFFERED = 3
_TEXT_BLOCKS = 400
"""How much of the sources is searched for a multiword token: about 100 MB."""


class Speller:
    """Each answer is a verdict, as `search.findings` describes them."""

    def __init__(self, snapshot: Snapshot, search: Search, finds: Callable[[Search], bool]) -> None:
        self._snapshot, self._search, self._finds = snapshot, search, finds
        self._signature = search.signature
        self._features = (search.vocabulary or search.signature).features

    @cached_property
    def _tables(self) -> PathTables:
        from tfsdb.index.tables import PathTables

        if not self._snapshot.state.tail:
            return PathTables(self._snapshot)
        from tfsdb.index.statistics import Census

        return Census(self._snapshot)

    def _row(self, path: _Path) -> Row:
        from tfsdb.index.tables import path_of

        return self._tables.row(path_of(path))

    def _is_indexed(self, path: _Path) -> bool:
        from tfsdb.index.filters import unposted

        if max(path) >= len(self._snapshot.signature.features) or not self._tables.records:
            return False
        return len(path) <= self._tables.depth and not unposted(self._tables, path)

    def _name(self, path: _Path) -> str:
        return ".".join(quote_name(self._features[f].removeprefix(OF_RECORD)) for f in path)

    def _paths(self) -> Iterator[tuple[_Path, Row]]:
        """The shortest paths that records have."""
        todo: list[_Path] = [()]
        for path in islice(todo, _PATHS_SEARCHED):
            yield path, (row := self._row(path))
            common = sorted(row.children, key=row.children.__getitem__, reverse=True)
            todo += [(*path, feature) for feature in common]

    def about_path(self, path: _Path) -> tuple[str | None, bool]:
        """Also whether the path always leads to another record."""
        from tfsdb.index.postings import Mark

        if not self._is_indexed(path):
            return None, False
        row, feature = self._row(path), path[-1]
        if row.total or not self._row(path[:-1]).total:
            return None if row.total else "", row.marks.get(Mark.LINK, -1) == row.total
        meant = (
            self._name((*other, feature)) for other, r in self._paths() if feature in r.children
        )
        place = f"below {self._name(path[:-1])}" if path[:-1] else "at the top"
        offer = _offer(list(islice(meant, _OFFERED)))
        return offer and f"no record has {self._name(path[-1:])} {place}{offer}", False

    def about_quotes(self, path: _Path, type_: int) -> str | None:
        name, string = self._name(path), self._signature.string
        is_always_string = name in STRINGS or name.startswith("@META.")
        if self._signature.is_open and self._is_indexed(path):
            if not (row := self._row(path)).total:
                return ""
            if type_ == string and string not in row.any_text:
                return f"no value of {name} is a string; its types are written without quotes"
            is_always_string = row.any_text.get(string, -1) == row.total
        if is_always_string and type_ and self._signature.tables.meet(type_, string) is None:
            return f"every value of {name} is a string, which is written in quotes"
        return None

    def _has(self, path: _Path, value: Equation) -> bool:
        steps = [Equation(ARC, node, feature, node + 1) for node, feature in enumerate(path)]
        pattern = [*steps, value._replace(node=len(path))]
        is_plain = max(path) < len(self._signature.features)
        vocabulary = None if is_plain else self._search.vocabulary
        return self._finds(Search(self._signature, [pattern], [], vocabulary))

    def _has_string(self, path: _Path, text: str) -> bool:
        return self._has(path, Equation(TYPE, 0, (self._signature.string, to_literal(text))))

    def about_key(self, path: _Path) -> str | None:
        name, any_string = self._name(path), Equation(TYPE, 0, (self._signature.string, None))
        is_lacking = name.startswith("@META.") and not self._has(path, any_string)
        return f"no record has {name}" if is_lacking else None

    def about_value(self, path: _Path, value: Equation) -> str | None:
        name = self._name(path)
        if name == "@DEPS.FIRST.DEPREL":
            return self._about_relation(path, value)
        if value.kind == REGEX:
            has_parts = name == "LABEL" and re.search(r"[A-Z][-=]", value.value.source)
            if has_parts and self._splits_labels() and not self._has(path, value):
                return "no LABEL matches, as it is only the category; the whole label is @LABEL"
            return None
        if value.value[0] != self._signature.string or value.value[1] is None:
            is_there = self._snapshot.state.chunks and self._has(path, value)
            return None if is_there else self._about_type(path, value.value)
        text = to_text(value.value[1])
        if self._has(path, value):
            return None
        meant = [f"{name} {quote_string(t)}" for t in _variants(text) if self._has_string(path, t)]
        if name == "LABEL" and self._splits_labels():
            meant += _in_parts(text)
        if name == "FORM" and not meant and (words := self._words_of_token(text)):
            steps = (f"{'NEXT.' * n}FORM {quote_string(word)}" for n, word in enumerate(words))
            return f"{quote_string(text)} is a multiword token, whose words are {', '.join(steps)}"
        return f"no record has {name} {quote_string(text)}{_offer(meant)}" if meant else ""

    def _about_relation(self, path: _Path, value: Equation) -> str | None:
        """The signature lacks the relations that only DEPS has, so the columns are asked."""
        assert self._search.vocabulary
        names = self._search.vocabulary.copy()
        pattern = [
            Equation(ARC, 0, path[0], 1),
            Equation(REPEAT, 1, Repetition((names.number("REST"),), 0), 2),
            Equation(ARC, 2, path[1], 3),
            Equation(ARC, 3, path[2], 4),
            value._replace(node=4),
        ]
        if value.kind == REGEX or value.value[0] == self._signature.string:
            return "a relation in @DEPS is a type; write it without quotes, or as =^regex$"
        if self._finds(Search(self._signature, [pattern], [], names)):
            return None
        return f"no word has the relation {self._signature.written(value.value)} in @DEPS"

    def _splits_labels(self) -> bool:
        parts = {"FUNC", "INDEX", "GAP", "NOTE", "MISC"}
        return not parts.isdisjoint(self._snapshot.signature.feature_numbers)

    def _about_type(self, path: _Path, label: Label) -> str | None:
        signature, type_ = self._signature, label[0]
        if not signature.is_open or label[1] is not None or not self._is_indexed(path):
            return None

        def is_in(row: Row) -> bool:
            types = (*row.typed, *row.any_text)
            return type_ in types or any(signature.tables.meet(t, type_) == t for t in types)

        if is_in(self._row(path)):
            return None
        written = signature.written(label)
        meant = (f"{self._name(p)} {written}" for p, row in self._paths() if p and is_in(row))
        offer = _offer(list(islice(meant, _OFFERED)))
        return offer and f"no record has {self._name(path)} {written}{offer}"

    def _words_of_token(self, token: str) -> list[str]:
        """The forms of a multiword token's words, from the first sentence that has it."""
        from tfsdb.store.annotations import without_fields

        wanted = b"\t%b\t" % to_literal(token)
        line = re.compile(rb"^([0-9]+)-([0-9]+)%b" % re.escape(wanted), re.MULTILINE)
        for block in islice(self._snapshot.chunks.text_blocks(), _TEXT_BLOCKS):
            for text in block:
                if wanted in text and (found := line.search(without_fields(text)[1:])):
                    rows = (row.split(b"\t") for row in found.string[found.start() :].split(b"\n"))
                    forms = [to_text(row[1]) for row in rows if row[0].isdigit() and row[1:]]
                    return forms[: int(found[2]) - int(found[1]) + 1]
        return []


def _offer(meant: list[str]) -> str:
    return f" (did you mean {' or '.join(meant[:_OFFERED])}?)" if meant else ""


def _variants(text: str) -> list[str]:
    """The ways in which a string is often written otherwise than a treebank has it."""
    brackets = {"(": "-LRB-", ")": "-RRB-", "[": "-LSB-", "]": "-RSB-", "{": "-LCB-", "}": "-RCB-"}
    found = [text.lower(), text.capitalize(), text.upper(), text.strip(), brackets.get(text, text)]
    found += [text.lower().removesuffix("_rel"), "_" + text, text.replace("\\", "")]
    found += [re.sub(r"[/*]", r"\\\g<0>", text), text.replace("'", "’"), text.replace("’", "'")]
    return [other for other in dict.fromkeys(found) if other != text]


def _in_parts(label: str) -> list[str]:
    from tfsdb.importers.dialects.labels import split_label

    split = split_label(label)
    parts = [f"{feature} {quote_name(type_)}" for feature, type_ in split.types.items()]
    parts += [f"NOTE {quote_string(split.note)}"] if split.note else []
    parts += [f"MISC.{quote_name(key)} {quote_string(text)}" for key, text in split.misc.items()]
    written = ", ".join([f"LABEL {quote_string(split.category)}", *parts])
    return [written, f"@LABEL {quote_string(label)}"] if parts else []
