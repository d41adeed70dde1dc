"""[incr tsdb()] profiles: a folder of `@`-separated tables, described by its `relations` file."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from tfsdb.errors import InputError, Place, warn
from tfsdb.formats.detection import Titles
from tfsdb.formats.text import read_lines, read_rows

_SCHEMA = "relations"
_TABLES = ("item", "parse", "result")
_CHOICES = ("tree", "preference")
_VIRTUAL = "virtual"
_MEMBER = re.compile(r'"([^"]+)"|;.*|([^\s"]+)')


class Item(NamedTuple):
    """A test item. `wellformed` is its `i-wf`: 1 if grammatical, 0 if not, 2 if set aside."""

    id: int
    text: str
    wellformed: int


class Result(NamedTuple):
    """One reading of an item. `derivation` and `mrs` are empty where the profile has none."""

    item: int
    parse: int
    result: int
    sentence: str
    derivation: str
    mrs: str
    place: Place
    fields: Mapping[str, str] = MappingProxyType({})
    """Its item's fields that are not empty, by their names in upper case."""


def is_profile(path: Path) -> bool:
    """Tell whether `path` is a folder with a `relations` file."""
    return os.path.isfile(path / _SCHEMA)  # noqa: PTH113 (Path.is_file can raise)


def has_table(path: Path, name: str) -> bool:
    """Tell whether a profile has a file for a table. A skeleton has little but `item`."""
    return _table_file(path, name) is not None


def profile_files(path: Path) -> list[Path]:
    """List the files that `read_results` reads, as far as they exist."""
    return [path / _SCHEMA, *filter(None, (_table_file(path, name) for name in _TABLES))]


def choice_files(path: Path) -> list[Path]:
    """List the files that `read_gold` reads besides, as far as they exist."""
    return list(filter(None, (_table_file(path, name) for name in _CHOICES)))


def read_gold(path: Path, encoding: str | None = None) -> set[tuple[int, int]] | None:
    """The (parse, result) of each tree that was preferred when its item was last annotated.

    None if the profile records no annotation.
    """
    described = _read_schema(path / _SCHEMA, encoding)
    rows: dict[str, list[tuple[int, int, int]]] = {name: [] for name in _CHOICES}
    for name, column in zip(_CHOICES, ("t-active", "result-id"), strict=True):
        if name in described and _table_file(path, name):
            table = _Table(path, name, encoding)
            table.require("parse-id")
            rows[name] = [
                (row.integer("parse-id"), row.integer("t-version", 1), row.integer(column, -1))
                for row in table
            ]
    trees, preferences = rows.values()
    latest = {parse: version for parse, version, _ in sorted(trees + preferences)}
    active = {parse: count for parse, version, count in trees if version == latest[parse]}
    if not preferences and all(count < 0 for count in active.values()):
        return None
    return {
        (parse, result)
        for parse, version, result in preferences
        if version == latest[parse] and active.get(parse) != 0
    }


def virtual_members(path: Path, encoding: str | None = None) -> list[Path] | None:
    """The folders that a virtual profile names; None if this is no virtual profile.

    They are named from the home of all profiles, which is one of the folders above.
    """
    file = path / _VIRTUAL
    if not os.path.isfile(file) or _table_file(path, "item"):  # noqa: PTH113
        return None
    homes = [Path(os.path.normpath(path / os.pardir)), *path.resolve().parents]
    members = []
    for number, line in enumerate(read_lines(file, encoding), 1):
        for name in filter(None, map("".join, _MEMBER.findall(line))):
            found = (home / name for home in homes)
            member = next((m for m in found if is_profile(m) or os.path.isfile(m / _VIRTUAL)), None)  # noqa: PTH113
            if member is None:
                cause = f"cannot find the profile {name} beside or above this virtual one"
                raise InputError(cause, Place(str(file), number))
            members.append(member)
    return members


def read_items(path: Path, encoding: str | None = None) -> Iterator[Item]:
    """Stream the items of a profile."""
    for item, _ in _items(_Table(path, "item", encoding)):
        yield item


def read_input_tokens(path: Path, encoding: str | None = None) -> dict[int, str]:
    """For each item that has some, the YY tokens with which it was first parsed: its `p-input`."""
    found: dict[int, str] = {}
    if "parse" in _read_schema(path / _SCHEMA, encoding) and _table_file(path, "parse"):
        table = _Table(path, "parse", encoding)
        table.require("i-id")
        for row in table:
            if tokens := row.text("p-input").strip():
                found.setdefault(row.integer("i-id"), tokens)
    return found


def read_results(path: Path, encoding: str | None = None) -> Iterator[Result | InputError]:
    """Stream the readings of a profile, each with the sentence of its item.

    A malformed row of `result` is yielded as an error, so that the caller can skip it and go on.
    Any other fault is raised.
    """
    items, parses, results = (_Table(path, name, encoding) for name in _TABLES)
    results.require("parse-id", "result-id")
    item_rows, parsed_items = _item_rows(items), _parsed_items(parses)
    for row in results:
        try:
            yield _result(row, parsed_items, item_rows)
        except InputError as error:
            yield error


def _items(table: _Table) -> Iterator[tuple[Item, _Row]]:
    table.require("i-id", "i-input")
    for row in table:
        yield Item(row.integer("i-id"), row.text("i-input"), row.integer("i-wf", 1)), row


def _item_rows(table: _Table) -> dict[int, _Row]:
    rows: dict[int, _Row] = {}
    for item, row in _items(table):
        if rows.setdefault(item.id, row).text("i-input") != item.text:
            warn(f"item {item.id} occurs again with another sentence; the first counts", row.place)
    return rows


def _parsed_items(table: _Table) -> dict[int, int]:
    table.require("parse-id", "i-id")
    items: dict[int, int] = {}
    for row in table:
        parse, item = row.integer("parse-id"), row.integer("i-id")
        if items.setdefault(parse, item) != item:
            warn(f"parse {parse} occurs again with another item; the first counts", row.place)
    return items


def _result(row: _Row, parsed_items: dict[int, int], items: dict[int, _Row]) -> Result:
    parse, result = row.integer("parse-id"), row.integer("result-id")
    item = parsed_items.get(parse)
    if item is None:
        raise InputError(f"parse {parse} is not in the parse table", row.place)
    if item not in items:
        raise InputError(f"item {item} of parse {parse} is not in the item table", row.place)
    derivation, mrs = row.text("derivation"), row.text("mrs")
    fields = items[item].filled()
    return Result(
        item, parse, result, fields.get("I-INPUT", ""), derivation, mrs, row.place, fields
    )


class _Table:
    """One table of a profile, whose rows are streamed."""

    def __init__(self, profile: Path, name: str, encoding: str | None) -> None:
        if not is_profile(profile):
            cause = f"this is not a profile: it has no {_SCHEMA} file"
            raise InputError(cause, Place(str(profile)))
        self._name = name
        self._encoding = encoding
        self._schema = profile / _SCHEMA
        columns = _read_schema(self._schema, encoding).get(name)
        if columns is None:
            raise InputError(f"no {name} table is described", Place(str(self._schema)))
        file = _table_file(profile, name)
        if file is None:
            raise InputError(f"the profile has neither {name} nor {name}.gz", Place(str(profile)))
        self._file = file
        self.width = len(columns)
        self.positions = {column: position for position, column in enumerate(columns)}

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self.positions:
                cause = f"the {self._name} table has no column {column}"
                raise InputError(cause, Place(str(self._schema)))

    def __iter__(self) -> Iterator[_Row]:
        file, titles, has_rows = str(self._file), Titles("the rows of a table"), self.width == 1
        for number, line in enumerate(read_rows(self._file, self._encoding), 1):
            if not line or line.isspace():
                continue
            has_rows = has_rows or "@" in line or line.strip().isdecimal()
            if has_rows:
                yield _Row(self, line.split("@"), Place(file, number))
            else:
                titles.pass_over(line, Place(file, number))


class _Row(NamedTuple):
    """A row whose fields are checked and unescaped only when they are asked for."""

    table: _Table
    fields: list[str]
    place: Place

    def text(self, column: str) -> str:
        found, expected = len(self.fields), self.table.width
        if found != expected:
            cause = (
                f"the {_SCHEMA} file gives this table {expected} fields, but the row has {found}"
            )
            raise InputError(cause, self.place)
        position = self.table.positions.get(column)
        return "" if position is None else _unescape(self.fields[position])

    def filled(self) -> dict[str, str]:
        """The fields that are not empty, by their names in upper case."""
        places = self.table.positions.items()
        return {name.upper(): _unescape(text) for name, n in places if (text := self.fields[n])}

    def integer(self, column: str, default: int | None = None) -> int:
        text = self.text(column).strip()
        if not text and default is not None:
            return default
        digits = text.removeprefix("-")
        if not digits.isdecimal() or len(digits) > 18:
            cause = f'{column} should be an integer of at most 18 digits, not "{text[:40]}"'
            raise InputError(cause, self.place)
        return int(text)


def _unescape(field: str) -> str:
    """Resolve the three escapes of a table; any other backslash stands for itself."""
    if "\\" not in field:
        return field
    # `read_lines` lets no zero through, so it can hold the place of each escaped backslash.
    field = field.replace("\\\\", "\0")
    return field.replace("\\s", "@").replace("\\n", "\n").replace("\0", "\\")


def _read_schema(file: Path, encoding: str | None) -> dict[str, list[str]]:
    """Read the column names of each table. PyDelphin's reader takes only plain UTF-8."""
    tables: dict[str, list[str]] = {}
    columns: list[str] | None = None
    titles = Titles("a table's description")
    for number, line in enumerate(read_lines(file, encoding), 1):
        words = line.partition("#")[0].split()
        place = Place(str(file), number)
        if len(words) == 1 and words[0].endswith(":"):
            name = words[0].removesuffix(":")
            if name in tables:
                raise InputError(f"the {name} table is described twice", place)
            columns = tables[name] = []
        elif len(words) > 1 and words[1].startswith(":") and columns is not None:
            columns.append(words[0])
        elif words and columns is None:
            titles.pass_over(line, place)
        elif words:
            cause = 'expected a table, as in "item:", or a column, as in "i-id :integer"'
            raise InputError(cause, place)
    return tables


def _table_file(profile: Path, name: str) -> Path | None:
    """Find a table's file: the gzipped one if it is newer than the plain one, or alone."""
    from delphin import tsdb

    try:
        return Path(tsdb.get_path(profile, name))
    except (tsdb.TSDBError, OSError):
        return None
