from array import array
from collections.abc import Callable
from enum import IntEnum

class Column(IntEnum):
    GRAPH = 0
    ROOT = 1
    CORE = 2
    SENTENCE = 3

def gather(
    ids: array[int], column: int, columns: int, rows: int, page_of: Callable[[int], bytes]
) -> array[int]: ...
def undecided(keys: array[int], verdicts: bytearray) -> array[int]: ...
def settle(keys: array[int], given: bytearray, verdicts: bytearray) -> None: ...
def having(
    ids: array[int], keys: array[int] | None, verdicts: bytearray, wanted: int
) -> array[int]: ...
