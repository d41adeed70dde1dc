"""A disk-backed database for typed feature structures. Start with `tfsdb.open`."""

from __future__ import annotations

from tfsdb.arguments import Location
from tfsdb.database import CACHE_BYTES, Database, Keep
from tfsdb.errors import (
    ClashError,
    DamageError,
    DatabaseError,
    Error,
    InputError,
    LimitError,
    MissingError,
    Notice,
)
from tfsdb.index.answers import Answers
from tfsdb.index.planner import Plan, Planner
from tfsdb.loading import Report
from tfsdb.logic.structure import Mode, Structure
from tfsdb.search.matches import Match, Matches
from tfsdb.store.record import Record, Sentence

__version__ = "0.1.0"

__all__ = [
    "Answers",
    "ClashError",
    "DamageError",
    "Database",
    "DatabaseError",
    "Error",
    "InputError",
    "Keep",
    "LimitError",
    "Match",
    "Matches",
    "MissingError",
    "Mode",
    "Notice",
    "Plan",
    "Planner",
    "Record",
    "Report",
    "Sentence",
    "Structure",
    "open",
]


def open(
    path: Location,
    grammar: Location | None = None,
    *,
    readonly: bool = False,
    cache_bytes: int = CACHE_BYTES,
    jobs: int | None = None,
    encoding: str | None = None,
) -> Database:
    """Open the database in a folder, and create it unless `readonly`.

    `grammar` is an ACE config or a top TDL file, in `encoding` unless it names its own. A database
    that is created without one has an open signature. `cache_bytes` bounds the memory for decoded
    structures and bitmaps. `jobs` is the most cores to use; by default all.
    """
    return Database(
        path, grammar, readonly=readonly, cache_bytes=cache_bytes, jobs=jobs, encoding=encoding
    )
