"""The parts of a Penn label, such as `NP-SBJ-1`, `NP;*SBJ*`, `N^G` or `NP##case=acc##`."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from tfsdb.importers.words import miscellany
from tfsdb.logic.quoting import compose_type

_PART = r"(?:\[[^][]*\]|\{[^{}]*\}|[^-=])+"
_PARTS = re.compile(rf"(-[^-=]+-|(?>{_PART}))((?:[-=](?>{_PART}))+)")
_PAIRS = re.compile(
    r"([^#\[{]+)(?:##(.*)##|\[([^][=]*=[^][]*)\]|\{([^{}=]*=[^{}]*)\})([^#\[{/\\]*)"
)
_COMMA = re.compile(r",(?=[^,=]*=)")
_NOTED = re.compile(r"([^;^]+)[;^](.+)")
_INDEX = re.compile(r"[-=][0-9]+\Z")


class Label(NamedTuple):
    """A label's parts. Its dicts are shared, and must not be changed."""

    category: str
    types: dict[str, str]
    """FUNC, INDEX and GAP."""
    functions: list[str]
    """The parts of FUNC, as they are spelled."""
    note: str | None
    """What follows a `;` or a `^`."""
    misc: dict[str, str]
    """The pairs between `##` and `##`, or in square or curly brackets."""


@lru_cache(maxsize=1 << 12)
def split_label(label: str) -> Label:
    """`NP-SBJ-1` is the category NP with a function and an index, and `-LRB-` just a category."""
    misc, note = {}, None
    if paired := _PAIRS.fullmatch(label):
        pairs = paired[2] if paired[2] is not None else _COMMA.sub("|", paired[3] or paired[4])
        label, misc = paired[1] + paired[5], miscellany(pairs) if pairs != "_" else {}
    if noted := _NOTED.fullmatch(label):
        before, rest = noted.groups()
        index = _INDEX.search(rest, 1)
        label, note = (before + index[0], rest[: index.start()]) if index else (before, rest)
    found = _PARTS.fullmatch(label)
    parts: dict[str, list[str]] = {}
    for mark, part in re.findall(rf"([-=])({_PART})", found[2]) if found else ():
        feature = "FUNC" if not part.isdecimal() else "GAP" if mark == "=" else "INDEX"
        parts.setdefault(feature, []).append(part)
    types = {feature: ",".join(map(compose_type, names)) for feature, names in parts.items()}
    return Label(found[1] if found else label, types, parts.get("FUNC", []), note, misc)
