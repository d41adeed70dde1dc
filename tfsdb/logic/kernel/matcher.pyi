from array import array
from collections.abc import Callable

from tfsdb.logic.kernel.tables import Tables

class Matcher:
    matches: int
    sentences: int
    def __init__(
        self,
        tables: Tables,
        code: bytes,
        constants: bytes,
        starts: list[int],
        regexes: list[Callable[[bytes], bool]],
        registers: int,
        tags: int,
        lists: int,
        settled: int,
        tick: Callable[[], None],
    ) -> None: ...
    def load(
        self,
        graphs: list[bytes],
        ids: array[int],
        slots: array[int],
        roots: array[int],
        bounds: array[int],
    ) -> None: ...
    def run(self, most: int = 0) -> array[int]: ...
