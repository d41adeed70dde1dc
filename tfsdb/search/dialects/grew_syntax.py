"""Grew's request language, read into blocks of clauses.

    pattern { V [upos=VERB]; e: V -[obj]-> O } without { O << V }

A clause is a kind, where it stands, and what that kind needs:

    node     name, [[test of a feature, …], …]     X [upos=VERB]|[upos=ADJ]
    edge     name, source, target, `EdgeTest`       e: X -[obj]-> Y; `*` is any node
    relate   name, mark, name                       X << Y, X ->> Y, e1 >< e2
    value    name, test of a feature                X.lemma = "a"; the name `meta` is the sentence
    values   name, feature, mark, name, feature     X.Number <> Y.Number
    gap      name, name, `Interval`, is it negated  length(X, Y) >= 5
    shape    word                                   is_projective
"""

from __future__ import annotations

from collections.abc import Callable
from math import isnan
from typing import Any
from unicodedata import normalize

from tfsdb.errors import Text, suggestion
from tfsdb.search.dialects.expressions import from_ocaml, from_perl
from tfsdb.search.dialects.reading import DialectReader
from tfsdb.search.regexes import Regex
from tfsdb.search.values import Interval, number_in

Clause = tuple[Any, ...]
Wanted = list[str] | Regex | Interval | None
"""What a value must be: one of some strings, accepted by a regex, a number, or anything."""
FeatureTest = tuple[str, str, Wanted]
"""A feature; `=`, `<>` or `!` for its absence; and the value."""
EdgeTest = tuple[str, Any]
"""`in` or `not in` with some labels, `regex` with one, or `features` with some `FeatureTest`s."""

_BLOCKS = ("pattern", "without", "with", "global")
_REFUSED = {
    "commands": "commands, which rewrite graphs,",
    "rule": "rules",
    "strat": "strategies",
    "package": "packages",
    "#BEGIN": "lexicons",
}
_SHAPES = [f"is_{no}{s}" for no in ("", "not_") for s in ("projective", "cyclic", "forest", "tree")]
_MARKS = ("<<", ">>", "><", "<>", "<=", ">=", "<", ">", "=")
_EDGE_FEATURES = ("1", "2", "deep", "enhanced")


def parse_request(text: Text) -> list[tuple[str, list[Clause]]]:
    """Each block of a request, by its keyword."""
    reader, blocks = GrewReader(text), list[tuple[str, list[Clause]]]()
    while not (reader.is_done and blocks):
        start, word = reader.at, reader.accept("#BEGIN") or reader.run(_in_name)
        if word in _REFUSED:
            raise reader.fault(f"Grew's {_REFUSED[word]} are not supported", start)
        if not word:
            raise reader.unexpected("`pattern`, `without`, `with` or `global`")
        if word not in _BLOCKS:
            cause = f"expected `pattern`, `without`, `with` or `global`, but found `{word[:40]}`"
            raise reader.fault(cause + suggestion(word, _BLOCKS), start)
        reader.expect("{")
        blocks.append((word, reader.clauses(word == "global")))
        reader.expect("}", "`;` or `}`")
    return blocks


def _in_name(letter: str) -> bool:
    return letter.isalnum() or letter in "_$'" or (letter > "\x7f" and not letter.isspace())


def _in_label(letter: str) -> bool:
    return _in_name(letter) or letter in ":@.-+/"


class GrewReader(DialectReader):
    comment = "%"

    def clauses(self, are_global: bool = False) -> list[Clause]:
        found = []
        while not (self.is_done or self.sees("}")):
            if not self.accept(";"):
                start = self.at
                kind, *rest = self._global(start) if are_global else self._clause(start)
                found.append((kind, self.text.place(start, self.end - start), *rest))
                if not (
                    self.is_done or self.sees(";", "}") or "\n" in self.content[self.end : self.at]
                ):
                    raise self.unexpected("`;` or `}`")
        return found

    def _name(self, what: str = "a name") -> str:
        """A hyphen within a name is part of it."""
        name = self.run(_in_name)
        while name and self.at == self.end and self.sees("-") and not self.sees("-[", "->"):
            name += self.accept("-") + (self.run(_in_name) if self.at == self.end else "")
        if not name:
            raise self.unexpected(what)
        return normalize("NFC", name)

    def _feature(self) -> str:
        start, name = self.at, self._name("a feature")
        if self.sees("[") and self.at == self.end:
            raise self.fault(f"write a layered feature as {name}__psor, without brackets", start)
        return name

    def _features(self) -> str:
        """A feature, or some of which the first that has a value counts, as in `ExtPos/upos`."""
        return "/".join(self._separated("/", self._feature))

    def _global(self, start: int) -> Clause:
        is_absent = self.accept("!")
        key = self._name("a key of the metadata, or a word such as is_tree")
        if key == "meta" and self.accept("."):
            key = self._name("a key of the metadata")
        if is_absent:
            return "value", "meta", (key, "!", None)
        if mark := self.accept("<>", "<=", ">=", "<", ">", "="):
            return "value", "meta", self._test(key, mark)
        if key in _SHAPES:
            return "shape", key
        raise self.fault(f"unknown constraint {key}{suggestion(key, _SHAPES)}", start)

    def _clause(self, start: int) -> Clause:
        if self.accept("!"):
            name = self._name()
            self.expect(".")
            return "value", name, (self._features(), "!", None)
        name, edge = self.accept("*") or self._name("a clause"), ""
        if name in ("delta", "length") and self.accept("("):
            return self._gap(name)
        if name != "*" and self.accept(":"):
            edge, name = name, self._name()
        if not edge and name != "*":
            if self.sees("["):
                return "node", name, self._separated("|", self._bundle)
            if self.accept("."):
                return self._value(name, self._features())
            if mark := self.accept("->>", *_MARKS[:4], "<", ">"):
                return "relate", name, mark, self._name()
        test = self._edge()
        target = self.accept("*") or self._name("a node")
        if target == "*" and (edge or name == "*"):
            raise self.fault("an edge with `*` has one named node, and no name of its own", start)
        return "edge", edge, name, target, test

    def _separated(self, mark: str, read: Callable[[], Any]) -> list[Any]:
        found = [read()]
        while self.accept(mark):
            found.append(read())
        return found

    def _bundle(self) -> list[FeatureTest]:
        self.expect("[")
        tests = []
        while not self.accept("]"):
            tests.append(self._feature_test())
            if not self.sees("]"):
                self.expect(",", "`,` or `]`")
        return tests

    def _feature_test(self) -> FeatureTest:
        if self.accept("!"):
            return self._feature(), "!", None
        name, mark = self._feature(), self.accept("<>", "<=", ">=", "<", ">", "=")
        return self._test(name, mark) if mark else (name, "=", None)

    def _test(self, feature: str, mark: str) -> FeatureTest:
        if mark not in ("=", "<>"):
            return feature, "=", Interval.of(mark, self._number())
        if mark == "=" and self.accept("*"):
            return feature, mark, None
        return feature, mark, self._regex() or self._separated("|", self._string)

    def _regex(self) -> Regex | None:
        start = self.at
        if self.sees('re"'):
            self.at += 2
            source = self._unescaped(self.quoted("regular expression"))
            return from_ocaml(source, self.text.place(start, self.end - start))
        if not self.sees("/"):
            return None
        source = self.quoted("regular expression")
        flag = "(?i)" if self.at == self.end and self.accept("i") else ""
        return from_perl(flag + source, self.text.place(start, self.end - start))

    def _unescaped(self, text: str) -> str:
        """A backslash stays, unless it stands before a quote or another."""
        return normalize("NFC", "\\".join(p.replace('\\"', '"') for p in text.split("\\\\")))

    def _string(self) -> str:
        if self.sees('"'):
            return self._unescaped(self.quoted("string"))
        start, value = self.at, self.accept("-") + self._name("a value")
        if self.at == self.end and self.accept("."):
            value += "." + self._name("a value")
            if isnan(number_in(value)):
                cause = "Grew's lexicons are not supported; to compare nodes, write X.f = Y.f"
                raise self.fault(cause, start)
        return value

    def _number(self) -> float:
        start = self.at
        number = number_in(self.run(lambda letter: letter in "+-.0123456789"))
        if isnan(number):
            self.at = start
            raise self.unexpected("a number")
        return number

    def _value(self, name: str, feature: str) -> Clause:
        if not (mark := self.accept("<>", "<=", ">=", "<", ">", "=")):
            if self.is_done or self.sees(";", "}"):
                return "value", name, (feature, "=", None)
            raise self.unexpected("`=`, `<>` or a comparison")
        start, end = self.at, self.end
        other = self.run(_in_name)
        if other and not other[0].isdigit() and self.at == self.end and self.accept("."):
            if "/" in feature:
                raise self.fault(f"{feature} can be compared only with a constant", start)
            return "values", name, feature, mark, other, self._feature()
        self.at, self.end = start, end
        return "value", name, self._test(feature, mark)

    def _gap(self, kind: str) -> Clause:
        first = self._name("a node")
        self.expect(",")
        second = self._name("a node")
        self.expect(")")
        if not (mark := self.accept("<>", "<=", ">=", "<", ">", "=")):
            raise self.unexpected("`=` or a comparison")
        return (
            "gap",
            first,
            second,
            Interval.of(mark, self._number(), kind == "length"),
            mark == "<>",
        )

    def _edge(self) -> EdgeTest:
        if self.accept("->"):
            return "not in", []
        self.expect("-[", "`[`, `.`, an edge such as `->`, or an order such as `<<`")
        test = self._labels()
        self.expect("]->")
        return test

    def _labels(self) -> EdgeTest:
        if self.accept("^"):
            return "not in", self._separated("|", self._label)
        if regex := self._regex():
            return "regex", regex
        start = self.at
        self.run(_in_name)
        has_features, self.at = self.sees("=", "<>", "!"), start
        if not has_features:
            return "in", self._separated("|", self._label)
        return "features", self._separated(",", self._edge_feature)

    def _label(self) -> str:
        label = self._string() if self.sees('"') else normalize("NFC", self.run(_in_label))
        if not label:
            raise self.unexpected("a relation")
        return label

    def _edge_feature(self) -> FeatureTest:
        start, is_absent = self.at, self.accept("!")
        name = self._name("a feature")
        if name not in _EDGE_FEATURES:
            raise self.fault(f"an edge has the features {', '.join(_EDGE_FEATURES)}", start)
        if is_absent:
            return name, "!", None
        if not (mark := self.accept("<>", "=")):
            raise self.unexpected("`=` or `<>`")
        if mark == "=" and self.accept("*"):
            return name, mark, None
        return name, mark, self._regex() or self._separated("|", self._label)
