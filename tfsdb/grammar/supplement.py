"""A grammar's supplement: its variable property mapping, its node labels and their settings.

No structure depends on these, so they are no part of the fingerprint and may be replaced. They are
stored apart from the grammar, and are small enough for every record to carry along unread.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from tfsdb.errors import InputError

if TYPE_CHECKING:
    from tfsdb.grammar.categories import Categories
    from tfsdb.grammar.companions import Companions
    from tfsdb.grammar.semantics import Semantics
    from tfsdb.logic.closed import ClosedSignature

SUPPLEMENT = "supplement"
DEFINITIONS = "definitions"
CONFIGURATION = "configuration"
EXTRAS = (SUPPLEMENT, DEFINITIONS, CONFIGURATION)
"""The parts of a grammar that are stored apart from it, and that a load may replace."""

TOO_OLD = (
    "the database was made by an older tfsdb, and lacks its grammar's variable property mapping, "
    "node labels and definitions; `tfsdb load DB --grammar CONFIG` adds them and changes no record"
)


class Supplement:
    """A stored supplement, which is decoded at its first use. Format 1 stored none."""

    def __init__(self, signature: ClosedSignature, stored: bytes | None) -> None:
        self.signature = signature
        self.stored = stored

    @cached_property
    def companions(self) -> Companions:
        from tfsdb.grammar.companions import Companions

        if self.stored is None:
            raise InputError(TOO_OLD)
        return Companions.decode(self.stored)

    @cached_property
    def semantics(self) -> Semantics:
        from tfsdb.grammar.semantics import Semantics

        return Semantics(self.signature, self.companions)

    @cached_property
    def categories(self) -> Categories:
        from tfsdb.grammar.categories import Categories

        return Categories(self.signature, self.companions)
