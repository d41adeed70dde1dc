"""Telling a file's format from its content, which may start with a title."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import chain, islice, tee

from tfsdb.errors import InputError, Place, warn

_OTHER_LINES = 20

# Each is tried on a line that is no comment, together with the lines after it.
_STARTS = {
    "dump": re.compile(r'\{\s*"tfsdb"\s*:\s*"dump"'),
    "conllu": re.compile(
        r"(?![(\[{])[^\t\n]*(?:\t[^\t\n]*){7}"
        r"|[0-9]+(?:[-.][0-9]+)?(?:\t[^\t\n]*\t| +(?:\S+ +){5}(?:[0-9]+|_) +(?:\S+ +){2}\S+$)",
        re.M,
    ),
    "mrs": re.compile(
        r'SENT:|\[\s*(?:<[^>]*>\s*)?(?:"(?:[^"\\]|\\.)*"\s*)?(?:L?TOP|INDEX|RELS)\s*:', re.I
    ),
    "json": re.compile(
        r'\[\s*[{\]]|\[[ \t]*\n\s*["\[0-9-]|\{[ \t]*\n\s*"'
        r'|(?:\{\s*"|\[\s*["\[0-9-]).{0,1900}(?<=[,\[{])[ \t]*\n'  # a first line that goes on
    ),
    "jsonl": re.compile(
        r'\{\s*["}]|\[\s*(?:["{\[\]]|(?:-?[0-9][-+.e0-9]*|true|false|null)\s*[,\]])'
    ),
    "derivations": re.compile(
        r'(?:\(\s*[^\s()"]+\s*)?\(\s*-?[0-9]+\s+\S+\s+[^\s()]+(?:\s+-?[0-9]+){2}\s*\('
    ),
    "penn": re.compile(
        r"(?:<[^<>\n]*>[ \t]*)*\(\s*[^\s()]*\s*\(|\([^\s()]+ [^\s()]+\)[ \t]*$", re.M
    ),
    "tdl": re.compile(r'[^\s"]+\s*:[=+<]|:(?:begin|include)\b|%\((?:letter-set|wild-card)'),
}
_COMMENTS = ("#", ";", "*x*")
_CONLLU_COMMENT = re.compile(r"#\s*(?:(?:sent_id|text|global\.columns)\s*=|newdoc\b)")


def detect(lines: Iterable[str]) -> str | None:
    """The format that the first lines show; "empty" if there is nothing but comments."""
    filled = (line[:2000].strip(" ") for line in lines if line.strip())
    firsts, seconds, thirds = tee(chain(filled, ["", ""]), 3)
    others, in_comment = 0, False
    for window in zip(firsts, islice(seconds, 1, None), islice(thirds, 2, None), strict=False):
        line = window[0].lstrip()
        if in_comment or line.startswith(("/*", "/~*")):
            in_comment = not line.rstrip().endswith(("*/", "*~/"))
            continue
        if line.startswith("#|"):
            return "tdl"
        if _CONLLU_COMMENT.match(line):
            return "conllu"
        if not line.startswith(_COMMENTS):
            text = "\n".join(window)
            for format_, start in _STARTS.items():
                if start.match(text if format_ == "conllu" else text.lstrip()):
                    return format_
            others += 1
            if others > _OTHER_LINES:
                break
    return None if others or in_comment else "empty"


class Titles:
    """The lines above a file's first sentence. Too many show that it is in another format."""

    def __init__(self, format_: str) -> None:
        self._format = format_
        self._places: list[Place] = []

    def pass_over(self, line: str, place: Place) -> None:
        self._places.append(place)
        if len(self._places) > _OTHER_LINES:
            cause = f"expected {self._format}, but found over {_OTHER_LINES} lines of other text"
            raise InputError(cause, self._places[0])
        warn(f"passed over the title {line.strip()[:80]}", place, "title")
