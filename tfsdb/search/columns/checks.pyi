from array import array

from tfsdb.search.values import Interval
from tfsdb.store.columns.links import Link

SLOTS: int
HERE: int

class Check: ...

class Among(Check):
    def __init__(self, mask: bytes, rows: int) -> None: ...

class Tagged(Check):
    def __init__(self, slot: int, link: Link | None, binds: bool) -> None: ...

class Binding(Check):
    def __init__(self, slot: int, check: Check) -> None: ...

class At(Binding): ...
class Noting(Binding): ...

class Below(Check):
    def __init__(self, link: Link, check: Check) -> None: ...

class Along(Check):
    def __init__(self, link: Link, check: Check, most: int | None) -> None: ...

class Both(Check):
    def __init__(self, first: Check, second: Check) -> None: ...

class Either(Both): ...

class Not(Check):
    def __init__(self, check: Check) -> None: ...

class Apart(Check):
    def __init__(
        self, numbers: array[float], slot: int, others: array[float], interval: Interval
    ) -> None: ...

class Chains:
    occupied: bytes
    def __init__(self, mask: bytes, link: Link | None) -> None: ...

class Some(Check):
    def __init__(self, chains: Chains, slot: int, check: Check | None) -> None: ...

class Reachable(Check):
    def __init__(self, chains: Chains, ends: Link | None, check: Check) -> None: ...
