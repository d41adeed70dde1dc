"""The graphs of whole sentences, with those of their deleted records as far as they are kept.

A deleted record stays in a graph that it shares with a live one. Otherwise it is a bare `*top*`.
A parse has only what its records reach by the features in the mask `followed`.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from itertools import groupby

from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.structure import Structure
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.directory import Column
from tfsdb.store.snapshot import Snapshot


def _decoded(snapshot: Snapshot, ids: list[int], followed: bytes) -> list[bytes]:
    """The graph of each of some live records, at least as far as the features in a mask lead."""
    if snapshot.state.columnar:
        return [record.structure.graph for record in snapshot.records(ids)]
    wanted = array("I", ids)
    numbers, cores = (snapshot.column(wanted, column) for column in (Column.GRAPH, Column.CORE))
    return snapshot.projections(numbers, cores, followed)


def _bare(snapshot: Snapshot) -> bytes:
    builder = Builder(snapshot.signature.shapes)
    return builder.finish(builder.bare(0)) or b""


def _nodes(snapshot: Snapshot, ids: range) -> Iterable[int]:
    """The index of each record's node in its sentence's graph. Two of a parse may have the same."""
    if not snapshot.state.twins.range_cardinality(ids.start, ids.stop):
        return range(len(ids))
    live = array("I", filter(snapshot.state.live.__contains__, ids))
    stored = dict(zip(live, snapshot.column(live, Column.ROOT), strict=True))
    return [stored.get(id_, index) for index, id_ in enumerate(ids)]


def graphs_of(
    snapshot: Snapshot, sentences: Iterable[range], followed: bytes
) -> tuple[list[bytes], array[int], array[int], array[int]]:
    """The graphs of some sentences, and where each sentence's records begin in the next two arrays.

    Those have each record's graph, and the index of its node there.
    """
    live, found = snapshot.state.live, [_bare(snapshot)]
    starts, slots, roots = array("I", [0]), array("I"), array("I")
    own = list(sentences)
    leaders = [next((id_ for id_ in ids if id_ in live), 0) for ids in own]
    led = iter(_decoded(snapshot, list(filter(None, leaders)), followed))
    for ids, leader in zip(own, leaders, strict=True):
        if leader and (graphs.has_entries(graph := next(led)) or len(ids) == 1):
            slots += array("I", [len(found)]) * len(ids)
            roots.extend(_nodes(snapshot, ids))
            found.append(graph)
        else:
            kept = {id_: n for n, id_ in enumerate(filter(live.__contains__, ids), len(found))}
            slots.extend(kept.get(id_, 0) for id_ in ids)
            roots += array("I", [0]) * len(ids)
            found += _decoded(snapshot, list(kept), followed)
        starts.append(len(slots))
    return found, starts, slots, roots


def structures_of(
    snapshot: Snapshot, chunk: Chunk, ids: list[int], followed: bytes
) -> Iterator[tuple[int, Structure, dict[int, int]]]:
    """For ascending ids of a skeleton: each one's structure, and its graph's ids by node."""
    signature, live = snapshot.signature, snapshot.state.live
    for number, group in groupby(ids, lambda id_: chunk.sentence_of[id_ - chunk.first + 1]):
        own, wanted = chunk.ids_of(number), list(group)
        kept = [id_ for id_ in wanted if id_ in live] or [id_ for id_ in own if id_ in live][:1]
        graph = _decoded(snapshot, kept[:1], followed)[0] if kept else _bare(snapshot)
        if nodes := graphs.entries(signature.shapes, graph):
            links = dict(zip(nodes, own, strict=False))
            yield from (
                (n, Structure(signature, graph, nodes[n - own.start]), links) for n in wanted
            )
        else:
            apart = dict(zip(kept, _decoded(snapshot, kept, followed), strict=True))
            for id_ in wanted:
                yield id_, Structure(signature, apart.get(id_) or _bare(snapshot)), {0: id_}
