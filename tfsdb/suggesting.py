"""Help with writing a query: completions, and examples that have answers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from tfsdb.errors import InputError
from tfsdb.formats.query import read_structure
from tfsdb.formats.tdl_tokens import feature_name
from tfsdb.index.statistics import Census
from tfsdb.index.tables import Mark, path_of
from tfsdb.logic.quoting import quote_name, quote_string
from tfsdb.logic.signature import to_literal, to_text
from tfsdb.store.snapshot import Snapshot

_OFFERED = 30
_EXAMPLE_PATHS = 400
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"?|\^\S*|(?:[^\s"\[\]<>(),.&|~\\]|\\.)+|\S', re.DOTALL)
_NAME = re.compile(r"[^\s\[\]<>(),.&|~^#]")


def _context(text: str) -> tuple[list[str], bool, int]:
    """At the end of a text: the path, whether a feature comes next, and where the word begins."""
    tokens = list(_TOKEN.finditer(text))
    is_in_word = tokens and tokens[-1].end() == len(text) and _NAME.match(tokens[-1][0])
    start = tokens.pop().start() if is_in_word else len(text)
    scopes: list[tuple[str, list[str]]] = []
    path: list[str] = []
    wants_feature, previous = False, ""
    for token in (found[0] for found in tokens):
        opener, base = scopes[-1] if scopes else ("", [])
        if token in ("[", "<"):
            scopes.append((token, path))
            path, wants_feature = (path, True) if token == "[" else ([*path, "FIRST"], False)
        elif token in ("]", ">") and scopes:
            path, wants_feature = scopes.pop()[1], False
        elif token == "," and opener == "<":
            scopes[-1] = ("<", [*base, "REST"])
            path = [*base, "REST", "FIRST"]
        elif token in (",", ".") and opener == "[":
            path, wants_feature = base if token == "," else path, True
        elif wants_feature and _NAME.match(token) and previous != ")":
            path, wants_feature = [*path, feature_name(token)], False
        previous = token
    return path, wants_feature, start


def complete(snapshot: Snapshot, text: str) -> dict[str, Any]:
    """What could stand at the end of a query: first what records have there, then what they may."""
    signature, census = snapshot.signature, Census(snapshot)
    names, wants_feature, start = _context(text)
    word, features, type_ = text[start:], list[int](), 0
    for name in names[-100:]:
        features.append(signature.feature_numbers.get(name, len(signature.features)))
        if Mark.LINK in census.row(path_of(features)).marks:
            features = []  # what follows is a path of another record
    if names and not signature.is_open:
        with suppress(InputError):
            term = f"[ {'.'.join(map(quote_name, names))} *top* ]"
            type_ = read_structure(signature, term, "", warnings=False)[names].label[0]
    row, meet = census.row(path_of(features)), signature.tables.meet
    counts: Counter[str] = Counter()
    if wants_feature:
        counts.update({quote_name(signature.features[f]): n for f, n in row.children.items()})
        for feature, name in enumerate(signature.features):
            fits = meet(signature.introducer(feature), type_) is not None
            if fits and signature.deleted[feature : feature + 1] != b"\1":
                counts[quote_name(name)] += 0
    elif word.startswith('"') or (row.any_text and not row.typed):
        found = census.texts(path_of(features), signature.string, to_literal(word.strip('"'))[:100])
        for literal, key in islice(found, 300):
            if literal is not None:
                counts[quote_string(to_text(literal))] += len(census.posting(key))
        word = '"' + word.strip('"')
    else:
        for number, name in enumerate(signature.types):
            if " & " not in name and meet(number, type_) == number and word.lower() in name:
                below = (n for t, n in row.typed.items() if meet(t, number) == t)
                counts[signature.written((number, None))] = sum(below)
    wanted = word.lower()
    fitting = (name for name in counts if wanted in name.lower())
    best = sorted(fitting, key=lambda n: (not n.lower().startswith(wanted), -counts[n], len(n), n))
    return {
        "start": start,
        "kind": "feature" if wants_feature else "value",
        "options": [{"text": name, "records": counts[name]} for name in best[:_OFFERED]],
    }


def _telling(census: Census, snapshot: Snapshot) -> Iterator[tuple[int, str, bool]]:
    """For short paths with several values: how many values, a term, and whether it has a string."""
    signature, todo = snapshot.signature, [list[int]()]
    for features in islice(todo, _EXAMPLE_PATHS):
        row = census.row(path_of(features))
        common = [f for f, count in row.children.items() if 4 * count >= len(census.records)]
        todo += [[*features, feature] for feature in sorted(common)]
        if features and (len(row.typed) > 1 or (row.any_text and len(features) == 1)):
            values = [label for label, _ in census.frequent(features, 12) if label != (0, None)]
            worded = [v for v in values if signature.name(v).strip('"').isalpha()] or values
            for label in worded[min(len(worded) - 1, 1) :][:1]:
                term = f"[ {signature.path_name(features)} {signature.written(label)} ]"
                yield len(values) * row.total, term, label[1] is not None


def examples(snapshot: Snapshot) -> list[dict[str, str]]:
    """Some queries, and a search with a pattern a line, that are made from the index's counts."""
    census, signature = Census(snapshot), snapshot.signature
    found = sorted(_telling(census, snapshot), key=lambda each: -each[0])
    terms = [term for _, term, is_string in found if not is_string][:2]
    terms += [term for _, term, is_string in found if is_string][:1]
    made = [{"mode": "specific", "q": term} for term in terms]
    links = (f for f in census.row(b"").children if Mark.LINK in census.row(path_of([f])).marks)
    for feature in islice(links, 1 if terms else 0):
        made.append(
            {"mode": "search", "q": f"#x & {terms[0]}\n[ {signature.path_name([feature])} #x ]"}
        )
    return made or [{"mode": "unifiable", "q": "*top*"}]
