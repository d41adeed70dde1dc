"""What closed and open signatures have in common: names for numbers, and the kernel's tables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from typing import Any

from tfsdb.kernel.tables import Tables
from tfsdb.logic.quoting import quote_name, quote_string
from tfsdb.logic.terms import ListTypes

Label = tuple[int, bytes | None]
"""A node's type, and its UTF-8 text if it is a literal: a leaf below that type."""


def to_text(literal: bytes) -> str:
    return literal.decode("utf-8", "surrogatepass")


def to_literal(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


class Signature(ABC):
    """The types and features that structures are made of. Type 0 is `*top*`."""

    is_open: bool
    types: list[str]
    features: list[str]
    type_numbers: dict[str, int]
    feature_numbers: dict[str, int]
    lists: ListTypes
    string: int
    deleted: bytes = b""
    """The mask of the deleted-daughters features, which no record or query has."""

    @property
    @abstractmethod
    def tables(self) -> Tables:
        """The kernel's view of the signature as it is now."""

    @property
    def shapes(self) -> Tables:
        """Tables that are enough to write and walk graphs, though not to compare their types."""
        return self.tables

    @abstractmethod
    def supertypes(self, type_: int) -> list[int]:
        """The types directly above one."""

    @abstractmethod
    def to_data(self) -> dict[str, Any]:
        """Plain values, from which the constructor makes the same signature."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.to_data(),)

    def introducer(self, feature: int) -> int:
        """The most general type that may bear a feature."""
        return 0

    def name(self, label: Label) -> str:
        """A label as people write it: a type's name, or a string in quotes."""
        type_, literal = label
        if literal is None:
            return self.types[type_]
        return quote_string(to_text(literal)) if type_ == self.string else to_text(literal)

    def written(self, label: Label) -> str:
        """A label as TDL that reads back to it."""
        return quote_name(self.name(label)) if label[1] is None else self.name(label)

    def path_name(self, features: Iterable[int]) -> str:
        """A path as TDL; empty for the root."""
        return ".".join(quote_name(self.features[feature]) for feature in features)

    def mask(self, names: Iterable[str]) -> bytes:
        """A set of features in the kernel's form. Unknown names are left out."""
        bits = bytearray(len(self.features))
        for name in names:
            if name.upper() in self.feature_numbers:
                bits[self.feature_numbers[name.upper()]] = 1
        return bytes(bits)


def mask_of_features(numbers: Collection[int]) -> bytes:
    """As `Signature.mask`, for features that are given by their numbers."""
    return bytes(map(numbers.__contains__, range(max(numbers, default=0) + 1)))
