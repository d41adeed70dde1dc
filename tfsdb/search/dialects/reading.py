"""What the readers of both dialects share: a place in a text, and errors that point there."""

from __future__ import annotations

from collections.abc import Callable

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Text


class DialectReader:
    """Reads a text from left to right. `at` is always at the next thing that is no space."""

    comment = ""
    """What begins a comment, which runs to the end of its line."""

    def __init__(self, text: Text) -> None:
        self.text, self.content = text, text.content
        if len(self.content) > limits.QUERY_CHARACTERS:
            raise LimitError(f"the search is longer than {limits.QUERY_CHARACTERS:,} characters")
        self.at = self.end = 0
        """`end` is where the last thing that was taken ends."""
        self.move(0)

    def move(self, end: int) -> str:
        """Take all up to a place, and pass over the space after it."""
        content, taken = self.content, self.content[self.at : end]
        self.at = self.end = end
        while self.at < len(content):
            if self.comment and content.startswith(self.comment, self.at):
                self.at = content.find("\n", self.at) % (len(content) + 1)
            elif content[self.at].isspace():
                self.at += 1
            else:
                break
        return taken

    @property
    def is_done(self) -> bool:
        return self.at == len(self.content)

    def sees(self, *marks: str) -> bool:
        return self.content.startswith(marks, self.at)

    def accept(self, *marks: str) -> str:
        """Take the first of some marks that comes next, if any does."""
        for mark in marks:
            if self.content.startswith(mark, self.at):
                return self.move(self.at + len(mark))
        return ""

    def expect(self, mark: str, expected: str = "") -> None:
        if not self.accept(mark):
            raise self.unexpected(expected or f"`{mark}`")

    def run(self, belongs: Callable[[str], bool]) -> str:
        """Take the characters that belong, which may be none."""
        end, content = self.at, self.content
        while end < len(content) and belongs(content[end]):
            end += 1
        return self.move(end) if end > self.at else ""

    def quoted(self, what: str) -> str:
        """Take what the next character opens and closes, with its backslashes."""
        start, quote = self.at, self.content[self.at]
        end = start + 1
        while (letter := self.content[end : end + 1]) != quote:
            if letter in ("", "\n"):
                raise self.fault(f"the {what} that opens here has no closing {quote}", start, 1)
            end += 2 if letter == "\\" else 1
        return self.move(end + 1)[1:-1]

    def fault(self, cause: str, start: int, width: int = 0) -> InputError:
        """An error that points at what was taken since a place."""
        return InputError(cause, self.text.place(start, width or max(self.end - start, 1)))

    def unexpected(self, expected: str) -> InputError:
        if self.is_done:
            return self.fault(f"expected {expected}, but the text ends", self.end, 1)
        found = self.content[self.at : self.at + 20].split()[0]
        return self.fault(f"expected {expected}, but found `{found}`", self.at, len(found))
