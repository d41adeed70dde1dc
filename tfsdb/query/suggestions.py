"""Help with writing a query: completions, and examples that have answers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice, permutations
from math import log
from typing import Any, NamedTuple

from pyroaring import BitMap

from tfsdb.errors import InputError, MissingError
from tfsdb.formats.tdl.query import read_structure
from tfsdb.formats.tdl.tokens import feature_name
from tfsdb.index.postings import Mark
from tfsdb.index.statistics import Census, IndexCounts, frequent
from tfsdb.index.tables import path_of
from tfsdb.logic.quoting import quote_name, quote_string
from tfsdb.logic.signature import Label, to_literal, to_text
from tfsdb.store.record import Record
from tfsdb.store.snapshot import Snapshot

_STRINGS = 300
_OFFERED = 30
_EXAMPLE_PATHS = 400
_CLASSES = 8
_SAMPLED = 16
_NAMING = ("@LABEL", "@FORM", "@CATEGORY", "@TOKEN")
_STEPS = ("@PARENT", "@NEXT", "@PREV", "@SOURCE")
_OTHERS = ("@DTRS", "@DEPS", "@META", "@START", "@END")
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"?|\^\S*|(?:[^\s"\[\]<>(),.&|~\\]|\\.)+|\S', re.DOTALL)
_NAME = re.compile(r"[^\s\[\]<>(),.&|~^#]")

Tallying = Callable[[str], Mapping[str | None, int]]
"""Counts the values of an `@` feature among all records."""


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


def _is_daughter(snapshot: Snapshot, name: str) -> bool:
    """Whether a search takes one of a grammar's deleted features to another record."""
    number = snapshot.signature.feature_numbers.get(name, len(snapshot.signature.features))
    return snapshot.state.has_parses and snapshot.signature.deleted[number : number + 1] == b"\1"


def _within_record(snapshot: Snapshot, names: list[str]) -> list[str]:
    """The rest of a path after its last step through the tree."""
    rest: list[str] = []
    for name in names:
        rest.append(name)
        is_listed = rest[0] in ("@DTRS", "ARGS") and name == "FIRST"
        if is_listed or name in _STEPS or (name != "ARGS" and _is_daughter(snapshot, name)):
            rest = []
    return rest


def complete(snapshot: Snapshot, census: IndexCounts, text: str, tally: Tallying) -> dict[str, Any]:
    """What could stand at the end of a query: first what records have there, then what they may."""
    signature = snapshot.signature
    names, wants_feature, start = _context(text)
    names = _within_record(snapshot, names)
    word, features, type_ = text[start:], list[int](), 0
    for name in names[-100:]:
        features.append(signature.feature_numbers.get(name, len(signature.features)))
        if Mark.LINK in census.row(path_of(features)).marks:
            features = []  # what follows is a path of another record
    if names and not signature.is_open:
        with suppress(InputError, MissingError):
            term = f"[ {'.'.join(map(quote_name, names))} *top* ]"
            type_ = read_structure(signature, term, "", warnings=False)[names].label[0]
    row, meet = census.row(path_of(features)), signature.tables.meet
    counts: Counter[str] = Counter()
    if names and names[0].startswith("@") and names[0] not in signature.feature_numbers:
        # Only a grammar's signs have these strings stored apart, where they are quickly counted.
        if not (wants_feature or signature.is_open) and names in ([name] for name in _NAMING):
            counts.update({quote_string(s): n for s, n in tally(names[0]).items() if s is not None})
            word = '"' + word.strip('"')
    elif wants_feature:
        if not names and word.startswith("@"):
            counts.update(dict.fromkeys((*_NAMING, *_STEPS, *_OTHERS), 0))
        counts.update({quote_name(signature.features[f]): n for f, n in row.children.items()})
        for feature, name in enumerate(signature.features):
            fits = meet(signature.introducer(feature), type_) is not None
            is_kept = signature.deleted[feature : feature + 1] != b"\1"
            if fits and (is_kept or (not names and _is_daughter(snapshot, name))):
                counts[quote_name(name)] += 0
    elif word.startswith('"') or (row.any_text and not row.typed):
        strings = census.strings(features, to_literal(word.strip('"'))[:100], _STRINGS)
        counts.update({quote_string(to_text(whole)): size for whole, size in strings.items()})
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


class _Example(NamedTuple):
    """A value at a path, and some of the records that have it."""

    interest: float
    path: str
    value: str
    is_string: bool
    ids: BitMap
    sample: list[Record]

    @property
    def condition(self) -> str:
        return f"{self.path} {self.value}"


def _dividing(census: Census) -> Iterator[tuple[float, list[int], Label]]:
    """The values of short paths, each with how well it serves to divide the records."""
    signature, size, todo = census.snapshot.signature, len(census.records), [list[int]()]
    for features in islice(todo, _EXAMPLE_PATHS):
        row = census.row(path_of(features))
        common = [f for f, count in row.children.items() if 4 * count >= size]
        todo += [[*features, f] for f in sorted(common) if signature.features[f] != "REST"]
        if not features or (row.any_text and not row.typed and len(features) > 1):
            continue
        values = frequent(census, features, _CLASSES) if len(features) == 1 else None
        values = values or [((t, None), n) for t, n in Counter(row.typed).most_common(_CLASSES)]
        types = [label[0] for label, _ in values if label[1] is None]
        # A type above another value at its path says only that the value is left open.
        vague = {0, *(a for a in types for b in types if a != b == signature.tables.meet(a, b))}
        shares = [(v, n / size) for v, n in values if v[1] is not None or v[0] not in vague]
        # This entropy is high where a few classes, such as parts of speech, cover all records.
        spread = -sum(share * log(share) for _, share in shares)
        for label, share in shares:
            is_word = signature.name(label).strip('"').isalpha()
            yield spread * share * (1 - share) ** 2 * (1 if is_word else 0.3), features, label


def _best(census: Census) -> list[_Example]:
    """Frequent but not dominant values whose records have varied words, the best first."""
    snapshot, found = census.snapshot, []
    signature, ranked = snapshot.signature, sorted(_dividing(census), key=lambda each: -each[0])
    strings = [each for each in ranked if each[2][1] is not None]
    types = [each for each in ranked if each[2][1] is None]
    for worth, features, label in types[:_SAMPLED] + strings[:_SAMPLED]:
        ids = census.cell(features, label).ids
        sample = [snapshot.record(ids[n]) for n in range(0, len(ids), len(ids) // _SAMPLED + 1)]
        words = {record.words.lower() for record in sample if any(map(str.isalpha, record.words))}
        interest = worth * (len(words) + 1) / (len(sample) + 1)
        names = signature.path_name(features), signature.written(label)
        found += [_Example(interest, *names, label[1] is not None, ids, sample)] * bool(ids)
    return sorted(found, key=lambda each: -each.interest)


def _searches(best: list[_Example]) -> Iterator[tuple[bool, str]]:
    """Pairs of patterns that match in a sampled sentence, and whether a tag joins them."""
    for one, other in permutations(best, 2):
        for record in other.sample:
            for name, value in record.structure.items() if record.links else ():
                if (id_ := record.links.get(value.node, record.id)) != record.id and id_ in one.ids:
                    link = f"{quote_name(name)} #x"
                    yield True, f"#x & [ {one.condition} ]\n[ {other.condition}, {link} ]"
            first = record.sentence.first
            sentence = range(first, first + len(record.sentence.annotation.labels))
            if any(id_ in one.ids and id_ not in other.ids for id_ in sentence):
                yield False, f"[ {one.condition} ]\n[ {other.condition} ]"


def examples(snapshot: Snapshot) -> list[dict[str, str]]:
    """Some queries, and a search with a pattern a line, that are made from the index's counts."""
    best = _best(Census(snapshot))
    by_feature: dict[str, _Example] = {}
    for each in best:
        by_feature.setdefault(each.path.rpartition(".")[2], each)
    chosen = [each for each in by_feature.values() if not each.is_string][:2]
    chosen += [each for each in by_feature.values() if each.is_string][:1]
    made = [{"mode": "specific", "q": f"[ {each.condition} ]"} for each in chosen]
    searches = Counter(_searches(best[:4]))
    if searches:
        _, patterns = max(searches, key=lambda search: (search[0], searches[search]))
        made.append({"mode": "search", "q": patterns})
    return made or [{"mode": "unifiable", "q": "*top*"}]
