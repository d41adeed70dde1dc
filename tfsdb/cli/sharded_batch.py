"""`tfsdb parse --store` into a sharded database: each batch of sentences becomes a shard."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import tfsdb
from tfsdb.cli.batch import Event, ParseRun, Remark
from tfsdb.database import CACHE_BYTES
from tfsdb.errors import collecting
from tfsdb.parsing.profiles import Assignment, Competence
from tfsdb.shards.files import made_locally
from tfsdb.shards.handle import ShardedDatabase
from tfsdb.shards.stores import FrozenStore

_RECORDS_A_WORD = 3
_USUAL_READINGS = 10

_Making = tuple[Path, tuple[tuple[str, Any], ...], tuple[str, ...] | None]
"""What a parser is made from: a lexicon's folder, the options, and any sentences to train on."""


def parse_into_shards(
    run: ParseRun,
    items: Iterable[Assignment],
    lexicon: tfsdb.Database,
    options: dict[str, Any],
    training: list[str] | None,
    target: ShardedDatabase,
) -> None:
    readings = min(run.limit or _USUAL_READINGS, _USUAL_READINGS)
    batches = _batches(items, target.shard_records / (_RECORDS_A_WORD * readings))
    with target._filling() as (work, fill):
        with made_locally(copy := work / "lexicon") as place:  # which is read without locks
            lexicon.backup(place)
        making = copy, tuple(options.items()), None if training is None else tuple(training)
        # What to do with each sentence travels, but each worker makes its own parser.
        bare = replace(run, parser=None, competence=Competence())  # type: ignore[arg-type]
        run.begin()
        for events, added in fill(partial(_parse, bare, making, batch) for batch in batches):
            run.added += added
            for event in events:
                run.take(event)


def _batches(items: Iterable[Assignment], words: float) -> Iterator[list[Assignment]]:
    batch, size = list[Assignment](), 0
    for item in items:
        batch.append(item)
        if (size := size + len(item.text.split())) >= words:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


_local = threading.local()


def _parser(making: _Making) -> tfsdb.Parser:
    """Each thread of a worker keeps the parser that it used last."""
    if getattr(_local, "making", None) != making:
        folder, options, training = making
        parser = tfsdb.Database._over(FrozenStore(folder, CACHE_BYTES), 1).parser(**dict(options))
        if training is not None:
            parser.train(training)
        _local.making, _local.parser = making, parser
    found: tfsdb.Parser = _local.parser
    return found


def _parse(
    bare: ParseRun, making: _Making, items: list[Assignment], shard: tfsdb.Database
) -> tuple[list[Event], int]:
    run, events = replace(bare, parser=_parser(making), target=shard), list[Event]()
    with collecting() as notices:
        for event in chain(run.events(items, shard.jobs), [[]]):
            events += [*(Remark(f"warning: {notice}") for notice in notices), event]
            notices.clear()
    return events, run.added
