"""A cache that is bounded in bytes."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

_Key = TypeVar("_Key", bound=Hashable)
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
        self._young: dict[Hashable, tuple[Any, int]] = {}
        self._old: dict[Hashable, tuple[Any, int]] = {}
        self._young_bytes = 0

    @property
    def size(self) -> int:
        """The bytes that it holds."""
        with self._lock:
            return self._young_bytes + sum(size for _, size in list(self._old.values()))

    def get(self, key: _Key, load: Callable[[_Key], tuple[Any, int]]) -> Any:
        """A key's value. On a miss, `load` gives the value and its size."""
        return (self._young.get(key) or self._admit(key, load))[0]

    def get_many(self, keys: Sequence[_Key], load: Callable[[_Key], tuple[Any, int]]) -> list[Any]:
        young = self._young.get
        return [(young(key) or self._admit(key, load))[0] for key in keys]

    def _admit(self, key: _Key, load: Callable[[_Key], tuple[Any, int]]) -> tuple[Any, int]:
        entry = self._young.get(key) or self._old.pop(key, None)
        if entry is None:
            value, size = load(key)
            entry = (value, size + _ENTRY_BYTES)
        with self._lock:
            if key not in self._young and entry[1] <= self.capacity // 2:
                if self._young_bytes + entry[1] > self.capacity // 2:
                    self._old, self._young, self._young_bytes = self._young, {}, 0
                self._young[key] = entry
                self._young_bytes += entry[1]
        return entry
