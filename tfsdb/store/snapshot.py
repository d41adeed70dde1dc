"""Reading records from one consistent state of a database."""

from __future__ import annotations

import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, compress, groupby, islice
from operator import neg, not_
from types import MappingProxyType
from typing import Any

from pyroaring import BitMap

from tfsdb.errors import DamageError
from tfsdb.grammar.supplement import EXTRAS, SUPPLEMENT, Supplement
from tfsdb.kernel import codec, cores, graphs
from tfsdb.kernel.cores import Core
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure
from tfsdb.store import directory
from tfsdb.store.bundles import WIDTHS, Bundle, read_bundle
from tfsdb.store.cache import Cache
from tfsdb.store.columns.reading import Chunks
from tfsdb.store.directory import Column
from tfsdb.store.disk.access import TableReader, unpack
from tfsdb.store.disk.environment import Table
from tfsdb.store.disk.seal import number_key
from tfsdb.store.joins import Join
from tfsdb.store.record import Record, Sentence, Stored, no_record
from tfsdb.store.state import State

ROWS = 1020
"""Rows in a page of the directory: as many as fit in four of LMDB's pages."""

APPROXIMATION = b"approximation"
"""The keys of the meta table that hold an approximation's progress begin with this."""

_BATCH = 64


ROW_BYTES = 4 * len(Column)


class Snapshot:
    """The database as one commit left it.

    Records never change and their numbers are not reused, so all snapshots share one cache.
    `latest` gives the newest snapshot. Holding it keeps the handle's files open.
    """

    holds_still = True
    """False for a write in progress, whose results must be worked out at once."""
    offered: Mapping[str, bytes] = MappingProxyType({})
    """The extras of the grammar that the handle was opened with, until a write stores them."""
    shift = 0
    """In a shard: how much higher its records' ids are in the whole database."""

    def __init__(
        self,
        view: TableReader,
        state: State,
        signature: Signature,
        cache: Cache,
        latest: Callable[[], Snapshot],
    ) -> None:
        self.latest = latest
        self.view = view
        self.state = state
        self.signature = signature
        self.cache = cache

    @property
    def chunks(self) -> Chunks:
        """The records that are stored as columns. The directory has only the others."""
        return Chunks(self.view, self.state, self.signature, self.cache)

    def current(self) -> Snapshot:
        """Where the records that were found here are to be read now."""
        return self

    def fingerprint(self) -> bytes | None:
        """What identifies the database's grammar, if it has one."""
        return self.view.get(Table.META, b"fingerprint")

    def sources(self) -> dict[bytes, str]:
        """The name of each source that was loaded, by its digest."""
        return {digest: unpack(name) for digest, name in self.view.items(Table.SOURCES)}

    def spellings(self) -> set[tuple[str, str]]:
        """(path, name) for the types of the treebanks that were loaded, as those spell them."""
        stored = self.view.get(Table.META, b"spellings")
        try:
            paths = unpack(stored) if stored else {}
            return {(path + "", name + "") for path, names in paths.items() for name in names}
        except (AttributeError, TypeError):
            raise self.view.damage(Table.META, b"spellings", "cannot be decoded") from None

    def approximation(self, key: bytes = b"") -> bytes | None:
        """One entry of what an approximation has saved."""
        return self.view.get(Table.META, APPROXIMATION + key)

    def approximation_entries(self, prefix: bytes = b"") -> Iterator[tuple[bytes, bytes]]:
        entries = self.view.items(Table.META, APPROXIMATION + prefix)
        return ((key.removeprefix(APPROXIMATION), value) for key, value in entries)

    def grammar_data(self) -> dict[str, Any] | None:
        """The stored grammar in plain values, if there is one."""
        view, keys = self.view, (b"grammar", b"fingerprint")
        if self.signature.is_open and all(view.get(Table.META, key) is None for key in keys):
            return None
        stored, _ = (view.require(Table.META, key) for key in keys)
        try:
            data = dict(unpack(zlib.decompress(stored)))
        except (zlib.error, TypeError, ValueError):
            raise view.damage(Table.META, b"grammar", "cannot be decoded") from None
        extras = {name: found for name in EXTRAS if (found := self.extra(name)) is not None}
        return data | {"extras": extras} if extras else data

    def extra(self, name: str) -> bytes | None:
        """A part of the grammar that is stored apart from it."""
        return self.offered.get(name) or self.view.get(Table.META, name.encode())

    def supplement(self) -> Supplement | None:
        """What reads the MRS and the category off a sign; None without a TDL grammar."""
        if not isinstance(signature := self.signature, ClosedSignature):
            return None
        stored = self.extra(SUPPLEMENT)
        found: Supplement = self.cache.get(
            (SUPPLEMENT, stored), lambda _: (Supplement(signature, stored), len(stored or b""))
        )
        return found

    def column(self, ids: array[int], column: Column) -> array[int]:
        """One column of the directory for some records."""
        return directory.gather(ids, column, len(Column), ROWS, self._page)

    def _page(self, number: int) -> bytes:
        rows = min(self.state.next_id - number * ROWS, ROWS)
        page: bytes = self.cache.get(("directory", number, rows), self._read_page)
        return page

    def _read_page(self, key: tuple[str, int, int]) -> tuple[bytes, int]:
        page = self.view.require(Table.DIRECTORY, number_key(key[1]))[: key[2] * ROW_BYTES]
        return page, len(page)

    def _values(self, table: Table, numbers: array[int]) -> list[bytes]:
        values = self.view.require_many(table, numbers)
        # Among keys that are out of order, a cursor may miss what a search from the root finds.
        if None in values:
            key = number_key(numbers[values.index(None)])  # type: ignore[arg-type]
            raise self.view.damage(table, key, "is out of order")
        return values

    def _bundles(self, table: Table) -> BitMap:
        return self.state.core_bundles if table is Table.CORES else self.state.graph_bundles

    def contents(self, table: Table, numbers: array[int]) -> list[bytes]:
        """The stored forms of some cores or graphs."""
        width, bundled = WIDTHS[table], self._bundles(table)
        wanted = bundled and BitMap([number // width for number in numbers]) & bundled
        if not wanted:
            return self._values(table, numbers)
        keys = [(table, bundle) for bundle in wanted]
        found = self.cache.get_many(keys, partial(map, self._read_bundle))
        bundles, none = dict(zip(wanted, found, strict=True)), [None] * width
        values = [bundles.get(number // width, none)[number % width] for number in numbers]
        if None in values:
            for index in [index for index, value in enumerate(values) if value is None]:
                values[index] = self._content(table, numbers[index])
        return values

    def _read_bundle(self, key: tuple[Table, int]) -> tuple[Bundle, int]:
        values = read_bundle(self.view, *key)
        return values, sum(map(len, filter(None, values))) + 45 * len(values)

    def _content(self, table: Table, number: int) -> bytes:
        """Past the cache, where a later snapshot may have left a bundle that lacks the value."""
        bundle, place = divmod(number, WIDTHS[table])
        if bundle not in self._bundles(table):
            return self.view.require(table, number_key(number))
        value = read_bundle(self.view, table, bundle)[place]
        if value is None:
            raise self.view.absence(table, number_key(number))
        return value

    def code(self, number: int) -> bytes:
        """The stored form of one graph."""
        return self.contents(Table.GRAPHS, array("I", [number]))[0]

    def cores(self, numbers: Sequence[int]) -> list[Core | None]:
        """Decoded cores; None for number 0."""

        def read(missing: list[int]) -> list[tuple[Core | None, int]]:
            return [(core, core.size if core else 0) for core in self.read_cores(missing)]

        return self.cache.get_many(numbers, read)

    def read_cores(self, numbers: list[int]) -> list[Core | None]:
        """As `cores`, without keeping them in the cache."""
        tables = self.signature.tables
        stored = iter(self.contents(Table.CORES, array("I", filter(None, numbers))))
        return [Core(tables, next(stored)) if number else None for number in numbers]

    def graphs(self, numbers: array[int], core_numbers: array[int]) -> list[bytes]:
        """Decoded graphs, each given by its own number and its core's."""
        tables = self.signature.tables

        def read(keys: list[int]) -> list[tuple[bytes, int]]:
            wanted = array("I", map(neg, keys))
            codes = self.contents(Table.GRAPHS, wanted)
            core_of = dict(zip(numbers, core_numbers, strict=True))
            found = [
                codec.decode(tables, code) if core is None else cores.unpack(tables, core, code)
                for core, code in zip(self.cores([core_of[n] for n in wanted]), codes, strict=True)
            ]
            return [(graph, len(graph)) for graph in found]

        # In the cache, the positive numbers are the cores'.
        return self.cache.get_many(list(map(neg, numbers)), read)

    def projections(
        self, numbers: array[int], core_numbers: array[int], followed: bytes
    ) -> list[bytes]:
        """As `graphs`, but a parse has only what its records reach by the features in a mask.

        That is quicker to read again than a whole parse is to keep in the cache.
        """
        if not self.state.has_parses:
            return self.graphs(numbers, core_numbers)
        tables = self.signature.tables
        codes = self.contents(Table.GRAPHS, array("I", compress(numbers, map(not_, core_numbers))))
        projected = (codec.project(tables, code, followed) for code in codes)
        with_cores = (array("I", compress(some, core_numbers)) for some in (numbers, core_numbers))
        members = iter(self.graphs(*with_cores))
        return [next(members if core else projected) for core in core_numbers]

    def join(self, lists: list[BitMap], required: list[bool], given: int) -> Join:
        """Intersect some sets of live ids by sentence."""
        return Join([ids.to_array() for ids in lists], required, given, ROWS, self._page)

    def stored(self, ids: array[int]) -> Stored:
        numbers = self.column(ids, Column.GRAPH)
        if self.state.has_parses:  # their records share a graph, which is to be copied only once
            distinct = array("I", dict.fromkeys(numbers))
            code_of = dict(zip(distinct, self.contents(Table.GRAPHS, distinct), strict=True))
            codes = list(map(code_of.__getitem__, numbers))
        else:
            codes = self.contents(Table.GRAPHS, numbers)
        return self.cores(self.column(ids, Column.CORE)), codes, self.column(ids, Column.ROOT)

    def records(self, ids: Iterable[int]) -> Iterator[Record]:
        """The records of ids that are known to be live."""
        if not self.state.columnar:
            return self._graph_records(ids)
        runs = groupby(ids, self.state.columnar.__contains__)
        read = {True: self.chunks.records, False: self._graph_records}
        return chain.from_iterable(read[is_columnar](run) for is_columnar, run in runs)

    def _graph_records(self, ids: Iterable[int]) -> Iterator[Record]:
        remaining = iter(ids)
        sentence, supplement = None, self.supplement()
        while batch := array("I", islice(remaining, _BATCH)):
            firsts = self.column(batch, Column.SENTENCE)
            data = self._values(Table.SENTENCES, firsts)
            for id_, first, entry, *parts in zip(
                batch, firsts, data, *self.stored(batch), strict=True
            ):
                if sentence is None or sentence.first != first:
                    sentence = Sentence(first, entry, supplement)
                yield Record(id_, sentence, partial(decode, self.signature, self.cache, *parts))

    def record(self, id_: int) -> Record:
        self.require(id_)
        return next(self.records([id_]))

    def require(self, id_: int) -> None:
        if not self.has(id_):
            raise no_record(id_, self.state.next_id)

    def id_before(self, id_: int) -> int | None:
        """That of the nearest record below an id."""
        rank = self.state.live.rank(id_ - 1)
        return self.state.live[rank - 1] if rank else None

    def id_after(self, id_: int) -> int | None:
        rank = self.state.live.rank(id_)
        return self.state.live[rank] if rank < len(self.state.live) else None

    def has(self, id_: object) -> bool:
        if not isinstance(id_, int) or isinstance(id_, bool):
            return False
        return 0 < id_ < self.state.next_id and id_ in self.state.live


def decode(
    signature: Signature, cache: Cache, core: Core | None, code: bytes, root: int
) -> Structure:
    """The structure of a stored record."""
    tables = signature.tables
    if core is not None:
        return Structure(signature, cores.unpack(tables, core, code), canonical=True)

    def read(code: bytes) -> tuple[bytes, int]:
        graph = codec.decode(tables, code)
        return graph, len(graph) + len(code)

    # The words of a sentence share one decoded graph.
    graph = cache.get(code, read)
    node = graphs.position(tables, graph, root)
    if node is None:
        raise DamageError("a record's root lies outside its graph")
    is_own = not (signature.is_open or graphs.has_entries(graph))
    return Structure(signature, graph, node, canonical=is_own)
