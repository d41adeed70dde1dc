"""A compact copy of one snapshot."""

from __future__ import annotations

from pathlib import Path

from tfsdb.errors import DatabaseError
from tfsdb.store.disk import folder
from tfsdb.store.disk.environment import Table, explaining
from tfsdb.store.snapshot import Snapshot


def copy_to(snapshot: Snapshot, target: Path) -> None:
    """Every checksum is verified on the way, so that no damage is backed up unnoticed.

    Any stages of a load in progress come along, and the copy's first writer clears them away.
    """
    with explaining(target):
        if folder.is_database(target):
            raise DatabaseError(f"{target} is a database already; give a new folder for the copy")
        folder.require_vacant(target)
        existed = target.exists()
        try:
            folder.create(target, ((t, *entry) for t in Table for entry in snapshot.view.items(t)))
        except BaseException:
            if not folder.is_database(target):
                folder.remove(target, keep_folder=existed)
            raise
