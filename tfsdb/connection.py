"""Opening a database, and its transactions."""

from __future__ import annotations

import os
import threading
from collections.abc import Generator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from tfsdb import arguments
from tfsdb.arguments import Location, at_least, none_or_at_least
from tfsdb.errors import DatabaseError, InputError
from tfsdb.index import indexer
from tfsdb.logic.signature import Signature
from tfsdb.store.disk import folder
from tfsdb.store.disk.blocks import sure_to_end
from tfsdb.store.disk.environment import Table
from tfsdb.store.snapshot import Snapshot
from tfsdb.store.store import Store, first_entries
from tfsdb.threads import all_processors
from tfsdb.write.transaction import Change

if TYPE_CHECKING:
    from tfsdb.grammar.offers import AnyGrammar

CACHE_BYTES = 256 << 20
_NOT_WRITING: tuple[int, Change | None] = (0, None)


class Connection:
    """The part of a `Database` that opens it, and that gives snapshots and transactions."""

    def __init__(
        self,
        path: Location,
        grammar: Location | Connection | None = None,
        *,
        readonly: bool = False,
        cache_bytes: int = CACHE_BYTES,
        jobs: int | None = None,
        encoding: str | None = None,
    ) -> None:
        self.path = Path(arguments.location("the database", path))
        self.readonly = readonly
        self.jobs = none_or_at_least(1, "jobs", jobs) or all_processors()
        self._local = threading.local()
        at_least(0, "cache_bytes", cache_bytes)
        is_new = not readonly and not folder.is_database(self.path)
        if is_new:
            folder.require_vacant(self.path)
        offered = None
        if grammar is not None:
            from tfsdb.grammar.offers import offer

            if isinstance(grammar, Connection):
                offered = offer(grammar._grammar())
            else:
                offered = offer(Path(arguments.location("grammar", grammar)), encoding)
        if is_new:
            meta = first_entries(offered.compile() if offered else None)
            folder.create(self.path, ((Table.META, key, meta[key]) for key in sorted(meta)))
        self._store = Store(self.path, readonly, cache_bytes, indexer.sweep)
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            if offered and not self._store.fingerprint():
                self._store.adopt(offered.compile())
            elif offered and self._store.fingerprint() != offered.fingerprint:
                other = f"that of {grammar.path}" if isinstance(grammar, Connection) else grammar
                raise DatabaseError(
                    f"{self.path} was made with another grammar than {other}; "
                    "leave the grammar out, or use a new database"
                )
            on_failure.pop_all()

    def close(self) -> None:
        """Let go of the files. Records and structures that were read stay usable."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets its own handle on the same files."""
        options: dict[str, Any] = {"cache_bytes": self._store.cache.capacity, "jobs": self.jobs}
        return partial(type(self), readonly=self.readonly, **options), (self._store.location,)

    def __repr__(self) -> str:
        return f"<Database {self.path}>"

    @property
    def _change(self) -> Change | None:
        """This thread's open transaction."""
        process, change = getattr(self._local, "writing", _NOT_WRITING)
        return change if process == os.getpid() else None

    def _snapshot(self) -> Snapshot:
        return self._change.snapshot() if self._change else self._store.snapshot()

    @sure_to_end
    def _writing(self) -> Generator[Change, None, None]:
        if change := self._change:
            edits = change.edits
            try:
                yield change
            except BaseException as error:
                # An interrupt or a failing disk may stop even the upkeep that is not an edit.
                unforeseen = isinstance(error, DatabaseError) or not isinstance(error, Exception)
                change.spoiled |= unforeseen or change.edits != edits
                raise
            return
        with self._store.write() as writer:
            change = Change(writer, self.jobs)
            try:
                self._local.writing = os.getpid(), change
                yield change
            finally:
                self._local.writing = _NOT_WRITING
            if change.spoiled:
                raise DatabaseError("a step of the transaction failed halfway, so all is undone")
            change.indexer.settle()
        change.published = True

    @sure_to_end
    def transaction(self) -> Generator[Self, None, None]:
        """Make all changes in a `with` block at once, or none if it raises.

        Queries in the block see its changes; other threads and processes do not until it ends.
        """
        with self._writing():
            yield self

    @property
    def signature(self) -> Signature:
        """The types and features that the database has now."""
        return (self._change.writer if self._change else self._store.snapshot()).signature

    def _after(self, change: Change) -> Snapshot:
        """Where to read what was found in a transaction, which has no view that holds still."""
        if change is not self._change and not change.published:
            raise DatabaseError("this was found in a transaction that is undone or not yet done")
        return self._snapshot()

    def _grammar(self) -> AnyGrammar:
        grammar = self._store.grammar(self._store.snapshot())
        if grammar is None:
            raise InputError(f"{self.path} has no grammar; make a database with `load --grammar`")
        return grammar

    def _require_no_transaction(self, action: str) -> None:
        if self._change:
            raise DatabaseError(f"`{action}` cannot be part of a transaction")
