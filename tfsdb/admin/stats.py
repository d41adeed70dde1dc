"""What `stats` says of a database."""

from __future__ import annotations

from typing import Any

from tfsdb.errors import InputError
from tfsdb.index.postings import Mark
from tfsdb.index.statistics import IndexCounts, Value, frequent
from tfsdb.index.tables import path_of
from tfsdb.logic.building import feature_numbers, unknown
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Label, Signature, to_literal
from tfsdb.logic.structure import Path, split_path
from tfsdb.logic.terms import TYPE
from tfsdb.store.disk.environment import Table
from tfsdb.store.snapshot import Snapshot

_SHOWN_VALUES = 20
_SHOWN_PATHS = 200


def figures(snapshot: Snapshot) -> dict[str, Any]:
    """The sizes of a database."""
    state, signature, view = snapshot.state, snapshot.signature, snapshot.view
    generated = len(signature.generated) if isinstance(signature, ClosedSignature) else 0
    return {
        "records": len(state.live),
        "sentences": state.sentences,
        "cores": state.cores if state.format > 1 else _cores_of_format_1(snapshot),
        "signature": "open" if signature.is_open else "closed",
        "types": len(signature.types) - generated,
        "generated_types": generated,
        "features": len(signature.features),
        "indexed_paths": view.table_entries(Table.COUNTS),
        "index_depth": state.index_depth,
        "unindexed": len(state.tail),
        "format": state.format,
        "tables": {table.value.decode(): view.table_bytes(table) for table in Table},
        "sources": sorted(snapshot.sources().values()),
    }


def _cores_of_format_1(snapshot: Snapshot) -> int:
    staged = snapshot.view.keys(Table.CORES, start=snapshot.state.next_core.to_bytes(4))
    return snapshot.view.table_entries(Table.CORES) - sum(1 for _ in staged)


def vocabulary(census: IndexCounts) -> list[dict[str, Any]]:
    """The paths of one or two features, with how many records have each, and its common values."""
    signature = census.signature
    entries: list[dict[str, Any]] = []
    todo = [[feature] for feature in sorted(census.row(b"").children, reverse=True)]
    while todo and len(entries) < _SHOWN_PATHS:
        features = todo.pop()
        row = census.row(path_of(features))
        values = frequent(census, features, _SHOWN_VALUES)
        entries.append(
            {
                "path": signature.path_name(features),
                "records": row.total,
                "links": row.marks.get(Mark.LINK, 0),
                "values": [[signature.name(label), count] for label, count in values],
            }
        )
        if len(features) == 1:
            todo += [[*features, feature] for feature in sorted(row.children, reverse=True)]
    return entries


def _label(signature: Signature, value: str) -> Label:
    if len(value) > 1 and value[0] == value[-1] == '"':
        return signature.string, to_literal(value[1:-1])
    name = value.lower()
    found = signature.find(name) if isinstance(signature, OpenSignature) else None
    if found is None and name not in signature.type_numbers:
        raise InputError(unknown(signature, TYPE, name))
    return found or (signature.type_numbers[name], None)


def path_table(
    census: IndexCounts, path: Path, values: list[str] | None, limit: int | None
) -> list[Value]:
    """A path's rows of D and U: for the given values, or else for the most frequent ones."""
    signature = census.signature
    features = feature_numbers(signature, split_path(path))
    if len(features) > census.depth:
        raise InputError(f"the index has only paths of up to {census.depth} features")
    if values is None:
        return [census.cell(features, label) for label, _ in frequent(census, features, limit)]
    return [census.cell(features, _label(signature, value)) for value in values]
