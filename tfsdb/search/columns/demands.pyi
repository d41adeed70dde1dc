from collections.abc import Callable, Iterable, Sequence
from typing import Any

from tfsdb.search.values import Offset
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.links import Link

NOTHING: bytes

class Masks:
    chunk: Chunk
    doubts: int
    def __init__(
        self, chunk: Chunk, structures: Callable[[Masks, list[Demand], bytes], bytes] | None = None
    ) -> None: ...
    def of(self, demands: list[Demand], table: str) -> bytes: ...

class Demand:
    kind: Any
    value: Any
    parts: list[list[Demand]]
    tags: frozenset[int]
    cost: int
    is_structural: bool
    has_record_features: bool

class Tag(Demand):
    def __init__(self, tag: int) -> None: ...

class Comparing(Demand):
    def __init__(self, offset: Offset) -> None: ...

class Having(Demand):
    def __init__(self, feature: str, demands: Iterable[Demand] = ()) -> None: ...

class Repeating(Demand):
    def __init__(
        self,
        features: Sequence[str],
        demands: Iterable[Demand],
        least: int = 0,
        most: int | None = None,
        condition: Iterable[Demand] = (),
    ) -> None: ...
    def step(self, masks: Masks, table: str) -> tuple[Link, str] | None: ...

class Above(Demand):
    def __init__(self, table: str, feature: str, demands: Iterable[Demand] = ()) -> None: ...

class Reaching(Demand):
    def __init__(
        self,
        table: str,
        start: str,
        end: str | None,
        demands: Iterable[Demand],
        condition: Iterable[Demand] = (),
    ) -> None: ...
    def edges(self, masks: Masks) -> tuple[bytes, Link, Link | None] | None: ...

class Lacking(Demand):
    def __init__(self, demands: Iterable[Demand]) -> None: ...

class Alternatives(Demand):
    def __init__(self, choices: Iterable[Iterable[Demand]]) -> None: ...

def cost_of(demands: list[Demand]) -> int: ...
def cheapest_first(demands: Iterable[Demand]) -> list[Demand]: ...
