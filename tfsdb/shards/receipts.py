"""Loading some pieces into a shard, and the receipt that says what happened.

A shard's name is a digest of all that went into it, and its receipt lies beside it. So a load that
is run again finds the shards that were finished, and reports what it would have reported.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from tfsdb import errors
from tfsdb.deadline import check_time
from tfsdb.errors import MOST_ALIKE, DatabaseError, InputError, Place, listening
from tfsdb.formats.profile import choice_files
from tfsdb.shards.building import RECEIPT, Published, describe, drafting, publish
from tfsdb.shards.manifest import own_version
from tfsdb.shards.pieces import SourcePiece
from tfsdb.shards.site import Site
from tfsdb.shards.surveying import require_visible
from tfsdb.store.disk.environment import DATA_FILE, explaining
from tfsdb.write.load import Edits, Load, Report
from tfsdb.write.transaction import Transaction

COUNTS = "added", "sentences", "skipped"
TALLIES = "reasons", "unreplayed", "unknown"
_ERRORS = {kind.__name__: kind for kind in (errors.ClashError, errors.LimitError)}


class Recipe(NamedTuple):
    """The options of a load that bear on its shards."""

    edits: Edits
    strict: bool
    encoding: str | None


@dataclass
class Receipt:
    """What came of one piece, in plain values."""

    end: dict[str, Any] = field(default_factory=dict)
    """The bookmark at which its reader stopped."""
    report: dict[str, Any] = field(default_factory=dict)
    problems: list[list[Any]] = field(default_factory=list)
    """The class, the cause and the place of each."""
    notices: list[list[Any]] = field(default_factory=list)
    """The cause, the place and the kind of each, and how many of that kind it stands for."""
    kinds: dict[str, str] = field(default_factory=dict)
    spellings: list[tuple[str, str]] = field(default_factory=list)
    """These two are the whole shard's, and only its last piece has them."""

    def errors(self) -> list[InputError]:
        return [
            _ERRORS.get(kind, InputError)(cause, place and Place(*place))
            for kind, cause, place in self.problems
        ]


class Delivery(NamedTuple):
    published: Published
    receipts: list[Receipt]
    is_reused: bool


def deliver(site: Site, recipe: Recipe, pieces: list[SourcePiece]) -> Delivery | InputError:
    """The shard of some pieces. An error is returned, as it may come of a wrong bookmark."""
    name = digest = _name(site, recipe, pieces)
    while site.folder(name).exists():
        if left := _left_over(site, name):
            return left
        name += "-"  # it cannot be used, but a manifest may list it, so it must stay
    with drafting(site) as db:
        try:
            with db._writing() as transaction:
                grammar = db._store.grammar(transaction.snapshot())
                load = Load(recipe.edits, recipe.strict, True, recipe.encoding, None)
                load.prepare(transaction.signature, grammar)
                receipts = [_read(load, transaction, piece) for piece in pieces]
                # A shard has no whole source, so its own digest stands for what it was made from.
                transaction.finish_load({bytes.fromhex(digest): pieces[0].source.name})
                transaction.note_spellings()
                receipts[-1].spellings = sorted(transaction.spellings)
                receipts[-1].kinds = load.kinds
        except InputError as error:
            return error
        db.close()
        content = {"sha256": _digest_of(db.path), "pieces": list(map(vars, receipts))}
        written = json.dumps(content).encode()
        return Delivery(publish(site, db, name, written), receipts, False)


def _left_over(site: Site, name: str) -> Delivery | None:
    """A shard that an earlier run has published, if it is still just as that left it."""
    place = site.folder(name)
    with suppress(OSError, ValueError, LookupError, TypeError, DatabaseError):
        content = json.loads((place / RECEIPT).read_bytes())
        if content["sha256"] == _digest_of(place):
            os.utime(place)
            return Delivery(describe(site, name), [Receipt(**p) for p in content["pieces"]], True)
    return None


def _digest_of(database: Path) -> str:
    with explaining(database), (database / DATA_FILE).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _name(site: Site, recipe: Recipe, pieces: list[SourcePiece]) -> str:
    edits, common = recipe.edits, site.common
    parts: list[Any] = [own_version(), common.identity, common.cut, common.index_depth, recipe[1:]]
    parts += [edits.restrict, sorted((edits.renames or {}).items())]
    for _, source, digest, start in pieces:
        require_visible(source)
        parts += [digest.hex(), source.name, source.stem, source.stretch, asdict(start)]
        if source.format != "lexicon" and source.path.is_dir():
            choices = (file.stat() for file in choice_files(source.path))
            parts += [source.path.name, [(each.st_size, each.st_mtime_ns) for each in choices]]
    return hashlib.blake2b(json.dumps(parts, sort_keys=True).encode(), digest_size=16).hexdigest()


def _read(load: Load, transaction: Transaction, piece: SourcePiece) -> Receipt:
    source, bookmark, report, receipt = piece.source, replace(piece.start), Report(), Receipt()
    heard, latest = Counter[str | None](), dict[str | None, list[Any]]()

    def as_given(cause: str, place: Place | None) -> tuple[str, Place | None]:
        """A worker has a profile's whole path, but a message names it as the user did."""
        if not source.path.is_absolute() or not source.path.is_dir():
            return cause, place
        place = place and place._replace(file=place.file.replace(str(source.path), source.name, 1))
        return cause.replace(str(source.path), source.name), place

    def hear(cause: str, place: Place | None, kind: str | None) -> None:
        heard[kind] += 1
        if kind and heard[kind] > MOST_ALIKE:
            latest[kind][-1] += 1
        else:
            latest[kind] = [*as_given(cause, place), kind, 1]
            receipt.notices.append(latest[kind])

    check_time()
    try:
        with listening(hear):
            load.read(transaction, source, report, bookmark)
    except InputError as error:
        error.cause, error.place = error.args = as_given(error.cause, error.place)
        raise
    receipt.end = asdict(bookmark)
    receipt.report = {name: getattr(report, name) for name in (*COUNTS, *TALLIES)}
    receipt.problems = [[type(e).__name__, *as_given(e.cause, e.place)] for e in report.problems]
    return receipt
