"""NLTK's context-free and feature grammars, as productions over an open signature.

A category is an `fs` with its name as `LABEL`. Symbols are strings, so they keep their case.
"""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

import msgpack

from tfsdb.errors import InputError, Place, Text, warn
from tfsdb.formats.text import read_text
from tfsdb.logic.draft import Draft, Value, assemble
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.quoting import compose_feature
from tfsdb.logic.terms import TOP

SUFFIXES = (".cfg", ".fcfg")
_CATEGORY = "fs"
_RESERVED = {"*type*": "LABEL", "*slash*": "SLASH", "*args*": "ARGS", "*orth*": "ORTH"}


class Production(NamedTuple):
    """A rule or a lexical entry. A terminal inside a rule is named in quotes, and has an entry."""

    name: str
    mother: str
    daughters: list[str]
    words: list[str]
    graph: bytes
    """The mother, with `ARGS` or `ORTH`. The rules of a context-free grammar need none."""


@dataclass
class Productions:
    """An NLTK grammar, as a database keeps it. `signature` has all its names."""

    signature: OpenSignature
    start: str
    goal: bytes
    rules: list[Production]
    entries: list[Production]
    fingerprint: bytes

    def to_data(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "signature"}

    @classmethod
    def from_data(cls, signature: OpenSignature, data: dict[str, Any]) -> Productions:
        named: dict[str, Any] = {
            key: [Production(*each) for each in data[key]] for key in ("rules", "entries")
        }
        return cls(signature, **data | named)

    def packing_restrictor(self) -> list[str]:
        return []


def is_nltk_grammar(path: Path) -> bool:
    return any(suffix.lower() in SUFFIXES for suffix in path.suffixes[-2:])


def read_productions(path: Path, encoding: str | None) -> Productions:
    """Read a `.cfg` or `.fcfg` file. A production that occurs twice counts once, as in NLTK."""
    text = _read(path, encoding)
    has_features = ".fcfg" in (suffix.lower() for suffix in path.suffixes[-2:])
    start, productions = _parse(text, has_features)
    converter = _Converter(has_features, has_features and "/" in text.content, Place(text.file))
    if has_features:
        converter.boolean = _boolean_features(start, productions)
    rules: dict[object, Production] = {}
    entries: dict[object, Production] = {}
    for each in productions:
        left, right = each.lhs(), each.rhs()
        if right and all(isinstance(symbol, str) for symbol in right):
            made = [converter.entry(left, list(right))]
        else:
            words = (symbol for symbol in right if isinstance(symbol, str))
            made = [converter.rule(left, right), *(converter.entry(word, [word]) for word in words)]
        for new in made:
            (entries if new.words else rules).setdefault(
                new.graph or (new.mother, *new.daughters), new
            )
    goal, kept = converter.graph(start), (list(rules.values()), list(entries.values()))
    mothers, name = {each.mother for made in kept for each in made}, converter.label(start)
    if name and not mothers & {name, ""}:
        raise InputError(f"the start symbol {name} has no production", Place(text.file))
    names = converter.signature.to_data()
    digest = hashlib.blake2b(msgpack.packb([names, goal, kept]), digest_size=16).digest()
    return Productions(converter.signature, name, goal, *kept, digest)


def _read(path: Path, encoding: str | None) -> Text:
    """NLTK's own grammars have Latin-1 in their comments, where no encoding matters."""
    try:
        text = read_text(path, encoding)
    except InputError:
        text = read_text(path, encoding or "latin-1")
        lines = [line for line in text.content.split("\n") if not line.lstrip().startswith("#")]
        try:
            text = text._replace(content=text.content.encode("latin-1").decode("utf-8", "replace"))
            "\n".join(lines).encode("latin-1").decode("utf-8")
        except UnicodeError:
            read_text(path, encoding)
    return text._replace(content=normalize("NFC", text.content))


def _parse(text: Text, has_features: bool) -> tuple[Any, list[Any]]:
    try:
        from nltk import featstruct, grammar
    except ImportError:
        raise InputError(f"reading {text.file} needs NLTK; install tfsdb[nltk]") from None
    read_symbol = grammar.standard_nonterm_parser
    if has_features:
        features = (featstruct.SLASH, featstruct.TYPE)
        reader = featstruct.FeatStructReader(features, grammar.FeatStructNonterminal)
        read_symbol = partial(_read_category, reader)
    try:
        start, productions = grammar.read_grammar(text.content, read_symbol)
    except (ValueError, RecursionError) as error:
        found = re.match(r"Unable to parse line (\d+): .*\n(.*)", str(error), re.DOTALL)
        cause = " ".join((found[2] if found else str(error)).split())[:200].rstrip("!")
        raise InputError(
            f"malformed grammar: {cause[:1].lower()}{cause[1:]}",
            Place(text.file, int(found[1]) if found else 0),
        ) from None
    last = text.content.rpartition("\n")[2].strip()
    if last.endswith("\\") and not last.startswith("#"):  # NLTK would drop the production
        place = Place(text.file, text.content.count("\n") + 1)
        raise InputError("malformed grammar: the last line is continued", place)
    return start, list(productions)


def _read_category(reader: Any, text: str, position: int) -> tuple[Any, int]:
    category, end = reader.read_partial(text, position)
    if isinstance(category, list):
        raise ValueError(f"{text[position:end][:40]} is a list, and a category needs features")
    return category, end


def _as_boolean(value: Any) -> Any:
    from nltk.featstruct import FeatList

    if isinstance(value, FeatList):
        return FeatList([_as_boolean(item) for item in value])
    return bool(value) if type(value) is int and value in (0, 1) else value


def _boolean_features(start: Any, productions: list[Any]) -> set[str]:
    """The features that a truth value can reach. NLTK takes 1 for + there, and 0 for -."""
    from nltk.featstruct import FeatDict, FeatList, Variable

    found: set[str] = set()
    joined: set[frozenset[str]] = set()
    for symbols in [[start], *([each.lhs(), *each.rhs()] for each in productions)]:
        todo, seen = [("", symbol) for symbol in symbols], set()
        variables: dict[object, set[str]] = {}
        for feature, value in todo:
            if isinstance(value, bool):
                found.add(feature)
            elif isinstance(value, Variable):
                variables.setdefault(value, set()).add(feature)
            elif isinstance(value, FeatDict) and id(value) not in seen:
                seen.add(id(value))
                todo += [(str(key), inner) for key, inner in value.items()]
            elif isinstance(value, FeatList) and id(value) not in seen:
                seen.add(id(value))
                todo += [(feature, item) for item in value]
        joined.update(map(frozenset, variables.values()))
    while reached := [each for each in joined if each & found and each - found]:
        found.update(*reached)
    return found


class _Converter:
    """A translator of one grammar's productions from NLTK's objects to graphs."""

    def __init__(self, has_features: bool, has_slashes: bool, place: Place) -> None:
        self.signature = OpenSignature()
        self._has_features = has_features
        self._has_slashes = has_slashes
        self._place = place
        self._features = dict(_RESERVED)
        self._has_warned = False
        self._formulas: dict[str, list[object]] = {}
        self.boolean: set[str] = set()
        """The features at which 1 and 0 are + and -."""
        for name in _RESERVED.values():
            self.signature.add_feature(name)

    def label(self, symbol: Any) -> str:
        """A category's name; empty if it is left open."""
        if isinstance(symbol, str):
            return f"'{symbol}'"
        if not self._has_features:
            return str(symbol.symbol())
        name = next((value for key, value in symbol.items() if str(key) == "*type*"), "")
        return name if isinstance(name, str) else ""

    def rule(self, left: Any, right: Any) -> Production:
        graph = self.graph(left, "ARGS", right) if self._has_features else b""
        return Production(
            self.label(left) or "?", self.label(left), list(map(self.label, right)), [], graph
        )

    def entry(self, left: Any, words: list[str]) -> Production:
        name = self.label(left)
        return Production(name or "?", name, [], words, self.graph(left, "ORTH", words))

    def graph(self, symbol: Any, feature: str = "", items: Any = ()) -> bytes:
        draft = Draft()
        seen: dict[object, int] = {}
        root = self._category(draft, symbol, seen)
        if feature:
            values = items if feature == "ORTH" else [self._category(draft, i, seen) for i in items]
            draft.values[root][feature] = draft.list(values)
        return assemble(self.signature, draft, [root])[0]

    def _category(self, draft: Draft, symbol: Any, seen: dict[object, int]) -> int:
        if self._has_features and not isinstance(symbol, str):
            return int(self._value(draft, symbol, seen))
        return draft.node(_CATEGORY, {"LABEL": self.label(symbol)})

    def _feature(self, key: object) -> str:
        """NLTK's features differ by case and ours do not, so a later one gets an apostrophe."""
        if str(key) not in self._features:
            name = compose_feature(str(key))
            while name in self._features.values():
                name += "'"
            self._features[str(key)] = name
        return self._features[str(key)]

    def _value(self, draft: Draft, value: Any, seen: dict[object, int]) -> Value:
        from nltk.featstruct import FeatDict, FeatList, Variable

        if isinstance(value, str):
            return value
        if isinstance(value, int):
            return draft.node("+" if value is True else "-" if value is False else str(value))
        if isinstance(value, Variable):
            return seen[value] if value in seen else seen.setdefault(value, draft.node())
        if isinstance(value, FeatList):
            return draft.list([self._value(draft, item, seen) for item in value])
        if not isinstance(value, FeatDict):
            return self._expression(draft, value)
        if id(value) not in seen:
            node = seen[id(value)] = draft.node(_CATEGORY)
            for key, inner in value.items():
                if str(key) in self.boolean:
                    inner = _as_boolean(inner)
                draft.values[node][self._feature(key)] = self._value(draft, inner, seen)
            if self._has_slashes and "SLASH" not in draft.values[node]:
                draft.values[node]["SLASH"] = draft.node("-")  # NLTK's default
        return seen[id(value)]

    def _expression(self, draft: Draft, value: object) -> Value:
        """A formula, tuple or set is its text. NLTK would substitute values into its variables."""
        if "?" not in str(value):
            # Formulas that differ only in their bound variables get the text of the first.
            alike = self._formulas.setdefault(re.sub(r"\b[a-zA-Z]\d*\b", "", str(value)), [])
            if value not in alike:
                alike.append(value)
            return f"<{alike[alike.index(value)]}>"
        if not self._has_warned:
            warn(
                f"values that are built from variables, such as {value}, are left open", self._place
            )
            self._has_warned = True
        return draft.node(TOP)
