"""Opening a database, which creates it or gives it its grammar if need be."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from tfsdb.errors import DatabaseError, warn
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
        snapshot = store.snapshot()
        fingerprint = snapshot.fingerprint()
        changed = {key: new for key, new in offered.extras.items() if new != snapshot.extra(key)}
        if fingerprint is None:
            _adopt(store, offered, None)
        elif fingerprint != offered.fingerprint or changed:
            _require_definitions(store, offered, name)
            if _takes_settings(store, offered, name):
                store.offered |= changed
            else:
                _adopt(store, offered, fingerprint)
        on_failure.pop_all()


def _require_definitions(store: Store, offered: Offer, name: str) -> None:
    """Refuse a grammar that differs from the database's in more than its config."""
    snapshot = store.snapshot()
    if snapshot.fingerprint() == offered.fingerprint:
        return
    first_settings = (snapshot.grammar_data() or {}).get("settings", {})
    if snapshot.fingerprint() != offered.fingerprint_under(first_settings):
        raise DatabaseError(
            f"{store.folder} was made with another grammar than {name}; "
            "leave the grammar out, or use a new database"
        )


def _takes_settings(store: Store, offered: Offer, name: str) -> bool:
    """Whether the settings can replace those stored, with the signature left as it is.

    If they cannot, and there have been records, it refuses them.
    """
    from tfsdb.grammar.changes import binding_changes, changed_settings
    from tfsdb.grammar.tdl_grammar import Grammar
    from tfsdb.importers.sources import LEXICON

    snapshot = store.snapshot()
    grammar, state = store.grammar(snapshot), snapshot.state
    if not isinstance(grammar, Grammar):
        return True
    has_lexicon = LEXICON in snapshot.sources().values()
    binding = binding_changes(grammar, offered.settings, has_lexicon, state.has_parses)
    if binding and state.next_id > 1:
        raise DatabaseError(
            f"the records of {store.folder} would differ with {name}, where {'; '.join(binding)}; "
            "leave the grammar out, or use a new database"
        )
    if keys := changed_settings(grammar.settings, offered.settings):
        warn(f"took over the settings that differ in {name}: {', '.join(keys)}")
    return not binding


def _adopt(store: Store, offered: Offer, replaced: bytes | None) -> None:
    """Give the grammar to a database that never had a record, and has the fingerprint named."""
    grammar = offered.compile()
    with Transactions(store, jobs=1).writing() as transaction:
        if transaction.next_id > 1 or transaction.fingerprint() != replaced:
            raise DatabaseError(
                f"{store.folder} was made without this grammar; load into a new database"
            )
        transaction.adopt(grammar.signature, grammar.packing_restrictor())
        transaction.keep_grammar(grammar.to_data(), grammar.fingerprint)
