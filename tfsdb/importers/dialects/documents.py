"""The comments of CoNLL-U that hold for later sentences too."""

from __future__ import annotations

import re
from unicodedata import normalize

from tfsdb.importers.dialects.layouts import DECLARED, STANDARD, declared
from tfsdb.logic.quoting import compose_feature
from tfsdb.logic.signature import to_text

_LASTING = re.compile(
    r"^#[ \t]*(newdoc(?![^\W_])[^=\n]*|meta::[^=\n]*|global\.columns[ \t]*(?==))(?:=(.*))?", re.M
)
_CLUE = re.compile(rb"#[ \t]*(?:newdoc|meta::)")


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

    def read_run(self, texts: list[bytes]) -> list[dict[str, str]]:
        """The fields of sentences that a scanner took, whose comments all come first."""
        found = []
        for text in texts:
            end = text.find(b"\n1\t") if text.startswith(b"#") else 0
            is_news = _CLUE.search(text, 0, end if end >= 0 else len(text))
            found.append(
                self.read(to_text(text[:end] if end > 0 else text)) if is_news else self.fields
            )
        return found
