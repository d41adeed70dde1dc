"""The handle on a sharded database."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from tfsdb import arguments
from tfsdb.arguments import Location, at_least, none_or_at_least, several
from tfsdb.database import CACHE_BYTES, Database, offer_of
from tfsdb.errors import DatabaseError, InputError, Text, warn
from tfsdb.grammar.supplement import CONFIGURATION, SUPPLEMENT
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Mode, Structure
from tfsdb.search.matches import Matches
from tfsdb.shards.manifest import read_head
from tfsdb.shards.matches import ShardedMatches, SpreadRequest
from tfsdb.shards.runner import Runner
from tfsdb.shards.site import Pool, Site
from tfsdb.shards.view import Commit, Whole
from tfsdb.store.disk import folder
from tfsdb.store.record import Record
from tfsdb.store.snapshot import Snapshot
from tfsdb.threads import all_processors

if TYPE_CHECKING:
    from tfsdb.grammar.offers import Offer
    from tfsdb.importers.sources import Finder
    from tfsdb.query.answers import Answers
    from tfsdb.query.planner import Planner
    from tfsdb.shards.census import ShardedCensus
    from tfsdb.shards.change import Change
    from tfsdb.write.load import Load, Report

_Edit = Callable[[Database], Any]
_ONE_BY_ONE = "as a shard never changes; write the records to a file and `load` that"
_OF_A_LEXICON = "as it reads one lexicon; keep that in an ordinary database"


def _refused(name: str, reason: str) -> Callable[..., NoReturn]:
    def refuse(self: Database, *_: Any, **__: Any) -> NoReturn:
        raise InputError(f"`{name}` does not work on the sharded database {self.path}, {reason}")

    refuse.__doc__ = f"Refused, {reason}."
    return refuse


def _runner(scheduler: Any, root: Path, jobs: int) -> Runner:
    if scheduler is None:
        return Runner()
    if not (isinstance(scheduler, str) and scheduler) and not hasattr(scheduler, "submit"):
        raise arguments.wrong("scheduler", 'an address, "local" or a Dask Client', scheduler)
    try:
        from tfsdb.shards.cluster import Cluster
    except ModuleNotFoundError:
        raise InputError("a scheduler needs Dask; install tfsdb[dask]") from None
    return Cluster(scheduler, root, jobs)


class ShardedDatabase(Database):
    """An open sharded database; see `tfsdb.open`. It answers as one database would."""

    def __init__(
        self,
        path: Location,
        grammar: Location | Database | None = None,
        *,
        readonly: bool = False,
        cache_bytes: int = CACHE_BYTES,
        jobs: int | None = None,
        encoding: str | None = None,
        strict: bool = False,
        skip_bad_entries: bool = False,
        shard_records: int | None = None,
        scheduler: Any = None,
    ) -> None:
        self.path = Path(arguments.location("the database", path))
        self.readonly, self._root = readonly, self.path.absolute()
        self.jobs = none_or_at_least(1, "jobs", jobs) or all_processors()
        self._shard_records = none_or_at_least(1, "shard_records", shard_records)
        self._scheduler = scheduler
        self._pool = Pool(at_least(0, "cache_bytes", cache_bytes), self.jobs)
        self._commit: Commit | None = None
        if is_new := not folder.is_sharded(self.path):
            self._require_vacant()
        offered = None if grammar is None else offer_of(grammar, encoding, strict, skip_bad_entries)
        with ExitStack() as opened:
            opened.enter_context(closing(self._pool))
            self._runner = opened.enter_context(closing(_runner(scheduler, self._root, self.jobs)))
            if is_new:
                from tfsdb.shards.change import create

                create(self.path, offered and offered[0], shard_records)
            self._attach(self._whole().site.template())
            if readonly and not self._whole().manifest.commit and any(self._root.glob("shards/*")):
                warn(f"{self.path} is empty, as its first load has not finished")
            if offered:
                self._require_grammar(*offered)
            self._close = weakref.finalize(self, opened.pop_all().close)

    def _require_vacant(self) -> None:
        from tfsdb.shards.change import require_vacant

        if folder.is_database(self.path):
            raise InputError(
                f"{self.path} is not sharded, so it takes no scheduler and no shards; "
                "load its sources into a new database with --sharded"
            )
        if self.readonly:
            folder.require_database(self.path)
        require_vacant(self.path)

    def _require_grammar(self, offered: Offer, name: str) -> None:
        own = self._store.snapshot()
        settings = {key: offered.extras.get(key) for key in (CONFIGURATION, SUPPLEMENT)}
        if own.fingerprint() != offered.fingerprint or any(
            own.extra(key) != value for key, value in settings.items()
        ):
            raise DatabaseError(
                f"{self.path} was not made with the grammar and the settings of {name}, and shards "
                "keep theirs; leave the grammar out, or use a new database"
            )

    def close(self) -> None:
        self._commit = None
        self._close()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets its own handle, on the same scheduler if that has an address."""
        address = self._scheduler if isinstance(self._scheduler, str) else None
        options: dict[str, Any] = {"cache_bytes": self._pool.capacity, "jobs": self.jobs}
        options |= {"shard_records": self._shard_records}
        options |= {"scheduler": None if address == "local" else address}
        return partial(type(self), readonly=self.readonly, **options), (self._root,)

    def _whole(self) -> Whole:
        """The database as last published."""
        self._pool.require_open(self.path)
        known = commit = self._commit
        if commit is None or commit.head != read_head(self._root):
            commit = Commit.read(self._root, self._pool)
            if known and known.manifest.identity != commit.manifest.identity:
                raise DatabaseError(f"{self.path} was removed or replaced; open it again")
            self._commit = commit
        return Whole(commit, self._runner, self)

    def _snapshot(self) -> Snapshot:
        return self._whole().blank()

    @contextmanager
    def _changing(self) -> Iterator[tuple[Whole, Change]]:
        from tfsdb.shards.change import changing

        self._whole()
        if self.readonly:
            raise DatabaseError(f"{self.path} is open read-only")
        with changing(self._root) as change:
            yield self._whole(), change

    @property
    def signature(self) -> Signature:
        return self._whole().site.signature

    @property
    def shard_records(self) -> int:
        """About how many records a new shard gets."""
        return self._shard_records or self._whole().manifest.shard_records

    def _answer(
        self,
        snapshot: Snapshot,
        query: Structure,
        mode: Mode,
        k: int | None,
        planner: Planner,
        scan: bool,
    ) -> Answers:
        from tfsdb.query.answers import warn_of_signless
        from tfsdb.shards.answers import Inquiry, ShardedAnswers

        whole = self._whole()
        query = query.within(signature := whole.site.signature)
        warn_of_signless(sum(shard.signless for shard in whole.shards), query, mode)
        inquiry = Inquiry(query if signature.is_open else query.canonical, mode, k, planner, scan)
        shards = whole.shards if scan else whole.summaries.for_query(query, mode)
        return ShardedAnswers(whole, inquiry, shards)

    def _search(
        self, wanted: list[str], unwanted: list[list[str]], given: Mapping[str, str | Text | None]
    ) -> Matches:
        whole = self._whole()
        return ShardedMatches(
            SpreadRequest(whole, methodcaller("_search", wanted, unwanted, given))
        )

    def _load(self, load: Load, finder: Finder, names: list[str]) -> Report:
        from tfsdb.shards.loading import ShardedLoad

        if load.edits.keep_general:
            _refused("--keep general", "as it compares each record with all others")(self)
        with self._changing() as (whole, change):
            finder.scratch = change.work
            sources = finder.find(names)
            if dumps := [source.name for source in sources if source.format == "dump"]:
                raise InputError(
                    f"{dumps[0]} is a dump, which loads only into an ordinary database"
                )
            load.prepare(whole.site.signature, self._store.grammar(self._store.snapshot()))
            load.check(sources)
            if load.cut is not None:
                change.manifest.cut = list(load.cut)
            site = Site.of(self._root, change.manifest, self._pool)
            return ShardedLoad(load, change, site, self._runner).run(sources, self.shard_records)

    @contextmanager
    def _filling(self) -> Iterator[tuple[Path, Callable[[Iterable[_Edit]], Iterator[Any]]]]:
        """A change that adds shards, each of which a function writes into an empty database.

        It gives a folder that the workers see, and what runs the functions and gives their results.
        """
        from tfsdb.shards.building import make_shard

        with self._changing() as (whole, change):

            def fill(edits: Iterable[_Edit]) -> Iterator[Any]:
                for shard, outcome in self._runner.map(
                    partial(make_shard, whole.site, None), edits
                ):
                    change.append(shard)
                    yield outcome

            yield change.work, fill

    def delete(self, *ids: int | Iterable[int]) -> None:
        from tfsdb.shards.upkeep import delete

        wanted = [id_ for group in ids for id_ in several(group)]
        with self._changing() as (whole, change):
            delete(whole, change, wanted)

    def _reindex(self, depth: int | None) -> None:
        from tfsdb.shards.upkeep import reindex

        with self._changing() as (whole, change):
            reindex(whole, change, depth)

    def __getitem__(self, id: int) -> Record:
        return self._whole().record(id)

    def __contains__(self, id: object) -> bool:
        return self._whole().has(id)

    def __len__(self) -> int:
        return sum(shard.records for shard in self._whole().shards)

    def __iter__(self) -> Iterator[Record]:
        return iter(self._whole())

    def _census(self, snapshot: Snapshot) -> ShardedCensus:
        from tfsdb.shards.census import ShardedCensus

        return ShardedCensus(self._whole())

    def stats(self, paths: bool = False) -> dict[str, Any]:
        from tfsdb.admin.stats import vocabulary

        census = self._census(self._snapshot())
        found = census.figures()
        return found | {"paths": vocabulary(census)} if paths else found

    def examples(self) -> list[dict[str, str]]:
        """Those of the largest shard."""
        whole = self._whole()
        largest = max(whole.shards, key=lambda shard: shard.records, default=None)
        return (whole.site.open(largest) if largest else whole.site.blank).examples()

    def check(self) -> list[str]:
        from tfsdb.shards.upkeep import check

        return check(self._whole())

    def backup(self, copy: Location) -> None:
        from tfsdb.shards.upkeep import back_up

        back_up(self._whole(), Path(arguments.location("the copy", copy)))

    def dump(self) -> Iterator[str]:
        from tfsdb.admin.dump import dump_lines

        whole = self._whole()
        sources = {bytes.fromhex(key): name for key, name in whole.manifest.sources.items()}
        return dump_lines(whole.blank(), sources, whole)

    add = _refused("add", _ONE_BY_ONE)
    transaction = _refused("transaction", "where each `load` or `delete` is one change of its own")
    store = _refused("store", "as a shard never changes; use `tfsdb parse --store`")
    parser = _refused("parse", _OF_A_LEXICON)
    approximate = _refused("approximate", _OF_A_LEXICON)
