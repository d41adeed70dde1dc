"""The matches in a chunk that its columns cannot decide, found in its sentences' graphs."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice

from tfsdb.search.program import Program
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.links import members
from tfsdb.store.columns.reading import Sentences

_SENTENCES_AT_ONCE = 128
_MATCHES_AT_ONCE = 256


class Backtracking:
    """As `joining.Loops`. `masks` has the candidates of each pattern, and of each `without`."""

    def __init__(
        self,
        chunk: Chunk,
        sentences: Sentences,
        masks: list[bytes],
        program: Program,
        tick: Callable[[], None],
    ) -> None:
        self._width = program.width
        self._rows = chain.from_iterable(_matches(chunk, sentences, masks, program, tick))

    def take(self, most: int) -> array[int]:
        return array("I", islice(self._rows, most * self._width))

    def tally(self) -> tuple[array[int], array[int]]:
        firsts = Counter(islice(self._rows, 0, None, self._width))
        return array("I", firsts), array("Q", firsts.values())


def _matches(
    chunk: Chunk,
    sentences: Sentences,
    masks: list[bytes],
    program: Program,
    tick: Callable[[], None],
) -> Iterator[Iterator[int]]:
    matcher, ends = program.matcher(tick), chunk.ends
    numbers = [
        number
        for number in range(1, ends.rows + 1)
        if all(
            1 in mask[ends[number - 1] + 1 : ends[number] + 1] for mask in masks[: program.width]
        )
    ]
    for start in range(0, len(numbers), _SENTENCES_AT_ONCE):
        tick()
        some = numbers[start : start + _SENTENCES_AT_ONCE]
        rows, slots, roots, bounds = array("I"), array("I"), array("I"), array("I", [0])
        for slot, number in enumerate(some):
            first, end = ends[number - 1] + 1, ends[number] + 1
            for mask in masks:
                roots += members(mask[first:end])
                rows += members(mask[first:end], first)
                bounds.append(len(rows))
            slots.extend([slot] * (len(rows) - len(slots)))
        matcher.load(sentences.graphs(some), rows, slots, roots, bounds)
        while found := matcher.run(_MATCHES_AT_ONCE):
            yield map(rows.__getitem__, found)
