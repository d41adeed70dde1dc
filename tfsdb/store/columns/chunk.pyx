"""A chunk: some whole sentences of a treebank, as tables that are joined by links.

Each node of the sentences' graphs is a row of a table, and each feature is a link from one table to
another. For "Dogs bark", with `UPOS` and `HEAD` only:

    records   UPOS  HEAD        upos
    1         1     2           1  noun
    2         2     0           2  verb

A chunk is stored in parts, so a search reads only the links and dictionaries that it names. The
tables that only `@` features need are in its *annex*, which has a header of its own. A search can
also give a chunk a `recipe` for tables and links that are worked out from the stored ones.
"""

cimport cython

from collections import namedtuple
from functools import partial

from tfsdb.errors import DamageError
from tfsdb.store.columns import derived
from tfsdb.store.columns.compression import decompressed
from tfsdb.store.disk.access import unpack

RECORDS = "records"
"""The table whose row n is the chunk's nth record."""
TYPE = "type"
"""The link from a node to its type, which is otherwise `*top*`. No feature is in lower case."""
OF_RECORD = "r"
"""This begins the name of a feature such as `@LABEL`, which is a record's and not its structure's."""
WORDS = "words"
"""The table of the records, followed by CoNLL-U's empty nodes and an anchor for each sentence."""
SENTENCE = "sentence"
"""The table of the sentences, and the link to it."""
POSITIONS = "positions"
"""The dictionary of the numbers that `@START` and `@END` have."""
ANNEX = "annex"

Pairs = namedtuple("Pairs", "names ends features values")
"""The rarer features of a table: for each row, a run of (feature, value) pairs.

`names` has each feature, numbered from 1, with the table that it leads to.
"""

cdef str CELLS = "cells", LISTS = "lists"
LIST_TYPES = b"*cons*\n*null*\n"
cdef dict NO_LINKS = {}, NEIGHBOURS = {"NEXT": RECORDS, "PREV": RECORDS}
cdef dict IN_A_TREE = {"DTRS": CELLS, **NEIGHBOURS}
cdef dict IN_A_SKELETON = {f"{OF_RECORD}@{name}": table for name, table in IN_A_TREE.items()}
cdef dict OF_A_CELL = {TYPE: LISTS, "FIRST": RECORDS, "REST": CELLS}


class BeyondSkeletonError(Exception):
    """A feature of a record's structure was looked for in a skeleton."""


@cython.final
cdef class Shape:
    """What a chunk's header says of one table.

    `stored` has each feature that has a stored link, with the table that it leads to. `pairs` is
    how many (feature, value) pairs hold its other features, which few rows have.
    """

    @property
    def is_dictionary(self):
        return self.holding == STRINGS or self.holding == TYPES


cdef Shape new_shape(u32 holding, u32 rows, dict stored, u32 pairs, bytes fences):
    cdef Shape shape = Shape.__new__(Shape)
    if holding > <u32>TYPES or (rows | pairs) >> 25 or stored is None or fences is None:
        raise ValueError("no such table")
    shape.holding, shape.rows, shape.stored, shape.pairs = holding, rows, stored, pairs
    shape.fences, shape.derived, shape.steps = fences, NO_LINKS, {}
    return shape


cdef int require_link(Shape source, feature, Shape target) except -1:
    """A value has no features. A bundle has only values, as a copy of it might else have no end."""
    if type(feature) is not str or target is None or source.holding >= STRINGS:
        raise ValueError("no such link")
    if source.holding == BUNDLES and target.holding < STRINGS:
        raise ValueError("a bundle has more than values")
    return 0


def given(text, name):
    return text


def unpacking(read, name):
    return decompressed(read(name))


@cython.final
cdef class Chunk:
    """One chunk, whose parts are read as they are needed. `first` is the id of its first record.

    `recipe(chunk, table, feature)` gives a link, or what makes it, and the table that it leads to.
    """

    def __init__(self, u32 first, read):
        cdef Shape shape
        self.first, self.read, self.tables = first, read, {}
        try:
            self.order, self.sentences, tables = unpack(read(""))
            self.add_tables(tables, (), False)
            shape = self.tables[RECORDS]
        except (LookupError, TypeError, ValueError, OverflowError, AttributeError):
            raise self.damage() from None
        self.size = shape.rows
        if not 0 < self.sentences <= self.size <= 0xffff or first + self.size < first:
            raise self.damage()
        if self.order > <u32>SKELETON or shape.holding != NODES:
            raise self.damage()
        if self.order == SEQUENCE:
            shape.derived = NEIGHBOURS
        elif self.order != SET:
            shape.derived = IN_A_TREE if self.order == TREE else IN_A_SKELETON
            self.define(LISTS, TYPES, 2, LIST_TYPES)
            self.tables[CELLS] = shape = new_shape(NODES, 2 * self.size, NO_LINKS, 0, b"")
            shape.derived = OF_A_CELL

    cdef int add_tables(self, tables, compressed, bint are_annexed) except -1:
        cdef Shape shape
        for name, (holding, rows, stored, pairs, fences) in (<dict?>tables).items():
            if name in self.tables:
                raise ValueError("a table is there twice")
            self.tables[<str?>name] = shape = new_shape(holding, rows, stored, pairs, fences)
            shape.is_annexed, shape.is_compressed = are_annexed, name in compressed
        for name in tables:
            shape = self.tables[name]
            for feature, target in shape.stored.items():
                require_link(shape, feature, self.tables.get(target))
        return 0

    def open_annex(self):
        """Add the tables of the annex. A skeleton has none."""
        if not self.has_annex and self.order != SKELETON:
            try:
                tables, compressed = unpack(self.read(ANNEX))
                self.add_tables(tables, compressed, True)
            except (LookupError, TypeError, ValueError, OverflowError, AttributeError):
                raise self.damage() from None
            self.has_annex = True

    def define(self, str table, u32 holding, u32 rows, bytes text=None):
        """Add a table whose links the recipe gives, or a dictionary with these sorted lines."""
        cdef Shape shape = self.tables.get(table)
        if shape is None:
            self.tables[table] = shape = new_shape(holding, rows, NO_LINKS, 0, b"")
            shape.text, shape.is_annexed = text, True
        elif shape.rows != rows or shape.holding != holding:
            raise self.damage()
        return table

    def damage(self):
        return DamageError(f"the chunk at record {self.first} cannot be decoded; see `tfsdb check`")

    @property
    def ids(self):
        return range(self.first, self.first + self.size)

    @property
    def ends(self):
        """From each sentence to its last record."""
        if self.known_ends is None:
            self.known_ends = derived.require_ends(Link(self.read("ends"), self.sentences, self.size))
        return self.known_ends

    @property
    def sentence_of(self):
        """From each record to its sentence."""
        if self.known_sentences is None:
            self.known_sentences = derived.sentence_of(self.ends)
        return self.known_sentences

    def ids_of(self, u32 sentence):
        """The ids of a sentence's records. Sentences count from 1."""
        return range(self.first + self.ends[sentence - 1], self.first + self.ends[sentence])

    cdef Shape shape(self, str table):
        return <Shape>self.tables[table]

    cpdef Dictionary dictionary(self, str table):
        cdef Shape shape = self.shape(table)
        read = partial(unpacking, self.read) if shape.is_compressed else self.read
        if shape.text is not None:
            read = partial(given, shape.text)
        return Dictionary(table, shape.rows, shape.fences, read)

    def links(self, str table):
        """The features of a table that are not kept as pairs, each with the table it leads to."""
        return self.shape(table).stored | self.shape(table).derived

    def pairs(self, str table):
        cdef Shape shape = self.shape(table)
        if shape.known_pairs is None:
            try:
                names = [(name, target) for name, target in unpack(self.read(f"{table}/names"))]
                for name, target in names:
                    require_link(shape, name, self.shape(target))
                most = max([self.shape(target).rows for _, target in names])
            except (LookupError, TypeError, ValueError):
                raise self.damage() from None
            ends = Link(self.read(f"{table}/ends"), shape.rows, shape.pairs)
            shape.known_pairs = Pairs(
                names,
                derived.require_ends(ends, True),
                Link(self.read(f"{table}/features"), shape.pairs, len(names)),
                Link(self.read(f"{table}/values"), shape.pairs, most),
            )
        return shape.known_pairs

    cpdef str target(self, str table, str feature):
        """The table that a feature leads to; None if no row has the feature."""
        cdef Shape shape = self.shape(table)
        if shape.derived is IN_A_SKELETON and not feature.startswith(OF_RECORD):
            raise BeyondSkeletonError
        found = shape.derived.get(feature) or shape.stored.get(feature)
        if found is None and shape.pairs:
            for name, target in self.pairs(table).names:
                if name == feature:
                    return target
        if found is None and self.recipe is not None and (
                shape.is_annexed or feature.startswith(OF_RECORD)):
            if feature in shape.steps:
                return shape.steps[feature][1]
            link, found = self.recipe(self, table, feature) or (None, None)
            if type(link) is Link:
                self.keep(table, feature, link, found)
        return found

    def keep(self, str table, str feature, Link link not None, str target):
        """Give a table a link that was worked out."""
        if link.rows != self.shape(table).rows or link.targets != self.shape(target).rows:
            raise self.damage()
        self.shape(table).steps[feature] = link, target

    cpdef tuple step(self, str table, str feature):
        """A feature's link, and the table that it leads to; None if no row has the feature."""
        cdef Shape shape = self.shape(table)
        if feature not in shape.steps:
            target = self.target(table, feature)
            if target is None:
                return None
            if feature not in shape.steps:
                self.keep(table, feature, self.link(table, feature, self.shape(target).rows), target)
        return shape.steps[feature]

    cpdef tuple path(self, str table, features):
        """As `step`, for several features. The empty path has no link."""
        link = None
        for feature in features:
            step = self.step(table, feature)
            if step is None:
                return None
            link, table = step[0] if link is None else link.then(step[0]), step[1]
        return link, table

    cdef bytes back(self, str table, str feature, bytes mask):
        """The rows whose value of a feature is in a mask. Some row must have the feature."""
        if self.shape(table).derived is NEIGHBOURS and feature in NEIGHBOURS:
            return derived.shifted(mask, self.ends, feature == "NEXT")
        return (<Link>self.step(table, feature)[0]).into(mask)

    cdef Link link(self, str table, str feature, u32 targets):
        cdef Shape shape = self.shape(table)
        if feature in shape.derived:
            return self.derive(feature)
        if feature in shape.stored:
            return Link(self.read(f"{table}.{feature}"), shape.rows, targets)
        if shape.pairs:
            names, ends, features, values = self.pairs(table)
            for number, (name, _) in enumerate(names, 1):
                if name == feature:
                    return derived.one_feature(ends, features, values, number, targets)
        return self.recipe(self, table, feature)[0]()

    cdef Link derive(self, str feature):
        if self.order == SEQUENCE:
            return derived.neighbour(self.ends, feature == "NEXT")
        if feature == TYPE:
            return Link(b"\0" + b"\1" * self.size + b"\2" * self.size, 2 * self.size, 2)
        if feature == "FIRST":
            return derived.first_of_cells(self.size)
        start = "" if self.order == TREE else f"{OF_RECORD}@"
        step, feature = self.step(RECORDS, f"{start}PARENT"), feature.removeprefix(start)
        parent = step[0] if step else Link.of([0] * self.size, self.size)
        if self.known_sisters is None:
            self.known_sisters = derived.sisters(self.ends, parent, self.order == TREE)
        following, previous, first = self.known_sisters
        if feature == "DTRS":
            return derived.daughters(first)
        if feature == "REST":
            return derived.rest_of_cells(following, parent)
        return following if feature == "NEXT" else previous
