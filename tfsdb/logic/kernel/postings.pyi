from collections.abc import Iterator
from typing import Any

from tfsdb.logic.kernel.tables import Tables

class Postings:
    size: int
    def __init__(self, depth: int, budget: int) -> None: ...
    def add(self, tables: Tables, batch: list[tuple[bytes, int, int, int, bool]]) -> None: ...
    def drain(self, chunk: int) -> Iterator[tuple[bytes, int, Any, int, bytes]]: ...
