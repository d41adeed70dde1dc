from collections.abc import Callable

class UnsuitedError(Exception): ...

class Automaton:
    def __init__(
        self,
        pieces: list[tuple[str, int, int | None]],
        test_for: Callable[[str], tuple[Callable[[bytes, int], bytes], bool]],
        accepts_empty: bool,
    ) -> None: ...
    def accepted(self, text: bytes, before: int, rows: int) -> bytes: ...
