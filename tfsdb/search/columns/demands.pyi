from collections.abc import Callable
from typing import Any

from tfsdb.logic.terms import Equation, EquationKind
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.graphs import Names

NOTHING: bytes

class TooDeepError(Exception): ...

class Demand:
    kind: EquationKind
    value: Any
    parts: list[list[Demand]]
    tags: frozenset[int]
    cost: int
    is_structural: bool
    has_record_features: bool

class Masks:
    doubts: int
    def __init__(
        self, chunk: Chunk, structures: Callable[[Masks, list[Demand], bytes], bytes] | None = None
    ) -> None: ...
    def of(self, demands: list[Demand], table: str) -> bytes: ...

def cost_of(demands: list[Demand]) -> int: ...
def demands_of(signature: Names, equations: list[Equation]) -> list[Demand]: ...
