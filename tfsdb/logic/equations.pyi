from collections.abc import Callable

from tfsdb.kernel.builder import Builder
from tfsdb.logic.signature import Label, Signature
from tfsdb.logic.terms import Equation, Term

def first_failure(
    signature: Signature,
    builder: Builder,
    root: int,
    term: Term,
    label_of: Callable[[Signature, Term, Equation], Label],
) -> Equation | None: ...
def packed(equations: list[Equation], pack: Callable[[object], bytes]) -> bytearray: ...
def strings_at_root(equations: list[Equation]) -> list[Equation]: ...
