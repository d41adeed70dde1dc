"""Making a shard: it is written on the worker's own disk, and then published under its name."""

from __future__ import annotations

import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

from tfsdb.database import Database
from tfsdb.shards.files import copy_durably, write_durably
from tfsdb.shards.manifest import WORK, Shard
from tfsdb.shards.site import Site
from tfsdb.shards.stores import KinStore, mark_of
from tfsdb.shards.summaries import Fact, facts_of
from tfsdb.store.disk import folder
from tfsdb.store.disk.environment import DATA_FILE, explaining
from tfsdb.store.disk.folder import TEMPLATE

RECEIPT = "receipt.json"
_Output = TypeVar("_Output")


class Published(NamedTuple):
    """What the manifest needs to know of a shard."""

    shard: Shard
    """It has no place in the whole yet, and no facts."""
    ids: int
    """How many it has given out."""
    facts: list[Fact]
    signature: dict[str, Any] | None
    has_parses: bool


class _PublishedStore(KinStore):
    is_frozen = True


def describe(site: Site, name: str) -> Published:
    place = site.folder(name)
    with closing(_PublishedStore(place, True, site.pool.capacity // 4, site.template())) as store:
        snapshot = store.snapshot()
        state, signature = snapshot.state, snapshot.signature
        sizes = len(state.live), state.live_signless, folder.size(place)
        return Published(
            Shard(name, 0, *sizes, mark_of(snapshot), ""),
            state.next_id - 1,
            list(facts_of(snapshot)),
            signature.to_data() if signature.is_open else None,
            state.has_parses,
        )


@contextmanager
def drafting(site: Site, origin: Shard | None = None) -> Iterator[Database]:
    """A database on this machine's disk: a copy of a shard, or else an empty one."""
    source = site.open(origin).path if origin else site.root / TEMPLATE
    template = site.template(threading.get_ident())  # a grammar serves one writer at a time
    with explaining(Path(site.pool.scratch or gettempdir())):
        scratch = TemporaryDirectory(prefix="tfsdb-", dir=site.pool.scratch)
    with scratch as name:
        with explaining(place := Path(name)):
            shutil.copyfile(source / DATA_FILE, place / DATA_FILE)
        store = KinStore(place, False, site.pool.capacity // 2, template)
        with Database._over(store, site.pool.jobs) as db:
            state, cut, depth = db._snapshot().state, site.common.cut, site.common.index_depth
            if not origin and (state.cut, state.index_depth) != (list(cut), depth):
                with db._writing() as transaction:
                    transaction.set_cut(cut)
                    transaction.reindex(depth)
            yield db


def publish(site: Site, db: Database, name: str, receipt: bytes | None = None) -> Published:
    """Give a draft its name in the shared folder. If another task has done so, that one stands."""
    db.close()
    staged, target = site.root / WORK / uuid4().hex, site.folder(name)
    with explaining(site.root):
        copy_durably(db.path, staged)
        if receipt:
            write_durably(staged / RECEIPT, receipt)
        folder.sync(staged)
        try:
            staged.rename(target)
        except OSError:
            if not folder.is_database(target):
                raise
    return describe(site, name)


def make_shard(
    site: Site, origin: Shard | None, edit: Callable[[Database], _Output]
) -> tuple[Published, _Output]:
    """A new shard, which is what an edit makes of another or of nothing."""
    with drafting(site, origin) as db:
        with db.transaction():
            outcome = edit(db)
        return publish(site, db, uuid4().hex), outcome
