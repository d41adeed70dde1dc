"""What each shard has at its short paths, so that those which cannot match are never opened.

A fact is a path's features and then one of these words:

    :TYPE     some record has this type there, or a literal of it
    all       every record has the path
    unknown   the facts do not say what lies there and below
"""

from __future__ import annotations

from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from pyroaring import BitMap

from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Mode, Structure
from tfsdb.logic.terms import ARC, TYPE
from tfsdb.search.patterns import Search
from tfsdb.shards.manifest import Manifest, Shard

if TYPE_CHECKING:
    from tfsdb.store.snapshot import Snapshot

Fact = tuple[str, ...]
_Need = tuple[tuple[str, ...], int]
"""A path, and the type that is asked for there."""

_ALL, _UNKNOWN = "all", "unknown"
_MOST_BRANCHES = 200
"""The most types, and the most features, that are listed at one path."""


def _depth(signature: Signature) -> int:
    """Enough for a word's `FEATS.CASE`, or for a sign's `SYNSEM.LOCAL.CAT.HEAD`."""
    return 2 if signature.is_open else 4


def facts_of(snapshot: Snapshot) -> Iterator[Fact]:
    from tfsdb.index.postings import Mark
    from tfsdb.index.statistics import Census
    from tfsdb.index.tables import path_of

    census, signature, todo = Census(snapshot), snapshot.signature, [list[int]()]
    for features in todo:
        row, path = census.row(path_of(features)), [signature.features[f] for f in features]
        types = sorted(row.typed.keys() | row.any_text.keys())
        goes_on = len(features) < _depth(signature)
        if (
            max(len(types), len(row.children)) > _MOST_BRANCHES
            or Mark.LINK in row.marks
            or (goes_on and (Mark.STOP in row.marks or len(features) >= census.depth))
        ):
            yield (*path, _UNKNOWN)
            continue
        yield from ((*path, ":" + signature.types[type_]) for type_ in types)
        if row.total == len(census.records):
            yield (*path, _ALL)
        if goes_on:
            todo += [[*features, feature] for feature in sorted(row.children)]


def encode_facts(numbers: Iterable[int]) -> str:
    facts = BitMap(numbers)
    facts.run_optimize()
    return b64encode(facts.serialize()).decode()


class Summaries:
    """The facts of one manifest."""

    def __init__(self, manifest: Manifest) -> None:
        self._shards, self._facts = manifest.shards, manifest.facts

    @cached_property
    def _words(self) -> dict[tuple[str, ...], dict[str, int]]:
        """The number of each fact, by its path and its last word."""
        words: dict[tuple[str, ...], dict[str, int]] = {}
        for number, (*path, word) in enumerate(self._facts):
            words.setdefault(tuple(path), {})[word] = number
        return words

    def for_query(self, query: Structure, mode: Mode) -> list[Shard]:
        """The shards that may have answers."""
        signature, meet = query.signature, query.signature.tables.meet
        found: list[tuple[tuple[str, ...], Structure]] = [((), query)]
        for path, value in found:
            if len(path) < _depth(signature):
                found += [((*path, name), below) for name, below in value.items()]
        needs = [(path, value.label[0]) for path, value in found]
        if mode in (Mode.SPECIFIC, Mode.EQUAL):
            return self._meeting(signature, needs, lambda own, wanted: meet(own, wanted) == own)
        return self._meeting(signature, needs, lambda a, b: meet(a, b) is not None, may_lack=True)

    def for_search(self, search: Search | None) -> list[Shard]:
        """The shards that may have matches. Only tfsdb's own patterns rule any out."""
        if search is None:
            return self._shards
        signature = search.signature

        def is_below(own: int, wanted: int) -> bool:
            if isinstance(signature, OpenSignature):
                return signature.is_below(own, wanted)
            return signature.tables.meet(own, wanted) == own

        return self._meeting(signature, _needs_of(search), is_below)

    def _meeting(
        self,
        signature: Signature,
        needs: Iterable[_Need],
        fits: Callable[[int, int], bool],
        may_lack: bool = False,
    ) -> list[Shard]:
        tests = []
        for path, wanted in set(needs):
            words, above = self._at(path), (self._at(path[:n]) for n in range(len(path) + 1))
            good = BitMap(known[_UNKNOWN] for known in above if _UNKNOWN in known)
            good.update(
                number
                for word, number in words.items()
                if word[0] == ":" and fits(signature.type_numbers[word[1:]], wanted)
            )
            if not may_lack or _ALL in words:
                tests.append((good, words[_ALL] if may_lack else None))

        def may_match(shard: Shard) -> bool:
            facts = BitMap.deserialize(b64decode(shard.facts))
            return all(
                facts.intersect(good) or (everywhere is not None and everywhere not in facts)
                for good, everywhere in tests
            )

        return list(filter(may_match, self._shards))

    def _at(self, path: Sequence[str]) -> dict[str, int]:
        return self._words.get(tuple(path), {})


def _needs_of(search: Search) -> Iterator[_Need]:
    """What the patterns ask for outright, at the paths of the records' own structures."""
    signature = search.signature
    for equations in search.patterns:
        paths: dict[int, tuple[str, ...]] = {0: ()}
        for kind, node, value, target, _ in equations:
            if (path := paths.get(node)) is None:
                continue
            if kind == TYPE:
                yield path, value[0]
            elif (
                kind == ARC
                and len(path) < _depth(signature)
                and value < len(signature.features)
                and signature.deleted[value : value + 1] != b"\1"
            ):
                paths[target] = (*path, signature.features[value])
                yield paths[target], 0
