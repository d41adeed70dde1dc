"""Making a chunk's parts from rows. Any thread may do this, as it needs no signature.

The compiled pass over the rows only tells their fields apart. What a field means is then worked out
once for each distinct one, by the same functions that the readers use.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from tfsdb.importers import words
from tfsdb.importers.dialects.labels import split_label
from tfsdb.importers.rows import Rows, Treebank
from tfsdb.logic.draft import Draft
from tfsdb.logic.quoting import compose_feature, compose_type
from tfsdb.store.annex.making import add_annex
from tfsdb.store.annotations import CONLLU, PENN, fields_prefix, plain_annotation
from tfsdb.store.columns.chunk import RECORDS, TYPE, Chunk, Holding, Order
from tfsdb.store.columns.fields import EXTRAS, FORM, LABEL, LEMMA, NO_VALUE, Fields
from tfsdb.store.columns.links import Link, complement, either, mask_of
from tfsdb.store.columns.parts import EMPTY, Parts, RowOfPairs
from tfsdb.store.columns.texts import text_parts

_TYPED = ("UPOS", "DEPREL", "FEATS")
_KEPT_AS = {Treebank.WORDS: CONLLU, Treebank.BRACKETS: PENN}

Spellings = set[tuple[str, str]]
"""(path, name) for types as their files spell them."""


def build(runs: Sequence[Rows], spellings: Spellings | None = None) -> dict[str, bytes]:
    """The parts of the chunk that holds some runs of one kind, by their names."""
    treebank, sizes = runs[0].treebank, [size for run in runs for size in run.sizes]
    parts, fields = Parts(sum(sizes)), None
    if treebank is Treebank.PREDICATIONS:
        order = _predications(parts, runs)
    else:
        fields = Fields(runs)
        order = _words(parts, fields) if treebank is Treebank.WORDS else _trees(parts, fields)
        if spellings is not None:
            spellings.update(_spellings(fields))
    add_annex(parts, runs, fields)
    stored = parts.finish(order, sizes)
    texts = (text for run in runs for text in _texts(run))
    return stored | text_parts(Chunk(1, stored.__getitem__), texts)


def spellings_in(rows: Rows) -> Spellings:
    """What `build` would note of rows that are not stored."""
    return _spellings(Fields([rows])) if rows.treebank in _KEPT_AS else set()


def _texts(run: Rows) -> Iterator[tuple[bytes, bytes]]:
    """Each sentence's stored annotation, as its `fields_prefix` and the rest."""
    form, prefix = _KEPT_AS.get(run.treebank, b""), fields_prefix(run.fields)
    for index, kept in enumerate(run.kept):
        if index in run.inherited:
            prefix = fields_prefix(run.inherited[index] | run.fields)
        yield (prefix, form + kept) if isinstance(kept, bytes) else (b"", plain_annotation(kept))


def _spellings(fields: Fields) -> Spellings:
    if fields.treebank is Treebank.BRACKETS:
        labels = map(split_label, fields[LABEL][1])
        return {("FUNC", name) for label in labels for name in label.functions}
    if fields.treebank is not Treebank.WORDS:
        return set()
    tags, relations, bundles = (fields.named(name)[1] for name in _TYPED)
    found = {("UPOS", tag) for tag in tags} | {("DEPREL", relation) for relation in relations}
    for pair in set("|".join(bundles).split("|")):
        name, _, values = pair.partition("=")
        path = f"FEATS.{compose_feature(name.strip())}"
        found.update((path, value) for value in values.strip().split(","))
    return found


def _words(parts: Parts, fields: Fields) -> Order:
    if fields.empty:
        parts.nodes(EMPTY, len(fields.empty))
    (form, forms), (lemma, lemmas) = fields.named("FORM"), fields.named("LEMMA")
    parts.column("FORM", Holding.STRINGS, form, forms)
    if NO_VALUE in lemmas:  # it is a lemma only of the form `_`
        kept = either(complement(_blank(lemma, lemmas)), _blank(form, forms))
        lemma = lemma.where(kept)
    parts.column("LEMMA", Holding.STRINGS, lemma, lemmas)
    meanings: list[tuple[str, Holding, Callable[[str], str]]] = [
        ("UPOS", Holding.TYPES, compose_type),
        ("XPOS", Holding.STRINGS, str),
        ("DEPREL", Holding.TYPES, compose_type),
    ]
    for feature, holding, meaning in meanings:
        link, values = fields.named(feature)
        parts.column(
            feature, holding, link, [None if v == NO_VALUE else meaning(v) for v in values]
        )
    for feature, holding, pairs in (
        ("FEATS", Holding.TYPES, words.features),
        ("MISC", Holding.STRINGS, words.miscellany),
    ):
        link, values = fields.named(feature)
        parts.bundles(feature, holding, link, [{} if v == NO_VALUE else pairs(v) for v in values])
    link, values = fields[EXTRAS]
    extras = list(map(words.extra_columns, values))
    for place, name in enumerate(sorted({name for extra in extras for name in extra})):
        strings = [extra.get(name) for extra in extras]
        parts.column(name, Holding.STRINGS, link, strings, f"column {place}")
    parts.link(RECORDS, "HEAD", fields.pointers, RECORDS)
    return Order.SEQUENCE


def _blank(link: Link, values: list[str]) -> bytes:
    """The rows whose field is `_`."""
    return link.into(mask_of(len(values), [n for n, v in enumerate(values, 1) if v == NO_VALUE]))


def _trees(parts: Parts, fields: Fields) -> Order:
    label, labels = fields[LABEL]
    if fields.treebank is Treebank.DERIVATIONS:
        parts.column("LABEL", Holding.STRINGS, label, labels)
    else:
        split = list(map(split_label, labels))
        parts.column("LABEL", Holding.STRINGS, label, [each.category for each in split])
        for feature in ("FUNC", "INDEX", "GAP"):
            parts.column(feature, Holding.TYPES, label, [each.types.get(feature) for each in split])
        parts.column("NOTE", Holding.STRINGS, label, [each.note for each in split])
        parts.bundles("MISC", Holding.STRINGS, label, [each.misc for each in split])
    parts.column("LEMMA", Holding.STRINGS, *fields[LEMMA])
    parts.column("FORM", Holding.STRINGS, *fields[FORM])
    parts.link(RECORDS, "PARENT", fields.pointers, RECORDS)
    return Order.TREE


def _predications(parts: Parts, runs: Sequence[Rows]) -> Order:
    """Variables, their properties and the values of those are all rows of one table of nodes."""
    drafts = [(run.content, run.sizes[0]) for run in runs if isinstance(run.content, Draft)]
    names = [name for draft, size in drafts for name in draft.types[size:]]
    types = parts.dictionary("types", Holding.TYPES, names)
    parts.nodes("nodes", len(names))
    parts.link("nodes", TYPE, Link.of(map(types.__getitem__, names), len(types)), "types")
    predications = [values for draft, size in drafts for values in draft.values[:size]]
    strings = {
        feature: parts.dictionary(
            feature.lower(),
            Holding.STRINGS,
            (str(p[feature]) for p in predications if feature in p),
        )
        for feature in ("PRED", "CARG")
    }
    records: list[RowOfPairs] = []
    nodes: list[RowOfPairs] = []
    for draft, size in drafts:
        shift = len(nodes) + 1 - size
        rows = [
            [
                (name, name.lower(), strings[name][value])
                if isinstance(value, str)
                else (name, "nodes", value + shift)
                for name, value in values.items()
            ]
            for values in draft.values
        ]
        records += rows[:size]
        nodes += rows[size:]
    parts.pairs(RECORDS, records)
    parts.pairs("nodes", nodes)
    return Order.SET
