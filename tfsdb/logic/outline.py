"""A graph as people read it: a tree with tags where nodes are shared, and lists as lists.

Every notation (TDL, the aligned AVM, HTML, LaTeX) prints this one outline.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

from tfsdb.kernel import graphs
from tfsdb.logic.signature import Label, Signature


@dataclass(slots=True, eq=False)
class Box:
    """One place in the outline.

    A shared node is spelled out at its shallowest place; elsewhere it has a `tag` and no `label`.
    A list has `items` instead of `features`, and a `tail` unless it is closed. Another record
    of the sentence may have just its name, as a `link`.
    """

    node: int
    tag: int = 0
    label: Label | None = None
    features: list[tuple[str, Box]] = field(default_factory=list)
    items: list[Box] | None = None
    tail: Box | None = None
    link: str | None = None


def outline(
    signature: Signature,
    graph: bytes,
    start: int = 0,
    links: Mapping[int, str] | None = None,
    preferred: Container[tuple[int, str]] = (),
) -> Box:
    """The outline of a node. It stops at the nodes that `links` names.

    A shared node is spelled out where a `preferred` node and feature lead to it, if some do.
    """
    tables, links = signature.tables, links or {}
    arcs = {start: graphs.arcs(tables, graph, start)}
    arrivals, reached = Counter([start]), [start]
    for node in reached:
        for _, value in arcs[node]:
            arrivals[value] += value == start or value not in links
            if value not in arcs and value not in links:
                arcs[value] = graphs.arcs(tables, graph, value)
                reached.append(value)
    root, atoms = Box(start), cache(lambda: _atoms(signature, graph, links))
    boxes, spelled, repeated = deque([root]), set(), set()
    while boxes:
        box = boxes.popleft()
        if box.node not in arcs:
            box.link = links[box.node]
        if box.node in spelled or box.link:
            continue
        box.label = graphs.label(tables, graph, box.node)
        # In an open signature equal literals are one node anyway, so they need no tag.
        is_shared_leaf = signature.is_open and arrivals[box.node] > 1 and not arcs[box.node]
        if is_shared_leaf and (box.label[1] is not None or box.node in atoms()):
            repeated.add(box.node)
            continue
        spelled.add(box.node)
        box.features = [(signature.features[name], Box(value)) for name, value in arcs[box.node]]
        for name, place in box.features:
            (boxes.appendleft if (box.node, name) in preferred else boxes.append)(place)

    for node in repeated:
        arrivals[node] = 1
    tags: dict[int, int] = {}
    todo = [root]
    while todo:
        box = todo.pop()
        if arrivals[box.node] > 1:
            box.tag = tags.setdefault(box.node, len(tags) + 1)
        _gather_list(signature, box, arrivals)
        inner = [value for _, value in box.features] + (box.items or []) + [box.tail]
        todo += [value for value in reversed(inner) if value]
    return root


def _atoms(signature: Signature, graph: bytes, records: Iterable[int]) -> set[int]:
    """The nodes of a sentence that alone have their type.

    A treebank makes equal atoms one node, so that sharing one says nothing. Sharing one of
    several nodes of a type, such as an MRS's handles, does.
    """
    reached = list(records)
    seen = set(reached)
    for node in reached:
        values = {value for _, value in graphs.arcs(signature.tables, graph, node)} - seen
        seen |= values
        reached += values
    labels = {node: graphs.label(signature.tables, graph, node) for node in reached}
    counts = Counter(labels.values())
    return {node for node, label in labels.items() if counts[label] == 1}


def is_open_tail(signature: Signature, box: Box) -> bool:
    """Whether a list's tail is any list, which is written `...`."""
    any_list = (signature.type_numbers.get(signature.lists.list), None)
    return box.label == any_list and not box.tag and not box.features


def _gather_list(signature: Signature, box: Box, arrivals: Counter[int]) -> None:
    cons = (signature.type_numbers.get(signature.lists.cons), None)
    null = (signature.type_numbers.get(signature.lists.null), None)
    items: list[Box] = []
    cell = box
    while cell.label == cons and (cell is box or arrivals[cell.node] == 1):
        values = dict(cell.features)
        if values.keys() != {"FIRST", "REST"}:
            break
        items.append(values["FIRST"])
        cell = values["REST"]
    closed = cell.label == null and not cell.features and (cell is box or arrivals[cell.node] == 1)
    if items or closed:
        box.items, box.features, box.tail = items, [], None if closed else cell
