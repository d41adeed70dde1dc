"""A disk-backed database for typed feature structures. Start with `tfsdb.open`."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tfsdb.collector import without_cycle_collection

with without_cycle_collection():
    from tfsdb.arguments import Location, location
    from tfsdb.database import CACHE_BYTES, Database, Keep
    from tfsdb.deadline import time_limit
    from tfsdb.errors import (
        ClashError,
        CutOffError,
        CycleError,
        DamageError,
        DatabaseError,
        Error,
        InputError,
        LimitError,
        MissingError,
        Notice,
    )
    from tfsdb.logic.structure import Mode, Structure
    from tfsdb.search.matches import Match, Matches
    from tfsdb.store.disk.folder import is_sharded
    from tfsdb.store.record import Record, Sentence

if TYPE_CHECKING:
    from tfsdb.admin.about import About
    from tfsdb.approximation.run import Approximation
    from tfsdb.logic.mismatch import Mismatch
    from tfsdb.parsing.parser import Parser
    from tfsdb.parsing.profiles import Competence, Outcome
    from tfsdb.parsing.readings import Parse, Reading
    from tfsdb.query.answers import Answers
    from tfsdb.query.planner import Plan, Planner
    from tfsdb.search.concordance import Citation
    from tfsdb.search.frequencies import Frequencies
    from tfsdb.write.load import Report

_LAZY = {
    "About": "admin.about",
    "Answers": "query.answers",
    "Citation": "search.concordance",
    "Frequencies": "search.frequencies",
    "Mismatch": "logic.mismatch",
    "Plan": "query.planner",
    "Planner": "query.planner",
    "Report": "write.load",
    "Approximation": "approximation.run",
    "Parser": "parsing.parser",
    "Competence": "parsing.profiles",
    "Outcome": "parsing.profiles",
    "Parse": "parsing.readings",
    "Reading": "parsing.readings",
}

__version__ = "0.2.0"

__all__ = [
    "About",
    "Answers",
    "Approximation",
    "Citation",
    "ClashError",
    "Competence",
    "CutOffError",
    "CycleError",
    "DamageError",
    "Database",
    "DatabaseError",
    "Error",
    "Frequencies",
    "InputError",
    "Keep",
    "LimitError",
    "Match",
    "Matches",
    "Mismatch",
    "MissingError",
    "Mode",
    "Notice",
    "Outcome",
    "Parse",
    "Parser",
    "Plan",
    "Planner",
    "Reading",
    "Record",
    "Report",
    "Sentence",
    "Structure",
    "open",
    "time_limit",
]


def __getattr__(name: str) -> Any:
    """A search should not pay for importing the parser, the planner or the loader."""
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _matrix(structure: Structure) -> str:
    from tfsdb.render.html import for_notebook, to_html

    return for_notebook(to_html(structure, buttons=False))


# Notebooks look for this method. It is given here, as `logic` knows nothing of display.
Structure._repr_html_ = _matrix  # type: ignore[attr-defined]


def open(
    path: Location,
    grammar: Location | Database | None = None,
    *,
    readonly: bool = False,
    cache_bytes: int = CACHE_BYTES,
    jobs: int | None = None,
    encoding: str | None = None,
    strict: bool = False,
    skip_bad_entries: bool = False,
    sharded: bool = False,
    shard_records: int | None = None,
    scheduler: Any = None,
) -> Database:
    """Open the database in a folder, and create it unless `readonly`.

    `grammar` is an ACE config, a top TDL file, an NLTK grammar, or a database that has a grammar.
    Its files are in `encoding` unless they name their own. Without a TDL grammar, the signature is
    open. `cache_bytes` bounds the memory for decoded structures and bitmaps. `jobs` is the most
    processors to use; by default all.

    `strict` refuses what ACE accepts although it is not TDL. `skip_bad_entries` leaves out the
    lexical entries that do not expand, with a warning for each.

    A new database is made of shards if it is `sharded`, or has `shard_records` or a `scheduler`.
    That is a Dask `Client`, its scheduler's address, or "local" to start a cluster here.
    """
    options: dict[str, Any] = {"readonly": readonly, "cache_bytes": cache_bytes, "jobs": jobs}
    options |= {"encoding": encoding, "strict": strict, "skip_bad_entries": skip_bad_entries}
    is_asked = sharded or shard_records is not None or scheduler is not None
    if not (is_asked or is_sharded(Path(location("the database", path)))):
        return Database(path, grammar, **options)
    from tfsdb.shards.handle import ShardedDatabase

    return ShardedDatabase(
        path, grammar, **options, shard_records=shard_records, scheduler=scheduler
    )
