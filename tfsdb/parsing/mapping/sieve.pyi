from collections.abc import Callable

from tfsdb.kernel.tables import Tables

class Sieve:
    def __init__(
        self,
        tables: Tables,
        steps: list[tuple[int, int]],
        judges: list[Callable[[tuple[int, bytes | None] | None], int] | None],
    ) -> None: ...
    def allowing(self, graph: bytes) -> int: ...
