"""The regular expressions of patterns. RE2 runs them, in time linear in the string."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import re2

from tfsdb.errors import InputError, Place
from tfsdb.logic.signature import to_literal, to_text
from tfsdb.store.columns.lines import lines_with, mask_of_runs

if TYPE_CHECKING:
    from tfsdb.search.automata import Automaton

_REMEMBERED = 1 << 16
_PREFIX_BYTES = 32
_MOST_RUNS = 100
"""With more runs of accepted lines in one dictionary, an automaton is quicker than RE2."""
_MOST_PIECES = 200
_TIMES = {"": (1, 1), "*": (0, None), "+": (1, None), "?": (0, 1)}

# In RE2 these classes are ASCII only, which is not what anyone with a corpus means.
# Each starts and ends with a class, so that a `-` beside it makes no range.
_CLASSES = {"w": r"\p{L}_\p{M}\p{N}", "d": r"\p{Nd}", "s": r"\s\p{Z}"}
# A class cannot hold a negated one, so there a complement is spelled out.
_COMPLEMENTS = {
    "W": r"\p{C}\x{203f}\x{2040}\x{2054}\x{fe33}\x{fe34}\x{fe4d}-\x{fe4f}\x{ff3f}"
    r"\p{Pd}\p{Ps}\p{Pe}\p{Pi}\p{Pf}\p{Po}\p{S}\p{Z}",
    "D": r"\P{Nd}",
    "S": r"\p{L}\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\p{M}\p{N}\p{P}\p{S}\p{Cf}\p{Co}\p{Cs}",
}
_PIECE = re.compile(r"\\Q.*?(?:\\E|\Z)|\\.|\[:\^?\w+:\]|\[\^?\]?|\]", re.DOTALL)
_ATOM = re.compile(
    r"(?:(?P<letter>[^\\.\[\](){}|^$*+?]|\\[!-/:-@\[-`{-~])"
    r"|\[\^?\]?(?:\[:\^?[a-z]+:\]|\\.|[^\]\\])*+\]|\\[pP](?:\{\^?\w+\}|[A-Z])|\\[dDsSwWbB]"
    r"|(?P<other>\(\?:?|.))(?P<times>(?:[*+?]|\{[0-9,]*\})+)?",
    re.DOTALL,
)
"""A letter, a class or any other piece of an expression, with what repeats it."""
_BOUND_TO_THE_TEXT = re.compile(r"\\[ACQz]|\(\?\w*-\w*m")
"""What would mean something else in a line of a longer text."""

_Runs = Callable[[bytes, int, int], list[tuple[int, int]]]


class Regex:
    """`accepts` takes a string in UTF-8, and tries each distinct one only once.

    With `is_wide`, classes such as `\\w` cover Unicode.
    """

    def __init__(self, source: str, place: Place, is_wide: bool = True) -> None:
        try:
            # As written first, so that a message quotes what the user wrote.
            for text in dict.fromkeys((source, _widen(source) if is_wide else source)):
                self._compiled = re2.compile(to_literal(text), _options())
        except re2.error as error:
            reason = error.args[0]
            reason = reason.decode(errors="replace") if isinstance(reason, bytes) else reason
            if re.search(r"\(\?<?[=!]|\\[1-9]", source):
                reason += "; look-around and back-references are not supported"
                reason += ", but `~` and `&` are" * is_wide
            raise InputError(f"bad regular expression: {reason}", place) from None
        self.source, self._source = source, text
        self.accepts = lru_cache(_REMEMBERED)(self._accepts)
        self._has_many_runs = False

    def _accepts(self, text: bytes) -> bool:
        return self._compiled.fullmatch(text) is not None

    def search(self, text: str) -> tuple[str | None, ...] | None:
        """The first part of a text that the expression finds, and what each group takes of it."""
        if not (found := self._capturing.search(to_literal(text))):
            return None
        return tuple(
            None if part is None else to_text(part) for part in (found[0], *found.groups())
        )

    @cached_property
    def _capturing(self) -> Any:
        options = _options()
        options.never_capture = False
        return re2.compile(to_literal(self._source), options)

    @property
    def groups(self) -> int:
        return int(self._capturing.groups)

    def mask(self, text: bytes, before: int, rows: int) -> bytes:
        """The accepted rows of a dictionary, given its lines after the first `before`."""
        if not self._literal:
            return self._mask(text, before, rows)
        text, own = lines_with(text, self._literal, before, rows)
        return own.image(self._mask(text, 0, own.rows))

    def _mask(self, text: bytes, before: int, rows: int) -> bytes:
        if not self._has_many_runs:
            if mask := mask_of_runs(text, self._next_run, before, rows, _MOST_RUNS):
                return mask
            self._has_many_runs = True
        if self._automaton:
            return self._automaton.accepted(text, before, rows)
        return mask_of_runs(text, self._next_run, before, rows, rows)

    @cached_property
    def _automaton(self) -> Automaton | None:
        from tfsdb.search.automata import Automaton, UnsuitedError

        source = self._source.removeprefix("(?i)")
        test_for = partial(_test_for, self._source.removesuffix(source))
        pieces = list(map(_piece, islice(_ATOM.finditer(source), _MOST_PIECES + 1)))
        if None in pieces or len(pieces) > _MOST_PIECES:
            return None
        try:
            return Automaton(list(filter(None, pieces)), test_for, self.accepts(b""))
        except UnsuitedError:
            return None

    @cached_property
    def _next_run(self) -> _Runs:
        """What finds the first run of accepted lines in a part of a text; see `mask_of_runs`."""
        if _BOUND_TO_THE_TEXT.search(self._source):
            return self._next_line
        options = _options()
        options.never_nl = True  # only \C then takes a line feed
        try:
            runs = re2.compile(rb"(?m)(?:^(?:%b)$\C)+" % to_literal(self._source), options)
            # This is what `search` calls. The match object around it would cost twice as much.
            return partial(runs._regexp.Match, re2._Anchor.UNANCHORED)
        except (re2.error, AttributeError):
            return self._next_line

    def _next_line(self, text: bytes, start: int, end: int) -> list[tuple[int, int]]:
        while start < end:
            following = text.index(b"\n", start) + 1
            if self.accepts(text[start : following - 1]):
                return [(start, following)]
            start = following
        return [(-1, -1)]

    @cached_property
    def _literal(self) -> bytes:
        """What every accepted line has in it, line feed included; empty if that is unclear.

        Looking for it is several times quicker than running the expression.
        """
        runs, depth = [""], 0
        for piece in _ATOM.finditer(self._source):
            if piece["other"] in ("|", "(?", "\\") and (depth == 0 or piece["other"] != "|"):
                return b""
            depth += {"(": 1, "(?:": 1, ")": -1}.get(piece["other"], 0)
            if piece["letter"] and not piece["times"] and depth == 0:
                runs[-1] += piece["letter"][-1]
            else:
                runs.append("")
        runs[-1] += "\n"
        longest = to_literal(max(runs, key=len))
        return longest if len(longest) > 1 else b""

    @cached_property
    def prefix(self) -> bytes:
        """What every string that it accepts begins with."""
        try:
            least, most = self._compiled.possiblematchrange(_PREFIX_BYTES)
        except re2.error:
            return b""
        shared = next(
            (n for n, (a, b) in enumerate(zip(least, most, strict=False)) if a != b), None
        )
        return bytes(least[: min(len(least), len(most)) if shared is None else shared])


def _piece(atom: re.Match[str]) -> tuple[str, int, int | None] | None:
    """An atom with its least and most repeats; None if it is of a form that is left to RE2."""
    times = atom["times"] or ""
    text = "(" if atom["other"] == "(?:" else atom[0].removesuffix(times)
    times = times[:1] + times[1:].removesuffix("?")  # to be lazy changes no verdict
    if atom["other"] and text not in (".", "^", "$", ")") and (times or text not in ("(", "|")):
        return None
    if text in (r"\b", r"\B") or "-[" in text:
        return None
    if times in _TIMES:
        return text, *_TIMES[times]
    least, comma, most = times[1:-1].partition(",")
    if not all(n.isdecimal() and (n == "0" or n[0] != "0") for n in (least, most or least)):
        return None
    return text, int(least), int(most) if most else None if comma else int(least)


def _test_for(flags: str, letter: str) -> tuple[Callable[[bytes, int], bytes], bool]:
    """What `Automaton` needs to know of a letter or a class."""
    line = b"(?m:^(?:%b)$)\\C" % to_literal(flags + letter)
    options = _options()
    options.never_nl = True
    first, run = re2.compile(rb"\C*?" + line, options), re2.compile(b"(?:%b)+" % line, options)

    def next_run(text: bytes, start: int, end: int) -> list[tuple[int, int]]:
        # One search would go backwards to find its start, which is slow for a large class.
        if found := first.match(text, start):
            return [run.match(text, text.rfind(b"\n", 0, found.end() - 1) + 1).span()]
        return [(-1, -1)]

    has_codes = any(f"\\{mark}" in letter for mark in "pPx234567")
    sees_beyond_ascii = bool(flags) or has_codes or not letter.isascii()
    return lambda text, rows: mask_of_runs(text, next_run, 0, rows, rows), sees_beyond_ascii


def _options() -> Any:
    options = re2.Options()
    options.log_errors = False
    options.never_capture = True
    options.dot_nl = True
    return options


def _widen(source: str) -> str:
    inside = False

    def replace(found: re.Match[str]) -> str:
        nonlocal inside
        piece = found[0]
        if piece[0] != "\\":
            if not piece.endswith(":]"):
                inside = not (inside and piece.endswith("]")) and (inside or piece != "]")
            return piece
        members = _CLASSES.get(piece[1].lower())
        if members is None:
            return piece
        if inside:
            return _COMPLEMENTS.get(piece[1], members)
        return f"[{'^' if piece[1].isupper() else ''}{members}]"

    return _PIECE.sub(replace, source)
