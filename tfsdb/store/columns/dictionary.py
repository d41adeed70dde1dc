"""A dictionary: the distinct strings, or names of types, that one column of a chunk has."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from tfsdb.errors import DamageError
from tfsdb.store.columns import lines

_BLOCK_BYTES = 16_300
"""A block then fills four of LMDB's pages."""

Fences = Sequence[Sequence[bytes] | Sequence[int]]
"""For each block but the first: its first value, and how many values lie before it."""


def into_blocks(text: bytes) -> tuple[list[bytes], Fences]:
    """Cut sorted lines into blocks."""
    blocks, firsts, counts, start, count = list[bytes](), [], [], 0, 0
    while start < len(text) or not blocks:
        end = text.rfind(b"\n", start, start + _BLOCK_BYTES) + 1 or text.find(b"\n", start) + 1
        if blocks:
            firsts.append(text[start : text.index(b"\n", start)])
            counts.append(count)
        blocks.append(text[start:end])
        start, count = end, count + lines.count_lines(blocks[-1], end)
    return blocks, [firsts, counts]


class Dictionary:
    """Values in UTF-8, sorted, one to a line. Row n is the nth line.

    The text is stored in blocks, so that looking up one value reads little of it.
    """

    def __init__(self, rows: int, fences: Fences, block: Callable[[int], bytes]) -> None:
        self.rows = rows
        self._firsts: Sequence[bytes] = fences[0]  # type: ignore[assignment]
        self._before: Sequence[int] = fences[1]  # type: ignore[assignment]
        self._block = block

    def row_of(self, value: bytes) -> int:
        """A value's row; 0 if it has none."""
        if b"\n" in value:
            return 0
        number = bisect_right(self._firsts, value)
        text = b"\n" + self._block(number)
        at = text.find(b"\n%b\n" % value)
        if at < 0:
            return 0
        row = (number and self._before[number - 1]) + lines.count_lines(text, at + 1)
        if not 0 < row <= self.rows:
            raise _misfit()
        return row

    def text(self, prefix: bytes = b"") -> tuple[bytes, int]:
        """Lines among which are all that begin with a prefix, and how many lines precede them."""
        first = bisect_right(self._firsts, prefix) if prefix else 0
        last = max(bisect_left(self._firsts, prefix + b"\xff"), first)
        text = b"".join(map(self._block, range(first, last + 1)))
        return text, first and self._before[first - 1]

    def starting(self, prefix: bytes) -> Iterator[tuple[int, bytes]]:
        """The rows and the values that begin with a prefix."""
        text, before = self.text(prefix)
        values = enumerate(text.split(b"\n")[:-1], before + 1)
        return ((row, value) for row, value in values if value.startswith(prefix))

    def values(self) -> list[bytes]:
        """Each row's value. That of row 0 is empty."""
        values = (b"\n" + self.text()[0]).split(b"\n")
        if len(values) != self.rows + 2:
            raise _misfit()
        del values[-1]
        return values

    def is_sound(self) -> bool:
        """Whether the values ascend, and the blocks begin where the fences say."""
        values, (_, fences) = self.values()[1:], into_blocks(self.text()[0])
        ascends = all(a < b for a, b in pairwise(values))
        return ascends and fences == [list(self._firsts), list(self._before)]


def _misfit() -> DamageError:
    return DamageError("a stored dictionary does not fit its table; see `tfsdb check`")
