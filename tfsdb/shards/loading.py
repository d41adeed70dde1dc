"""A load into a sharded database. It gives the records and the report that one database would.

The sources are surveyed and divided, and all shards are made at once, each from a guess of where
its first sentence stands in its file. The guess is then compared with where the shard before it
ended. If they differ, the shard is made again.
"""

from __future__ import annotations

from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from tfsdb.errors import InputError, Place, summing, warn
from tfsdb.formats.bookmark import Bookmark
from tfsdb.importers.sources import Source
from tfsdb.importers.stems import Stems
from tfsdb.shards.change import Change
from tfsdb.shards.pieces import SourcePiece, divide
from tfsdb.shards.receipts import COUNTS, TALLIES, Delivery, Receipt, Recipe, deliver
from tfsdb.shards.runner import Runner
from tfsdb.shards.site import Site
from tfsdb.shards.surveying import digest, survey
from tfsdb.write.load import KEPT_PROBLEMS, Load, Report, warn_of_merged, warn_of_nothing

_Known = tuple[Source, bytes]
"""A source and its digest."""
_Plan = list[SourcePiece]
"""What goes into one shard."""


class ShardedLoad:
    """`load` has the options, and is prepared."""

    def __init__(self, load: Load, change: Change, site: Site, runner: Runner) -> None:
        self._load, self._change, self._site, self._runner = load, change, site, runner
        self._report = Report()
        self._spellings: set[tuple[str, str]] = set()
        self._stems = Stems(change.manifest.sources.values())
        self._listed = {shard.name for shard in change.manifest.shards}
        self._end = Bookmark()
        """Where the last shard that was accepted ends."""
        self._of_source = Counter[str]()
        self._told: set[Any] = set()
        """The counts and the notices of the source that is being accepted, so far."""

    @summing()
    def run(self, sources: list[Source], shard_records: int) -> Report:
        manifest, load = self._change.manifest, self._load
        placed = [
            s if s.format == "lexicon" else replace(s, path=s.path.resolve()) for s in sources
        ]
        new, repeated, seen = list[_Known](), list[_Known](), set(manifest.sources)
        for source, key in zip(placed, self._runner.map_quick(digest, placed), strict=True):
            (new if load.again or key.hex() not in seen else repeated).append((source, key))
            seen.add(key.hex())
        self._add(new, shard_records)
        # A copy of a source that gave no sentence is not "already loaded", and has its own report.
        barren = [
            (source, key)
            for source, key in repeated
            if not load.passes_over(source, manifest.sources.get(key.hex()), self._report)
        ]
        self._add(barren, shard_records)
        earlier = {(path, name) for path, name in manifest.spellings}
        warn_of_merged(self._spellings, earlier)
        manifest.spellings = sorted(map(list, earlier | self._spellings))
        return load.finish(self._report)

    def _add(self, sources: list[_Known], size: int) -> None:
        work = partial(survey, self._load.encoding, size, self._change.work)
        surveys = self._runner.map_quick(work, [source for source, _ in sources])
        named = [
            (replace(source, stem=self._stems.take(source.name)), key, own)
            for (source, key), own in zip(sources, surveys, strict=True)
        ]
        self._make(divide(named, size))

    def _make(self, plans: list[_Plan]) -> None:
        """Each round makes the shards that are lacking, and accepts at least the first of them."""
        load = self._load
        work = partial(deliver, self._site, Recipe(load.edits, load.strict, load.encoding))
        waiting: dict[int, Delivery | InputError] = {}
        accepted = 0
        self._report.planned_shards += len(plans)
        while lacking := [n for n in range(accepted, len(plans)) if n not in waiting]:
            load.tell(self._report)
            with closing(self._runner.map(work, [plans[n] for n in lacking])) as deliveries:
                for number, delivery in zip(lacking, deliveries, strict=True):
                    waiting[number] = delivery
                    if isinstance(delivery, Delivery):
                        self._change.made.add(delivery.published.shard.name)
                    while accepted in waiting and self._began_rightly(plans[accepted][0]):
                        self._accept(plans[accepted], waiting.pop(accepted))
                        accepted += 1
            self._guess_again(plans, waiting)

    def _began_rightly(self, piece: SourcePiece) -> bool:
        return piece == piece.starting(self._end)

    def _guess_again(self, plans: list[_Plan], waiting: dict[int, Delivery | InputError]) -> None:
        """Begin each waiting shard where the one before it ended, and drop those that so move."""
        end: Bookmark | None = self._end
        for number, delivery in sorted(waiting.items()):
            pieces = plans[number]
            old = pieces[0]
            new = pieces[0] = old.starting(end) if end else old
            if new != old:
                del waiting[number]
            end = Bookmark(**delivery.receipts[-1].end) if isinstance(delivery, Delivery) else None
            if end and len(pieces) == 1:  # its count of sentences moves with its start
                end.count += new.start.count - old.start.count

    def _accept(self, pieces: _Plan, delivery: Delivery | InputError) -> None:
        if isinstance(delivery, InputError):
            raise delivery
        report, shard = self._report, delivery.published.shard
        self._change.append(delivery.published)
        for piece, receipt in zip(pieces, delivery.receipts, strict=True):
            self._take(piece, receipt)
        if shard.records:
            report.shards += 1
            report.reused_shards += delivery.is_reused and shard.name not in self._listed
            self._listed.add(shard.name)
        else:
            report.planned_shards -= 1
        self._load.tell(report)

    def _take(self, piece: SourcePiece, receipt: Receipt) -> None:
        report, source = self._report, piece.source
        if piece.is_first:
            self._of_source, self._told = Counter(), set()
        for name in COUNTS:
            setattr(report, name, getattr(report, name) + receipt.report[name])
            self._of_source[name] += receipt.report[name]
        for name in TALLIES:
            getattr(report, name).update(receipt.report[name])
        report.problems += receipt.errors()[: KEPT_PROBLEMS - len(report.problems)]
        report.source, self._end = source.name, Bookmark(**receipt.end)
        self._load.kinds |= receipt.kinds
        self._spellings.update((path, name) for path, name in receipt.spellings)
        self._repeat(receipt.notices)
        if self._of_source["sentences"]:
            self._change.manifest.sources[piece.digest.hex()] = source.name
        elif piece.is_last and not self._of_source["skipped"]:
            warn_of_nothing(source)

    def _repeat(self, notices: list[list[Any]]) -> None:
        """Give a piece's warnings, but not those that an earlier piece of its source has given."""
        earlier = self._told.copy()
        for cause, at, kind, times in notices:
            place = at and Place(*at)
            # A reader names each assumption only where it first makes it.
            self._told.add(key := cause if kind == cause else (cause, place))
            for _ in range(0 if key in earlier else times):
                warn(cause, place, kind)
