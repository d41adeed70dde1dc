"""A chunk: some whole sentences of a treebank, as tables that are joined by links.

Each node of the sentences' graphs is a row of a table, and each feature is a link from one table to
another. For "Dogs bark", with `UPOS` and `HEAD` only:

    records   UPOS  HEAD        upos
    1         1     2           1  noun
    2         2     0           2  verb

A chunk is stored in parts, so a search reads only the links and dictionaries that it names.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import cached_property, partial
from typing import NamedTuple

from tfsdb.errors import DamageError
from tfsdb.store.columns import derived
from tfsdb.store.columns.dictionary import Dictionary, Fences
from tfsdb.store.columns.links import Link
from tfsdb.store.disk.access import unpack

RECORDS = "records"
"""The table whose row n is the chunk's nth record."""
TYPE = "type"
"""The link from a node to its type, which is otherwise `*top*`. No feature is in lower case."""
_CELLS, _LISTS = "cells", "lists"


class Holding(IntEnum):
    """What the rows of a table are. The numbers are stored."""

    NODES = 0
    """Each is one node of one sentence."""
    BUNDLES = 1
    """Each is a set of features, such as a word's FEATS, of which every user has its own copy."""
    STRINGS = 2
    TYPES = 3
    """Each is an atomic value, by the name of its type."""


class Order(IntEnum):
    """What a chunk's records are to their sentence, which gives links. The numbers are stored."""

    SET = 0
    SEQUENCE = 1
    """Each has a NEXT and a PREV."""
    TREE = 2
    """Their PARENT gives DTRS, and NEXT and PREV among sisters."""


class Shape(NamedTuple):
    """What a chunk's header says of one table."""

    holding: int
    rows: int
    links: dict[str, str]
    """For each feature that has a stored link, the table that it leads to."""
    pairs: int
    """How many (feature, value) pairs hold its other features, which few rows have."""
    fences: Fences

    @property
    def is_dictionary(self) -> bool:
        return self.holding in (Holding.STRINGS, Holding.TYPES)


Step = tuple[Link, str]
"""A link, and the table that it leads to."""


class Pairs(NamedTuple):
    """The rarer features of a table: for each row, a run of (feature, value) pairs."""

    names: list[tuple[str, str]]
    """Each feature, numbered from 1, with the table that it leads to."""
    ends: Link
    features: Link
    values: Link


_DERIVED = {
    Order.SET: {},
    Order.SEQUENCE: {RECORDS: {"NEXT": RECORDS, "PREV": RECORDS}},
    Order.TREE: {
        RECORDS: {"DTRS": _CELLS, "NEXT": RECORDS, "PREV": RECORDS},
        _CELLS: {TYPE: _LISTS, "FIRST": RECORDS, "REST": _CELLS},
    },
}
_LIST_TYPES = b"*cons*\n*null*\n"
_NO_FEATURES: dict[str, str] = {}


class Chunk:
    """One chunk, whose parts are read as they are needed. `first` is the id of its first record."""

    def __init__(self, first: int, read: Callable[[str], bytes]) -> None:
        self.first = first
        self.read = read
        self._steps: dict[tuple[str, str], Step | None] = {}
        self._pairs: dict[str, Pairs] = {}
        try:
            order, self.sentences, tables = unpack(read(""))
            self.tables: dict[str, Shape] = {name: Shape(*shape) for name, shape in tables.items()}
            self.size = self.tables[RECORDS].rows
            self._derived = _DERIVED[order]
            self._is_tree = order == Order.TREE
        except (LookupError, TypeError, ValueError, AttributeError):
            raise self.damage() from None
        if self._is_tree:
            self.tables[_CELLS] = Shape(Holding.NODES, 2 * self.size, {}, 0, ())
            self.tables[_LISTS] = Shape(Holding.TYPES, 2, {}, 0, ((), ()))

    def damage(self) -> DamageError:
        return DamageError(f"the chunk at record {self.first} cannot be decoded; see `tfsdb check`")

    @property
    def ids(self) -> range:
        return range(self.first, self.first + self.size)

    @cached_property
    def ends(self) -> Link:
        """From each sentence to its last record."""
        return derived.require_ends(Link(self.read("ends"), self.sentences, self.size))

    @cached_property
    def sentence_of(self) -> Link:
        """From each record to its sentence."""
        return derived.sentence_of(self.ends)

    def ids_of(self, sentence: int) -> range:
        """The ids of a sentence's records. Sentences count from 1."""
        return range(self.first + self.ends[sentence - 1], self.first + self.ends[sentence])

    def dictionary(self, table: str) -> Dictionary:
        shape = self.tables[table]
        if table == _LISTS:
            return Dictionary(shape.rows, shape.fences, lambda _: _LIST_TYPES)
        return Dictionary(shape.rows, shape.fences, partial(self._block, table))

    def _block(self, table: str, number: int) -> bytes:
        return self.read(f"{table}/{number}")

    def links(self, table: str) -> dict[str, str]:
        """The features of a table that are not kept as pairs, each with the table it leads to."""
        return self.tables[table].links | self._derived.get(table, _NO_FEATURES)

    def pairs(self, table: str) -> Pairs:
        if table not in self._pairs:
            rows, count = self.tables[table].rows, self.tables[table].pairs
            names = [(name, target) for name, target in unpack(self.read(f"{table}/names"))]
            most = max(self.tables[target].rows for _, target in names)
            self._pairs[table] = Pairs(
                names,
                derived.require_ends(Link(self.read(f"{table}/ends"), rows, count), True),
                Link(self.read(f"{table}/features"), count, len(names)),
                Link(self.read(f"{table}/values"), count, most),
            )
        return self._pairs[table]

    def target(self, table: str, feature: str) -> str | None:
        """The table that a feature leads to; None if no row has the feature."""
        shape = self.tables[table]
        found = shape.links.get(feature) or self._derived.get(table, _NO_FEATURES).get(feature)
        if found or not shape.pairs:
            return found
        return next((target for name, target in self.pairs(table).names if name == feature), None)

    def step(self, table: str, feature: str) -> Step | None:
        """A feature's link and its target; None if no row has the feature."""
        if (table, feature) not in self._steps:
            target = self.target(table, feature)
            found = None if target is None else (self._link(table, feature, target), target)
            self._steps[table, feature] = found
        return self._steps[table, feature]

    def path(self, table: str, features: Iterable[str]) -> tuple[Link | None, str] | None:
        """As `step`, for several features. The empty path has no link."""
        link = None
        for feature in features:
            if (step := self.step(table, feature)) is None:
                return None
            link, table = step[0] if link is None else link.then(step[0]), step[1]
        return link, table

    def _link(self, table: str, feature: str, target: str) -> Link:
        shape, targets = self.tables[table], self.tables[target].rows
        if feature in shape.links:
            return Link(self.read(f"{table}.{feature}"), shape.rows, targets)
        if feature in self._derived.get(table, _NO_FEATURES):
            return self._derive(feature)
        names, ends, features, values = self.pairs(table)
        number = names.index((feature, target)) + 1
        return derived.one_feature(ends, features, values, number, targets)

    def _derive(self, feature: str) -> Link:
        if not self._is_tree:
            return derived.neighbour(self.ends, forward=feature == "NEXT")
        if feature == TYPE:
            return Link(b"\0" + b"\1" * self.size + b"\2" * self.size, 2 * self.size, 2)
        if feature == "FIRST":
            return derived.first_of_cells(self.size)
        following, previous, first = self._sisters
        if feature == "DTRS":
            return derived.daughters(first)
        if feature == "REST":
            return derived.rest_of_cells(following, self._parent)
        return following if feature == "NEXT" else previous

    @property
    def _parent(self) -> Link:
        step = self.step(RECORDS, "PARENT")
        return step[0] if step else Link.of([0] * self.size, self.size)

    @cached_property
    def _sisters(self) -> tuple[Link, Link, Link]:
        return derived.sisters(self.ends, self._parent)
