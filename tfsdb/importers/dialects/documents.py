"""The comments of CoNLL-U that hold for later sentences too."""

from __future__ import annotations

import re
from itertools import compress
from unicodedata import normalize

from tfsdb.importers.dialects.layouts import COLUMNS, DECLARED, STANDARD, declared
from tfsdb.logic.quoting import compose_feature
from tfsdb.logic.signature import to_text

_LASTING = re.compile(
    r"^[ \t]*#[ \t\xa0]*(newdoc(?![^\W_])[^=\n]*|meta::[^=\n]*|global\.columns[ \t\xa0]*(?==))"
    r"(?:=(.*))?",
    re.M,
)
_UP_TO_LAST_CLUE = re.compile(rb"(?:#.*+\n)*#[ \t]*+(?:newdoc|meta::).*")


class Document:
    """What a file has said so far of its columns, and of its current document."""

    def __init__(self) -> None:
        self.fields: dict[str, str] = {}
        """Strings for `@META`. Sentences share this, so it is replaced and never changed."""

    def read(self, comments: str) -> dict[str, str]:
        """Take in a sentence's comments, and give its fields. A bad header is a ValueError."""
        found = _LASTING.findall(normalize("NFC", comments))
        if not found:
            return self.fields
        pairs = {compose_feature(key.strip()): value.strip() for key, value in found}
        begins = "NEWDOC" in pairs or "NEWDOC ID" in pairs
        fields = {k: v for k, v in self.fields.items() if k == DECLARED or not begins}
        fields |= {key: value for key, value in pairs.items() if value}
        if DECLARED in pairs and declared(pairs[DECLARED]) is STANDARD:
            del fields[DECLARED]
        self.fields = fields
        return fields

    def header(self, source: str, fields: dict[str, str]) -> str:
        """The line that a sentence with these fields needs above it in this file, if any."""
        wanted = fields.get(DECLARED)
        if self.read(source).get(DECLARED) == wanted:
            return ""
        line = f"# global.columns = {wanted or ' '.join(COLUMNS)}\n"
        self.read(line)
        return line

    def read_run(self, texts: list[bytes]) -> dict[int, dict[str, str]]:
        """`Rows.inherited` for sentences that a scanner took, whose comments all come first."""
        found, clues = {0: self.fields}, list(map(_UP_TO_LAST_CLUE.match, texts))
        for index, clue in compress(enumerate(clues), clues):
            assert clue
            found[index] = self.read(to_text(clue[0]))
        return found
