"""Terms: descriptions of structures, as flat lists of equations between numbered nodes.

Node 0 is the root, and every other node is the target of exactly one earlier step.
The list is flat so that neither building nor matching recurses, however deep the text nests.
`verb & [ SUBJ #x ]` is:

    Equation(TYPE, node=0, value="verb", offset=0)
    Equation(ARC,  node=0, value="SUBJ", target=1, offset=9)
    Equation(TAG,  node=1, value="x",    offset=14)
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum, auto
from typing import Any, Final, NamedTuple

from tfsdb.errors import Text


class EquationKind(IntEnum):
    """What an equation says of its node.

    The numbers enter a grammar's stored fingerprint, so a new kind goes last.
    """

    TYPE = 0
    """The node has the type `value`, a lower-case name."""
    STRING = auto()
    """The node is the string `value`, its escapes resolved."""
    ARC = auto()
    """The feature `value`, an upper-case name, leads from the node to `target`."""
    TAG = auto()
    """The node bears the tag `value`, a lower-case name without its `#`."""
    LIST = auto()
    """The node has a list type of the signature: `value` is a field name of `ListTypes`."""
    REGEX = auto()
    """The node is a string that the expression `value`, without its `^` and `$`, matches whole."""
    EITHER = auto()
    """One of the lists of equations in `value` holds. Only search patterns have this form."""
    NOT = auto()
    """The list of equations `value` does not hold. Only search patterns have this form."""
    REPEAT = auto()
    """The `Repetition` in `value` leads to `target`. Only search patterns have this form."""
    NAMED = auto()
    """The node's own type has a name that the TYPE or REGEX equation in `value` gives, as in
    `=nsubj`. Only search patterns have this form."""
    COMPARE = auto()
    """The node is a number of which the `Comparison` in `value` holds. Only search patterns have
    this form."""


TYPE: Final = EquationKind.TYPE
STRING: Final = EquationKind.STRING
ARC: Final = EquationKind.ARC
TAG: Final = EquationKind.TAG
LIST: Final = EquationKind.LIST
REGEX: Final = EquationKind.REGEX
EITHER: Final = EquationKind.EITHER
NOT: Final = EquationKind.NOT
REPEAT: Final = EquationKind.REPEAT
NAMED: Final = EquationKind.NAMED
COMPARE: Final = EquationKind.COMPARE


class Equation(NamedTuple):
    """One fact about one node of a term. Its kind says what `value` holds."""

    kind: EquationKind
    node: int
    value: Any
    target: int = 0
    """The node that an ARC or a REPEAT leads to."""
    offset: int = 0
    """Where the equation stands in the term's text."""


class Repetition(NamedTuple):
    """A path that is taken from `least` to `most` times: `(HEAD)+`, `(HEAD)*`, `(HEAD){1,3}`."""

    features: tuple[Any, ...]
    """Their names as parsed, or their numbers once a search has resolved them."""
    least: int
    most: int | None = None
    condition: Any = ()
    """The equations that hold of `node`, which stands for each value that a step reaches."""
    node: int = 0


class Comparison(NamedTuple):
    """`> 3`, or `<= #a + 2`: an operator, a number, and perhaps a tag to add that number to."""

    operator: str
    number: float
    tag: Any = None


def flatten(equations: Sequence[Equation]) -> Iterator[Equation]:
    """The equations, and those under their operators."""
    todo = list(reversed(equations))
    while todo:
        kind, _, value, _, _ = equation = todo.pop()
        yield equation
        for operand in reversed(value if kind == EITHER else [value] if kind == NOT else []):
            todo += reversed(operand)
        if kind == REPEAT:
            todo += reversed(value.condition)


TOP: Final = "*top*"


class Term(NamedTuple):
    """A parsed description, with the text that its offsets point into."""

    equations: list[Equation]
    nodes: int
    text: Text


class ListTypes(NamedTuple):
    """The types behind `< … >` and `<! … !>`, whose features are FIRST, REST, LIST and LAST."""

    list: str = "*list*"
    cons: str = "*cons*"
    null: str = "*null*"
    diff: str = "*diff-list*"


class Affix(NamedTuple):
    """The spelling change of a lexical rule: "prefix" or "suffix", and (stem, form) patterns."""

    kind: str
    patterns: tuple[tuple[str, str], ...]


class Definition(NamedTuple):
    """A named term in a TDL file.

    `status` is "type", or an instance's status such as "rule" ("instance" if it has none).
    `offset` is where the name stands, and `body` is the term's own text, which parses alone.
    """

    name: str
    term: Term
    status: str
    offset: int
    body: str
    addendum: bool = False
    affix: Affix | None = None
    end: int = 0
    """Where the whole statement ends, after its final dot."""
