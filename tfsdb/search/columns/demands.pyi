from typing import Any

from tfsdb.logic.open import OpenSignature
from tfsdb.logic.terms import Equation, EquationKind
from tfsdb.store.columns.chunk import Chunk

NOTHING: bytes

class TooDeepError(Exception): ...

class Demand:
    kind: EquationKind
    value: Any
    parts: list[list[Demand]]
    tags: frozenset[int]
    cost: int

class Masks:
    def __init__(self, chunk: Chunk) -> None: ...
    def of(self, demands: list[Demand], table: str) -> bytes: ...

def cost_of(demands: list[Demand]) -> int: ...
def demands_of(signature: OpenSignature, equations: list[Equation]) -> list[Demand]: ...
