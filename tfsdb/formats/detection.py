"""Telling a file's format from its content."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import islice

_LINES = 5000
_OTHER_LINES = 20

# Each is tried on a line that is no comment, together with the lines after it.
_STARTS = {
    "conllu": re.compile(
        r"[^\t\n]*(?:\t[^\t\n]*){7}|[0-9][-.0-9]*(?:\t| +(?:\S+ +){8}\S+ *$)", re.M
    ),
    "mrs": re.compile(r'SENT:|\[\s*(?:<[^>]*>\s*)?(?:".*"\s*)?(?:L?TOP|INDEX|RELS)\s*:', re.I),
    "jsonl": re.compile(
        r'\{\s*["}]|\[\s*(?:["{\[\]]|(?:-?[0-9][-+.e0-9]*|true|false|null)\s*[,\]])'
    ),
    "penn": re.compile(r"\(\s*[^\s()]*\s*\(|\([^\s()]+ [^\s()]+\)[ \t]*$", re.M),
    "tdl": re.compile(r'[^\s"]+\s*:[=+<]|:(?:begin|include)\b|%\((?:letter-set|wild-card)'),
}
_COMMENTS = ("#", ";", "*x*")
_CONLLU_COMMENT = re.compile(r"#\s*(?:sent_id|text|newdoc|global\.columns)\b")


def detect(lines: Iterable[str]) -> str | None:
    """The format that the first lines show; "empty" if there is nothing but comments."""
    head = [line[:2000].strip(" ") for line in islice(lines, _LINES) if line.strip()]
    others, in_comment = 0, False
    for index, line in enumerate(head):
        if in_comment or line.startswith("#|"):
            in_comment = "|#" not in line
        elif _CONLLU_COMMENT.match(line):
            return "conllu"
        elif not line.startswith(_COMMENTS):
            text = "\n".join(head[index : index + 3])
            for format_, start in _STARTS.items():
                if start.match(text if format_ == "conllu" else text.lstrip()):
                    return format_
            others += 1
            if others > _OTHER_LINES:
                break
    return None if others else "empty"
