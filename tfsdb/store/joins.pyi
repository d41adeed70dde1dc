from array import array
from collections.abc import Callable

class Batch:
    ids: array[int]
    roots: array[int]
    slots: array[int]
    bounds: array[int]
    graphs: array[int]
    cores: array[int]

class Join:
    def __init__(
        self,
        lists: list[array[int]],
        required: list[bool],
        given: int,
        rows: int,
        page_of: Callable[[int], bytes],
    ) -> None: ...
    def take(self, graphs: int) -> Batch | None: ...
