"""The dialects of Penn brackets, which differ in what a leaf means, and how to tell them apart."""

from __future__ import annotations

import re
from enum import Enum
from itertools import islice
from typing import NamedTuple

EMPTY = "-NONE-"

_LEAF = re.compile(r"\(([^\s()]++)\s++([^\s()][^()]*+)\)")
_ID = re.compile(r"\)\s*+\(ID\s++[^\s()]++\s*+\)\s*+\)[ \t]*+$", re.M)
_KNOWN_TRACE = re.compile(
    r"\*(?<=\s\*)(?:(?:T|ICH|pro|PRO|con|exp|arb)\*(?:-[0-9]+)?|-[0-9]+)\s*\)"
)
_TWO_WORDS = re.compile(r"\([^ ()]++ ++[^ ()\n]++ ++[^ ()\n]")
_UNSPOKEN = re.compile(r"\*(?:[^*\s]+\*(?:-\w+)*|-[0-9]+)?")
_NO_WORDS = (EMPTY, "CODE", "ID")
_NUMERALS = ("NUM", "CD")
_MOST = 0.6
"""The share of leaves that must look as if they had a lemma."""
_ENOUGH_LEAVES = 10
_SAMPLED_LEAVES = 60


class Leaf(NamedTuple):
    form: str
    lemma: str = ""
    is_word: bool = True
    """Whether it is part of the sentence's text."""


class Dialect(Enum):
    """A way to read leaves, by its name for `--format`."""

    PLAIN = "penn-plain"
    """A leaf is its form, and only `-NONE-` marks an empty element."""
    HISTORICAL = "penn-historical"
    """`*T*-1`, `*pro*` and `0` are empty under any label, `CODE` is a note, and `ID` the id."""
    DASHED = "penn-dashed"
    """The same, with leaves such as `(VBD came-come)`."""
    SPACED = "penn-spaced"
    """The same, with leaves such as `(VBD came come)`."""

    def leaf(self, label: str, text: str, is_in_note: bool) -> Leaf:
        if self is Dialect.PLAIN:
            return Leaf(text, "", label != EMPTY)
        if is_in_note or label == EMPTY or _is_unspoken(label, text):
            return Leaf(text, "", False)
        if self is Dialect.SPACED and text.count(" ") == 1:
            form, lemma = text.split(" ")
            return Leaf(form, lemma)
        if self is Dialect.DASHED and (dashes := _inner_dashes(text)):
            # A hyphen of the word is mostly in its lemma too.
            at = dashes[len(dashes) // 2 if len(dashes) % 2 else -1]
            return Leaf(text[:at], text[at + 1 :])
        return Leaf(text)


def is_note(label: str) -> bool:
    """Whether a node of a historical corpus holds a remark of its editors, and no words."""
    return label.partition("-")[0] in ("CODE", "CODING", "METADATA", "VERSION")


def _is_unspoken(label: str, text: str) -> bool:
    return not label.startswith(_NUMERALS) if text == "0" else bool(_UNSPOKEN.fullmatch(text))


def _inner_dashes(text: str) -> list[int]:
    return [at for at in range(1, len(text) - 1) if text[at] == "-"]


def guess(head: str) -> tuple[Dialect, str | None]:
    """The dialect that the start of a file shows, and what to say if that is an assumption."""
    is_historical = bool(
        ("(ID" in head and _ID.search(head)) or (EMPTY not in head and _KNOWN_TRACE.search(head))
    )
    leaves = map(re.Match.groups, _LEAF.finditer(head))
    spoken = (text for label, text in leaves if label not in _NO_WORDS and text[0] not in "*0")
    words = list(islice(spoken, _SAMPLED_LEAVES))
    pairs = sum(len(text.split()) == 2 for text in words)
    dashed = sum("-" in text.rstrip()[1:-1] for text in words)
    unsplit = (Dialect.HISTORICAL if is_historical else Dialect.PLAIN).value
    if pairs > max(_MOST * len(words), 1):
        return Dialect.SPACED, f"read leaves as `word lemma`; --format {unsplit} keeps them whole"
    if dashed > _MOST * len(words) and (is_historical or len(words) >= _ENOUGH_LEAVES):
        return Dialect.DASHED, (
            "read leaves as `word-lemma`, and *T*, 0, CODE and ID as no words; --format "
            "penn-historical keeps leaves whole, and penn-plain also takes all for words"
        )
    if is_historical:
        return Dialect.HISTORICAL, (
            "read *T*, 0, CODE and ID as no words, as in the Penn historical corpora; "
            "--format penn-plain takes them for words"
        )
    if pairs or _TWO_WORDS.search(head):
        return Dialect.PLAIN, (
            "read a leaf of two words as one form; --format penn-spaced reads it as `word lemma`"
        )
    return Dialect.PLAIN, None
