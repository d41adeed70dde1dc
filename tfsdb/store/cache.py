"""A cache that is bounded in bytes."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

_Key = TypeVar("_Key", bound=Hashable)
_Entry = tuple[Any, int]
_Load = Callable[[list[_Key]], Iterable[_Entry]]
_ENTRY_BYTES = 200


class Cache:
    """Two generations of half the size each. What is used again moves to the young one.

    This comes close to evicting the least recently used, and a hit costs one look into a dict.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.clear()

    def clear(self) -> None:
        self._lock = threading.Lock()
        self._young: dict[Hashable, _Entry] = {}
        self._old: dict[Hashable, _Entry] = {}
        self._young_bytes = 0

    @property
    def size(self) -> int:
        """The bytes that it holds."""
        with self._lock:
            old = list(self._old.values())
            return self._young_bytes + sum(size + _ENTRY_BYTES for _, size in old)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._young or key in self._old

    def get(self, key: _Key, load: Callable[[_Key], _Entry]) -> Any:
        """A key's value. On a miss, `load` gives the value and its size."""
        entry = self._young.get(key) or self._admit([key], lambda _: [load(key)])[key]
        return entry[0]

    def get_many(self, keys: Sequence[_Key], load: _Load[_Key]) -> list[Any]:
        """As `get`, but `load` is given all the missing keys at once."""
        entries = list(map(self._young.get, keys))
        if None not in entries:
            return [entry[0] for entry in entries]  # type: ignore[index]
        pairs = list(zip(keys, entries, strict=True))
        found = self._admit([key for key, entry in pairs if entry is None], load)
        return [(entry or found[key])[0] for key, entry in pairs]

    def _admit(self, keys: list[_Key], load: _Load[_Key]) -> dict[_Key, _Entry]:
        old = self._old
        found: dict[_Key, Any] = {key: old.pop(key, None) for key in dict.fromkeys(keys)}
        if missing := [key for key, entry in found.items() if entry is None]:
            found.update(zip(missing, load(missing), strict=True))
        half = self.capacity // 2
        with self._lock:
            for key, entry in found.items():
                size = entry[1] + _ENTRY_BYTES
                if size <= half and key not in self._young:
                    if self._young_bytes + size > half:
                        self._old, self._young, self._young_bytes = self._young, {}, 0
                    self._young[key] = entry
                    self._young_bytes += size
        return found
