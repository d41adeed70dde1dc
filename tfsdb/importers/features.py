"""The features of a record that are no part of its structure, such as `@LABEL` and `@PARENT`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from unicodedata import normalize

from tfsdb.importers.sentence import Annotation
from tfsdb.logic.quoting import compose_feature

_TREES = ("signs", "parses", "derivations", "penn")


def strings_of(annotation: Annotation) -> dict[str, Sequence[str | None]]:
    """Each record's string for `@LABEL`, `@FORM` and the like."""
    found: dict[str, Sequence[str | None]] = {"@LABEL": annotation.labels, **annotation.values}
    if "@FORM" not in found and annotation.format in ("signs", "derivations") and annotation.spans:
        # Format 1 kept only where a leaf's words stand in the sentence.
        mothers, text = set(annotation.parents), annotation.text or ""
        spans = enumerate(annotation.spans)
        found["@FORM"] = [None if n in mothers else text[slice(*span)] for n, span in spans]
    return found


def links_of(annotation: Annotation) -> dict[str, list[int]]:
    """For `@PARENT`, `@SOURCE` and the like, the index of the record there, or -1."""
    if annotation.format not in _TREES:
        return annotation.links
    return {"@PARENT": annotation.parents, **annotation.links}


def positions_of(annotation: Annotation) -> Sequence[Sequence[int] | None]:
    """Each record's `@START` and `@END`, which count words."""
    if annotation.format == "conllu":
        return [(n, n + 1) for n in range(len(annotation.labels))]
    if annotation.format != "penn":
        return annotation.columns.get("span", ())
    # An empty element has no characters, and no word.
    mothers, found, words = set(annotation.parents), [], 0
    for node, (start, end) in enumerate(annotation.spans):
        found.append([words, words := words + (node not in mothers and start < end)])
    for node in reversed(range(len(found))):
        if (mother := annotation.parents[node]) >= 0:
            found[mother][1] = max(found[mother][1], found[node][1])
    return found


def meta_of(annotation: Annotation) -> dict[str, str]:
    """The strings below `@META`. A value that is no text is written as in JSON."""
    named = {"SENT_ID": annotation.id, "TEXT": annotation.text}
    found = {compose_feature(str(key)): value for key, value in annotation.meta.items()}
    found |= {key: value for key, value in named.items() if value is not None} | annotation.fields
    return {key: one_line(_text(value)) for key, value in found.items() if value is not None}


def _text(value: object) -> str:
    try:
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    except TypeError:
        return repr(value)


def one_line(text: str) -> str:
    """A string as a pattern sees it: composed, and with a space for each line feed."""
    return normalize("NFC", text).replace("\n", " ")
