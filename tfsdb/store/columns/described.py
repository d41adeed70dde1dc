"""Reading the annotations of stored sentences, a skeleton's worth at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby

from pyroaring import BitMap

from tfsdb.deadline import check_time
from tfsdb.errors import LimitError
from tfsdb.importers.sentence import Annotation
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.structure import Structure
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.graphs import add_names, assembler
from tfsdb.store.columns.skeletons import Described, build_skeleton, continues
from tfsdb.store.record import Record

_Records = Callable[[Iterable[int]], Iterator[Record]]


def described(records: _Records, ids: BitMap, live: BitMap) -> Iterator[list[Described]]:
    """The sentences of some live ids, in groups between whose sentences no other is live."""
    group: list[Described] = []
    for _, members in groupby(records(ids), lambda record: record.sentence.first):
        check_time()
        record = next(members)
        sentence = Described(record.sentence.first, with_forms(record))
        if not continues([sentence], sentence):
            cause = f"the sentence of record {record.id} has too many records for `@` features"
            raise LimitError(cause)
        if group and (
            live.range_cardinality(group[-1].end, sentence.first) or not continues(group, sentence)
        ):
            yield group
            group = []
        group.append(sentence)
    if group:
        yield group


def with_forms(record: Record) -> Annotation:
    """The annotation of a treebank leaves the forms to the structures."""
    annotation = record.sentence.annotation
    if annotation.format not in ("conllu", "penn"):
        return annotation
    own = record.structure
    forms: list[str | None] = [None] * len(annotation.labels)
    for node, id_ in (record.links or {own.node: record.id}).items():
        form = Structure(own.signature, own.graph, node).get("FORM")
        forms[id_ - record.sentence.first] = None if form is None else form.string
    return replace(annotation, values={"@FORM": forms})


def agree(stored: Chunk, sentences: list[Described]) -> bool:
    """Whether a skeleton gives some sentences the features that their annotations do."""
    fresh = Chunk(sentences[0].first, build_skeleton(sentences).__getitem__)
    names = OpenSignature()
    graphs = []
    for chunk in (fresh, stored):
        add_names(chunk, names)
        if any(
            shape.is_dictionary and not chunk.dictionary(t).is_sound()
            for t, shape in chunk.tables.items()
        ):
            return False
        if sentences[-1].end > chunk.ids.stop:
            return False
        numbers = [chunk.sentence_of[sentence.first - chunk.first + 1] for sentence in sentences]
        graphs.append(assembler(chunk, names).graphs(numbers))
    return graphs[0] == graphs[1]
