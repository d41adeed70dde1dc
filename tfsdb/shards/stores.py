"""The stores of shards. Each has the names of the whole, so no answer depends on its own."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.store.disk.access import TableReader
from tfsdb.store.disk.environment import Table
from tfsdb.store.snapshot import Snapshot
from tfsdb.store.state import State
from tfsdb.store.store import Store

if TYPE_CHECKING:
    from tfsdb.grammar.offers import AnyGrammar


class FrozenStore(Store):
    """A database that never changes, and so is read without locks."""

    is_frozen = True

    def __init__(self, folder: Path, cache_bytes: int) -> None:
        super().__init__(folder, True, cache_bytes)


class KinStore(Store):
    """A database that began as a copy of `template`. It shares that one's TDL grammar."""

    def __init__(self, folder: Path, readonly: bool, cache_bytes: int, template: Store) -> None:
        self._template, self._inherited = template, template.snapshot().signature
        super().__init__(folder, readonly, cache_bytes)

    def _current_signature(self, view: TableReader, state: State) -> Signature:
        if self._inherited.is_open:
            return super()._current_signature(view, state)
        return self._inherited

    def grammar(self, snapshot: Snapshot) -> AnyGrammar | None:
        if self._inherited.is_open:
            return super().grammar(snapshot)
        return self._template.grammar(self._template.snapshot())


class ShardStore(KinStore):
    """A published shard, as a part of a database that has this signature."""

    is_frozen = True

    def __init__(
        self,
        folder: Path,
        cache_bytes: int,
        template: Store,
        whole: Signature,
        has_parses: bool,
        shift: int,
    ) -> None:
        self._whole, self._has_parses, self._shift = whole, has_parses, shift
        self._extended: Signature | None = None
        super().__init__(folder, True, cache_bytes, template)

    def _read_state(self, view: TableReader) -> State:
        state = super()._read_state(view)
        state.has_parses |= self._has_parses
        return state

    def _current_signature(self, view: TableReader, state: State) -> Signature:
        if self._extended is None:
            self._extended = _extended(super()._current_signature(view, state), self._whole)
        return self._extended

    def snapshot(self) -> Snapshot:
        snapshot = super().snapshot()
        snapshot.shift = self._shift
        return snapshot


def _extended(own: Signature, whole: Signature) -> Signature:
    """The names of the whole, with those of a shard first, so that its graphs stay valid."""
    if not (isinstance(own, OpenSignature) and isinstance(whole, OpenSignature)):
        return whole
    if whole.extends(own):
        return whole
    types = own.type_numbers | whole.type_numbers
    features = own.feature_numbers | whole.feature_numbers
    return OpenSignature(whole.to_data() | {"types": types, "features": features})


def mark_of(snapshot: Snapshot) -> str:
    """A digest of what a database holds, and of where that came from."""
    digest = hashlib.blake2b(snapshot.view.require(Table.META, b"state"), digest_size=8)
    digest.update(b"".join(snapshot.view.keys(Table.SOURCES)))
    return digest.hexdigest()
