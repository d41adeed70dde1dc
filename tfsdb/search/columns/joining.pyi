from array import array
from collections.abc import Callable

from tfsdb.store.columns.links import Link

MOST_TAGS: int
MOST_PATTERNS: int

class Check: ...

class Among(Check):
    def __init__(self, mask: bytes, rows: int) -> None: ...

class Tagged(Check):
    def __init__(self, tag: int, link: Link | None, binds: bool) -> None: ...

class Below(Check):
    def __init__(self, link: Link, check: Check) -> None: ...

class Along(Below): ...

class Both(Check):
    def __init__(self, first: Check, second: Check) -> None: ...

class Either(Both): ...

class Not(Check):
    def __init__(self, check: Check) -> None: ...

class Chosen(Check):
    def __init__(self, pattern: int, check: Check) -> None: ...

class Chains:
    occupied: bytes
    def __init__(self, mask: bytes, link: Link | None, tag: int) -> None: ...

class Some(Check):
    def __init__(self, chains: Chains, check: Check | None) -> None: ...

class Loops:
    def __init__(
        self,
        candidates: array[int],
        chains: list[Chains],
        checks: list[Check | None],
        tick: Callable[[], None],
    ) -> None: ...
    def take(self, most: int) -> array[int]: ...
    def tally(self) -> tuple[array[int], array[int]]: ...

def by_sentence(masks: list[bytes], ends: Link, sentences: array[int]) -> list[array[int]]: ...
