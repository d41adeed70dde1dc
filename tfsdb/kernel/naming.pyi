from typing import Any

from tfsdb.kernel.tables import Tables

def to_named(
    tables: Tables, graph: bytes, types: list[str], features: list[str], string: int
) -> list[dict[str, Any]]: ...
def from_named(
    tables: Tables,
    nodes: list[dict[str, Any]],
    types: dict[str, int],
    features: dict[str, int],
    string: int,
    records: int = 0,
) -> bytes: ...
