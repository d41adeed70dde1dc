"""A CoNLL-U sentence as a graph: its words and empty nodes, and its enhanced dependencies."""

from __future__ import annotations

from typing import Any

from tfsdb.importers.dialects.layouts import DECLARED, STANDARD, declared
from tfsdb.store.record import Sentence


def graph_object(sentence: Sentence) -> dict[str, Any] | None:
    """None if it is no CoNLL-U, or if its lines are not just its records.

    Positions are Grew's: the first node has 1, empty nodes count, and 0 is above the root.
    """
    annotation = sentence.annotation
    if annotation.format != "conllu" or not annotation.source:
        return None
    names = annotation.fields.get(DECLARED)
    lines = [n for n in annotation.source.split("\n") if n.strip() and n.lstrip()[0] != "#"]
    try:
        layout = declared(names) if names else STANDARD
        own = ("\t".join(line.split("\t")[: len(layout.names)]) for line in lines)
        rows = [layout.fields(line, number) for number, line in enumerate(own, 1)]
    except ValueError:
        return None
    rows = [row for row in rows if "-" not in row[0]]
    if sum("." not in row[0] for row in rows) != len(annotation.labels):
        return None
    ids = iter(range(sentence.first, sentence.first + len(rows)))
    nodes = [{"id": 0 if "." in r[0] else next(ids), "form": r[1], "upos": r[3]} for r in rows]
    positions = {"0": 0} | {row[0]: position for position, row in enumerate(rows, 1)}
    enhanced = [
        {"head": positions[head], "dependent": position, "label": label}
        for position, row in enumerate(rows, 1)
        for head, _, label in (each.partition(":") for each in row[8].split("|"))
        if head in positions
    ]
    return {"nodes": nodes, "enhanced": enhanced}
