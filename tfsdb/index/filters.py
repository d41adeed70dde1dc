"""Filters: what each path of a query can say about which records are answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from pyroaring import BitMap

from tfsdb.index.postings import Mark, PostingKind, key_of
from tfsdb.index.tables import BUDGET, PathTables, Posted, Row, path_of
from tfsdb.kernel.paths import step, walk
from tfsdb.logic.conditions import Condition, conditions
from tfsdb.logic.signature import Label, Signature
from tfsdb.logic.structure import Mode, Structure
from tfsdb.store.disk.environment import Table

_KEPT_SUMS = 8


class Selection(NamedTuple):
    """Some postings that have no record in common, less those in `but`."""

    size: int = 0
    keys: tuple[bytes, ...] = ()
    but: tuple[bytes, ...] = ()

    def read(self, tables: PathTables) -> BitMap:
        found = tables.union(self.keys)
        if len(found) < self.size:
            raise tables.snapshot.view.damage(Table.POSTINGS, self.keys[0], "lacks records")
        return found - tables.union(self.but) if self.but else found

    def posted(self, tables: PathTables) -> Posted:
        """As `read`, but cores may stand for their members."""
        if self.but or not self.size or not tables.core_bands:
            return Posted(BitMap(), self.read(tables))
        return tables.posted(self.keys, self.size)


@dataclass(slots=True)
class PathFilter:
    """One path's test. `read` gives the records that it keeps or, if not `keeps`, that it drops."""

    path: bytes
    value: Label | bytes
    """What the query has at the path: a label, or the value of another path."""
    passing: int
    """The paper's U: how many records pass. For a coreference it is an upper bound."""
    postings: int
    """How many postings `read` needs."""
    keeps: bool
    read: Callable[[], Posted]


class PathFilters(NamedTuple):
    """`decided` has the records that are answers for certain if they pass all the filters."""

    filters: list[PathFilter]
    decided: BitMap


def split(
    tables: PathTables, signature: Signature, mode: Mode, path: bytes, row: Row, label: Label
) -> Selection:
    """The records at a path that fit a label in `specific` mode, or else those that do not."""
    found: Selection | None = row.sums.get((mode, label))
    if found is not None:
        return found
    meet = signature.tables.meet
    type_, text = label
    if mode is Mode.SPECIFIC:
        typed = [t for t in row.typed if meet(t, type_) == t] if text is None else []
        texts = [t for t in row.any_text if meet(t, type_) == t] if text is None else []
    elif mode is Mode.GENERAL or text is not None:
        typed = [t for t in row.typed if meet(t, type_) != type_]
        texts = list(row.any_text)
    else:
        typed = [t for t in row.typed if meet(t, type_) is None]
        texts = [t for t in row.any_text if meet(t, type_) != t]
    total = sum(row.typed[t] for t in typed) + sum(row.any_text[t] for t in texts)
    keys = [key_of(path, PostingKind.TYPED, t) for t in typed]
    keys += [key_of(path, PostingKind.ANY_TEXT, t) for t in texts]
    found = Selection(total, tuple(keys))
    if text is not None and type_ in row.any_text:
        same = (key_of(path, PostingKind.TEXT, label),)
        size = tables.union(same).intersection_cardinality(tables.records)
        found = (
            Selection(size, same)
            if mode is Mode.SPECIFIC
            else Selection(total - size, found.keys, same)
        )
    # The names that only a query has are numbered anew each time, so an open signature keeps none.
    if text is None and not signature.is_open:
        if len(row.sums) >= _KEPT_SUMS:
            row.sums.clear()
        row.sums[mode, label] = found
    return found


def _dropping(
    tables: PathTables, path: bytes, value: Label | bytes, parts: list[Selection]
) -> PathFilter:
    def read() -> Posted:
        found = [part.posted(tables) for part in parts]
        if len(found) == 1:
            return found[0]
        return Posted(*(BitMap.union(*bitmaps) for bitmaps in zip(*found, strict=True)))

    passing = max(len(tables.records) - sum(part.size for part in parts), 0)
    return PathFilter(path, value, passing, sum(len(part.keys) for part in parts), False, read)


def _unifiable(tables: PathTables, query: Structure, every_path: bool) -> PathFilters:
    # A record that lacks the path may still unify, so subtract the clashing types rather than join
    # the fitting ones. It is dropped only if its type at a prefix cannot bear the next feature.
    signature, mode = query.signature, Mode.UNIFIABLE
    steps = walk(signature.tables, query.canonical, tables.depth, BUDGET)
    rows = tables.rows([entry[0] for entry in steps])
    barred: dict[int, list[Selection]] = {0: []}

    def unable(index: int) -> list[Selection]:
        """The records that cannot be given a path. To recurse would make a cycle of closures."""
        chain = [index]
        while chain[-1] not in barred:
            chain.append(steps[chain[-1]][1])
        for parent, child in pairwise(reversed(chain)):
            bearer = (signature.introducer(steps[child][2]), None)
            part = split(tables, signature, mode, steps[parent][0], rows[parent], bearer)
            barred[child] = [*barred[parent], part] if part.size else barred[parent]
        return barred[index]

    filters = []
    for index, (path, _, _, _, type_, text) in enumerate(steps):
        row, label = rows[index], (type_, text)
        part = row.sums.get((mode, label)) or split(tables, signature, mode, path, row, label)
        # Without clashes of its own, a path drops nothing that its prefixes do not.
        if part.size or (every_path and unable(index)):
            filters.append(_dropping(tables, path, label, [part, *unable(index)]))
    return PathFilters(filters, BitMap())


def unposted(tables: PathTables, features: tuple[int, ...]) -> tuple[bytes, ...]:
    """The postings of the records for which the index stops before a path's end."""
    prefixes = [path_of(features[:length]) for length in range(len(features))]
    return tuple(
        key_of(prefix, PostingKind.MARK, mark)
        for prefix, row in zip(prefixes, tables.rows(prefixes), strict=True)
        for mark in (Mark.LINK, Mark.STOP)
        if mark in row.marks
    )


def sharing(tables: PathTables, first: bytes, second: bytes) -> Posted:
    """The records in which two posted paths lead to one node."""

    def led_by(path: bytes, row: Row, leader: bytes) -> Posted:
        keys = (key_of(path, PostingKind.SHARED, leader),)
        return Selection(row.shared[leader], keys).posted(tables)

    left, right = tables.rows([first, second])
    cores, ids = BitMap(), BitMap()
    for path, row, other in ((first, left, second), (second, right, first)):
        if other in row.shared:
            found = led_by(path, row, other)
            cores |= found.cores
            ids |= found.ids
    for leader in left.shared.keys() & right.shared.keys():
        one, two = led_by(first, left, leader), led_by(second, right, leader)
        cores |= one.cores & two.cores
        ids |= one.ids & two.ids
        for some, others in ((one, two), (two, one)):
            if some.ids:
                ids |= some.ids & tables.members(others.cores)
    return Posted(cores, ids)


def _or(posted: Posted, ids: BitMap) -> Posted:
    return Posted(posted.cores, posted.ids | ids) if ids else posted


def _demanding(
    tables: PathTables, query: Structure, condition: Condition
) -> tuple[PathFilter, BitMap]:
    """A condition's filter, and the records that pass it only because the index does not know."""
    path, other = path_of(condition.path), path_of(condition.other)
    unknown = tables.union(unposted(tables, condition.path) + unposted(tables, condition.other))
    if condition.label is None:
        rows = tables.rows([path, other])
        most = min(*(row.total for row in rows), sum(sum(row.shared.values()) for row in rows))
        needed = 1 + 2 * len(rows[0].shared.keys() & rows[1].shared.keys())
        filter_ = PathFilter(
            path, other, most, needed, True, lambda: _or(sharing(tables, path, other), unknown)
        )
    else:
        part = split(
            tables, query.signature, Mode.SPECIFIC, path, tables.row(path), condition.label
        )
        filter_ = PathFilter(
            path,
            condition.label,
            part.size,
            len(part.keys),
            True,
            lambda: _or(part.posted(tables), unknown),
        )
    filter_.passing = min(filter_.passing + len(unknown), len(tables.records))
    return filter_, unknown


def marked(tables: PathTables, mark: Mark) -> BitMap:
    return tables.union(
        (key_of(b"", PostingKind.MARK, mark),) if mark in tables.row(b"").marks else ()
    )


def _specific(tables: PathTables, query: Structure) -> PathFilters:
    needed, enough = conditions(query.signature, query.canonical, tables.depth)
    decided = tables.records - marked(tables, Mark.PARTIAL) if enough else BitMap()
    filters = []
    for condition in needed:
        filter_, unknown = _demanding(tables, query, condition)
        if unknown:
            decided -= unknown
        if condition.label is None or filter_.passing < len(tables.records):
            filters.append(filter_)
    return PathFilters(filters, decided)


def _general(tables: PathTables, query: Structure) -> PathFilters:
    signature = query.signature
    steps = walk(signature.tables, query.canonical, tables.depth, BUDGET)
    node_at = {entry[0]: entry[3] for entry in steps}
    complete = len(steps) < BUDGET
    filters = []
    for (path, _, _, node, type_, text), row in zip(steps, tables.rows(node_at), strict=True):
        parts = [split(tables, signature, Mode.GENERAL, path, row, (type_, text))]
        if parts[0].size:
            filters.append(_dropping(tables, path, (type_, text), parts))
        for leader, size in row.shared.items() if complete else ():
            if node_at.get(leader) != node:
                part = Selection(size, (key_of(path, PostingKind.SHARED, leader),))
                filters.append(_dropping(tables, path, leader, [part]))
        for feature, size in row.children.items() if complete else ():
            if (child := path + step(feature)) not in node_at:
                below = tables.row(child)
                keys = [key_of(child, PostingKind.TYPED, t) for t in below.typed]
                keys += [key_of(child, PostingKind.ANY_TEXT, t) for t in below.any_text]
                filters.append(_dropping(tables, child, ABSENT, [Selection(size, tuple(keys))]))
    return PathFilters(
        filters, tables.records - marked(tables, Mark.DEEP) if complete else BitMap()
    )


ABSENT: Label = (-1, None)
"""The value of a filter for a path that the query lacks."""


def filters_for(tables: PathTables, query: Structure, mode: Mode, every_path: bool) -> PathFilters:
    """A query's filters. With `every_path`, also those that only repeat what a prefix says."""
    if mode is Mode.UNIFIABLE:
        return _unifiable(tables, query, every_path)
    if mode is Mode.SPECIFIC:
        return _specific(tables, query)
    if mode is Mode.GENERAL:
        return _general(tables, query)
    specific, general = _specific(tables, query), _general(tables, query)
    return PathFilters(specific.filters + general.filters, specific.decided & general.decided)
