"""The counts of the index, summed over the shards, in the numbers of the whole's signature."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from tfsdb.index.statistics import Census, Value
from tfsdb.index.tables import Row, features_of, path_of
from tfsdb.logic.signature import Label, Signature
from tfsdb.search.tallies import add_up
from tfsdb.shards.manifest import Shard
from tfsdb.shards.site import Site
from tfsdb.shards.view import Whole
from tfsdb.store.disk.environment import Table

_SINGLE_ROWS = 8
"""After so many rows of one length were fetched one by one, all of that length are fetched."""


class _Renumbering:
    """From the numbers of one signature to those of another that has the same names."""

    def __init__(self, source: Signature, target: Signature) -> None:
        self._source, self._target = source, target

    def type(self, type_: int) -> int:
        if not self._source.is_open:
            return type_
        return self._target.type_numbers[self._source.types[type_]]

    def label(self, label: Label) -> Label:
        return self.type(label[0]), label[1]

    def features(self, features: Iterable[int]) -> list[int]:
        """A number that no feature has stays one."""
        names, numbers = self._source.features, self._target.feature_numbers
        return [numbers[names[each]] if each < len(names) else each for each in features]

    def row(self, row: Row) -> Row:
        """Without its coreferences, which only the planner reads."""
        typed, texts = ({self.type(t): n for t, n in part.items()} for part in row.parts[:2])
        children = dict(zip(self.features(row.children), row.children.values(), strict=True))
        return Row(typed, texts, {}, row.marks, children)


class _OfShard:
    """One shard's census, which takes and gives the numbers of the whole."""

    def __init__(self, site: Site, shard: Shard) -> None:
        self._census = census = Census(site.open(shard)._snapshot())
        self._inward = _Renumbering(site.signature, census.signature)
        self._outward = _Renumbering(census.signature, site.signature)

    def row(self, path: bytes) -> dict[bytes, Row]:
        own = self._census.row(path_of(self._inward.features(features_of(path))))
        return {path: self._outward.row(own)}

    def level(self, length: int) -> dict[bytes, Row]:
        paths, row = [list[int]()], self._census.row
        for _ in range(length):
            paths = [[*path, feature] for path in paths for feature in row(path_of(path)).children]
        outward = self._outward
        return {path_of(outward.features(path)): outward.row(row(path_of(path))) for path in paths}

    def values(self, features: list[int]) -> dict[Label, int]:
        counts = self._census.values(self._inward.features(features))
        return {self._outward.label(label): count for label, count in counts.items()}

    def strings(self, features: list[int], start: bytes, most: int) -> Counter[bytes]:
        return self._census.strings(self._inward.features(features), start, most)

    def cell(self, features: list[int], label: Label) -> Value:
        return self._census.cell(self._inward.features(features), self._inward.label(label))

    def sizes(self) -> tuple[dict[str, Any], set[bytes]]:
        """Its figures for `stats`, and its indexed paths."""
        from tfsdb.admin.stats import figures

        snapshot = self._census.snapshot
        paths = (features_of(key[1:]) for key in snapshot.view.keys(Table.COUNTS))
        return figures(snapshot), {path_of(self._outward.features(path)) for path in paths}


def _ask(site: Site, method: str, arguments: tuple[Any, ...], shard: Shard) -> Any:
    return getattr(_OfShard(site, shard), method)(*arguments)


class ShardedCensus:
    """See `index.statistics.IndexCounts`."""

    def __init__(self, whole: Whole) -> None:
        self._whole = whole
        self.signature, self.depth = whole.site.signature, whole.manifest.index_depth
        self._rows: dict[bytes, Row] = defaultdict(Row)
        self._fetched = Counter[int]()

    def _from_each(self, method: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
        work = partial(_ask, self._whole.site, method.__name__, arguments)
        return self._whole.runner.map_quick(work, self._whole.shards)

    def row(self, path: bytes) -> Row:
        length = len(features_of(path))
        if path not in self._rows and self._fetched[length] <= _SINGLE_ROWS:
            self._fetched[length] += 1
            is_single, rows = self._fetched[length] <= _SINGLE_ROWS, defaultdict[bytes, Row](Row)
            question = (_OfShard.row, path) if is_single else (_OfShard.level, length)
            for found in self._from_each(*question):
                for own_path, own in found.items():
                    for total, part in zip(rows[own_path].parts, own.parts, strict=True):
                        total.update({key: total.get(key, 0) + n for key, n in part.items()})
            self._rows.update(rows)
        return self._rows[path]

    def values(self, features: list[int]) -> Counter[Label]:
        row = self.row(path_of(features))
        if not row.any_text:
            return Counter({(type_, None): count for type_, count in row.typed.items()})
        work = partial(_ask, self._whole.site, "values", (features,))
        return self._whole.runner.total(work, self._whole.shards, _summed)

    def strings(self, features: list[int], start: bytes, most: int) -> Counter[bytes]:
        # The first strings of the whole are among the first of each shard, so their sums are right.
        counts = _summed(self._from_each(_OfShard.strings, features, start, most))
        return Counter({text: counts[text] for text in sorted(counts)[:most]})

    def cell(self, features: list[int], label: Label) -> Value:
        whole = self._whole
        cells = list(
            zip(whole.shards, self._from_each(_OfShard.cell, features, label), strict=True)
        )
        return Value(
            self.signature.name(label),
            whole.united((shard, cell.ids) for shard, cell in cells),
            whole.united((shard, cell.unifiable) for shard, cell in cells),
            sum(cell.specific for _, cell in cells),
            sum(cell.general for _, cell in cells),
        )

    def figures(self) -> dict[str, Any]:
        """What `stats` says of the whole."""
        from tfsdb.admin.stats import figures

        whole, paths = self._whole, set[bytes]()
        total = figures(whole.blank())
        for own, own_paths in self._from_each(_OfShard.sizes):
            for name in ("records", "sentences", "cores", "unindexed"):
                total[name] += own[name]
            total["tables"] = {name: n + own["tables"][name] for name, n in total["tables"].items()}
            paths |= own_paths
        return total | {
            "indexed_paths": len(paths),
            "sources": sorted(whole.manifest.sources.values()),
            "bytes": sum(shard.bytes for shard in whole.shards),
            "shards": len(whole.shards),
        }


def _summed(parts: Iterable[dict[Any, int]]) -> Counter[Any]:
    total = Counter[Any]()
    for part in parts:
        add_up(total, list(part), part.values())
    return total
