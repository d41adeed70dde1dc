from array import array

from tfsdb.kernel.tables import Tables

class Combiner:
    def __init__(
        self, tables: Tables, cut: bytes, blanks: bool, rest: int, length: int, depth: int
    ) -> None: ...
    def apply(self, graph: bytes) -> bytes: ...
    def combine(
        self, jobs: list[tuple[bytes, bytes, list[bytes]]]
    ) -> tuple[list[bytes], array[int]]: ...

def values_at(
    tables: Tables, graph: bytes, root: int, paths: list[tuple[int, ...]]
) -> list[int | tuple[int, bytes] | None]: ...
