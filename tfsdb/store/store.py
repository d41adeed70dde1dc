"""One handle's access to a database: its snapshots, its writes and its copy of the signature."""

from __future__ import annotations

import os
import threading
import weakref
import zlib
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tfsdb.errors import DatabaseError, Error
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.store.cache import Cache
from tfsdb.store.disk import folder as folders
from tfsdb.store.disk import pages
from tfsdb.store.disk.access import TableReader, TableWriter, pack, unpack
from tfsdb.store.disk.blocks import sure_to_end
from tfsdb.store.disk.environment import DATA_FILE, Table, attach, explaining
from tfsdb.store.snapshot import Snapshot
from tfsdb.store.state import FORMAT_VERSION, State
from tfsdb.store.writer import STAGED, Writer, sweep

if TYPE_CHECKING:
    from tfsdb.grammar.offers import AnyGrammar


def first_entries(grammar: AnyGrammar | None) -> dict[bytes, bytes]:
    """The meta table of a new database."""
    entries = {b"format": pack(FORMAT_VERSION)}
    if grammar is None:
        return entries | {b"signature": pack(OpenSignature().to_data()), b"state": State().encode()}
    return entries | {
        b"signature": pack(grammar.signature.to_data()),
        b"grammar": zlib.compress(pack(grammar.to_data())),
        b"fingerprint": grammar.fingerprint,
        b"state": State(cut=grammar.packing_restrictor(), signature_version=-1).encode(),
    }


class Store:
    """`sweep_index` removes an unfinished load's postings, which only the index can read."""

    def __init__(
        self,
        folder: Path,
        readonly: bool,
        cache_bytes: int,
        sweep_index: Callable[[TableWriter, State], None],
    ) -> None:
        folders.require_database(folder)
        self.folder = folder
        self.location = folder.absolute()
        self.readonly = readonly
        self.cache = Cache(cache_bytes)
        self._sweep_index = sweep_index
        user = object()
        self._environment = attach(folder, not readonly, user)
        self._detach = weakref.finalize(self, self._environment.detach, user)
        self._signature: tuple[int, Signature] | None = None
        self._grammar: AnyGrammar | None = None
        self._forget_threads()
        try:
            self.snapshot()
        except BaseException:
            self.close()
            raise

    def _forget_threads(self) -> None:
        self._process = os.getpid()
        self._mutex = threading.Lock()
        self._latest: Callable[[], Snapshot | None] = lambda: None

    def close(self) -> None:
        self.cache.clear()
        self._detach()

    def _require_open(self) -> None:
        if not self._detach.alive:
            raise DatabaseError(f"the handle on {self.folder} is closed")
        if self._process != os.getpid():
            self._forget_threads()
            self.cache.clear()

    def snapshot(self) -> Snapshot:
        """The database as last published."""
        self._require_open()
        with self._mutex:
            latest = self._latest()
            if latest is None or latest.view.number != self._environment.latest():
                view = TableReader(self._environment)
                state = self._read_state(view)
                latest = Snapshot(view, state, self._current_signature(view, state), self.cache)
                self._latest = weakref.ref(latest)
            return latest

    def _read_state(self, view: TableReader) -> State:
        version = unpack(view.require(Table.META, b"format"))
        if version != FORMAT_VERSION:
            raise DatabaseError(
                f"{self.folder} has format version {version}, and this tfsdb reads only up to "
                f"{FORMAT_VERSION}; upgrade tfsdb to open it"
            )
        return State.decode(view.require(Table.META, b"state"))

    def _current_signature(self, view: TableReader, state: State) -> Signature:
        if self._signature is None or self._signature[0] != state.signature_version:
            data = unpack(view.require(Table.META, b"signature"))
            try:
                signature = ClosedSignature(data) if "constraints" in data else OpenSignature(data)
            except (LookupError, TypeError, ValueError, OverflowError):
                raise view.damage(Table.META, b"signature", "cannot be decoded") from None
            self._signature = (state.signature_version, signature)
        return self._signature[1]

    def fingerprint(self) -> bytes | None:
        """What identifies the database's grammar, if it has one."""
        return self.snapshot().view.get(Table.META, b"fingerprint")

    def grammar(self, snapshot: Snapshot) -> AnyGrammar | None:
        """The grammar that the database keeps, if any."""
        if self._grammar is None and (data := snapshot.grammar_data()) is not None:
            from tfsdb.grammar.offers import from_data

            self._grammar = from_data(snapshot.signature, data)
        return self._grammar

    def _locked(self) -> AbstractContextManager[None]:
        """A block that has the writer's lock, and at whose end all that is uncommitted is lost."""
        self._require_open()
        if self.readonly:
            raise DatabaseError(f"{self.folder} is open read-only")
        return self._environment.writing()

    def _begin(self) -> tuple[TableWriter, State]:
        """Begin to write, after clearing away any load that did not finish."""
        view = TableWriter(self._environment)
        state = self._read_state(view)
        if view.get(Table.META, STAGED) is not None:
            sweep(view, state)
            self._sweep_index(view, state)
            view.commit()
            view.resume()
        return view, state

    @sure_to_end
    def write(self) -> Generator[Writer, None, None]:
        """A write that is published if the block ends well, and otherwise leaves no trace."""
        with self._locked():
            view, state = self._begin()
            with self._mutex:
                published = self._current_signature(view, state)
            # New names and new numbers are the writer's own until they are published.
            signature = published.fork() if isinstance(published, OpenSignature) else published
            writer = Writer(view, state, signature, Cache(self.cache.capacity // 4))
            try:
                yield writer
                self._require_open()
                writer.publish()
            except BaseException:
                if writer.has_staged:
                    with suppress(Error):  # otherwise the next writer will do it
                        self._begin()
                raise
            finally:
                view.end()

    def faults_of_the_file(self) -> list[str]:
        """What is wrong with LMDB's pages; nothing, if a commit meanwhile made that unknowable."""
        before = self._environment.latest()
        with explaining(self.folder):
            found = pages.faults(self.location / DATA_FILE)
        return found if self._environment.latest() == before else []

    def adopt(self, grammar: AnyGrammar) -> None:
        """Give a grammar to a database that has never had a record."""
        with self._locked():
            view, state = self._begin()
            if state.next_id > 1 or view.get(Table.META, b"grammar"):
                raise DatabaseError(
                    f"{self.folder} was made without this grammar; load into a new database"
                )
            for key, value in first_entries(grammar).items():
                view.put(Table.META, key, value)
            view.commit()
