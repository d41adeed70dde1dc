"""Making a chunk's parts from rows. Any thread may do this, as it needs no signature.

The compiled pass over the rows only tells their fields apart. What a field means is then worked out
once for each distinct one, by the same functions that the readers use.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from unicodedata import normalize

from tfsdb.importers import words
from tfsdb.importers.penn import split_label
from tfsdb.importers.rows import Rows, Treebank
from tfsdb.logic.draft import Draft
from tfsdb.logic.quoting import compose_type
from tfsdb.logic.signature import to_text
from tfsdb.store.annotations import CONLLU, PENN, plain_annotation
from tfsdb.store.columns.chunk import RECORDS, TYPE, Holding, Order
from tfsdb.store.columns.interning import Interner
from tfsdb.store.columns.links import Link, complement, either, mask_of
from tfsdb.store.columns.parts import Parts, RowOfPairs
from tfsdb.store.columns.texts import text_parts

_NO_VALUE = "_"
_LABEL, _FORM, _MOTHER = 1, 2, 3
_KEPT_AS = {Treebank.WORDS: CONLLU, Treebank.BRACKETS: PENN}


def build(runs: Sequence[Rows]) -> dict[str, bytes]:
    """The parts of the chunk that holds some runs of one kind, by their names."""
    treebank, sizes = runs[0].treebank, [size for run in runs for size in run.sizes]
    parts = Parts(sum(sizes))
    order = _BUILDERS[treebank](parts, runs)
    form = _KEPT_AS.get(treebank, b"")
    kept = (each for run in runs for each in run.kept)
    texts = (form + k if isinstance(k, bytes) else plain_annotation(k) for k in kept)
    return parts.finish(order, sizes) | text_parts(texts)


class _Fields:
    """The fields of all rows. Each gives a link to its distinct values, and those in NFC."""

    def __init__(self, runs: Sequence[Rows], wanted: Iterable[int], pointer: int) -> None:
        self._interner = Interner(sum(sum(run.sizes) for run in runs), wanted, pointer)
        for run in runs:
            assert isinstance(run.content, bytes)
            self._interner.read(run.content)
        self.pointers = self._interner.pointers

    def __getitem__(self, field: int) -> tuple[Link, list[str]]:
        link, text = self._interner.column(field)
        values = to_text(text).split("\n")[:-1]
        return link, values if text.isascii() else list(map(partial(normalize, "NFC"), values))


def _words(parts: Parts, runs: Sequence[Rows]) -> Order:
    number = words.COLUMNS.index
    names = ("FORM", "LEMMA", "UPOS", "XPOS", "DEPREL", "FEATS", "MISC")
    fields = _Fields(runs, map(number, names), number("HEAD"))
    (form, forms), (lemma, lemmas) = fields[number("FORM")], fields[number("LEMMA")]
    parts.column("FORM", Holding.STRINGS, form, forms)
    if _NO_VALUE in lemmas:  # it is a lemma only of the form `_`
        kept = either(complement(_blank(lemma, lemmas)), _blank(form, forms))
        lemma = lemma.where(kept)
    parts.column("LEMMA", Holding.STRINGS, lemma, lemmas)
    meanings: list[tuple[str, Holding, Callable[[str], str]]] = [
        ("UPOS", Holding.TYPES, compose_type),
        ("XPOS", Holding.STRINGS, str),
        ("DEPREL", Holding.TYPES, compose_type),
    ]
    for feature, holding, meaning in meanings:
        link, values = fields[number(feature)]
        parts.column(
            feature, holding, link, [None if v == _NO_VALUE else meaning(v) for v in values]
        )
    for feature, holding, pairs in (
        ("FEATS", Holding.TYPES, words.features),
        ("MISC", Holding.STRINGS, words.miscellany),
    ):
        link, values = fields[number(feature)]
        parts.bundles(feature, holding, link, [{} if v == _NO_VALUE else pairs(v) for v in values])
    parts.link(RECORDS, "HEAD", fields.pointers, RECORDS)
    return Order.SEQUENCE


def _blank(link: Link, values: list[str]) -> bytes:
    """The rows whose field is `_`."""
    return link.into(
        mask_of(len(values), [values.index(_NO_VALUE) + 1] if _NO_VALUE in values else [])
    )


def _trees(parts: Parts, runs: Sequence[Rows]) -> Order:
    fields = _Fields(runs, (_LABEL, _FORM), _MOTHER)
    label, labels = fields[_LABEL]
    if runs[0].treebank is Treebank.DERIVATIONS:
        parts.column("LABEL", Holding.STRINGS, label, labels)
    else:
        split = [(category, dict(rest)) for category, rest in map(split_label, labels)]
        parts.column("LABEL", Holding.STRINGS, label, [category for category, _ in split])
        for feature in ("FUNC", "INDEX", "GAP"):
            parts.column(feature, Holding.TYPES, label, [rest.get(feature) for _, rest in split])
    parts.column("FORM", Holding.STRINGS, *fields[_FORM])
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


_BUILDERS = {
    Treebank.WORDS: _words,
    Treebank.BRACKETS: _trees,
    Treebank.DERIVATIONS: _trees,
    Treebank.PREDICATIONS: _predications,
}
