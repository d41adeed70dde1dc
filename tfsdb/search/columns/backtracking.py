"""The matches in a chunk that its columns cannot decide, found in its sentences' graphs."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import chain, islice

from tfsdb.search.columns.joining import by_sentence
from tfsdb.search.graphs.matcher import Matcher
from tfsdb.search.graphs.program import Program
from tfsdb.search.tallies import picked
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.links import both, mask_of, members

_SENTENCES_AT_ONCE = 128
_MATCHES_AT_ONCE = 256

Load = Callable[[Matcher, "array[int]", "list[array[int]]"], None]
"""Gives the matcher the graphs of some sentences, and their candidates from `by_sentence`."""


class Backtracking:
    """As `joining.Loops`. `masks` has the candidates of each pattern, and of each `without`."""

    def __init__(
        self,
        chunk: Chunk,
        load: Load,
        masks: list[bytes],
        program: Program,
        tick: Callable[[], None],
    ) -> None:
        self._stride = program.width + program.notes
        self._rows = chain.from_iterable(_matches(chunk, load, masks, program, tick))

    def take(self, most: int, slots: list[int]) -> list[array[int]]:
        rows = array("I", islice(self._rows, most * self._stride))
        return [rows[slot :: self._stride] for slot in slots]

    def count(self) -> int:
        return sum(1 for _ in islice(self._rows, 0, None, self._stride))

    def firsts(self, rows: int) -> bytes:
        return mask_of(rows, islice(self._rows, 0, None, self._stride))


def _matches(
    chunk: Chunk, load: Load, masks: list[bytes], program: Program, tick: Callable[[], None]
) -> Iterator[array[int]]:
    matcher, stride = program.matcher(tick), program.width + program.notes
    numbers = members(reduce(both, map(chunk.sentence_of.image, masks[: program.width])))
    for start in range(0, len(numbers), _SENTENCES_AT_ONCE):
        tick()
        some = numbers[start : start + _SENTENCES_AT_ONCE]
        load(matcher, some, candidates := by_sentence(masks, chunk.ends, some))
        while found := matcher.run(_MATCHES_AT_ONCE):
            for slot in range(program.width):
                found[slot::stride] = picked(candidates[0], found[slot::stride])
            yield found
