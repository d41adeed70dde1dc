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
from tfsdb.formats.bookmark import END, Bookmark
from tfsdb.importers.sources import Source
from tfsdb.importers.stems import Stems
from tfsdb.shards.change import Change
from tfsdb.shards.pieces import SourcePiece, divide
from tfsdb.shards.receipts import COUNTS, TALLIES, Delivery, Receipt, Recipe, deliver
from tfsdb.shards.runner import Runner
from tfsdb.shards.site import Site
from tfsdb.shards.surveying import Survey, digest, survey
from tfsdb.write.load import KEPT_PROBLEMS, Load, Report, warn_of_merged, warn_of_nothing


class ShardedLoad:
    """`load` has the options, and is prepared."""

    def __init__(self, load: Load, change: Change, site: Site, runner: Runner) -> None:
        self._load, self._change, self._site, self._runner = load, change, site, runner
        self._report = Report()
        self._spellings: set[tuple[str, str]] = set()
        self._end = Bookmark()
        """Where the last shard that was accepted ends."""
        self._of_source = Counter[str]()
        self._told: set[Any] = set()
        """The counts and the notices of the source that is being accepted, so far."""

    @summing()
    def run(self, sources: list[Source], shard_records: int) -> Report:
        manifest, load = self._change.manifest, self._load
        self._make(divide(self._surveyed(sources, shard_records), shard_records))
        earlier = {(path, name) for path, name in manifest.spellings}
        warn_of_merged(self._spellings, earlier)
        manifest.spellings = sorted(map(list, earlier | self._spellings))
        return load.finish(self._report)

    def _surveyed(self, sources: list[Source], size: int) -> list[tuple[Source, bytes, Survey]]:
        """The sources that are not loaded yet, with paths that hold on any machine."""
        load, known, report = self._load, self._change.manifest.sources, self._report
        placed = [
            s if s.format == "lexicon" else replace(s, path=s.path.resolve()) for s in sources
        ]
        new = [
            (source, key)
            for source, key in zip(placed, self._runner.map_quick(digest, placed), strict=True)
            if not load.passes_over(source, known.get(key.hex()), report)
        ]
        work = partial(survey, load.encoding, size, self._change.work)
        surveys = self._runner.map_quick(work, [source for source, _ in new])
        stems, taken, found = Stems(known.values()), dict[bytes, str](), []
        for (source, key), own in zip(new, surveys, strict=True):
            if not load.passes_over(source, taken.get(key), report):
                found.append((replace(source, stem=stems.take(source.name)), key, own))
                if own.records:
                    taken[key] = source.name
        return found

    def _make(self, plans: list[list[SourcePiece]]) -> None:
        load, report = self._load, self._report
        work = partial(deliver, self._site, Recipe(load.edits, load.strict, load.encoding))
        made: dict[int, Delivery | InputError] = {}
        report.planned_shards = len(plans)
        while report.shards < len(plans):
            load.tell(report)
            todo = [n for n in range(report.shards, len(plans)) if n not in made]
            with closing(self._runner.map(work, [plans[n] for n in todo])) as deliveries:
                for number, delivery in zip(todo, deliveries, strict=True):
                    made[number] = delivery
                    if isinstance(delivery, Delivery):
                        self._change.made.add(delivery.published.shard.name)
                    while report.shards in made and self._follows(plans[report.shards][0]):
                        self._accept(plans[report.shards], made.pop(report.shards))
            self._correct(plans, made)

    def _follows(self, piece: SourcePiece) -> bool:
        return not piece.start.line or piece.start == self._moved(piece, self._end)

    @staticmethod
    def _moved(piece: SourcePiece, place: Bookmark) -> Bookmark:
        return replace(place, last_line=piece.start.last_line)

    def _correct(
        self, plans: list[list[SourcePiece]], made: dict[int, Delivery | InputError]
    ) -> None:
        """Guess again from what the readers have found, and drop the shards that are affected."""
        end: Bookmark | None = self._end
        for number in range(self._report.shards, len(plans)):
            first, delivery, more = plans[number][0], made[number], 0
            if end and first.start.line and first.start != (start := self._moved(first, end)):
                plans[number][0], more = (
                    first._replace(start=start),
                    start.count - first.start.count,
                )
                del made[number]
            end = Bookmark(**delivery.receipts[-1].end) if isinstance(delivery, Delivery) else None
            if end and not plans[number][1:]:
                end.count += more

    def _accept(self, pieces: list[SourcePiece], delivery: Delivery | InputError) -> None:
        if isinstance(delivery, InputError):
            raise delivery
        self._change.append(delivery.published)
        for piece, receipt in zip(pieces, delivery.receipts, strict=True):
            self._take(piece, receipt)
        self._report.shards += 1
        self._report.reused_shards += delivery.is_reused
        self._load.tell(self._report)

    def _take(self, piece: SourcePiece, receipt: Receipt) -> None:
        report, source = self._report, piece.source
        if not piece.start.line:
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
        elif piece.start.last_line == END and not self._of_source["skipped"]:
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
