from collections.abc import Callable
from enum import IntEnum

from tfsdb.kernel.tables import Tables
from tfsdb.parsing.rules import Rule

class RuleKind(IntEnum):
    SYNTAX = ...
    LEXICAL = ...
    SPELLING = ...

class Network:
    def __init__(
        self,
        tables: Tables,
        rules: list[Rule],
        deleted: bytes,
        cut: bytes,
        steps: list[tuple[int, int]],
        checks: list[list[list[int]]],
        by_category: bool,
        by_mother: bool,
        packs: bool,
        on_clash: Callable[[int, int, list[int]], None] | None = None,
    ) -> None: ...
