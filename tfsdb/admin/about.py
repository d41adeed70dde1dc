"""What a database knows of a type, a rule or a lexical entry: its definition, kin and uses."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sized
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from tfsdb.deadline import check_time
from tfsdb.errors import InputError, MissingError, suggestion, warn
from tfsdb.grammar.definitions import Written, decode_definitions
from tfsdb.grammar.supplement import DEFINITIONS, TOO_OLD
from tfsdb.grammar.tdl_grammar import Grammar
from tfsdb.index.postings import Mark
from tfsdb.index.statistics import IndexCounts
from tfsdb.index.tables import path_of
from tfsdb.logic.building import feature_numbers
from tfsdb.logic.closed import ClosedSignature
from tfsdb.logic.quoting import quote_string
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Path, Structure, split_path
from tfsdb.store.snapshot import Snapshot

if TYPE_CHECKING:
    from tfsdb.grammar.offers import AnyGrammar
    from tfsdb.search.matches import Matches

_LABELS = 20
_PATHS = 3000
"""How many of the index's paths are tried, to find one that has a type."""
_WORD = re.compile(r"[^\s\[\]<>!,.&:=]+")
_KINDS = {"rules": "rule", "entries": "lexical entry"}


class Tally(NamedTuple):
    name: str
    records: int


@dataclass
class About:
    """A type, a rule or a lexical entry, and how often the records have it."""

    name: str
    kind: str
    definitions: list[Written]
    """Its definition, and then any additions to it."""
    path: str = ""
    """Where the types are counted; empty for a record's own type."""
    records: int = 0
    """How many records have it or, for a type, one below it."""
    pattern: str = ""
    """The search that finds them."""
    supertypes: list[Tally] = field(default_factory=list)
    subtypes: list[Tally] = field(default_factory=list)
    labels: list[Tally] = field(default_factory=list)
    """The most frequent rules, entries or predicates among these records."""
    mentions: list[str] = field(default_factory=list)
    """The other types that its definitions name."""

    @property
    def docstring(self) -> str:
        return "\n\n".join(filter(None, (each.docstring for each in self.definitions)))

    def _repr_html_(self) -> str:
        from tfsdb.render.html import escape, for_notebook

        def listed(title: str, items: list[Tally]) -> str:
            names = ", ".join(f"{escape(name)} ({count:,})" for name, count in items)
            return names and f"<p><b>{title}</b> {names}</p>"

        texts = [self.docstring, *(each.tdl for each in self.definitions)]
        where = self.path and f" at {escape(self.path)}"
        return for_notebook(
            f"<p><b>{escape(self.name)}</b>, a {self.kind}; records{where}: {self.records:,}</p>"
            + "".join(
                "<pre>" + "\n".join(map(escape, text.expandtabs().splitlines())) + "</pre>"
                for text in filter(None, texts)
            )
            + listed("Supertypes", self.supertypes)
            + listed("Subtypes", self.subtypes)
            + listed("Labels", self.labels)
        )


def _nearest(signature: Signature, types: Iterable[int], upward: bool) -> list[int]:
    """The nearest given types, from some on: a generated GLB stands for those beyond it."""
    generated = signature.generated if isinstance(signature, ClosedSignature) else ()
    reached, meet = list(types), signature.tables.meet
    for type_ in reached:
        if type_ in generated:
            beyond = signature.supertypes(type_) if upward else _below(signature, type_)
            reached += [other for other in beyond if other not in reached]
    given = [type_ for type_ in reached if type_ not in generated]
    if len(given) == len(reached):
        return given
    return [a for a in given if not any(a != b and meet(a, b) == (a, b)[upward] for b in given)]


def _below(signature: Signature, type_: int) -> list[int]:
    return [n for n in range(len(signature.types)) if type_ in signature.supertypes(n)]


class Catalogue:
    """The names of one snapshot. `search` and `query` are those of the handle."""

    def __init__(
        self,
        snapshot: Snapshot,
        census: IndexCounts,
        grammar: Callable[[], AnyGrammar | None],
        search: Callable[[str], Matches],
        query: Callable[[str, str], Sized],
    ) -> None:
        self._snapshot, self._signature = snapshot, snapshot.signature
        self._census = census
        self._grammar, self._search, self._query = grammar, search, query

    def about(self, name: str, path: Path | None) -> About:
        found = self._find(name.strip().lower(), path)
        words = {word for each in found.definitions for word in _WORD.findall(each.tdl)}
        found.mentions = sorted(words & self._signature.type_numbers.keys() - {found.name})
        return found

    def _find(self, name: str, path: Path | None) -> About:
        signature = self._signature
        features = None if path is None else feature_numbers(signature, split_path(path))
        if name in signature.type_numbers:
            return self._type(signature.type_numbers[name], features)
        known = [other for other in signature.types if " & " not in other]
        if isinstance(grammar := self._grammar(), Grammar):
            for kind in _KINDS:
                if name in grammar.instances[kind]:
                    return self._instance(grammar, kind, name)
                known += grammar.instances[kind]
        raise MissingError(f"there is no type, rule or entry {name}{suggestion(name, known)}")

    def _type(self, type_: int, features: list[int] | None) -> About:
        signature, name = self._signature, self._signature.types[type_]
        features = self._usual_path(type_) if features is None else features
        found = About(name, "type", self._definitions(name), signature.path_name(features))
        found.records, found.pattern = self._count(type_, features), self._term(type_, features)
        above = _nearest(signature, signature.supertypes(type_), upward=True)
        found.supertypes = self._counted(above, features)
        below = _nearest(signature, _below(signature, type_), upward=False)
        found.subtypes = self._counted(below, features if found.records else None)
        if found.records and not signature.is_open:
            rows = self._search(found.pattern).table("@LABEL").rows[:_LABELS]
            found.labels = [Tally(label, n) for (label,), n, _ in rows if label is not None]
        return found

    def _instance(self, grammar: Grammar, kind: str, name: str) -> About:
        bodies = grammar.instances[kind][name].bodies
        written = [
            Written("", 0, f"{name} {':+' if n else ':='} {body.strip()}.")
            for n, body in enumerate(bodies)
        ]
        found = About(name, _KINDS[kind], written, pattern=f"[ @LABEL {quote_string(name)} ]")
        found.records = self._search("[ ]").count_by("@LABEL")[name]
        type_ = Structure(grammar.signature, grammar.graph(kind, name)).label[0]
        found.supertypes = self._counted(_nearest(self._signature, [type_], upward=True), [])
        return found

    def _definitions(self, name: str) -> list[Written]:
        if self._signature.is_open:
            return []
        if (stored := self._snapshot.extra(DEFINITIONS)) is None:
            warn(TOO_OLD)
            return []
        return decode_definitions(stored).get(name, [])

    def _term(self, type_: int, features: list[int]) -> str:
        name = self._signature.written((type_, None))
        return f"[ {self._signature.path_name(features)} {name} ]" if features else name

    def _posted(self, type_: int, features: list[int]) -> int:
        """How many records the index has with a type, or one below it, at a path."""
        row, meet = self._census.row(path_of(features)), self._signature.tables.meet
        counts = [*row.typed.items(), *row.any_text.items()]
        return sum(count for other, count in counts if meet(other, type_) == other)

    def _count(self, type_: int, features: list[int]) -> int:
        check_time()
        rows = (self._census.row(path_of(features[:n])) for n in range(len(features)))
        if len(features) <= self._census.depth and not any(
            Mark.LINK in row.marks or Mark.STOP in row.marks for row in rows
        ):
            return self._posted(type_, features)
        try:
            return len(self._query(self._term(type_, features), "specific"))
        except InputError:  # no structure can have the type there
            return 0

    def _counted(self, types: list[int], features: list[int] | None) -> list[Tally]:
        """The most frequent first. Without a path, it is known that no record has them."""
        found = (
            Tally(self._signature.types[t], 0 if features is None else self._count(t, features))
            for t in types
        )
        return sorted(found, key=lambda each: (-each.records, each.name))

    def _usual_path(self, type_: int) -> list[int]:
        """Of the shortest paths at which records have a type, the one at which most do."""
        level, left = [list[int]()], _PATHS
        while level:
            check_time()
            best = max(level, key=lambda features: self._posted(type_, features))
            if self._posted(type_, best):
                return best
            rows = ((path, self._census.row(path_of(path))) for path in level)
            longer = ([*path, feature] for path, row in rows for feature in sorted(row.children))
            left -= len(level)
            level = list(islice(longer, left))
        return []
