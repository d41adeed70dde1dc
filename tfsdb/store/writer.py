"""Adding and deleting records.

A long load commits in stages, so that LMDB need not hold it all in memory. A stage writes only past
the marks in the published `State`, where no reader looks, and the last commit moves the marks.
"""

from __future__ import annotations

import os
import struct
import threading
import zlib
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import filterfalse
from typing import Any

from pyroaring import BitMap

from tfsdb.errors import DatabaseError, LimitError
from tfsdb.grammar.supplement import EXTRAS
from tfsdb.importers.sentence import Annotation
from tfsdb.kernel import codec, cores
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.store.annotations import encode_annotation
from tfsdb.store.cache import Cache
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.graphs import add_names
from tfsdb.store.columns.reading import part_key
from tfsdb.store.contents import ENTRY, PREFIXES, Contents, core_digest, graph_digest
from tfsdb.store.directory import Column
from tfsdb.store.disk.access import TableWriter, pack
from tfsdb.store.disk.environment import Table
from tfsdb.store.disk.seal import number_key
from tfsdb.store.snapshot import APPROXIMATION, ROW_BYTES, ROWS, Snapshot
from tfsdb.store.state import State

STAGED = b"staged"
"""This key of the meta table is present while stages lie unpublished."""

Split = tuple[bytes, bytes, bytes, bytes] | None
"""The digest, exact nodes and exits of a graph's core, and its own part; None if it has no core."""

_ROW = struct.Struct("<4I")
_DIGESTS_IN_A_COMMIT = 3000
_LAST_ID = (1 << 32) - 2


class Writer(Snapshot):
    """A write in progress, which also reads what it has written."""

    view: TableWriter
    holds_still = False

    def __init__(
        self,
        view: TableWriter,
        state: State,
        signature: Signature,
        cache: Cache,
        latest: Callable[[], Snapshot],
    ) -> None:
        super().__init__(view, state.copy(), signature, cache, latest)
        self.first_new_id = state.next_id
        self.has_staged = False
        self._owner: tuple[int, int] | None = os.getpid(), threading.get_ident()
        self._is_published = False
        self._published_state, self._published_names = state, self._names()
        self._cores = Contents(view, Table.CORES, state.next_core, self.state.core_bundles)
        self._graphs = Contents(view, Table.GRAPHS, state.next_graph, self.state.graph_bundles)
        self._cut = signature.mask(state.cut)
        self._thinned_pages: set[int] = set()
        self._page_number, rows = divmod(state.next_id, ROWS)
        stored = view.get(Table.DIRECTORY, number_key(self._page_number)) or b""
        self._rows = bytearray(stored[: rows * ROW_BYTES].ljust(rows * ROW_BYTES, b"\0"))

    def current(self) -> Snapshot:
        if self._is_published:
            return self.latest()
        if self._owner != (os.getpid(), threading.get_ident()):
            raise DatabaseError("this was found in a transaction that is undone or not yet done")
        return self

    def end(self) -> None:
        """Read and write no more."""
        self._owner = None
        self.view.end()

    def _names(self) -> tuple[int, int, bool]:
        signature = self.signature
        variables = getattr(signature, "has_variables", False)
        return len(signature.types), len(signature.features), variables

    def _page(self, number: int) -> bytes:
        return bytes(self._rows) if number == self._page_number else super()._page(number)

    def contents(self, table: Table, numbers: array[int]) -> list[bytes]:
        waiting = (self._cores if table is Table.CORES else self._graphs).waiting
        if waiting.keys().isdisjoint(numbers):
            return super().contents(table, numbers)
        others = array("I", filterfalse(waiting.__contains__, numbers))
        stored = iter(super().contents(table, others))
        return [(waiting[n] or b"") if n in waiting else next(stored) for n in numbers]

    def bundle_all(self) -> None:
        """Store the cores and graphs of format 1 as a load now would."""
        self.state.cores = self.view.table_entries(Table.CORES)
        self._cores.bundle_all()
        self._graphs.bundle_all()

    def set_cut(self, features: Sequence[str]) -> None:
        """Choose the features that later records are packed by."""
        self.state.cut = list(features)
        self._cut = self.signature.mask(features)

    def adopt(self, signature: Signature, cut: Sequence[str]) -> None:
        """Give another signature to a database that has no records."""
        self.signature = signature
        self._published_names = (-1, -1, False)
        self.set_cut(cut)

    def keep_grammar(self, data: dict[str, Any], fingerprint: bytes) -> None:
        for key, value in grammar_entries(data, fingerprint).items():
            self.view.put(Table.META, key, value)

    def keep_extras(self, extras: Mapping[str, bytes]) -> None:
        for name, stored in extras.items():
            self.view.put(Table.META, name.encode(), stored)

    def note_sources(self, names: Mapping[bytes, str]) -> None:
        for digest, name in names.items():
            self.view.put(Table.SOURCES, digest, pack(name))

    def note_spellings(self, spellings: Iterable[tuple[str, str]]) -> None:
        paths: dict[str, list[str]] = {}
        for path, name in sorted(spellings):
            paths.setdefault(path, []).append(name)
        self.view.put(Table.META, b"spellings", pack(paths))

    def save_approximation(self, entries: Mapping[bytes, bytes]) -> None:
        for key, value in entries.items():
            self.view.put(Table.META, APPROXIMATION + key, value)

    def erase_approximation(self) -> None:
        for key in self.view.keys(Table.META, APPROXIMATION):
            self.view.delete(Table.META, key)

    def reserve(self, count: int) -> int:
        """Give out some ids for a chunk, and return the first."""
        first = self._require_ids(count)
        self.skip_to(first + count)
        return first

    def _require_ids(self, count: int) -> int:
        if self.state.next_id + count - 1 > _LAST_ID:
            raise LimitError(f"a database gives out at most {_LAST_ID:,} ids")
        return self.state.next_id

    def skip_to(self, id_: int) -> None:
        """Leave some ids out of the directory, as if their records had been deleted."""
        if not self.state.next_id <= id_ <= _LAST_ID + 1:
            raise ValueError(f"id {id_} is out of order")
        page, rows = divmod(id_, ROWS)
        if page != self._page_number:
            self._write_last_page()
            self._page_number, self._rows = page, bytearray()
        self._rows += bytes(rows * ROW_BYTES - len(self._rows))
        self.state.next_id = id_

    def begin_sentence(self, annotation: Annotation, records: int) -> int:
        """Store a sentence, whose records must follow. Return the id that the first will have."""
        first = self._require_ids(records)
        self.view.put(Table.SENTENCES, number_key(first), encode_annotation(annotation), ahead=True)
        self.state.sentences += 1
        return first

    def split(self, graphs: list[bytes]) -> list[Split]:
        """Get graphs ready for `add`. Any thread may do this."""
        signature = self.signature
        if signature.is_open:
            return [None] * len(graphs)
        found = cores.split(signature.tables, graphs, self._cut, signature.deleted)
        return [parts and (core_digest(parts[0], parts[1]), *parts) for parts in found]

    def add(self, graphs: Iterable[tuple[bytes, Split, Sequence[int]]], sentence: int) -> None:
        """Store some graphs of a sentence, each with a record for each of its roots."""
        state, rows = self.state, []
        for graph, split, roots in graphs:
            number, core = self._keep(graph, split, len(roots))
            for root in roots:
                rows.append(_ROW.pack(number, root, core, sentence))
        state.live.add_range(state.next_id, state.next_id + len(rows))
        state.tail.add_range(state.next_id, state.next_id + len(rows))
        state.next_id += len(rows)
        self._rows += b"".join(rows)
        while len(self._rows) >= ROWS * ROW_BYTES:
            self._write_page()
            del self._rows[: ROWS * ROW_BYTES]
            self._page_number += 1

    def _keep(self, graph: bytes, split: Split, count: int) -> tuple[int, int]:
        """Store a graph for some more records, and give its number and its core's."""
        signature, state = self.signature, self.state
        core = 0
        if split:
            core_key, exact, exits, code = split
            if not (core := self._cores.find(core_key) or 0):
                stored = cores.complete(signature.tables, exact, exits, signature.deleted)
                core = self._cores.insert(core_key, stored)
                state.next_core, state.cores = core + 1, state.cores + 1
        else:
            code = codec.encode(signature.shapes, graph)
        key = graph_digest(core, code)
        if (number := self._graphs.find(key, count)) is None:
            number = self._graphs.insert(key, code, count)
            state.next_graph = number + 1
            if core:
                self._cores.find(core_key, 1)
        return number, core

    def _write_last_page(self) -> None:
        ids = BitMap(range(self._page_number * ROWS, self.state.next_id))
        if (ids & (self.state.live | self.state.stale)) - self.state.columnar:
            self._write_page()

    def _write_page(self) -> None:
        page = bytes(self._rows[: ROWS * ROW_BYTES])
        self.view.put(Table.DIRECTORY, number_key(self._page_number), page, ahead=True)

    def add_chunk(
        self, chunk: Chunk, parts: Mapping[str, bytes], live: BitMap, sentences: int
    ) -> None:
        """Store a chunk, whose ids were given out before. `sentences` of it have live records."""
        assert isinstance(self.signature, OpenSignature)
        add_names(chunk, self.signature)
        self._put_parts(chunk.first, parts)
        state = self.state
        state.chunks.add(chunk.first)
        state.columnar.add_range(chunk.ids.start, chunk.ids.stop)
        state.live |= live
        state.tail |= live
        state.sentences += sentences

    def add_skeleton(self, ids: range, parts: Mapping[str, bytes]) -> None:
        self._put_parts(ids.start, parts)
        self.state.skeletons.add(ids.start)
        self.state.skeletal.add_range(ids.start, ids.stop)

    def drop_skeleton(self, ids: range) -> None:
        self._drop_parts(ids.start)
        self.state.skeletons.remove(ids.start)
        self.state.skeletal.remove_range(ids.start, ids.stop)

    def _put_parts(self, first: int, parts: Mapping[str, bytes]) -> None:
        entries = sorted((part_key(first, name), part) for name, part in parts.items())
        self.view.put_many(Table.SENTENCES, entries, ahead=first >= self.first_new_id)

    def _drop_parts(self, first: int) -> None:
        for key in self.view.keys(Table.SENTENCES, part_key(first)):
            self.view.delete(Table.SENTENCES, key)

    def delete(self, ids: BitMap) -> None:
        """Delete live records, and whatever only they used."""
        self.state.live -= ids
        self.state.tail -= ids
        self._delete_graphs((ids - self.state.columnar).to_array())
        for first, part in list(self.chunks.groups(ids)):
            self._delete_from(self.chunks.open(first), part)

    def _delete_graphs(self, ids: array[int]) -> None:
        live = self.state.live - self.state.columnar
        numbers, core_numbers, firsts = (
            self.column(ids, column) for column in (Column.GRAPH, Column.CORE, Column.SENTENCE)
        )
        for (number, core_number), uses in Counter(zip(numbers, core_numbers, strict=True)).items():
            (core,), code = self.cores([core_number]), self.code(number)
            if not self._graphs.use(graph_digest(core_number, code), -uses) and core is not None:
                self.state.cores -= not self._cores.use(core_digest(*core.exact()), -1)
        for first in dict.fromkeys(firsts):
            following = live.rank(first - 1)
            if first not in self.column(
                array("I", live[following : following + 1]), Column.SENTENCE
            ):
                self.view.delete(Table.SENTENCES, number_key(first))
                self.state.sentences -= 1
        self._thinned_pages.update(id_ // ROWS for id_ in ids)

    def _delete_empty_pages(self) -> None:
        """This waits until the end, as the index needs a deleted record's row while it is stale."""
        live = self.state.live - self.state.columnar
        for page in self._thinned_pages - {self._page_number}:
            if not live.range_cardinality(page * ROWS, (page + 1) * ROWS):
                self.view.delete(Table.DIRECTORY, number_key(page))

    def _delete_from(self, chunk: Chunk, ids: BitMap) -> None:
        """A chunk never changes, and goes with its last record."""
        state = self.state
        for sentence in set(chunk.sentence_of.at(ids.shift(1 - chunk.first).to_array())):
            own = chunk.ids_of(sentence)
            state.sentences -= not state.live.range_cardinality(own.start, own.stop)
        if not state.live.range_cardinality(chunk.ids.start, chunk.ids.stop):
            state.chunks.remove(chunk.first)
            state.columnar.remove_range(chunk.ids.start, chunk.ids.stop)
            self._drop_parts(chunk.first)

    def finds_stages(self) -> bool:
        """Whether a write that did not finish has left something past the marks."""
        return self.view.get(Table.META, STAGED) is not None

    def stage(self) -> None:
        """Commit what is written so far, without publishing it."""
        self.view.put(Table.META, STAGED, b"", ahead=True)
        self.has_staged = True
        # Digests fall all over their table, and each page that they touch stays in memory.
        for contents in (self._cores, self._graphs):
            for _ in contents.flush_new(_DIGESTS_IN_A_COMMIT):
                self.view.commit()
                self.view.resume()
        self.view.commit()
        self.view.resume()

    def publish(self) -> None:
        """Commit everything. If that is nothing, the disk is left alone, and so cannot fail."""
        if self._has_changes():
            self._commit()
        self._is_published = True

    def _has_changes(self) -> bool:
        if self.view.written or self.has_staged or not self.view.is_unseen:
            return True
        return self.state != self._published_state or self._names() != self._published_names

    def _commit(self) -> None:
        self._cores.flush()
        self._graphs.flush()
        self._write_last_page()
        self._delete_empty_pages()
        if self._names() != self._published_names:
            self.view.put(Table.META, b"signature", pack(self.signature.to_data()))
            self.state.signature_version += 1
        self.view.delete(Table.META, STAGED)
        self.view.put(Table.META, b"format", pack(self.state.format))
        self.view.put(Table.META, b"state", self.state.encode())
        self.view.commit()


def grammar_entries(data: dict[str, Any], fingerprint: bytes) -> dict[bytes, bytes]:
    """How the meta table holds a grammar."""
    rest = {name: value for name, value in data.items() if name != "extras"}
    extras = {
        name.encode(): data["extras"][name] for name in EXTRAS if name in data.get("extras", ())
    }
    return {b"grammar": zlib.compress(pack(rest)), b"fingerprint": fingerprint, **extras}


def sweep(view: TableWriter, state: State) -> None:
    """Remove the records that an unfinished load left past the marks."""
    marks = {
        Table.CORES: state.next_core,
        Table.GRAPHS: state.next_graph,
        Table.SENTENCES: state.next_id,
        Table.DIRECTORY: state.next_id // ROWS + 1,
    }
    for table, mark in marks.items():
        for key in view.keys(table, start=number_key(mark)):
            view.delete(table, key, ahead=True)
    for table, prefix in PREFIXES.items():
        for key, entry in view.items(Table.DIGESTS, prefix):
            if ENTRY.unpack(entry)[0] >= marks[table]:
                view.delete(Table.DIGESTS, key, ahead=True)
    view.delete(Table.META, STAGED, ahead=True)
