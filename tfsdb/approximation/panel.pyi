from array import array
from collections.abc import Callable

from tfsdb.kernel.tables import Tables

class Panel:
    def __init__(
        self,
        tables: Tables,
        paths: list[tuple[int, ...]],
        ids: array[int],
        cell: Callable[[int, int, int, bytes | None], array[int]],
    ) -> None: ...
    def add(self, id: int, graph: bytes) -> None: ...
    def candidates(self, mode: int, graph: bytes, root: int) -> array[int]: ...
