from collections.abc import Callable

from tfsdb.parsing.chart.edges import Edges
from tfsdb.parsing.chart.network import Network

class Chart(Edges):
    failed: int
    unified: int
    words_only: bool
    def __init__(self, network: Network, tick: Callable[[], None]) -> None: ...
    def prepare(self) -> None: ...
    def close(self, start: int) -> None: ...
