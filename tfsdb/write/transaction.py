"""A write to the records and the index together, and queries within it."""

from __future__ import annotations

from hashlib import blake2b

from pyroaring import BitMap

from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.index.indexer import TAIL, Indexer
from tfsdb.kernel import graphs
from tfsdb.logic.draft import assemble, realize
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.restrictor import Restrictor
from tfsdb.logic.structure import Mode, Structure
from tfsdb.query.answers import Answers, answer
from tfsdb.store.snapshot import Snapshot
from tfsdb.store.writer import Split, Writer

_REMEMBERED = 1 << 18
_STAGE_BYTES = 24 << 20

_Rooted = tuple[bytes, int]
"""A graph, and how many of its first nodes are records."""


class Change:
    """`edits` counts what is done, so that a caller can tell whether a failure left a trace."""

    def __init__(self, writer: Writer, jobs: int = 1) -> None:
        self.writer = writer
        self.jobs = jobs
        self.indexer = Indexer(writer, jobs)
        self.edits = 0
        self.spoiled = False
        """Whether a step failed halfway, so that the change must not be published."""
        self.published = False
        self.discarded = 0
        """How many structures `keep_general` turned away."""
        self.removed = 0
        """How many records were deleted."""
        self._subsumed: set[bytes] = set()
        """Digests of structures that some record is known to subsume. Restricted ones recur."""

    def snapshot(self) -> Snapshot:
        """The database with the change so far, ready for a query."""
        try:
            self.indexer.settle(tail=TAIL, stale=TAIL)
        except BaseException:
            self.spoiled = True
            raise
        return self.writer

    def insert(
        self,
        sentence: NewSentence,
        *,
        restrictor: Restrictor | None = None,
        keep_general: bool = False,
        bulk: bool = False,
        splits: list[Split] | None = None,
    ) -> range:
        """Add a sentence's records, and return their ids. In `bulk` they skip the tail.

        `splits` are those of the sentence's graphs, if these are to be stored as they are.
        """
        annotation, parts = sentence.annotation, self._graphs(sentence, restrictor)
        if keep_general:
            annotation, parts = self._most_general(annotation, parts)
        writer = self.writer
        first = writer.state.next_id
        if parts:
            self.edits += 1
            writer.begin_sentence(annotation, sum(count for _, count in parts))
        splits = splits or writer.split([graph for graph, _ in parts])
        for (graph, count), split in zip(parts, splits, strict=True):
            self.store(graph, split, range(count), first, bulk and not keep_general)
        self.stage_if_large()
        return range(first, writer.state.next_id)

    def store(self, graph: bytes, split: Split, roots: range, sentence: int, bulk: bool) -> None:
        """Add a record for each of some nodes of a graph, by their indexes."""
        writer = self.writer
        first = writer.state.next_id
        writer.add(graph, split, roots, sentence)
        if bulk:
            self.indexer.add(graph, roots, first, bool(split) or writer.signature.is_open)

    def stage_if_large(self) -> None:
        if self.writer.may_stage and self.writer.view.written > _STAGE_BYTES:
            self.writer.stage()

    def _roots(self, graph: bytes, count: int) -> list[int]:
        return [0] if count == 1 else graphs.nodes(self.writer.signature.tables, graph, count)

    def _graphs(self, sentence: NewSentence, restrictor: Restrictor | None) -> list[_Rooted]:
        signature, draft, roots = self.writer.signature, sentence.draft, sentence.roots
        if draft is None:
            found = sentence.graphs
        elif not isinstance(signature, OpenSignature):
            found = [realize(signature, draft, root) for root in roots]
        else:
            for name in restrictor.features if restrictor else ():
                for values in draft.values:
                    values.pop(name, None)
            graph = assemble(signature, draft, roots, entries=len(roots) > 1)[0] if roots else b""
            if not (restrictor and restrictor.paths):
                return [(graph, len(roots))] if roots else []
            # A path is cut for each record on its own, so they can no longer share a graph.
            return [(restrictor.apply(graph, root), 1) for root in self._roots(graph, len(roots))]
        return [(restrictor.apply(graph) if restrictor else graph, 1) for graph in found]

    def _most_general(
        self, annotation: Annotation, parts: list[_Rooted]
    ) -> tuple[Annotation, list[_Rooted]]:
        """Drop the structures that others subsume, and delete the records that the rest subsume."""
        structures = [
            Structure(self.writer.signature, graph, root)
            for graph, count in parts
            for root in self._roots(graph, count)
        ]
        kept: list[int] = []
        for index, new in enumerate(structures):
            name = blake2b(new.canonical, digest_size=16).digest()
            if name in self._subsumed or any(structures[n].subsumes(new) for n in kept):
                continue
            if len(self._subsumed) >= _REMEMBERED:
                self._subsumed.clear()
            self._subsumed.add(name)
            if not self.query(new, Mode.GENERAL):
                kept = [other for other in kept if not new.subsumes(structures[other])] + [index]
                self._delete(self.query(new, Mode.SPECIFIC).ids)
        self.discarded += len(structures) - len(kept)
        if len(kept) == len(structures):
            return annotation, parts
        return annotation.select(kept), [(structures[index].canonical, 1) for index in kept]

    def query(self, query: Structure, mode: Mode) -> Answers:
        return answer(self.snapshot(), query, mode)

    def delete(self, ids: BitMap) -> None:
        """Delete live records."""
        self._subsumed.clear()
        self._delete(ids)

    def _delete(self, ids: BitMap) -> None:
        if ids:
            self.edits += 1
            self.removed += len(ids)
            self.indexer.remove(ids)
            for id_ in ids:
                self.writer.delete(id_)
