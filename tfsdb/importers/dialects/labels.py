"""The parts of a Penn label, such as `NP-SBJ-1`, `NP;*SBJ*` or `NP##case=acc##`."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from tfsdb.importers.words import miscellany
from tfsdb.logic.quoting import compose_type

_PARTS = re.compile(r"(-[^-=]+-|[^-=]+)((?:[-=][^-=]+)+)")
_INDEX = re.compile(r"[-=][0-9]+\Z")


class Label(NamedTuple):
    """A label's parts. Its dicts are shared, and must not be changed."""

    category: str
    types: dict[str, str]
    """FUNC, INDEX and GAP."""
    functions: list[str]
    """The parts of FUNC, as they are spelled."""
    note: str | None
    """What follows a `;`."""
    misc: dict[str, str]
    """The pairs between `##` and `##`."""


@lru_cache(maxsize=1 << 12)
def split_label(label: str) -> Label:
    """`NP-SBJ-1` is the category NP with a function and an index, and `-LRB-` just a category."""
    misc, note = {}, None
    before, _, rest = label.partition("##")
    pairs, closed, after = rest.rpartition("##")
    if before and closed:
        label, misc = before + after, miscellany(pairs) if pairs != "_" else {}
    before, _, rest = label.partition(";")
    if before and rest:
        index = _INDEX.search(rest, 1)
        label, note = (before + index[0], rest[: index.start()]) if index else (before, rest)
    found = _PARTS.fullmatch(label)
    parts: dict[str, list[str]] = {}
    for mark, part in re.findall(r"([-=])([^-=]+)", found[2]) if found else ():
        feature = "FUNC" if not part.isdecimal() else "GAP" if mark == "=" else "INDEX"
        parts.setdefault(feature, []).append(part)
    types = {feature: ",".join(map(compose_type, names)) for feature, names in parts.items()}
    return Label(found[1] if found else label, types, parts.get("FUNC", []), note, misc)
