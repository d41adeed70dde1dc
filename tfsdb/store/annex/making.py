"""Making a chunk's annex: what its sources say that is no part of the records' structures.

`record_features.py` reads it, and docs/format.md lists its tables.
"""

from __future__ import annotations

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, chain
from unicodedata import normalize

from tfsdb.errors import LimitError
from tfsdb.importers import features, words
from tfsdb.importers.rows import Rows, Treebank
from tfsdb.importers.sentence import Annotation
from tfsdb.logic.open import one_spelling
from tfsdb.logic.quoting import compose_feature, compose_type
from tfsdb.logic.signature import to_text
from tfsdb.store.annex import places
from tfsdb.store.columns import fields as row
from tfsdb.store.columns.chunk import RECORDS, SENTENCE, WORDS, Holding
from tfsdb.store.columns.fields import NO_VALUE, Fields
from tfsdb.store.columns.links import Link, in_a_row, mask_of, members
from tfsdb.store.columns.parts import EMPTY, Parts
from tfsdb.store.columns.skeletons import add_positions

_COMMENTS = re.compile(rb"(?:#.*\n)*")
_COMMENT = re.compile(r"^#([^=\n]*)=(.*)", re.MULTILINE)
_MOST_KEYS = 40
"""So many keys of `@META` get a dictionary of their own."""
_LONGEST_KEY = 100
"""Such a key is part of a name in LMDB, which has at most 511 bytes."""
_MOST_WORDS = 1 << 17


def add_annex(parts: Parts, runs: Sequence[Rows], fields: Fields | None) -> None:
    parts.begin_annex()
    parts.nodes(SENTENCE, sum(len(run.sizes) for run in runs))
    _meta(parts, [meta for run in runs for meta in _metas(run)])
    if fields and fields.treebank is Treebank.WORDS:
        _words(parts, fields)
    elif fields and fields.treebank is Treebank.BRACKETS:
        _brackets(parts, fields)
    else:
        _annotated(parts, runs)


def _metas(run: Rows) -> Iterator[dict[str, str]]:
    """What `features.meta_of` gives each sentence, but for a text that no comment has."""
    shared = _as_lines(run.fields)
    for index, kept in enumerate(run.kept):
        if index in run.inherited:
            shared = _as_lines(run.inherited[index] | run.fields)
        if isinstance(kept, Annotation):
            yield features.meta_of(kept)
            continue
        if run.comments is not None:
            pairs = list(run.comments.items())
        elif run.treebank is Treebank.BRACKETS:
            name = _composed(kept.partition(b"\0")[0])
            pairs = [("sent_id", features.one_line(name))] if kept else []
        else:
            comments = _COMMENTS.match(kept)
            pairs = _COMMENT.findall(_composed(comments[0] if comments else b""))
        yield {_key(key): value.strip() for key, value in pairs} | shared


def _as_lines(fields: dict[str, str]) -> dict[str, str]:
    return {key: features.one_line(value) for key, value in fields.items()}


@lru_cache(maxsize=1 << 10)
def _key(written: str) -> str:
    return compose_feature(written.strip())


def _composed(text: bytes) -> str:
    return text.decode() if text.isascii() else normalize("NFC", to_text(text))


def _meta(parts: Parts, metas: list[dict[str, str]]) -> None:
    parts.nodes("meta", len(metas), Holding.BUNDLES)
    counts = Counter(chain.from_iterable(metas))
    if counts["TEXT"] < sum(map(bool, metas)):
        del counts["TEXT"]  # a search then takes it from the sentences
    short = [key for key, _ in counts.most_common() if len(key) < _LONGEST_KEY]
    for number, key in enumerate(short[:_MOST_KEYS]):
        table, values = f"meta {number}", [meta.get(key) for meta in metas]
        link = parts.renumbering(table, Holding.STRINGS, values, compress=True)
        parts.link("meta", key, link, table)
        del counts[key]
    if counts:
        rare = [{key: meta[key] for key in meta if key in counts} for meta in metas]
        texts = chain.from_iterable(meta.values() for meta in rare)
        rows = parts.dictionary("meta values", Holding.STRINGS, texts, compress=True)
        parts.pairs("meta", ([(k, "meta values", rows[v]) for k, v in m.items()] for m in rare))


def _words(parts: Parts, fields: Fields) -> None:
    parts.nodes(WORDS, parts.records + len(fields.empty) + fields.ends.rows)
    if fields.empty:
        sentences, afters, _ = zip(*fields.empty, strict=True)
        parts.link(EMPTY, SENTENCE, Link.of(sentences, fields.ends.rows), SENTENCE)
        parts.link(EMPTY, "after", Link.of(afters, parts.records), RECORDS)
    for column in ("UPOS", "DEPREL"):
        _spellings(parts, column.lower(), *fields.named(column))
    bundles = [words.written_features(value) for value in fields.named("FEATS")[1]]
    if any(bundles):
        parts.table_of_bundles("written feats", Holding.STRINGS, list(filter(None, bundles)))
    _tokens(parts, fields)
    _dependencies(parts, fields)


def _spellings(parts: Parts, types: str, link: Link, values: list[str]) -> None:
    """A column of types as its file has it: by type, unless one is spelled in two ways."""
    written = sorted(set(values) - {NO_VALUE}, key=lambda v: one_spelling(compose_type(v)))
    table, target = f"written {types}", f"written {types} values"
    if written and len(written) == parts.tables[types].rows:
        parts.nodes(table, len(written))
        parts.link(table, "of type", parts.renumbering(target, Holding.STRINGS, written), target)
    elif written:
        rows = parts.renumbering(
            target, Holding.STRINGS, [None if v == NO_VALUE else v for v in values]
        )
        parts.nodes(table, link.rows)
        parts.link(table, "of word", link.then(rows), target)


def _tokens(parts: Parts, fields: Fields) -> None:
    if fields.tokens:
        spans, forms = zip(*fields.tokens, strict=True)
        parts.nodes("tokens", len(spans))
        parts.link("tokens", "first", Link.of((s[0] for s in spans), parts.records), RECORDS)
        parts.link("tokens", "last", Link.of((s[-1] for s in spans), parts.records), RECORDS)
        form = parts.renumbering("token forms", Holding.STRINGS, forms)
        parts.link("tokens", "form", form, "token forms")


def _dependencies(parts: Parts, fields: Fields) -> None:
    """A row for each item of DEPS. One whose head is no node of its sentence has no governor."""
    link, values = fields.named("DEPS")
    listed = [[] if value == NO_VALUE else value.split("|") for value in values]
    pairs = [item.partition(":") for items in listed for item in items]
    if not pairs:
        return
    try:
        owners, items = places.spread(link, Link.of(accumulate(map(len, listed)), len(pairs)))
    except OverflowError:
        raise LimitError("the column DEPS has millions of items in a few sentences") from None
    of_empty = Link.of((node.sentence for node in fields.empty), fields.ends.rows)
    sentences = owners.then(in_a_row(fields.ends.rows, fields.sentence_of, of_empty))
    numbers = (int(h) + 1 if h.isdecimal() and len(h) < 6 else 0 for h, _, _ in pairs)
    heads = items.then(Link.of(numbers, _MOST_WORDS))
    governors = places.in_sentences(sentences, heads, fields.ends, link.rows)
    if fields.empty:
        rows = {(e.sentence, e.fields[0]): n for n, e in enumerate(fields.empty, parts.records + 1)}
        dotted = mask_of(len(pairs), [n for n, pair in enumerate(pairs, 1) if "." in pair[0]])
        wanted: array[int] = members(items.into(dotted))
        found = {n: rows.get((sentences[n], pairs[items[n] - 1][0]), 0) for n in wanted}
        governors = governors.replacing(found)
    relations = [relation if colon else head for head, colon, relation in pairs]
    parts.nodes("deps", owners.rows)
    parts.link("deps", "dependent", in_a_row(governors.targets, owners), WORDS)
    parts.link("deps", "governor", governors, WORDS)
    relation = items.then(parts.renumbering("deps values", Holding.STRINGS, relations))
    parts.link("deps", "written", relation, "deps values")


def _brackets(parts: Parts, fields: Fields) -> None:
    """The label of an empty element has its trace's index in the rows, but not in the file."""
    (label, labels), (silent, plain) = fields[row.LABEL], fields[row.SILENT]
    both = len(plain) + len(labels)
    shifted = label.then(in_a_row(both, range(len(plain) + 1, both + 1)))
    rows = parts.renumbering("labels", Holding.STRINGS, plain + labels)
    parts.nodes("written", parts.records)
    parts.link("written", "label", in_a_row(both, silent).otherwise(shifted).then(rows), "labels")
    parts.link("written", "silent", silent.then(rows.part(0, len(plain))), "labels")


def _annotated(parts: Parts, runs: Sequence[Rows]) -> None:
    """The labels and positions of derivations and MRS."""
    labels: list[str | None] = []
    positions: list[Sequence[int] | None] = []
    for kept, size in ((k, n) for run in runs for k, n in zip(run.kept, run.sizes, strict=True)):
        annotation = kept if isinstance(kept, Annotation) else Annotation()
        labels += list(map(features.one_line, annotation.labels)) or [None] * size
        positions += features.positions_of(annotation) or [None] * size
    parts.nodes("written", parts.records)
    parts.link("written", "label", parts.renumbering("labels", Holding.STRINGS, labels), "labels")
    parts.nodes("annotated", parts.records)
    add_positions(parts, "annotated", positions)
