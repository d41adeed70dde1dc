from collections.abc import Iterable

from tfsdb.store.columns.links import Link

class Interner:
    pointers: Link
    others: list[tuple[int, bytes]]
    def __init__(self, rows: int, wanted: Iterable[int], pointer: int) -> None: ...
    def read(self, text: bytes) -> None: ...
    def column(self, field: int) -> tuple[Link, bytes]: ...
