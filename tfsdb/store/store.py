"""One handle's access to a database: its snapshots, its writes and its copy of the signature."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from tfsdb.errors import DatabaseError
from tfsdb.grammar.supplement import CONFIGURATION, SUPPLEMENT
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.store.cache import Cache
from tfsdb.store.disk import folder as folders
from tfsdb.store.disk import pages
from tfsdb.store.disk.access import TableReader, TableWriter, pack, unpack
from tfsdb.store.disk.environment import DATA_FILE, Table, attach, explaining
from tfsdb.store.snapshot import Snapshot
from tfsdb.store.state import FORMAT_VERSION, State

if TYPE_CHECKING:
    from tfsdb.grammar.offers import AnyGrammar
    from tfsdb.store.writer import Writer


def first_entries(grammar: AnyGrammar | None) -> dict[bytes, bytes]:
    """The meta table of a new database."""
    from tfsdb.store.writer import grammar_entries

    entries = {b"format": pack(FORMAT_VERSION)}
    if grammar is None:
        return entries | {b"signature": pack(OpenSignature().to_data()), b"state": State().encode()}
    return entries | {
        b"signature": pack(grammar.signature.to_data()),
        **grammar_entries(grammar.to_data(), grammar.fingerprint),
        b"state": State(cut=grammar.packing_restrictor()).encode(),
    }


class Store:
    """An open database below the level of queries. It gives snapshots to read, and writers."""

    is_frozen = False

    def __init__(self, folder: Path, readonly: bool, cache_bytes: int) -> None:
        folders.require_database(folder)
        self.folder = folder
        self.location = folder.absolute()
        self.readonly = readonly
        self.cache = Cache(cache_bytes)
        user = object()
        self._environment = attach(folder, not readonly, user, self.is_frozen)
        self._detach = weakref.finalize(self, self._environment.detach, user)
        self._signature: tuple[int, Signature] | None = None
        self._state: tuple[int, State] | None = None
        self._grammar: tuple[tuple[bytes | None, ...], AnyGrammar] | None = None
        self.offered: dict[str, bytes] = {}
        """The extras of a grammar that differ from those stored. The next write stores them."""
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

    def require_open(self) -> None:
        if not self._detach.alive:
            raise DatabaseError(f"the handle on {self.folder} is closed")
        if self._process != os.getpid():
            self._forget_threads()
            self.cache.clear()

    def snapshot(self) -> Snapshot:
        """The database as last published."""
        self.require_open()
        with self._mutex:
            latest = self._latest()
            if latest is None or latest.view.number != self._environment.latest():
                view = TableReader(self._environment)
                if self._state is None or self._state[0] != view.number:
                    self._state = view.number, self._read_state(view)
                state = self._state[1]
                signature = self._current_signature(view, state)
                latest = Snapshot(view, state, signature, self.cache, self.snapshot)
                latest.offered = self.offered
                self._latest = weakref.ref(latest)
            return latest

    def _read_state(self, view: TableReader) -> State:
        version = unpack(view.require(Table.META, b"format"))
        if version not in range(1, FORMAT_VERSION + 1):
            raise DatabaseError(
                f"{self.folder} has format version {version}, and this tfsdb reads only up to "
                f"{FORMAT_VERSION}; upgrade tfsdb to open it"
            )
        return State.decode(view.require(Table.META, b"state"), version)

    def _current_signature(self, view: TableReader, state: State) -> Signature:
        if self._signature is None or self._signature[0] != state.signature_version:
            data = unpack(view.require(Table.META, b"signature"))
            try:
                signature = ClosedSignature(data) if "constraints" in data else OpenSignature(data)
            except (LookupError, TypeError, ValueError, OverflowError):
                raise view.damage(Table.META, b"signature", "cannot be decoded") from None
            self._signature = (state.signature_version, signature)
        return self._signature[1]

    def grammar(self, snapshot: Snapshot) -> AnyGrammar | None:
        """The grammar that the database keeps, if any."""
        extras = snapshot.extra(SUPPLEMENT), snapshot.extra(CONFIGURATION)
        if self._grammar is None or self._grammar[0] != extras:
            if (data := snapshot.grammar_data()) is None:
                return None
            from tfsdb.grammar.offers import from_data

            self._grammar = extras, from_data(snapshot.signature, data)
        return self._grammar[1]

    def locked(self) -> AbstractContextManager[None]:
        """A block that has the writer's lock, and at whose end all that is uncommitted is lost."""
        self.require_open()
        if self.readonly:
            raise DatabaseError(f"{self.folder} is open read-only")
        folders.refuse_to_change_shard(self.location)
        return self._environment.writing()

    def writer(self, cache: Cache | None = None) -> Writer:
        """Begin to write, within `locked`. What it reads goes to a cache of its own."""
        from tfsdb.store.writer import Writer

        view = TableWriter(self._environment)
        state = self._read_state(view)
        with self._mutex:
            published = self._current_signature(view, state)
        # New names and new numbers are the writer's own until they are published.
        signature = published.fork() if isinstance(published, OpenSignature) else published
        cache = cache or Cache(self.cache.capacity // 4)
        return Writer(view, state, signature, cache, self.snapshot)

    def faults_of_the_file(self) -> list[str]:
        """What is wrong with LMDB's pages; nothing, if a commit meanwhile made that unknowable."""
        before = self._environment.latest()
        with explaining(self.folder):
            found = pages.faults(self.location / DATA_FILE)
        return found if self._environment.latest() == before else []
