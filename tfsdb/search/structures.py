"""The records whose structures meet what a pattern with `@` features asks of them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from pyroaring import BitMap

from tfsdb.logic.terms import ARC, EITHER, NOT, REPEAT, Equation, Repetition
from tfsdb.search.columns.demands import Demand
from tfsdb.search.graphs.finder import GraphFinder
from tfsdb.search.patterns import Search
from tfsdb.search.vocabulary import Vocabulary
from tfsdb.store.columns.chunk import OF_RECORD
from tfsdb.store.snapshot import Snapshot


class _Known(NamedTuple):
    """The records that meet some demands for sure, those that might, and what can tell."""

    sure: BitMap
    unsure: BitMap
    finder: GraphFinder | None


class Structures:
    """Each group of demands on one record's structure is a search of its own, of one pattern."""

    def __init__(self, snapshot: Snapshot, vocabulary: Vocabulary) -> None:
        self._snapshot, self._vocabulary = snapshot, vocabulary
        self._known: dict[tuple[Demand, ...], _Known] = {}

    def bounds(self, demands: list[Demand]) -> tuple[BitMap, BitMap]:
        """The records that surely meet all that is `is_plain` of some demands, and the unsure."""
        return self._of(demands)[:2]

    def among(self, demands: list[Demand], unsure: BitMap) -> BitMap:
        finder = self._of(demands).finder
        return finder.among(unsure) if finder and unsure else BitMap()

    def _of(self, demands: list[Demand]) -> _Known:
        if (key := tuple(demands)) not in self._known:
            snapshot, state = self._snapshot, self._snapshot.state
            equations = list(self._equations(demands, 0, count(1)))
            search = Search(self._vocabulary.signature, [equations], [])
            sure, maybe, finder = BitMap(), BitMap(), None
            if not state.live <= state.columnar:
                finder = GraphFinder(snapshot, search)
                sure, maybe = finder.bounds()
            self._known[key] = _Known(sure, maybe - sure, finder)
        return self._known[key]

    def _equations(
        self, demands: list[Demand], node: int, fresh: Iterator[int]
    ) -> Iterator[Equation]:
        """The demands without their tags and `@` features, which can only let more records pass."""
        numbers = self._vocabulary.feature_numbers
        for demand in demands:
            kind, value = demand.kind, demand.value
            if kind in (ARC, REPEAT):
                path = [numbers[name] for name in ([value] if kind == ARC else value.features)]
                if max(path) < len(self._vocabulary.signature.features):
                    step = path[0] if kind == ARC else self._repetition(demand, path, fresh)
                    yield Equation(kind, node, step, target := next(fresh))
                    yield from self._equations(demand.parts[0], target, fresh)
                elif kind == ARC and not value.startswith(OF_RECORD):  # a key of `@META`
                    yield Equation(NOT, node, [])
            elif kind == EITHER:
                yield Equation(
                    kind, node, [list(self._equations(p, node, fresh)) for p in demand.parts]
                )
            elif is_plain(demand):
                operand = (
                    list(self._equations(demand.parts[0], node, fresh)) if kind == NOT else value
                )
                yield Equation(kind, node, operand)

    def _repetition(self, demand: Demand, path: list[int], fresh: Iterator[int]) -> Repetition:
        condition = list(self._equations(demand.parts[1], node := next(fresh), fresh))
        return Repetition(tuple(path), demand.value.least, demand.value.most, condition, node)


def is_plain(demand: Demand) -> bool:
    """Whether a demand is about one structure alone."""
    return not (demand.tags or demand.has_record_features)
