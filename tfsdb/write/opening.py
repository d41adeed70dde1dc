"""Opening a database, which creates it or gives it its grammar if need be."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from tfsdb.errors import DatabaseError
from tfsdb.store.disk import folder
from tfsdb.store.disk.environment import Table
from tfsdb.store.store import Store, first_entries
from tfsdb.write.scope import Transactions

if TYPE_CHECKING:
    from tfsdb.grammar.offers import Offer


def is_new(path: Path, readonly: bool) -> bool:
    """Whether opening will create a database. It refuses a place that has other files."""
    if readonly or folder.is_database(path):
        return False
    folder.require_vacant(path)
    return True


def create(path: Path, offered: Offer | None) -> None:
    meta = first_entries(offered.compile() if offered else None)
    folder.create(path, ((Table.META, key, meta[key]) for key in sorted(meta)))


def require_grammar(store: Store, offered: Offer, name: str) -> None:
    """See that a database has the offered grammar. If that cannot be, close it.

    The grammar's extras hold for this handle at once. Only its next write stores them, so that
    merely opening a database neither waits for a writer nor upgrades it.
    """
    with ExitStack() as on_failure:
        on_failure.callback(store.close)
        fingerprint = store.snapshot().fingerprint()
        if fingerprint is None:
            _adopt(store, offered)
        elif fingerprint != offered.fingerprint:
            raise DatabaseError(
                f"{store.folder} was made with another grammar than {name}; "
                "leave the grammar out, or use a new database"
            )
        else:
            stored = store.snapshot().extra
            store.offered |= {key: new for key, new in offered.extras.items() if new != stored(key)}
        on_failure.pop_all()


def _adopt(store: Store, offered: Offer) -> None:
    grammar = offered.compile()
    with Transactions(store, jobs=1).writing() as transaction:
        if transaction.next_id > 1 or transaction.fingerprint():
            raise DatabaseError(
                f"{store.folder} was made without this grammar; load into a new database"
            )
        transaction.adopt(grammar.signature, grammar.packing_restrictor())
        transaction.keep_grammar(grammar.to_data(), grammar.fingerprint)
