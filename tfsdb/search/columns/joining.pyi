from array import array
from collections.abc import Callable, Collection

from tfsdb.search.columns.checks import Chains, Check
from tfsdb.store.columns.links import Link

MOST_PATTERNS: int

class Loops:
    def __init__(
        self,
        mask: bytes,
        listed: Callable[[bytes], array[int]],
        levels: list[tuple[Chains | None, int, Check | None, list[int]]],
        kept: Collection[int],
        tick: Callable[[], None],
    ) -> None: ...
    def take(self, most: int, slots: list[int]) -> list[array[int]]: ...
    def count(self) -> int: ...
    def firsts(self, rows: int) -> bytes: ...

def by_sentence(masks: list[bytes], ends: Link, sentences: array[int]) -> list[array[int]]: ...
