from collections.abc import Callable

from tfsdb.store.columns.links import Link

def line_ends(text: bytes, rows: int) -> Link: ...
def mask_of_runs(
    text: bytes,
    next_run: Callable[[bytes, int, int], list[tuple[int, int]]],
    before: int,
    rows: int,
    most: int,
) -> bytes: ...
def same_lines(text: bytes, rows: int, other: bytes, other_rows: int) -> Link: ...
def lines_with(text: bytes, literal: bytes, before: int, rows: int) -> tuple[bytes, Link]: ...
