"""Keys: what matches are counted by, and what the columns of a table hold.

Each language spells its own paths, and all share these forms:

    { … }          whether some further pattern holds: "Yes" or "No"
    a#b#c          the order of some records, such as "b << a << c"
    delta(a, b)    how many words b stands after a; `length` drops the sign
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby, islice
from typing import NamedTuple

from tfsdb.errors import InputError, Text
from tfsdb.formats.tdl.query import as_typed
from tfsdb.logic.structure import Path
from tfsdb.search.batches import Coded, MatchFinder, Spot, Value
from tfsdb.search.patterns import Search
from tfsdb.search.tallies import classes, listed


class Key(NamedTuple):
    """The values of a match that a key needs, and what makes one value of several."""

    spots: Sequence[Spot]
    combine: Callable[..., Value] | None = None

    def value(self, values: Iterator[Value]) -> Value:
        """Its value, from the next ones of some spots."""
        return self.combine(*islice(values, len(self.spots))) if self.combine else next(values)

    def column(self, columns: Iterator[Coded]) -> Coded:
        """As `value`, for many matches at once."""
        if self.combine is None:
            return next(columns)
        own = list(islice(columns, len(self.spots)))
        codes, firsts, _ = classes([column.codes for column in own])
        values = map(self.combine, *(column.at(firsts).values() for column in own))
        return Coded(codes, partial(listed, list(values)))


class OtherTreebankError(InputError):
    """A database has no records of the kind that a language is for."""


class Request(ABC):
    """A search in some language, and all that it takes to answer it."""

    language: str
    names: list[str]
    """What each record of a match is called."""
    other_names: Sequence[str] = ()
    """What else a key may begin with: Grew's named edges, and Tregex's named nodes."""
    usual_columns: list[str]
    """The keys of a table for which none are named."""
    search: Search | None = None
    """Its patterns, if they are tfsdb's own."""

    @abstractmethod
    def ask(self, keys: Sequence[Path]) -> tuple[list[MatchFinder], list[Key]]:
        """What finds the matches, and can give their values for some keys."""

    @abstractmethod
    def on_nothing(self) -> None:
        """There is no match: say why, if that may be a matter of spelling."""


def whether(key: Path) -> Text | None:
    """The pattern of a `{ … }` key, in its place."""
    if not (isinstance(key, str) and key.lstrip().startswith("{")):
        return None
    text = as_typed(key.rstrip())
    if not text.content.endswith("}"):
        raise InputError("the `{` that opens here has no closing `}`", text.place(key.index("{")))
    return text._replace(content=text.content.replace("{", " ", 1)[:-1])


def by_position(key: str, position_of: Callable[[str], Spot]) -> Key | None:
    """The key for an order or a distance; None if it is neither."""
    name, bracket, rest = key.partition("(")
    if bracket and name.strip() in ("delta", "length") and rest.rstrip().endswith(")"):
        names = [each.strip().lstrip("#=") for each in rest.rstrip()[:-1].split(",")]
        if len(names) == 2:
            return distance(position_of(names[0]), position_of(names[1]), name.strip() == "delta")
    names = [each.strip() for each in key.strip().removeprefix("#").split("#")]
    if len(names) > 1 and all(name and "." not in name for name in names):
        return Key(list(map(position_of, names)), partial(_order, names))
    return None


def distance(first: Spot, second: Spot, is_signed: bool) -> Key:
    def between(a: Value, b: Value) -> Value:
        return a and b and str(int(b) - int(a) if is_signed else abs(int(b) - int(a)))

    return Key([first, second], between)


def _order(names: list[str], *positions: Value) -> Value:
    if None in positions:
        return None
    placed = sorted((int(at or 0), n, names[n]) for n, at in enumerate(positions))
    together = groupby(placed, lambda each: each[0])
    return " << ".join(" = ".join(name for _, _, name in some) for _, some in together)
