"""A place in a text, from which it can be read line by line, or many lines at a time."""

from __future__ import annotations

from collections.abc import Iterable

from tfsdb.errors import InputError
from tfsdb.formats.bookmark import END

_AHEAD_BYTES = 1 << 18


class Cursor:
    """Gives (number, line) for each line. A passage is one line, or several with their ends.

    The passages begin below the line `above`. Those below `last_line` are read only one by one.
    """

    def __init__(self, passages: Iterable[str], above: int = 0, last_line: int = END) -> None:
        self._passages = iter(passages)
        self._text = b""
        self._start = 0
        self._number = self._last_read = above
        self._last_line = last_line
        self._has_more = True
        self._fault: InputError | None = None
        """What ended the passages. It is raised only when the lines above it are read."""

    def __iter__(self) -> Cursor:
        return self

    def __next__(self) -> tuple[int, str]:
        if self._start == len(self._text):
            self._read(1)
            if not self._text:
                raise self._fault or StopIteration
        start, end = self._start, self._text.index(b"\n", self._start)
        self._start, self._number = end + 1, self._number + 1
        return self._number, self._text[start:end].decode("utf-8", "surrogatepass")

    def _read(self, wanted: int) -> None:
        pieces = [self._text[self._start :]]
        while wanted > 0 and self._has_more:
            try:
                passage = next(self._passages)
            except StopIteration:
                self._has_more = False
            except InputError as fault:
                self._has_more, self._fault = False, fault
            else:
                whole = passage if passage.endswith("\n") else passage + "\n"
                pieces.append(whole.encode("utf-8", "surrogatepass"))
                wanted -= len(pieces[-1])
                self._last_read += self._last_line < END and pieces[-1].count(b"\n")
        self._text, self._start = b"".join(pieces), 0

    def ahead(self) -> tuple[bytes, int]:
        """Many of the next lines in UTF-8, and the position in them of the very next."""
        if len(self._text) - self._start < _AHEAD_BYTES and self._has_more:
            self._read(2 * _AHEAD_BYTES)
        if (beyond := self._last_read - max(self._last_line, self._number)) <= 0:
            return self._text, self._start
        if self._number >= self._last_line:
            return b"", 0
        return self._text.rsplit(b"\n", beyond + 1)[0] + b"\n", self._start

    @property
    def sees_end(self) -> bool:
        """Whether what `ahead` gave last is all the rest of the text."""
        return not (self._has_more or self._fault or self._last_read > self._last_line)

    def peek(self, size: int, stop: bytes = b"\0") -> str:
        """The next `size` bytes, or those before `stop`, as text. They are still to be read."""
        if len(self._text) - self._start < size and self._has_more:
            self._read(2 * size)
        end = self._text.find(stop, self._start, self._start + size)
        return self._text[self._start : end if end >= 0 else self._start + size].decode(
            errors="ignore"
        )

    def skip_to(self, position: int) -> None:
        """Go on at the start of a line that `ahead` gave."""
        self._number += self._text.count(b"\n", self._start, position)
        self._start = position
