from collections.abc import Callable

class Tables:
    def __init__(
        self,
        parents: list[list[int]],
        ranked: list[int],
        layout_of: list[int] | None = None,
        layouts: list[list[int]] | None = None,
        colours: list[int] | None = None,
        source: Callable[[int], bytes] | None = None,
        deleted: bytes = b"",
    ) -> None: ...
    def meet(self, a: int, b: int) -> int | None: ...
