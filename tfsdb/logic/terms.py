"""Terms: descriptions of structures, as flat lists of equations between numbered nodes.

Node 0 is the root, and every other node is the target of exactly one earlier step.
The list is flat so that neither building nor matching recurses, however deep the text nests.
`verb & [ SUBJ #x ]` is:

    (TYPE, 0, "verb", 0, 0)
    (ARC,  0, "SUBJ", 1, 9)
    (TAG,  1, "x",    0, 14)
"""

from __future__ import annotations

from typing import Any, Final, NamedTuple

from tfsdb.errors import Text

TYPE: Final = 0
"""The node has the type `value`, a lower-case name."""
STRING: Final = 1
"""The node is the string `value`, its escapes resolved."""
ARC: Final = 2
"""The feature `value`, an upper-case name, leads from the node to `target`."""
TAG: Final = 3
"""The node bears the tag `value`, a lower-case name without its `#`."""
LIST: Final = 4
"""The node has a list type of the signature: `value` is a field name of `ListTypes`."""
REGEX: Final = 5
"""The node is a string that the expression `value`, without its `^` and `$`, matches whole."""
EITHER: Final = 6
"""One of the lists of equations in `value` holds. Only search patterns have this form."""
NOT: Final = 7
"""The list of equations `value` does not hold. Only search patterns have this form."""
REPEAT: Final = 8
"""`value` is (features, least): that path, taken `least` or more times, leads to `target`."""

Equation = tuple[int, int, Any, int, int]
"""(kind, node, value, target or 0, offset in the text)"""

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
