"""A query on shards. Each plans and checks for itself."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import cached_property, partial
from typing import Any, NamedTuple

from pyroaring import BitMap

from tfsdb.database import Database
from tfsdb.logic.structure import Mode, Structure
from tfsdb.query.answers import Answers, answer
from tfsdb.query.planner import Plan, Planner, Step
from tfsdb.search.languages import matches_of
from tfsdb.search.matches import Matches
from tfsdb.shards.manifest import Shard
from tfsdb.shards.matches import ShardedMatches, SpreadRequest
from tfsdb.shards.runner import Parcel
from tfsdb.shards.site import Site
from tfsdb.shards.view import Whole
from tfsdb.store.record import Record


class Inquiry(NamedTuple):
    """A query that can travel. A grammar's signature is large, so only its graph does."""

    query: Structure | bytes
    mode: Mode
    k: int | None
    planner: Planner
    scan: bool

    def answers(self, db: Database) -> Answers:
        snapshot, query = db._snapshot(), self.query
        if isinstance(query, bytes):
            query = Structure(snapshot.signature, query, canonical=True)
        return answer(snapshot, query, self.mode, self.k, self.planner, self.scan, db.jobs)

    def matches(self, db: Database) -> Matches:
        return matches_of(db._snapshot(), self.answers(db).ids)


def _count(site: Site, inquiry: Inquiry, shard: Shard) -> tuple[int, Plan]:
    answers = inquiry.answers(site.open(shard))
    return len(answers), answers.plan


def _ids(site: Site, inquiry: Inquiry, shard: Shard) -> tuple[BitMap, Plan]:
    answers = inquiry.answers(site.open(shard))
    return answers.ids, answers.plan


def _parcels(
    site: Site, inquiry: Inquiry, shard: Shard, skipped: int
) -> Iterator[Parcel[tuple[Shard, BitMap, Plan]]]:
    answers = inquiry.answers(site.open(shard))
    for run in answers._runs():
        ids, skipped = run[skipped:] if skipped else run, max(skipped - len(run), 0)
        yield Parcel(len(ids), (shard, ids, answers.plan))


class ShardedAnswers(Answers):
    """The answers of some shards. The plan is the sum of theirs, as far as they have been asked."""

    def __init__(self, whole: Whole, inquiry: Inquiry, shards: list[Shard]) -> None:
        self._whole, self._inquiry, self._shards = whole, inquiry, shards
        self._plans: dict[int, Plan] = {}

    @property
    def plan(self) -> Plan:  # type: ignore[override]
        total, steps = Plan(sum(s.records for s in self._whole.shards)), dict[Any, Step]()
        total.shards = len(self._whole.shards)
        total.skipped_shards = total.shards - len(self._shards)
        for plan in self._plans.values():
            for name in (
                "candidates",
                "proven",
                "loaded",
                "cores",
                "filter_seconds",
                "check_seconds",
            ):
                setattr(total, name, getattr(total, name) + getattr(plan, name))
            for step in plan.steps:
                known = steps.get(step[:2], step._replace(u=0, left=0))
                steps[step[:2]] = step._replace(u=known.u + step.u, left=known.left + step.left)
        total.steps = list(steps.values())
        return total

    def _from_each(self, work: Any) -> Iterator[tuple[Shard, Any]]:
        task = partial(work, self._whole.site, self._inquiry)
        results = self._whole.runner.map_quick(task, self._shards)
        for shard, (found, plan) in zip(self._shards, results, strict=True):
            self._plans[shard.shift] = plan
            yield shard, found

    @cached_property
    def _size(self) -> int:
        return sum(count for _, count in self._from_each(_count))

    def __len__(self) -> int:
        return self._size

    @property
    def ids(self) -> BitMap:
        return self._whole.united(self._from_each(_ids))

    def iter_ids(self) -> Iterator[int]:
        produce = partial(_parcels, self._whole.site, self._inquiry)
        with closing(self._whole.runner.stream(produce, self._shards)) as stream:
            for shard, ids, plan in stream:
                self._plans[shard.shift] = plan
                yield from map(shard.shift.__add__, ids)

    def _records(self, ids: Iterable[int]) -> Iterator[Record]:
        return self._whole.records(ids)

    def __iter__(self) -> Iterator[Record]:
        return self._records(self.iter_ids())

    def _matches(self) -> Matches:
        return ShardedMatches(SpreadRequest(self._whole, self._inquiry.matches, self._shards))

    def __repr__(self) -> str:
        return f"<Answers in up to {len(self._shards):,} of {len(self._whole.shards):,} shards>"
