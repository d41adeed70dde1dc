"""A lattice: items that lead from vertex to vertex, some of them side by side as alternatives."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush

from tfsdb.errors import LimitError

Cell = tuple[int, int]
"""The two vertices of an item."""


@dataclass(slots=True, eq=False)
class Arc:
    """An item of a lattice: a token or a word, as a graph."""

    start: int
    end: int
    graph: bytes
    slots: int = 0
    """The slots of the rules that it might fill, a bit for each."""


class Lattice:
    """Some arcs, in the order in which they were added.

    A sentence runs from the vertex 0 to the vertex `end`. The numbers of later vertices say nothing
    about their place.
    """

    def __init__(self, arcs: Iterable[Arc], end: int) -> None:
        self.end = end
        self.arcs: dict[Arc, None] = {}
        self.cells: dict[Cell, list[Arc]] = {}
        self._vertices = end + 1
        self._reached: dict[int, int] = {}
        for arc in arcs:
            self.add(arc)

    def new_vertex(self) -> int:
        self._vertices += 1
        return self._vertices - 1

    def add(self, arc: Arc) -> None:
        self.arcs[arc] = None
        if (arc.start, arc.end) not in self.cells:
            self._reached = {}
        self.cells.setdefault((arc.start, arc.end), []).append(arc)

    def remove(self, arc: Arc) -> None:
        del self.arcs[arc]
        self.cells[arc.start, arc.end].remove(arc)
        if not self.cells[arc.start, arc.end]:
            del self.cells[arc.start, arc.end]
            self._reached = {}

    def leads(self, source: int, target: int) -> bool:
        """Whether two vertices are one, or arcs lead from the first to the second."""
        if source == target:
            return True
        if not self._reached:
            places = self.places()
            self._reached = {vertex: 1 << vertex for vertex in places}
            for start, end in sorted(self.cells, key=lambda cell: -places[cell[0]]):
                self._reached[start] |= self._reached[end]
        return bool(self._reached.get(source, 0) >> target & 1)

    def places(self) -> dict[int, int]:
        """The vertices that are in use, numbered from 0 so that every arc leads forward."""
        sorter = TopologicalSorter[int]({0: (), self.end: ()})
        for start, end in self.cells:
            sorter.add(end, start)
        try:
            sorter.prepare()
        except CycleError:
            raise LimitError("token mapping has made a token that leads backwards") from None
        places, ready = dict[int, int](), list[tuple[bool, int]]()
        while sorter.is_active():
            for vertex in sorter.get_ready():
                heappush(ready, (vertex == self.end, vertex))
            _, vertex = heappop(ready)
            places[vertex] = len(places)
            sorter.done(vertex)
        return places
