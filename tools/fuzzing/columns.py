"""The targets that make columns and read them: the scanners, the interner and a chunk's parts."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import tfsdb
from fuzzing.target import DATA, Target, sample
from tfsdb.errors import collecting
from tfsdb.formats.bookmark import Bookmark
from tfsdb.formats.graph_json import graph_nodes
from tfsdb.importers.rows import Rows
from tfsdb.importers.sources import Source
from tfsdb.logic.draft import assemble
from tfsdb.logic.open import OpenSignature
from tfsdb.search.matches import Matches
from tfsdb.store.annotations import decode_annotation, plain_annotation
from tfsdb.store.columns import dictionary, texts
from tfsdb.store.columns.building import build
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.elision import Elider
from tfsdb.store.columns.graphs import add_names, assembler
from tfsdb.store.columns.interning import Interner
from tfsdb.store.columns.links import Link
from tfsdb.store.columns.reading import Chunks, part_key
from tfsdb.store.disk.environment import Table

SEARCHES = {
    "words.conllu": [
        ["#v & [ UPOS verb, LEMMA ^g.*$ ]", '[ (HEAD)+ #v, FEATS.NUMBER sing, XPOS ~"DT" ]'],
        ["[ FORM #x, DEPREL root ]", '[ NEXT.PREV.LEMMA #x ] | [ MISC.SPACEAFTER "No" ]'],
        ["[ FEATS #x ]", "[ HEAD.FEATS #x ]"],
    ],
    "enhanced.conllu": [
        ["[ @DEPS.(REST)*.FIRST [ DEPREL nsubj, HEAD.LEMMA string ] ] | [ @TOKEN string ]"],
    ],
    "trees.mrg": [
        ['#s & [ DTRS < [ FUNC sbj ], [ LABEL "VP" ], ... > ]', "[ (PARENT)* #s, FORM string ]"],
        ["[ DTRS.(REST)*.FIRST.INDEX #x ]", "[ (NEXT)*.INDEX #x ]"],
    ],
    "treebank": [["[ PRED ^.*$, ARG0 #x & x ]", "[ ARG1 #x, LBL h ]"]],
}
"""For each sample, searches that read most of its chunk. The profile gives MRSs."""
_PLACED = '[ @LABEL string, @START #n, @END > #n ] | [ @META.SENT_ID ^s.*$ ] | [ @FORM "a" ]'
_OF_WORDS: list[dict[str, Any]] = [
    {"grew": "pattern { e: X -> Y; Y [upos, textform, wordform]; X << Y; e.1 <> a }"},
    {"grew": "pattern { X ->> Y; X < Y; X.Number = Y.Number } global { is_projective }"},
    {"grew": "pattern { X [form]; X -[^a]-> * } without { meta.text = a } global { is_forest }"},
]
OF_ANNEXES: dict[str, list[dict[str, Any]]] = {
    "words.conllu": _OF_WORDS,
    "enhanced.conllu": _OF_WORDS,
    "trees.mrg": [{"tregex": "@NP=n <<<1 __ [.. ~n | $ /(P)/#1%x | >: __]"}],
}
"""Searches in the other languages, which read the rest of the annex."""


def _read(source: Source, signature: OpenSignature, in_runs: bool) -> Iterator[object]:
    """The graph and annotation of each sentence, and every message."""
    with collecting() as notices:
        try:
            for item in source.read(signature, None, None, in_runs, {}, Bookmark()):
                if isinstance(item, tfsdb.Error):
                    yield str(item)
                elif isinstance(item, Rows):
                    yield from _stored(item, signature)
                elif in_runs and item.rows:
                    yield from _stored(item.rows, signature)
                else:
                    graph, _ = assemble(signature, item.draft, item.roots, len(item.roots) > 1)
                    yield graph, plain_annotation(item.annotation)
        except tfsdb.InputError as error:
            yield str(error)
    yield notices


def _stored(rows: Rows, signature: OpenSignature) -> Iterator[tuple[bytes, bytes]]:
    chunk = Chunk(1, build([rows]).__getitem__)
    add_names(chunk, signature)
    graphs = assembler(chunk, signature).graphs(range(1, chunk.sentences + 1))
    for graph, kept in zip(graphs, chain(*texts.all_blocks(chunk)), strict=True):
        yield graph, plain_annotation(decode_annotation(kept))


def scanned(format_: str, data: bytes) -> None:
    """The way through a scanner and columns must give just what the reader does."""
    (path := Path("input")).write_bytes(data)
    source, signature = Source("input", path, format_), OpenSignature()
    assert list(_read(source, signature, False)) == list(_read(source, signature, True))


def interned(data: bytes) -> None:
    """Any lines at all, of which Python's `split` tells the fields."""
    lines = [line.split(b"\t") for line in data.split(b"\n")]
    rows = [fields for fields in lines if len(fields) > 1 and fields[0].isdigit()]
    interner = Interner(len(rows), (1, 2, 15), 3)
    interner.read(data + b"\n")
    Link(interner.pointers.data, len(rows), len(rows))
    for field in (1, 2, 15):
        link, text = interner.column(field)
        values = [b"", *text.split(b"\n")[:-1]]
        assert len(set(values)) == len(values)
        for number, fields in enumerate(rows, 1):
            assert values[link[number]] == b"".join(fields[field : field + 1])


class _Stored(NamedTuple):
    """A sample as a database of one chunk."""

    database: tfsdb.Database
    parts: dict[str, bytes]
    searches: list[Matches]


@cache
def _places() -> list[tuple[_Stored, str]]:
    """The name of each part of each sample."""
    places = []
    for name, searches in SEARCHES.items():
        database = tfsdb.open(f"{name}.db", jobs=1)
        with patch.object(dictionary, "_BLOCK_BYTES", 150):
            database.load(DATA / name)
        entries = database._snapshot().view.items(Table.SENTENCES)
        parts = {key.removeprefix(part_key(1)).decode(): value for key, value in entries}
        found = [database.search(patterns) for patterns in [*searches, [_PLACED]]]
        found += [database.search(**search) for search in OF_ANNEXES.get(name, ())]
        stored = _Stored(database, parts, found)
        places += [(stored, part) for part in parts]
    return places


def part(data: bytes) -> None:
    """Read a database in which one part of a chunk, chosen by two bytes, is the rest."""
    (database, parts, searches), damaged = _places()[int.from_bytes(data[:2]) % len(_places())]

    def read(name: str) -> bytes:
        if name not in parts:
            raise tfsdb.DamageError("a part is missing")
        return data[2:] if name == damaged else parts[name]

    database._store.cache.clear()
    with patch.object(Chunks, "open", lambda _, first: Chunk(first, read)):
        for matches in searches:
            with suppress(tfsdb.Error):
                next(matches.iter_ids(), None)
                own = database.signature.features[sum(data) % 4]
                matches.count_by(*matches._request.usual_columns[:4])
                matches.count_by("X.upos" if matches.language == "grew" else [own])
        for record in (database[1], database[min(50, len(database))]):
            graph_nodes(database.signature, record.structure.graph)
            _ = record.meta, record.words, record.structure.subsumes(record.structure)


@cache
def _elider() -> Elider:
    return Elider(Chunk(1, _places()[0][0].parts.__getitem__))


def elided(data: bytes) -> None:
    """Any text comes back exactly, and anything at all can be taken for a shortened one."""
    sentence, text = 1 + sum(data[:20]) % 3, data.replace(b"\0", b"")
    assert _elider().restored(sentence, _elider().shortened(sentence, text)) == text
    _elider().restored(sentence, data.replace(b"\t_", b"\n\0"))


def _parts(is_header: bool) -> Iterator[bytes]:
    for number, (stored, name) in enumerate(_places()):
        if is_header == (not name or name.endswith("/names")):
            yield number.to_bytes(2) + stored.parts[name]


def _sentences() -> list[str]:
    return [f"{one}\n\n{two}\n\n" for one, two in pairwise(sample("words.conllu").split("\n\n"))]


SCANNERS = {
    "conllu-scanner": Target(partial(scanned, "conllu"), _sentences),
    "penn-scanner": Target(partial(scanned, "penn"), lambda: [sample("trees.mrg")]),
    "interner": Target(interned, _sentences),
    "elider": Target(elided, _sentences),
}
DECODERS = {
    "chunk-header": Target(part, partial(_parts, True)),
    "chunk-part": Target(part, partial(_parts, False)),
}
