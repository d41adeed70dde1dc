"""The stems of the ids that sentences get if their files give them none, as in `wsj_0001:3`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from pathlib import PurePath

_PACKED = (".gz", ".xz", ".bz2")


class Stems:
    """Gives each file of a database a stem of its own."""

    def __init__(self, loaded: Iterable[str]) -> None:
        self._names = Counter(loaded)
        self._taken = set(map(_short, self._names))

    def take(self, name: str) -> str:
        """A file's name without folder and extension; failing that its path, then a number too."""
        short = _short(name)
        self._names[name] += 1
        if short not in self._taken:
            self._taken.add(short)
            return short
        count = self._names[name]
        return name if count == 1 and name != short else f"{name}~{count + (name == short)}"


def _short(name: str) -> str:
    path = PurePath(name)
    return PurePath(path.stem).stem if path.suffix in _PACKED else path.stem
