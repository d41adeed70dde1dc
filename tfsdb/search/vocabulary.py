"""The names that a search may use: its signature's, and the `@` features of records."""

from __future__ import annotations

from collections.abc import Sequence

from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Label, Signature
from tfsdb.logic.terms import ListTypes
from tfsdb.store.columns.chunk import OF_RECORD

META = OF_RECORD + "@META"
DEPS = OF_RECORD + "@DEPS"
NUMBERS = (OF_RECORD + "@START", OF_RECORD + "@END")
STRINGS = ("@LABEL", "@FORM", "@CATEGORY", "@TOKEN")
RECORD_FEATURES = (
    "@PARENT",
    "@DTRS",
    "@NEXT",
    "@PREV",
    "@SOURCE",
    "@DEPS",
    "@META",
    *STRINGS,
    "@START",
    "@END",
)

_LISTS = ListTypes()


class Vocabulary:
    """Numbers for the names in chunks. Features that the signature lacks follow its own."""

    def __init__(self, signature: Signature) -> None:
        self.signature = signature
        self.string, self.types = signature.string, signature.types
        self.features = signature.features[:]
        self.feature_numbers = signature.feature_numbers.copy()

    def copy(self) -> Vocabulary:
        other = Vocabulary(self.signature)
        other.features, other.feature_numbers = self.features[:], self.feature_numbers.copy()
        return other

    def number(self, name: str) -> int:
        """A feature's number, which is new if the feature is."""
        if name not in self.feature_numbers:
            self.feature_numbers[name] = len(self.features)
            self.features.append(name)
        return self.feature_numbers[name]

    def find(self, name: str) -> Label | None:
        """The label of a type in a skeleton: a position, or one of a list of daughters."""
        if name not in _LISTS:
            return 0, name.encode()  # a literal of no type, so that it needs none in a grammar
        own = self.signature.lists[_LISTS.index(name)]
        return self.signature.type_numbers.get(own, 0), None

    def labels_of(self, name: str) -> list[Label]:
        """The label of a type in a chunk or, if the signature lacks it, those above it."""
        if isinstance(self.signature, OpenSignature):
            return self.signature.nearest(name)
        return [found] if (found := self.find(name)) else []

    def printed(self, name: str) -> str:
        """A type's name as a chunk has it, in the signature's own spelling."""
        signature = self.signature
        label = signature.find(name) if isinstance(signature, OpenSignature) else self.find(name)
        return signature.name(label) if label else name

    def is_below(self, type_: int, above: int) -> bool:
        if isinstance(self.signature, OpenSignature):
            return self.signature.is_below(type_, above)
        return self.signature.tables.meet(type_, above) == type_

    def clue(self, type_: int) -> str:
        """A text that the name of each subtype has in it."""
        return self.signature.clue(type_) if isinstance(self.signature, OpenSignature) else ""


def in_skeletons(
    signature: Signature, path: Sequence[str], daughters: bool, below_meta: bool = False
) -> list[str | None]:
    """For each feature of a path that only skeletons have, its name there.

    A signature's own feature wins. With `daughters`, a grammar's deleted features are those of
    records too. Below `@META`, any name is a key.
    """
    found: list[str | None] = []
    for name in path:
        number = signature.feature_numbers.get(name)
        if below_meta:
            found.append(name)
        elif number is None:
            found.append(OF_RECORD + name if name in RECORD_FEATURES else None)
        elif daughters and signature.deleted[number : number + 1] == b"\1":
            found.append(OF_RECORD + ("@DTRS" if name == "ARGS" else name))
        else:
            found.append(None)
        below_meta = found[-1] == META
    return found
