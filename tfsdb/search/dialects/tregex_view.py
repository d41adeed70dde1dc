"""Trees as Tregex sees them: the words are nodes too.

The table `NODES` has the records, and then a leaf for each that has a form. Between the leaves of
a sentence lie its `GAPS`, so one node precedes another just if it ends where that starts.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Mapping, Sequence

from tfsdb.search.columns.joins import Conjunction
from tfsdb.search.columns.views import ChunkView
from tfsdb.search.tallies import as_ids
from tfsdb.store.annex import places, recipes, record_features
from tfsdb.store.annex.recipes import Made, Step, link_of, rows_in
from tfsdb.store.columns import derived
from tfsdb.store.columns.chunk import OF_RECORD, RECORDS, SENTENCE, Chunk, Holding, Order
from tfsdb.store.columns.lines import in_order
from tfsdb.store.columns.links import Link, both, complement, either, in_a_row, members

NODES, GAPS = "constituents", "gaps"
_LABEL, _FORM, _PARENT = (f"{OF_RECORD}@{name}" for name in ("LABEL", "FORM", "PARENT"))
_ANNOTATING = "-=|#^~_["


def basic_category(label: str) -> str:
    """A label up to its first annotation. One that begins like `-NONE-` may end so too."""
    opener = label[:1] if label[:1] in _ANNOTATING else ""
    for at, letter in enumerate(label):
        if at and letter in _ANNOTATING:
            if letter != opener or at == 1:
                return label[:at]
            opener = ""
    return label


def _as_label(labels: bytes) -> bytes:
    return labels.replace(b"\\*", b"*").replace(b"\\/", b"/")


def _as_word(forms: bytes) -> bytes:
    return _as_label(forms).replace(b"-LRB-", b"(").replace(b"-RRB-", b")")


class TregexView(ChunkView):
    """`changes` has, by the name of a link, what makes its string of a node's label."""

    def __init__(
        self, join: Conjunction, changes: Mapping[str, Callable[[str], str | None]]
    ) -> None:
        super().__init__(join)
        self._changes = changes

    def admits(self, chunk: Chunk) -> bool:
        if chunk.order not in (Order.TREE, Order.SKELETON) or not (
            forms := chunk.step(RECORDS, _FORM)
        ):
            return False
        leaves = members(recipes.having(forms[0]))
        chunk.define(SENTENCE, Holding.NODES, chunk.sentences)
        chunk.define(NODES, Holding.NODES, chunk.size + len(leaves))
        chunk.define(GAPS, Holding.NODES, len(leaves) + chunk.sentences)
        records = in_a_row(chunk.size, range(1, chunk.size + 1), Link.of(leaves, chunk.size))
        chunk.keep(NODES, "record", records, RECORDS)
        return True

    def live(self, chunk: Chunk, table: str, records: bytes) -> bytes:
        return _records(chunk).into(records)

    def listed(self, chunk: Chunk, mask: bytes) -> array[int]:
        rows = members(mask)
        is_mixed = rows and rows[0] <= chunk.size < rows[-1]
        return array("I", sorted(rows, key=_records(chunk).__getitem__)) if is_mixed else rows

    def ids(self, chunk: Chunk, rows: Sequence[array[int]]) -> list[array[int]]:
        return [as_ids(_records(chunk).at(rows[0]), chunk.first, chunk.size, None)]

    def start(
        self, chunk: Chunk, table: str, rows: array[int], path: Sequence[str]
    ) -> tuple[str, array[int]]:
        return (table, rows) if path == ("label",) else (RECORDS, _records(chunk).at(rows))

    def recipe(self, chunk: Chunk, table: str, feature: str) -> Made:
        if table == GAPS:
            start, end = (link_of(chunk, NODES, side, GAPS) for side in ("start", "end"))
            near, far = (start, end) if feature == "next" else (end, start)
            return near.where(_leaves(chunk)).inverse().then(far), GAPS
        if table != NODES:
            return record_features.recipe(chunk, table, feature)
        if change := self._changes.get(feature):
            return recipes.mapped(chunk, chunk.step(NODES, "label"), feature, change)
        if feature == "label":
            return _labels(chunk)
        if feature == SENTENCE:
            return _records(chunk).then(chunk.sentence_of), SENTENCE
        return (_gap if feature in ("start", "end") else _relative)(chunk, feature)


def _records(chunk: Chunk) -> Link:
    return link_of(chunk, NODES, "record", RECORDS)


def _preterminals(chunk: Chunk) -> Link:
    """From each leaf, counted from 1, to its record."""
    return _records(chunk).part(chunk.size, rows_in(chunk, NODES) - chunk.size)


def _leaves(chunk: Chunk) -> bytes:
    return bytes(chunk.size + 1) + b"\1" * (rows_in(chunk, NODES) - chunk.size)


def _labels(chunk: Chunk) -> Step:
    steps = chunk.step(RECORDS, _LABEL), chunk.step(RECORDS, _FORM)
    labels, words = (_lines(chunk, step) for step in steps)
    text, rows = in_order(_as_label(labels) + _as_word(words))
    table = chunk.define("labels of nodes", Holding.STRINGS, rows.targets, text)
    before = labels.count(b"\n")
    assert steps[1]
    own = steps[0][0].then(rows.part(0, before)) if steps[0] else chunk.size
    forms = steps[1][0].then(rows.part(before, rows.rows - before))
    return in_a_row(rows.targets, own, _preterminals(chunk).then(forms)), table


def _lines(chunk: Chunk, step: Step | None) -> bytes:
    if step is None:
        return b""
    text = chunk.dictionary(step[1]).text()[0] if chunk.tables[step[1]].is_dictionary else None
    if text is None or text.count(b"\n") != step[0].targets:
        raise chunk.damage()
    return text


def _gap(chunk: Chunk, side: str) -> Step:
    """What is in no tree, as a predication of a parse, has no gaps."""
    parent, above = link_of(chunk, RECORDS, _PARENT, RECORDS), _preterminals(chunk)
    words = above.image(recipes.everything(above.rows))
    nodes = either(words, parent.image(recipes.everything(chunk.size)))
    link = places.spans(chunk.ends, parent, nodes, words, rows_in(chunk, GAPS), True)[side == "end"]
    return in_a_row(link.targets, link, above.then(link)), GAPS


def _relative(chunk: Chunk, feature: str) -> Step:
    """A node's `parent`; its `next` or `prev` sister; its `first`, `last` or `only` daughter."""
    total, own = rows_in(chunk, NODES), link_of(chunk, RECORDS, _PARENT, RECORDS)
    if feature == "parent":
        return in_a_row(total, own, _preterminals(chunk)), NODES
    if feature in ("next", "prev"):
        sisters = derived.sisters(chunk.ends, own, False)[feature == "prev"]
        return in_a_row(total, sisters, total - chunk.size), NODES
    sides = {"first": ["prev"], "last": ["next"], "only": ["prev", "next"]}[feature]
    alone = [complement(recipes.having(link_of(chunk, NODES, side, NODES))) for side in sides]
    return link_of(chunk, NODES, "parent", NODES).where(both(alone[0], alone[-1])).inverse(), NODES
