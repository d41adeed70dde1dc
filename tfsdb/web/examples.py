"""Examples in Grew's or Tregex's language, with the labels that one database has."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import tfsdb

_BATCHES = 4
"""So many batches of matches are enough to tell which labels are frequent."""
_PLAIN = re.compile(r"[^\W\d_][\w:-]*")

_Asked = tuple[str, str, list[str]]
"""A question, the search that answers it, and the keys to count by."""


def _frequent(matches: tfsdb.Matches, key: str) -> list[str]:
    """A key's values that need no quoting, the most frequent first."""
    parts = islice(matches.iter_columns(key), _BATCHES)
    counts = Counter(value for part in parts for value in part[key])
    return [value for value, _ in counts.most_common() if value and _PLAIN.fullmatch(value)]


def _grew(db: tfsdb.Database) -> Iterator[_Asked]:
    labels = _frequent(db.search(grew="pattern { e: X -[!enhanced]-> Y }"), "e.label")
    subject, object_ = (next((n for n in labels if part in n), None) for part in ("subj", "obj"))
    if object_:
        yield "Which words take an object?", f"pattern {{ V -[{object_}]-> O }}", ["V.lemma"]
    if subject and object_:
        both = f"pattern {{ V -[{subject}]-> S; V -[{object_}]-> O }}"
        yield "In which order are subject, verb and object?", both, ["S#V#O"]
    if subject:
        bare = f"pattern {{ V [upos=VERB] }}\nwithout {{ V -[1={subject.partition(':')[0]}]-> S }}"
        yield f"Which verbs have no {subject}?", bare, []
    basic = "pattern { e: H -[!enhanced]-> D }"
    yield "Which dependents follow their head?", basic, ["e.label", "{ H << D }"]
    added = "pattern { e: H -[enhanced=yes]-> D }\nwithout { H -[!enhanced]-> D }"
    yield "What do the enhanced dependencies add?", added, ["e.label"]


def _tregex(db: tfsdb.Database) -> Iterator[_Asked]:
    for label in _frequent(db.search(tregex="__ <2 __"), "match")[:1]:
        phrase = "@" * label.isalpha() + label
        yield f"What does {label} end with?", f"{phrase} <- __=last", ["last"]
        for first in _frequent(db.search(tregex=f"{phrase} <, __=first"), "first")[:1]:
            keys = ["mother", f"{{ <, {first} }}"]
            yield f"Where does it begin with {first}?", f"{phrase} > __=mother", keys
        yield "One within another", f"{phrase} << {phrase}=inner", []


def dialect_examples(db: tfsdb.Database) -> list[dict[str, Any]]:
    """Those that have matches, in the language that suits the database's first sentence."""
    found = []
    for sentence, _ in db.search("[ ]").page(0, 1):
        annotation = sentence.annotation
        language = "grew" if annotation.format == "conllu" else "tregex"
        asked = _grew(db) if language == "grew" else _tregex(db) if annotation.parents else ()
        found += [
            {"language": language, "question": question, "q": search, "by": keys}
            for question, search, keys in asked
            if db.search(text=search)
        ]
    return found
