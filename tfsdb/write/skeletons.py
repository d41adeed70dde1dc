"""Keeping the stored skeletons in step with the signs. Like the index, they can be made again."""

from __future__ import annotations

from pyroaring import BitMap

from tfsdb.importers.sentence import Annotation
from tfsdb.store.columns.described import described
from tfsdb.store.columns.skeletons import Described, build_skeleton, continues
from tfsdb.store.writer import Writer

_WORTH_STORING = 100
"""The skeleton of fewer records is made in less time than it takes to look for many small ones."""

_SIGNS = ("signs", "parses")


class SkeletonKeeper:
    """One write's changes to the skeletons."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._waiting: list[Described] = []

    def add(self, first: int, annotation: Annotation) -> None:
        """Take note of a sentence that is stored as graphs."""
        if not self._waiting and annotation.format not in _SIGNS:
            return
        sentence, waiting = Described(first, annotation), self._waiting
        if waiting and (
            self._writer.state.live.range_cardinality(waiting[-1].end, first)
            or not continues(waiting, sentence)
        ):
            self.flush()
        if annotation.format in _SIGNS and continues([sentence], sentence):
            self._waiting.append(sentence)

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        self._store(waiting)

    def _store(self, sentences: list[Described]) -> None:
        ids = range(sentences[0].first, sentences[-1].end) if sentences else range(0)
        if self._writer.state.live.range_cardinality(ids.start, ids.stop) >= _WORTH_STORING:
            self._writer.add_skeleton(ids, build_skeleton(sentences))

    def after_deleting(self, ids: BitMap) -> None:
        """Drop the skeletons that have no live record left."""
        state = self._writer.state
        for first in {state.skeletons[state.skeletons.rank(n) - 1] for n in ids & state.skeletal}:
            own = state.skeleton_ids(first)
            if not state.live.range_cardinality(own.start, own.stop):
                self._writer.drop_skeleton(own)

    def rebuild(self) -> None:
        writer, self._waiting = self._writer, []
        for first in list(writer.state.skeletons):
            writer.drop_skeleton(writer.state.skeleton_ids(first))
        if not writer.signature.is_open:
            for sentences in described(writer.records, writer.state.live, writer.state.live):
                self._store(sentences)
