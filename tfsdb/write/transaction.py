"""The operations that change a database. Each keeps the records and the index in step.

LMDB holds a transaction's pages in memory, so a long one commits in stages. That is safe for as
long as it has written only past the marks of the published state, where no reader looks. The
tables note that themselves, so no operation has to.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from pyroaring import BitMap

from tfsdb.errors import DatabaseError
from tfsdb.importers.rows import Rows
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.index.indexer import TAIL, Indexer
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.draft import assemble, realize
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.restrictor import Restrictor
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure
from tfsdb.store.snapshot import Snapshot
from tfsdb.store.state import FORMAT_VERSION
from tfsdb.store.writer import Split, Writer
from tfsdb.write.general import Generality
from tfsdb.write.skeletons import SkeletonKeeper

if TYPE_CHECKING:
    from tfsdb.write.chunking import Chunker

_STAGE_BYTES = 24 << 20

_Rooted = tuple[bytes, int]
"""A graph, and how many of its first nodes are records."""

Restored = tuple[bytes, dict[int, int]]
"""A graph, and for the id of each of its records the index of that record's node."""


class Transaction:
    """Changes that are published together or not at all. `write.scope` begins and ends one."""

    def __init__(self, writer: Writer, jobs: int = 1) -> None:
        self.jobs = jobs
        self.edits = 0
        """Counts what is done, so that a caller can tell whether a failure left a trace."""
        self.spoiled = False
        """Whether a step failed halfway, so that nothing must be published."""
        self.discarded = 0
        """How many structures `keep_general` turned away."""
        self.removed = 0
        """How many records were deleted."""
        self.spellings: set[tuple[str, str]] = set()
        """(path, name) for the types of treebanks, as their files spell them."""
        self._writer = writer
        self._indexer = Indexer(writer, jobs)
        self._skeletons = SkeletonKeeper(writer)
        self._chunker: Chunker | None = None
        self._scratch: OpenSignature | None = None
        """A copy of the signature, in which sentences are read again to be compared."""
        self._generality: Generality | None = None

    @property
    def signature(self) -> Signature:
        return self._writer.signature

    @property
    def next_id(self) -> int:
        return self._writer.state.next_id

    def sources(self) -> dict[bytes, str]:
        return self._writer.sources()

    def fingerprint(self) -> bytes | None:
        return self._writer.fingerprint()

    def snapshot(self) -> Snapshot:
        """The database with the changes so far, ready for a query."""
        try:
            self._flush()
            self._indexer.settle(tail=TAIL, stale=TAIL)
        except BaseException:
            self.spoiled = True
            raise
        return self._writer

    def publish(self) -> None:
        if self.spoiled:
            raise DatabaseError("a step of the transaction failed halfway, so all is undone")
        self._flush()
        self._indexer.settle()
        self._writer.publish()

    def set_cut(self, features: Sequence[str]) -> None:
        """Choose the features that later records are packed by."""
        self._writer.set_cut(features)

    def adopt(self, signature: Signature, cut: Sequence[str], depth: int | None = None) -> None:
        """Give a signature, and perhaps an index depth, to a database that never had a record."""
        self.edits += 1
        self._writer.adopt(signature, cut)
        if depth is not None:
            self._indexer.begin_empty(depth)

    def keep_grammar(self, data: dict[str, Any], fingerprint: bytes) -> None:
        self._writer.keep_grammar(data, fingerprint)

    def split(self, graphs: list[bytes]) -> list[Split]:
        """Get graphs ready for `insert`. Any thread may do this."""
        return self._writer.split(graphs)

    def finish_load(self, sources: Mapping[bytes, str]) -> None:
        """Index all that a load has added, and note the names of its sources by their digests."""
        self._flush()
        if self._writer.has_staged and self._writer.view.is_unseen:
            self._writer.stage()  # so that the last commit is small too
        if sources:
            self._indexer.settle(tail=0)
            self._writer.note_sources(sources)

    def note_spellings(self) -> set[tuple[str, str]]:
        """Store what is new in `spellings`, and give those of earlier loads."""
        earlier = self._writer.spellings()
        if not self.spellings <= earlier:
            self._writer.note_spellings(self.spellings | earlier)
        return earlier

    def save_approximation(self, entries: Mapping[bytes, bytes]) -> None:
        """Store an approximation's progress. Its next step finds all records in the index."""
        self._indexer.settle(tail=0)
        self._writer.save_approximation(entries)

    def erase_approximation(self) -> None:
        self._writer.erase_approximation()

    def reindex(self, depth: int | None) -> None:
        self.edits += 1
        self._flush()
        self._indexer.clear(self._writer.state.index_depth if depth is None else depth)
        self._skeletons.rebuild()
        self._indexer.settle(tail=0)

    def upgrade(self) -> None:
        """Bring an older format up to date. Every record keeps its id."""
        writer = self._writer
        self.edits += 1
        self._indexer.clear(writer.state.index_depth)
        stored = writer.records(writer.state.live.copy() if self.signature.is_open else ())
        for sentence, group in groupby(stored, attrgetter("sentence")):
            records = list(group)
            graph = records[0].structure.graph
            if all(record.structure.graph == graph for record in records) and (
                rows := self._as_rows(sentence.annotation, graph)
            ):
                ids = BitMap(record.id for record in records)
                writer.delete(ids)
                self._chunks().add(rows, sentence.first, ids)
        self._flush()
        self._indexer.settle(tail=0)
        self._skeletons.rebuild()
        writer.bundle_all()
        writer.state.format = FORMAT_VERSION

    def skip_to(self, id_: int) -> None:
        """Leave out some ids, as if their records had been deleted."""
        self._writer.skip_to(id_)

    def restore(self, first: int, annotation: Annotation, parts: list[Restored]) -> None:
        """Add a sentence under the ids that it had before, some of which may be left out."""
        writer = self._writer
        writer.skip_to(first)
        graph, roots = parts[0]
        is_whole = len(parts) == 1 and all(first + root == id_ for id_, root in roots.items())
        if is_whole and (rows := self._as_rows(annotation, graph)):
            self._chunks().add(rows, writer.reserve(rows.sizes[0]), roots)
            self._stage_if_large()
            return
        self._skeletons.add(first, annotation)
        writer.begin_sentence(annotation, max(max(roots) for _, roots in parts) - first + 1)
        for graph, roots in parts:
            if not self.signature.is_open and graphs.has_entries(graph):
                self._store_parse(annotation, graph, roots, first, bulk=True)
            else:
                self._store_runs(graph, writer.split([graph])[0], roots, first, bulk=True)
        self._stage_if_large()

    def _store_runs(
        self, graph: bytes, split: Split, roots: dict[int, int], sentence: int, bulk: bool
    ) -> None:
        """Records that follow each other in both id and node are stored together."""
        pairs = enumerate(roots.items())
        for _, run in groupby(pairs, lambda pair: (pair[1][0] - pair[0], pair[1][1] - pair[0])):
            (_, (id_, root)), *others = run
            self._writer.skip_to(id_)
            self._store([(graph, split, range(root, root + 1 + len(others)))], sentence, bulk)

    def _store_parse(
        self, annotation: Annotation, graph: bytes, roots: dict[int, int], first: int, bulk: bool
    ) -> None:
        state, tables = self._writer.state, self.signature.tables
        state.has_parses = True
        state.twins.update(id_ for id_, root in roots.items() if first + root != id_)
        if annotation.fields.get("REPLAYED") == "no":
            nodes = graphs.entries(tables, graph)
            state.signless.update(
                id_
                for id_, root in roots.items()
                if graphs.label(tables, graph, nodes[root])[0] == 0
            )
        self._store_runs(graph, None, roots, first, bulk)

    def _insert_parse(self, parse: NewSentence, restrictor: Restrictor | None, bulk: bool) -> range:
        (graph,) = parse.graphs
        if restrictor:
            builder = Builder(self.signature.tables)
            builder.mount(graph)
            records = graphs.entries(self.signature.tables, graph)
            graph, _ = builder.share(records, self.signature.mask(restrictor.only_features()))
        self.edits += 1
        first = self._writer.begin_sentence(parse.annotation, len(parse.roots))
        self._skeletons.add(first, parse.annotation)
        self._store_parse(parse.annotation, graph, dict(enumerate(parse.roots, first)), first, bulk)
        self._stage_if_large()
        return range(first, self.next_id)

    def _as_rows(self, annotation: Annotation, graph: bytes) -> Rows | None:
        from tfsdb.write.conversion import as_rows

        if not isinstance(self.signature, OpenSignature):
            return None
        self._scratch = self._scratch or self.signature.fork()
        return as_rows(self._scratch, annotation, graph)

    def _chunks(self) -> Chunker:
        from tfsdb.write.chunking import Chunker

        if self._chunker is None:
            self._chunker = Chunker(self._writer, self._indexer, self.jobs, self.spellings)
        return self._chunker

    def _flush(self) -> None:
        """Store the rows that still wait."""
        self._skeletons.flush()
        if self._chunker:
            self._chunker.flush()

    def insert_rows(self, rows: Rows) -> range:
        """Add sentences as columns, and return their records' ids."""
        self.edits += 1
        first = self._writer.reserve(sum(rows.sizes))
        self._chunks().add(rows, first)
        self._stage_if_large()
        return range(first, self.next_id)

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
        if sentence.annotation.format == "parses":
            return self._insert_parse(sentence, restrictor, bulk)
        signature, draft = self.signature, sentence.draft
        is_as_read = bulk and not (restrictor or keep_general)
        if is_as_read and sentence.rows and draft and isinstance(signature, OpenSignature):
            for name in dict.fromkeys(draft.types):
                signature.add_type(name)  # a name past the limits fails here, for just one sentence
            if sentence.rows.content is draft:  # the columns cannot tell which feature came first
                for name in dict.fromkeys(name for values in draft.values for name in values):
                    signature.add_feature(name)
            return self.insert_rows(sentence.rows)
        annotation, parts = sentence.annotation, self._graphs(sentence, restrictor)
        if sentence.rows:
            from tfsdb.store.columns.building import spellings_in

            self.spellings |= spellings_in(sentence.rows)
        if keep_general:
            annotation, parts = self._most_general(annotation, parts)
        writer = self._writer
        first = writer.state.next_id
        if parts:
            self.edits += 1
            writer.begin_sentence(annotation, sum(count for _, count in parts))
            self._skeletons.add(first, annotation)
        splits = splits or writer.split([graph for graph, _ in parts])
        pairs = zip(parts, splits, strict=True)
        stored = [(graph, split, range(count)) for (graph, count), split in pairs]
        self._store(stored, first, bulk and not keep_general)
        self._stage_if_large()
        return range(first, writer.state.next_id)

    def _store(self, parts: list[tuple[bytes, Split, range]], sentence: int, bulk: bool) -> None:
        """Add a record for each of some nodes of some graphs, by their indexes."""
        writer, signature = self._writer, self._writer.signature
        first = writer.state.next_id
        writer.add(parts, sentence)
        if not (bulk and parts):
            return
        if all(split for _, split, _ in parts):
            self._indexer.add_members(range(first, writer.state.next_id))
            return
        for graph, split, roots in parts:
            if split:
                self._indexer.add_members(range(first, first + len(roots)))
            else:
                whole = signature.is_open or graphs.is_whole(
                    signature.tables, graph, signature.deleted
                )
                self._indexer.add(graph, roots, first, whole)
            first += len(roots)

    def _stage_if_large(self) -> None:
        if self._writer.view.is_unseen and self._writer.view.written > _STAGE_BYTES:
            self._writer.stage()

    def _roots(self, graph: bytes, count: int) -> list[int]:
        return [0] if count == 1 else graphs.nodes(self._writer.signature.tables, graph, count)

    def _graphs(self, sentence: NewSentence, restrictor: Restrictor | None) -> list[_Rooted]:
        signature, draft, roots = self._writer.signature, sentence.draft, sentence.roots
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
            Structure(self._writer.signature, graph, root)
            for graph, count in parts
            for root in self._roots(graph, count)
        ]
        if self._chunker:
            self._chunker.flush()
        self._generality = self._generality or Generality(self._writer)
        kept = self._generality.choose(structures, self.snapshot, self._delete)
        self.discarded += len(structures) - len(kept)
        if len(kept) == len(structures):
            return annotation, parts
        return annotation.select(kept), [(structures[index].canonical, 1) for index in kept]

    def delete(self, ids: Iterable[int]) -> None:
        """Delete records: all of them, or none if one does not exist."""
        wanted = list(ids)
        self._flush()
        for id_ in wanted:
            self._writer.require(id_)
        if self._generality:
            self._generality.forget()
        self._delete(BitMap(wanted))

    def _delete(self, ids: BitMap) -> None:
        if ids:
            self.edits += 1
            self.removed += len(ids)
            self._indexer.remove(ids)
            self._writer.delete(ids)
            self._skeletons.after_deleting(ids)
