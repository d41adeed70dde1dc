"""The chunks of one snapshot, and reading records from them.

What only records need is imported when one is read, as a count reads none.
"""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import partial

from pyroaring import BitMap

from tfsdb.errors import DamageError
from tfsdb.kernel import codec, graphs
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure
from tfsdb.store.cache import Cache
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.disk.access import TableReader
from tfsdb.store.disk.seal import number_key
from tfsdb.store.record import Record, Sentence, Stored
from tfsdb.store.state import State

_DERIVED_BYTES = 24
"""About what the links that are not stored take for each record."""


def part_key(first: int, name: str = "") -> bytes:
    """The key of a chunk's part in the table of sentences."""
    return b"%b/%b" % (number_key(first), name.encode())


class Sentences:
    """A chunk whose tables are all in memory, so that it gives any sentence's graph."""

    def __init__(self, chunk: Chunk, signature: Signature) -> None:
        from tfsdb.store.columns.graphs import assembler
        from tfsdb.store.columns.texts import block_ends

        if not isinstance(signature, OpenSignature):
            raise chunk.damage()
        self.ids = chunk.ids
        self.graphs = assembler(chunk, signature).graphs
        self.block_ends = block_ends(chunk)
        self._ends, self._sentence_of = chunk.ends, chunk.sentence_of

    def at(self, id_: int) -> int:
        """The sentence that has a record. Sentences count from 1."""
        if id_ not in self.ids:
            raise DamageError(f"record {id_} is missing from its chunk; see `tfsdb check`")
        return self._sentence_of[id_ - self.ids.start + 1]

    def ids_of(self, sentence: int) -> range:
        return self.ids[self._ends[sentence - 1] : self._ends[sentence]]

    def having(self, ids: BitMap) -> list[int]:
        """The sentences that have any of some records."""
        first, last = self.at(ids.min()), self.at(ids.max())
        if len(ids) == ids.max() - ids.min() + 1:
            return list(range(first, last + 1))
        return list(dict.fromkeys(map(self.at, ids)))


class Chunks:
    """The records of a snapshot that are stored as columns."""

    def __init__(self, view: TableReader, state: State, signature: Signature, cache: Cache) -> None:
        self._view, self._state, self._signature, self._cache = view, state, signature, cache

    def open(self, first: int) -> Chunk:
        """A chunk that has read nothing but its header."""
        part, start = self._view.part, part_key(first)
        return Chunk(first, lambda name: part(start + name.encode()))

    def first_of(self, id_: int) -> int:
        chunks = self._state.chunks
        return chunks[chunks.rank(id_) - 1]

    def groups(self, ids: BitMap) -> Iterator[tuple[int, BitMap]]:
        """For each chunk that has some of the ids: its first id, and those that it has."""
        state = self._state
        ids, start = ids & state.columnar, 0
        while ids and start <= ids.max():
            position = state.chunks.rank(ids.next_set_bit(start))
            first = state.chunks[position - 1]
            start = state.chunks[position] if position < len(state.chunks) else state.next_id
            yield first, ids & BitMap(range(first, start))

    def sentences(self, first: int) -> Sentences:
        found: Sentences = self._cache.get(("chunk", first), self._read_sentences)
        return found

    def _read_sentences(self, key: tuple[str, int]) -> tuple[Sentences, int]:
        stored, sizes = self.open(key[1]).read, list[int]()

        def read(name: str) -> bytes:
            sizes.append(len(part := stored(name)))
            return part

        sentences = Sentences(Chunk(key[1], read), self._signature)
        return sentences, sum(sizes) + _DERIVED_BYTES * len(sentences.ids)

    def _block(self, first: int, number: int, sentences: range) -> list[bytes]:
        from tfsdb.store.columns.elision import Elider
        from tfsdb.store.columns.texts import read_block

        def read(_: object) -> tuple[list[bytes], int]:
            chunk = self.open(first)
            elider = self._cache.get(
                ("elider", first), lambda _: (made := Elider(chunk), made.size)
            )
            block = read_block(chunk, number, sentences, elider)
            return block, sum(map(len, block)) + 50 * len(block)

        found: list[bytes] = self._cache.get(("text", first, number), read)
        return found

    def text_blocks(self) -> Iterator[list[bytes]]:
        """The stored annotations of all chunks' sentences, a block at a time."""
        from tfsdb.store.columns.texts import all_blocks

        for chunk in map(self.open, self._state.chunks):
            yield from all_blocks(chunk)

    def records(self, ids: Iterable[int]) -> Iterator[Record]:
        """The records of ids that are known to be live."""
        sentences: Sentences | None = None
        own, held = range(0), (0, 0)
        for id_ in ids:
            if id_ not in own:
                if sentences is None or id_ not in sentences.ids:
                    sentences = self.sentences(self.first_of(id_))
                number, ends = sentences.at(id_), sentences.block_ends
                index = bisect_left(ends, number) - 1
                if held != (wanted := (sentences.ids.start, index)):
                    numbers = range(ends[index] + 1, ends[index + 1] + 1)
                    block, held = self._block(*wanted, numbers), wanted
                own = sentences.ids_of(number)
                sentence = Sentence(own.start, block[number - ends[index] - 1])
                (graph,) = sentences.graphs([number])
            yield Record(
                id_, sentence, partial(_structure, self._signature, graph, id_ - own.start)
            )

    def stored(self, ids: array[int]) -> Stored:
        """Records as the kernel checks them, for ascending ids."""
        codes, roots = list[bytes](), array("I")
        for first, part in self.groups(BitMap(ids)):
            sentences = self.sentences(first)
            numbers = sentences.having(part)
            encoded = (codec.encode(self._signature.shapes, g) for g in sentences.graphs(numbers))
            remaining, own = zip(numbers, encoded, strict=True), range(0)
            for id_ in part:
                if id_ not in own:
                    number, code = next(remaining)
                    own = sentences.ids_of(number)
                codes.append(code)
                roots.append(id_ - own.start)
        return [None] * len(ids), codes, roots


def _structure(signature: Signature, graph: bytes, root: int) -> Structure:
    return Structure(signature, graph, graphs.position(signature.shapes, graph, root) or 0)
