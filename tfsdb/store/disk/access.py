"""Checksummed keys and values, within one LMDB transaction."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, takewhile
from typing import Any, TypeVar

import lmdb
import msgpack

from tfsdb.errors import DamageError, DatabaseError
from tfsdb.store.disk import seal
from tfsdb.store.disk.environment import ENDED, Environment, Table, explain, explaining

_Result = TypeVar("_Result")
_SCAN_STEP = 512
_PUTS = 256
_SENTENCES = Table.SENTENCES
_LASTING = frozenset({Table.GRAPHS, Table.CORES, Table.SENTENCES, Table.DIRECTORY})
"""Their keys are numbers that are never reused, and what a reader knows of there never changes."""


def pack(value: object) -> bytes:
    return bytes(msgpack.packb(value, unicode_errors="surrogatepass"))


def unpack(data: bytes) -> Any:
    try:
        return msgpack.unpackb(data, strict_map_key=False, unicode_errors="surrogatepass")
    except (ValueError, TypeError) as error:
        raise DamageError(f"a stored value cannot be decoded: {error}") from None


def is_part(table: Table, key: bytes) -> bool:
    """Whether an entry is a part of a chunk of columns. These have the wide checksum."""
    return len(key) > 4 and table is _SENTENCES


def sealed(table: Table, key: bytes, value: bytes) -> bytes:
    return seal.seal(key, value, is_part(table, key))


class TableReader:
    """A read transaction: the tables as one commit left them. Any thread may use it.

    It lasts until nothing refers to it. A fork or a growing map ends LMDB's transaction, and the
    reader then begins another. If that one sees a later commit, the reader still gives the records
    that have not been deleted, and refuses all else.

    LMDB gives views of its map. Nothing but copies may outlast the hold on the mutex.
    """

    _transaction: Any = None
    _has_moved = False

    def __init__(self, environment: Environment) -> None:
        self.environment = environment
        with environment.mutex, explaining(environment.folder):
            transaction = environment.begin()
            self.number: int = transaction.id()
            self._transaction, self._tables = transaction, environment.tables
            environment.readers.add(self)

    def forget(self) -> None:
        self._transaction = None

    def renew(self) -> None:
        if self._transaction is None:
            with explaining(self.environment.folder):
                transaction = self.environment.begin()
            self._has_moved = transaction.id() != self.number
            self._transaction, self._tables = transaction, self.environment.tables

    def _run(self, action: Callable[[], _Result], lasting: bool = False) -> _Result:
        with self.environment.mutex:
            if self._transaction is None:
                self.renew()
            if self._has_moved and not lasting:
                raise DatabaseError(ENDED)
            try:
                return action()
            except lmdb.Error as error:
                raise explain(error, self.environment.folder) from error

    def damage(self, table: Table, key: bytes, fault: str = "fails its checksum") -> DamageError:
        name = (
            f"{int.from_bytes(key[:4])}{key[4:].decode(errors='replace')}"
            if table in _LASTING
            else key.decode(errors="replace")
            if table is Table.META
            else key.hex()
        )
        derived = table in (Table.POSTINGS, Table.COUNTS)
        return DamageError(
            f"{self.environment.folder} is damaged: entry {name} of its {table.value.decode()} "
            f"table {fault}; {'`tfsdb reindex` repairs this' if derived else 'see `tfsdb check`'}"
        )

    def absence(self, table: Table, key: bytes) -> DatabaseError:
        """Why an entry is not there: a later commit has deleted it, or else damage."""
        return DatabaseError(ENDED) if self._has_moved else self.damage(table, key, "is missing")

    def _unseal(self, table: Table, key: bytes, stored: bytes | memoryview) -> bytes:
        value = seal.unseal(key, stored, is_part(table, key))
        if value is None:
            raise self.damage(table, key)
        return value

    def get(self, table: Table, key: bytes) -> bytes | None:
        def read() -> bytes | None:
            stored = self._transaction.get(key, None, self._tables[table])
            return None if stored is None else self._unseal(table, key, stored)

        value = self._run(read, table in _LASTING)
        if value is None and table is not Table.DIGESTS:
            self._confirm_gap(table, key)
        return value

    def present(self, table: Table, keys: Iterable[bytes]) -> list[bytes]:
        """The values of those keys that are found. The caller must notice any that is lost."""

        def read() -> list[bytes]:
            get = self._transaction.cursor(self._tables[table]).get
            return [self._unseal(table, key, stored) for key in keys if (stored := get(key))]

        return self._run(read)

    def part(self, key: bytes) -> bytes:
        """As `require`, by a shorter way, for a part of a chunk. A search reads hundreds."""
        with self.environment.mutex:
            try:
                stored = self._transaction.get(key, None, self._tables[_SENTENCES])
            except (AttributeError, lmdb.Error):
                stored = None
            value = stored and seal.unseal(key, stored, True)
        return value or self.require(_SENTENCES, key)

    def _confirm_gap(self, table: Table, key: bytes) -> None:
        """A damaged key misleads a search, which then ends beside it or out of order."""

        def neighbours() -> list[tuple[bytes, bytes] | None]:
            cursor = self._transaction.cursor(self._tables[table])
            after = _copied(cursor.item()) if cursor.set_range(key) else None
            return [
                _copied(cursor.item()) if (cursor.prev() if after else cursor.last()) else None,
                after,
            ]

        before, after = self._run(neighbours)
        for entry in filter(None, (before, after)):
            self._unseal(table, *entry)
        if (before and before[0] >= key) or (after and after[0] < key):
            raise self.damage(table, key, "is out of order")

    def require(self, table: Table, key: bytes) -> bytes:
        value = self.get(table, key)
        if value is None:
            raise self.absence(table, key)
        return value

    def require_many(self, table: Table, numbers: array[int]) -> list[bytes]:
        """The values of a table whose keys are numbers."""
        values = self._run(
            lambda: seal.fetch(self._transaction.cursor(self._tables[table]).get, numbers),
            lasting=True,
        )
        if None in values:
            self.require(table, seal.number_key(numbers[values.index(None)]))
        return values

    def keys(self, table: Table, prefix: bytes = b"", start: bytes = b"") -> Iterator[bytes]:
        """The keys that begin with `prefix`, from `start` on. The table may change meanwhile."""
        start = max(start, prefix)

        def read() -> list[bytes]:
            cursor = self._transaction.cursor(self._tables[table])
            if not cursor.set_range(start):
                return []
            keys = map(bytes, islice(cursor.iternext(values=False), _SCAN_STEP))
            return list(takewhile(lambda key: key.startswith(prefix), keys))

        while True:
            found = self._run(read)
            yield from found
            if len(found) < _SCAN_STEP:
                return
            start = found[-1] + b"\0"

    def verified_keys(self, table: Table, prefix: bytes) -> Iterator[bytes]:
        """As `keys`, for a reader that relies on them without reading their values."""
        start = prefix

        def read() -> list[tuple[bytes, bytes]]:
            cursor = self._transaction.cursor(self._tables[table])
            found = islice(cursor.iternext(), _SCAN_STEP // 8) if cursor.set_range(start) else ()
            return list(map(_copied, found))

        self._confirm_gap(table, prefix)
        while entries := self._run(read):
            for key, stored in entries:
                self._unseal(table, key, stored)
                if not key.startswith(prefix):
                    return
                yield key
            start = entries[-1][0] + b"\0"

    def items(self, table: Table, prefix: bytes = b"") -> Iterator[tuple[bytes, bytes]]:
        return ((key, self.require(table, key)) for key in self.keys(table, prefix))

    def table_entries(self, table: Table) -> int:
        return int(self._run(lambda: self._transaction.stat(self._tables[table]))["entries"])

    def table_bytes(self, table: Table) -> int:
        figures = self._run(lambda: self._transaction.stat(self._tables[table]))
        pages = figures["branch_pages"] + figures["leaf_pages"] + figures["overflow_pages"]
        return int(pages * figures["psize"])


def _copied(entry: tuple[memoryview, memoryview]) -> tuple[bytes, bytes]:
    return bytes(entry[0]), bytes(entry[1])


class TableWriter(TableReader):
    """A write transaction. Only the thread that holds the writer's lock may use it.

    A write `ahead` lies past the marks of the published state, where no reader looks.
    """

    is_unseen = True
    """Whether all writes so far were ahead, so that a commit would change nothing for readers."""

    def __init__(self, environment: Environment) -> None:
        self.environment = environment
        self.number = -1
        self._has_ended = False
        self.resume()

    @property
    def _transaction(self) -> Any:
        if self.environment.write is None or self._has_ended:
            raise DatabaseError("this transaction has ended, or is that of the parent process")
        return self.environment.write

    def resume(self) -> None:
        """Begin, or begin again after a commit."""
        with explaining(self.environment.folder):
            self.environment.begin_write()
        self._tables = self.environment.tables
        self.written = 0

    def end(self) -> None:
        """Read no more, as the environment's next write is another's."""
        self._has_ended = True

    def put(self, table: Table, key: bytes, value: bytes, *, ahead: bool = False) -> None:
        self.is_unseen &= ahead
        self.written += len(key) + len(value) + 16
        try:
            self._transaction.put(key, sealed(table, key, value), db=self._tables[table])
        except lmdb.Error as error:
            raise explain(error, self.environment.folder) from error

    def put_many(
        self, table: Table, entries: Iterable[tuple[bytes, bytes]], *, ahead: bool = False
    ) -> None:
        """As `put`, and quickest in the order of the keys."""
        remaining = iter(entries)
        wide = table is _SENTENCES
        while batch := [
            (key, seal.seal(key, value, wide and is_part(table, key)))
            for key, value in islice(remaining, _PUTS)
        ]:
            self.is_unseen &= ahead
            self.written += sum(map(len, chain.from_iterable(batch))) + 12 * len(batch)
            with (
                explaining(self.environment.folder),
                self._transaction.cursor(self._tables[table]) as cursor,
            ):
                cursor.putmulti(batch)

    def delete(self, table: Table, key: bytes, *, ahead: bool = False) -> None:
        self.is_unseen &= ahead
        self._run(lambda: self._transaction.delete(key, db=self._tables[table]))

    def clear(self, table: Table) -> None:
        self.is_unseen = False
        self._run(lambda: self._transaction.drop(self._tables[table], delete=False))

    def commit(self) -> None:
        """Commit. This and `resume` raise `OvertakenError` if another commit has slipped in."""
        with explaining(self.environment.folder):
            self.environment.commit_write(self._transaction)
