"""Where transactions begin and end. Each thread of a handle has at most one."""

from __future__ import annotations

import os
import threading
from collections.abc import Generator
from contextlib import suppress
from typing import TYPE_CHECKING

from tfsdb.errors import DatabaseError, Error, warn
from tfsdb.store.cache import Cache
from tfsdb.store.disk.blocks import sure_to_end
from tfsdb.store.snapshot import Snapshot
from tfsdb.store.state import FORMAT_VERSION
from tfsdb.store.store import Store

if TYPE_CHECKING:
    from tfsdb.store.writer import Writer
    from tfsdb.write.transaction import Transaction

_NOT_WRITING: tuple[int, Transaction | None] = (0, None)


class Transactions:
    """One handle's transactions. A block that begins within another becomes part of that one."""

    def __init__(self, store: Store, jobs: int) -> None:
        self._store = store
        self._jobs = jobs
        self._local = threading.local()

    @property
    def open(self) -> Transaction | None:
        """This thread's transaction, if it is in one."""
        process, transaction = getattr(self._local, "writing", _NOT_WRITING)
        return transaction if process == os.getpid() else None

    def snapshot(self) -> Snapshot:
        """The database as this thread sees it."""
        return self.open.snapshot() if self.open else self._store.snapshot()

    def require_none(self, action: str) -> None:
        if self.open:
            raise DatabaseError(f"`{action}` cannot be part of a transaction")

    @sure_to_end
    def writing(self, cache: Cache | None = None) -> Generator[Transaction, None, None]:
        """A block whose changes are published if it ends well, and otherwise leave no trace."""
        if transaction := self.open:
            edits = transaction.edits
            try:
                yield transaction
            except BaseException as error:
                # An interrupt or a failing disk may stop even the upkeep that is not an edit.
                unforeseen = isinstance(error, DatabaseError) or not isinstance(error, Exception)
                transaction.spoiled |= unforeseen or transaction.edits != edits
                raise
            return
        with self._store.locked():
            writer = self._begin(cache)
            if writer.state.format < FORMAT_VERSION:
                warn(
                    f"upgrading {self._store.folder} from format {writer.state.format} to format "
                    f"{FORMAT_VERSION}, which older versions of tfsdb cannot open"
                )
                with self._publishing(writer) as transaction:
                    transaction.upgrade()
                writer = self._begin(cache)
            with self._publishing(writer) as transaction:
                yield transaction

    @sure_to_end
    def _publishing(self, writer: Writer) -> Generator[Transaction, None, None]:
        from tfsdb.write.transaction import Transaction

        try:
            transaction = Transaction(writer, self._jobs)
            writer.keep_extras(self._store.offered)
            try:
                self._local.writing = os.getpid(), transaction
                yield transaction
            finally:
                self._local.writing = _NOT_WRITING
            self._store.require_open()
            transaction.publish()
            self._store.offered = {}
        except BaseException:
            if writer.has_staged:
                with suppress(Error):  # otherwise the next writer will do it
                    self._begin(None).end()
            raise
        finally:
            writer.end()

    def _begin(self, cache: Cache | None) -> Writer:
        """Begin to write, after clearing away the stages of any write that did not finish."""
        from tfsdb.index import indexer
        from tfsdb.store import writer as records

        writer = self._store.writer(cache)
        if writer.finds_stages():
            indexer.sweep(writer.view, writer.state)
            records.sweep(writer.view, writer.state)
            writer.view.commit()
            writer.view.resume()
        return writer
