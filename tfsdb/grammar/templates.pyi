from collections.abc import Sequence

from tfsdb.kernel.tables import Tables

_Path = tuple[int, ...]

class Templates:
    def __init__(
        self,
        tables: Tables,
        templates: Sequence[tuple[bytes, list[tuple[_Path, int]], list[tuple[_Path, int]]]],
    ) -> None: ...
    def first(self, graph: bytes, node: int) -> int | None: ...
