"""A closed signature: a grammar's complete hierarchy, with a constraint on every type."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from tfsdb.kernel import codec
from tfsdb.kernel.tables import Tables
from tfsdb.logic.signature import Label, Signature
from tfsdb.logic.terms import ListTypes


class ClosedSignature(Signature):
    """The signature of a TDL grammar. `tfsdb.grammar.expansion` makes it, and then it is fixed.

    Supertypes have lower numbers. A generated GLB type is named by the conjunction that it is.
    Constraints stay encoded until the kernel needs them, so that opening a database is quick.
    """

    is_open = False

    def __init__(self, data: dict[str, Any], source: Callable[[int], bytes] | None = None) -> None:
        self._data = data
        self.types = data["types"]
        self.features = data["features"]
        self.type_numbers = {name: number for number, name in enumerate(self.types)}
        self.feature_numbers = {name: number for number, name in enumerate(self.features)}
        self.lists = ListTypes(*data["lists"])
        self.string = self.type_numbers["string"]
        self.deleted = self.mask(data["deleted"])
        self.fingerprint: bytes = data["fingerprint"]
        self.generated = frozenset(data["generated"])
        self.introducers: list[int] = data["introducers"]
        self._tables = Tables(
            data["parents"],
            list(range(len(self.types))),
            data["layout_of"],
            data["layouts"],
            data["colours"],
            source or self.constraint,
            self.deleted,
        )

    @property
    def tables(self) -> Tables:
        return self._tables

    def constraint(self, type_: int) -> bytes:
        """The graph of the most general well-formed structure of a type."""
        return codec.decode(self._tables, self._data["constraints"][type_])

    def appropriate(self, type_: int) -> list[int]:
        """The features that a type bears."""
        return list(self._data["layouts"][self._data["layout_of"][type_]])

    def supertypes(self, type_: int) -> list[int]:
        return list(self._data["parents"][type_])

    def introducer(self, feature: int) -> int:
        return self.introducers[feature]

    def written(self, label: Label) -> str:
        return self.types[label[0]] if label[0] in self.generated else super().written(label)

    def to_data(self) -> dict[str, Any]:
        return self._data
