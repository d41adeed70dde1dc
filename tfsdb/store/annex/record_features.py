"""The recipe for the `@` features of a treebank, which follow from its columns and its annex.

The table `WORDS` has the features of the records, and of the empty nodes after them. A name in
lower case is a link that no pattern can spell, such as `written upos` for UPOS in its file's case.
"""

from __future__ import annotations

from tfsdb.logic.quoting import compose_type
from tfsdb.store.annex import places, recipes
from tfsdb.store.annex.recipes import Made, Step, link_of, rows_in, stored, through
from tfsdb.store.columns.chunk import (
    LIST_TYPES,
    OF_RECORD,
    POSITIONS,
    RECORDS,
    SENTENCE,
    TYPE,
    WORDS,
    Chunk,
    Holding,
    Order,
)
from tfsdb.store.columns.links import Link, both, complement, in_a_row

EMPTY, DEPS, META = "empty", "deps", "meta"
_CELLS = "cells of deps"
_IN_A_TREE = ("PARENT", "DTRS", "NEXT", "PREV")


def recipe(chunk: Chunk, table: str, feature: str) -> Made:
    if chunk.order == Order.SKELETON:
        return None
    chunk.open_annex()
    if table == RECORDS:
        return _of_record(chunk, feature.removeprefix(OF_RECORD + "@"))
    if table == WORDS:
        return _of_word(chunk, feature)
    if table == DEPS:
        return _of_dependency(chunk, feature)
    if table == _CELLS:
        return _of_cell(chunk, feature)
    return _texts(chunk) if (table, feature) == (META, "TEXT") else None


def _of_record(chunk: Chunk, name: str) -> Made:
    are_words = chunk.order == Order.SEQUENCE
    if name == "META" and META in chunk.tables:
        return chunk.sentence_of, META
    if name == "FORM" or (name in _IN_A_TREE and chunk.order == Order.TREE):
        return chunk.step(RECORDS, name)
    if name == "LABEL" and not are_words:
        return stored(chunk, "written", "label")
    if name in ("START", "END"):
        return _position(chunk, name == "END")
    if name == "TOKEN" and "tokens" in chunk.tables:
        return through(token_of(chunk), chunk.step("tokens", "form"))
    if name in ("LABEL", "DEPS") and are_words:
        step = stored(chunk, WORDS, f"{OF_RECORD}@{name}")
        return step and (step[0].part(0, chunk.size), step[1])
    return None


def _position(chunk: Chunk, is_end: bool) -> Step | None:
    if chunk.order == Order.SEQUENCE:
        return places.ranks(chunk.ends, recipes.positions(chunk), is_end), POSITIONS
    if "written" not in chunk.tables:
        return None
    if "annotated" in chunk.tables:
        return chunk.step("annotated", OF_RECORD + ("@END" if is_end else "@START"))
    names, form = recipes.positions(chunk), chunk.step(RECORDS, "FORM")
    silent = recipes.having(link_of(chunk, "written", "silent", "labels"))
    words = both(recipes.having(form[0]), complement(silent)) if form else bytes(chunk.size + 1)
    parent, nodes = link_of(chunk, RECORDS, "PARENT", RECORDS), recipes.everything(chunk.size)
    spans = places.spans(chunk.ends, parent, nodes, words, names.rows, runs_on=False)
    return spans[is_end].then(names), POSITIONS


def token_of(chunk: Chunk) -> Link:
    """From each word of a multiword token to that token."""
    first, last = (link_of(chunk, "tokens", end, RECORDS) for end in ("first", "last"))
    tokens = {row: n for n in range(1, first.rows + 1) for row in range(first[n], last[n] + 1)}
    return in_a_row(first.rows, chunk.size).replacing(tokens)


def _of_word(chunk: Chunk, feature: str) -> Made:
    empty, sentences = rows_in(chunk, EMPTY), chunk.sentences
    if feature == SENTENCE:
        own = link_of(chunk, EMPTY, SENTENCE, SENTENCE)
        return in_a_row(sentences, chunk.sentence_of, own, range(1, sentences + 1)), SENTENCE
    if feature.startswith("written "):
        return _as_written(chunk, feature)
    if feature == OF_RECORD + "@DEPS":
        return _lists(chunk)[0] if DEPS in chunk.tables else None
    if feature == OF_RECORD + "@META":
        return link_of(chunk, WORDS, SENTENCE, SENTENCE), META
    if feature == OF_RECORD + "@LABEL":
        relation = chunk.step(WORDS, "written deprel")
        if relation and recipes.having(relation[0]).count(1) == chunk.size and not empty:
            return relation
        blank = in_a_row(1, Link(b"\0" + b"\1" * chunk.size, chunk.size, 1), empty + sentences)
        chunk.define("no relation", Holding.STRINGS, 1, b"_\n")
        return recipes.first_of(chunk, "labels", [relation, (blank, "no relation")])
    feature = "FORM" if feature == OF_RECORD + "@FORM" else feature
    target = chunk.target(RECORDS, feature) or (chunk.target(EMPTY, feature) if empty else None)
    if not target:
        return None
    wider = WORDS if target == RECORDS else target

    def link() -> Link:
        own = link_of(chunk, EMPTY, feature, target) if empty else 0
        records = link_of(chunk, RECORDS, feature, target)
        return in_a_row(rows_in(chunk, wider), records, own, sentences)

    return link, wider


def _as_written(chunk: Chunk, table: str) -> Step | None:
    """UPOS, DEPREL or FEATS with its values as strings. The table has the link's name."""
    if table not in chunk.tables:
        return None
    types = table.removeprefix("written ")
    if by_word := chunk.step(table, "of word"):
        return in_a_row(by_word[0].targets, by_word[0], chunk.sentences), by_word[1]
    link = link_of(chunk, WORDS, types.upper(), types)
    if link.targets != rows_in(chunk, table):
        raise chunk.damage()
    if types == "feats":
        return link, table
    step = chunk.step(table, "of type")
    if step and step[0].data == in_a_row(link.targets, range(1, link.targets + 1)).data:
        return link, step[1]
    return through(link, step)


def _lists(chunk: Chunk) -> tuple[Step, Step]:
    """The steps from each word to its list of dependencies, and from each cell to its rest."""
    firsts, rests = places.lists_by(link_of(chunk, DEPS, "dependent", WORDS))
    chunk.define(_CELLS, Holding.NODES, rests.rows)
    return (firsts, _CELLS), (rests, _CELLS)


def _of_cell(chunk: Chunk, feature: str) -> Made:
    count = rows_in(chunk, DEPS)
    if feature == TYPE:
        types = chunk.define("lists", Holding.TYPES, 2, LIST_TYPES)
        return Link(b"\0" + b"\1" * count + b"\2" * count, 2 * count, 2), types
    if feature == "FIRST":
        return in_a_row(count, range(1, count + 1), count), DEPS
    return _lists(chunk)[1] if feature == "REST" else None


def _of_dependency(chunk: Chunk, feature: str) -> Made:
    if feature == "DEPREL":
        relation = chunk.step(DEPS, "written")
        return recipes.mapped(chunk, relation, "deps types", compose_type, Holding.TYPES)
    if feature == "HEAD":
        governor = link_of(chunk, DEPS, "governor", WORDS)
        words = recipes.everything(governor.targets - chunk.sentences) + bytes(chunk.sentences)
        return governor.where(governor.into(words)), WORDS
    if feature == SENTENCE:
        return through(link_of(chunk, DEPS, "dependent", WORDS), chunk.step(WORDS, SENTENCE))
    return None


def _texts(chunk: Chunk) -> Step:
    """Each sentence's text, where the annex lacks it, as not all sentences came with one."""
    from tfsdb.importers.features import one_line
    from tfsdb.store.annotations import decode_annotation, without_fields
    from tfsdb.store.columns.texts import all_blocks

    found: list[str | None] = []
    for block in all_blocks(chunk):
        for kept in block:
            text = decode_annotation(kept).text if without_fields(kept)[1:] else None
            found.append(text and one_line(text))
    return recipes.dictionary_of(chunk, "texts", found), "texts"
