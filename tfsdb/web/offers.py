"""The keys that the page offers for a search: from its names, and what its first matches have."""

from __future__ import annotations

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import Any

import tfsdb
from tfsdb.importers.features import meta_of

_MATCHES = 40
_NAMES = 5
_PATHS = 12
_NODES = 300
"""So many nodes of a structure are looked at, the nearest first."""
_OF_A_WORD = ("lemma", "upos", "form", "xpos")
_FEATURE = re.compile(r"[\t|]([A-Z][A-Za-z]*)=")
_ONE_STEP = re.compile(r"[\w:-]+")
_OF_A_RELATIVE = {"HEAD": ("LEMMA", "UPOS"), "PARENT": ("LABEL",)}


def _atoms(record: tfsdb.Record) -> Iterator[tuple[str, str]]:
    """Some paths of a record with their values: those that end in an atom, and a sign's head."""
    links = record.link_names
    todo = deque((name, value) for name, value in record.structure.items() if "." not in name)
    for _ in range(_NODES):
        if not todo:
            return
        path, value = todo.popleft()
        if value.node in links:
            inner = [(name, v) for name, v in value.items() if name in _OF_A_RELATIVE.get(path, ())]
        else:
            inner = [(name, v) for name, v in value.items() if name not in ("REST", "LAST")]
            if not inner or path.endswith(".HEAD"):
                yield path, value.type if value.string is None else value.string
        todo += [(f"{path}.{name}", below) for name, below in inner if "." not in name]


def _paths(records: Sequence[tfsdb.Record]) -> list[str]:
    """First those whose values differ among the records: a sign's head, then the short ones."""
    values = defaultdict[str, list[str]](list)
    for record in records:
        for path, value in _atoms(record) if record.id else ():
            values[path].append(value)

    def is_dull(path: str) -> bool:
        return len(set(values[path])) == 1 and len(values[path]) == len(records)

    def is_of_head(path: str) -> bool:
        return ".HEAD" in path and ".FIRST" not in path

    return sorted(values, key=lambda path: (is_dull(path), not is_of_head(path), path.count(".")))


def _features(language: str, records: Sequence[tfsdb.Record]) -> list[str]:
    paths = _paths(records)
    if language == "grew":
        written = _FEATURE.findall("".join(record.sentence.source or "" for record in records))
        spelled = {f"FEATS.{name.upper()}": name for name in written}
        return [*_OF_A_WORD, *(spelled[path] for path in paths if path in spelled)][:_PATHS]
    annotation = records[0].sentence.annotation
    outside = ["@CATEGORY"] * ("@CATEGORY" in annotation.values)
    if annotation.format in ("signs", "parses"):
        outside += ["@LABEL", "@FORM", "@PARENT.@LABEL"]
    return [*outside, *paths][:_PATHS]


def _placing(names: Sequence[str]) -> list[str]:
    """The keys for the order of some nodes, and for their distances."""
    bare = [name.removeprefix("#") for name in names]
    sign, pairs = "#" * (bare != names), list(islice(combinations(bare, 2), 3))
    orders = [bare] * (len(bare) > 2) + [list(pair) for pair in pairs]
    return [sign + "#".join(some) for some in orders] + [
        f"delta({sign}{a}, {sign}{b})" for a, b in pairs
    ]


def _whether(matches: tfsdb.Matches, sample: Sequence[tfsdb.Match]) -> Iterator[str]:
    """Whether the first record has the daughters that some of the sample's have."""
    name, seen = matches.names[0], list[str]()
    for sentence, (record, *_) in sample:
        annotation = sentence.annotation
        pairs = zip(annotation.labels, annotation.parents, strict=False)
        seen += {label for label, parent in pairs if sentence.first + parent == record.id}
    plain = {label for label in seen if label.replace("-", "").replace("_", "").isalnum()}
    for label in sorted(plain, key=lambda n: (abs(2 * seen.count(n) - len(sample)), n))[:3]:
        if matches.language == "grew":
            yield f"{{ {name} -[{label}]-> * }}"
        elif matches.language == "tregex":
            yield f"{{ < {label} }}"
        elif not name[1:].isdecimal():
            above = "HEAD" if annotation.format == "conllu" else "@PARENT"
            yield f'{{ [ @LABEL "{label}", {above} {name} ] }}'
    if matches.language == "grew" and matches.names[1:]:
        yield f"{{ {name} << {matches.names[1]} }}"


def offered_keys(matches: tfsdb.Matches) -> list[dict[str, Any]]:
    """Groups of keys, each with a `name`."""
    language, sample = matches.language, matches.page(0, _MATCHES)
    if not sample:
        return []
    names, others = matches.names[:_NAMES], matches.other_names[:_NAMES]
    groups = [
        (name, [f"{name}.{f}" for f in _features(language, [m.records[n] for m in sample])])
        for n, name in enumerate(names)
    ]
    if language == "tregex":
        groups[0][1].insert(0, names[0])
        groups += [(name, [name, f"{name}.@FORM", f"{name}.@PARENT.@LABEL"]) for name in others]
    else:
        groups += [(edge, [f"{edge}.label", f"{edge}.length", f"{edge}.delta"]) for edge in others]
    if sample[0].sentence.annotation.spans:
        groups.append(("order", _placing(others if language == "tregex" else names)))
    meta = dict.fromkeys(key for match in sample for key in meta_of(match.sentence.annotation))
    plain = [key for key in meta if _ONE_STEP.fullmatch(key)][:_PATHS]
    spelled = [f"meta.{key.lower()}" if language == "grew" else f"@META.{key}" for key in plain]
    groups += [("whether", list(_whether(matches, sample))), ("sentence", spelled)]
    return [{"name": name, "keys": keys} for name, keys in groups if keys]
