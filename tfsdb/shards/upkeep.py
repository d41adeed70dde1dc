"""Deleting, reindexing, checking and copying. A shard never changes, so an edit makes a new one."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from operator import methodcaller
from pathlib import Path
from uuid import uuid4

from tfsdb.admin.backup import copy_to
from tfsdb.database import Database
from tfsdb.errors import DatabaseError
from tfsdb.shards import change as changes
from tfsdb.shards.building import Published, make_shard
from tfsdb.shards.change import Change
from tfsdb.shards.files import made_locally
from tfsdb.shards.manifest import Shard, write_manifest
from tfsdb.shards.site import Site
from tfsdb.shards.view import Whole
from tfsdb.store.disk import folder
from tfsdb.store.disk.environment import explaining
from tfsdb.store.disk.folder import TEMPLATE
from tfsdb.store.record import no_record

_SHOWN_PROBLEMS = 100
_Edit = Callable[[Database], object]


def _edited(site: Site, task: tuple[Shard, _Edit]) -> Published:
    return make_shard(site, *task)[0]


def _rewrite(whole: Whole, change: Change, edits: dict[int, _Edit]) -> None:
    """Replace the shards at some positions. One that has lost all its records is left out."""
    shards = whole.shards[:]
    tasks = [(shards[place], edit) for place, edit in edits.items()]
    for place, new in zip(
        edits, whole.runner.map(partial(_edited, whole.site), tasks), strict=True
    ):
        shards[place] = change.entry(new, shards[place].shift)
    change.manifest.shards = [shard for shard in shards if shard.records]


def delete(whole: Whole, change: Change, ids: Sequence[int]) -> None:
    own: dict[int, list[int]] = {}
    for id_ in ids:
        if not isinstance(id_, int) or isinstance(id_, bool) or (place := whole.place_of(id_)) < 0:
            raise no_record(id_, whole.manifest.next_id)
        own.setdefault(place, []).append(id_ - whole.shards[place].shift)
    for place, some in own.items():
        snapshot = whole.site.open(whole.shards[place])._snapshot()
        if lacking := [id_ for id_ in some if not snapshot.has(id_)]:
            raise no_record(lacking[0] + snapshot.shift, whole.manifest.next_id)
    _rewrite(whole, change, {place: methodcaller("delete", some) for place, some in own.items()})


def reindex(whole: Whole, change: Change, depth: int | None) -> None:
    edit = methodcaller("reindex", depth)
    _rewrite(whole, change, dict.fromkeys(range(len(whole.shards)), edit))
    if depth is not None:
        change.manifest.index_depth = depth


def _problems(site: Site, shard: Shard) -> list[str]:
    try:
        found = site.open(shard).check()
    except DatabaseError as error:
        return [error.cause.removeprefix(f"{site.root} is damaged: ")]
    where = f"shard {shard.name}, whose own ids are {shard.shift:,} lower"
    return [f"{where}: {problem}" for problem in found]


def check(whole: Whole) -> list[str]:
    template = Database._over(whole.site.template(), 1).check()
    found = chain.from_iterable(whole.runner.map(partial(_problems, whole.site), whole.shards))
    return [f"{TEMPLATE}: {problem}" for problem in template] + [*islice(found, _SHOWN_PROBLEMS)]


def back_up(whole: Whole, target: Path) -> None:
    """Copy the shards, and last the manifest. This process does, as no other may see the target."""
    site = whole.site
    with explaining(target):
        if folder.is_database(target) or folder.is_sharded(target):
            raise DatabaseError(f"{target} is a database already; give a new folder for the copy")
        folder.require_vacant(target)
        existed = target.exists()
        try:
            with made_locally(target / TEMPLATE) as place:
                copy_to(site.template().snapshot(), place)
            (target / folder.SHARDS).mkdir()
            for name, shard in {shard.name: shard for shard in whole.shards}.items():
                with made_locally(target / folder.SHARDS / name) as place:
                    copy_to(site.open(shard)._snapshot(), place)
            shards = [
                shard._replace(bytes=folder.size(target / folder.SHARDS / shard.name))
                for shard in whole.shards
            ]
            copy = replace(whole.manifest, identity=uuid4().hex, shards=shards, retired={})
            write_manifest(target, copy)
        except BaseException:
            with suppress(OSError):
                changes.remove(target)
                if not existed:
                    shutil.rmtree(target)
            raise
