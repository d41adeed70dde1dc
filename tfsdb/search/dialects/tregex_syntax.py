"""Tregex's pattern language, read into the demands on the node that a pattern's root matches.

    @NP=n < (PP <, (IN < of)) !$ ~n

A relation is a step, forward or against a link, from one node to another. Names become tags.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from itertools import count
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import LimitError, Text, suggestion
from tfsdb.search.columns.atoms import Matching, Spelled
from tfsdb.search.columns.demands import (
    Above,
    Alternatives,
    Comparing,
    Demand,
    Having,
    Lacking,
    Reaching,
    Repeating,
    Tag,
)
from tfsdb.search.dialects.expressions import from_java
from tfsdb.search.dialects.reading import DialectReader
from tfsdb.search.dialects.tregex_view import NODES, basic_category
from tfsdb.search.regexes import Regex
from tfsdb.search.values import Offset
from tfsdb.store.columns.chunk import SENTENCE

Demands = list[Demand]

_LEAF = Lacking([Having("first")])
_DAUGHTERS = {",": "first", "-": "last", "`": "last", ":": "only"}
_SISTERS = {"+": "next", ".": "next", "-": "prev", ",": "prev"}
_HEADS = ("<<#", ">>#", "<#", ">#")
_CHAINS = ("<+", ">+", ".+", ",+")
_UNUSED = " "
"""The text of a group that takes no part in a match. No label is like it."""


def _down(b: Demands, between: Demands) -> Demand:
    return Reaching(NODES, "parent", None, [Above(NODES, "parent", b)], between)


def _beside(way: str, b: Demands, between: Demands | None) -> Demand:
    """Towards the `next` or the `prev` words. With None, any words may lie between."""
    near, far = ("end", "start") if way == "next" else ("start", "end")
    there = [Above(NODES, far, b)]
    further = (
        Repeating([way], there) if between is None else Reaching(NODES, far, near, there, between)
    )
    return Having(near, [further])


def _relations() -> dict[str, Callable[[Demands], Demand]]:
    """What each relation demands of its left node, given the demands on the right one."""
    found: dict[str, Callable[[Demands], Demand]] = {
        "<": partial(Above, NODES, "parent"),
        ">": partial(Having, "parent"),
        "<<": lambda b: _down(b, []),
        "<<<": lambda b: _down([_LEAF, *b], []),
        ">>": lambda b: Repeating(["parent"], b, 1),
        "$": lambda b: Alternatives([Repeating([way], b, 1)] for way in ("next", "prev")),
        ".": lambda b: Having("end", [Above(NODES, "start", b)]),
        ",": lambda b: Having("start", [Above(NODES, "end", b)]),
        "..": lambda b: _beside("next", b, None),
        ",,": lambda b: _beside("prev", b, None),
        "==": lambda b: Alternatives([b]),
        "<=": lambda b: Alternatives([b, [Above(NODES, "parent", b)]]),
        ":": lambda b: Having(SENTENCE, [Above(NODES, SENTENCE, b)]),
    }
    for mark, link in _DAUGHTERS.items():
        found[f"<{mark}"], found[f">{mark}"] = partial(Having, link), partial(Above, NODES, link)
        found[f"<<{mark}"], found[f">>{mark}"] = partial(_repeated, link), partial(_against, link)
    for mark, link in _SISTERS.items():
        found[f"${mark}"], found[f"${mark}{mark}"] = partial(Having, link), partial(_repeated, link)
    return found


def _repeated(link: str, b: Demands) -> Demand:
    return Repeating([link], b, 1)


def _against(link: str, b: Demands) -> Demand:
    return Reaching(NODES, link, None, [Above(NODES, link, b)])


_RELATIONS = _relations()
_MARKS = sorted([*_RELATIONS, *_HEADS, *_CHAINS, "<..."], key=len, reverse=True)


def _in_name(letter: str) -> bool:
    return not letter.isspace() and letter not in "(/@!#%&)=?[]><~.,$:{};"


class TregexReader(DialectReader):
    """Only the names in `wanted` get tags. A first reading finds those that the text refers to."""

    def __init__(self, text: Text, wanted: Collection[object] = ()) -> None:
        super().__init__(text)
        self.wanted, self.referred = wanted, set[object]()
        self.names: list[str] = []
        self.literals: list[tuple[str, str]] = []
        """Each label that is spelled out, after the name of its link."""
        self.changes: dict[str, Callable[[str], str | None]] = {"category": basic_category}
        self._tags: dict[object, int] = {}
        self._numbers, self._known = count(), set[str]()
        self._negations = self._nodes = self._depth = 0

    def tag(self, key: object) -> int:
        if key not in self._tags:
            self._tags[key] = next(self._numbers)
        return self._tags[key]

    def pattern(self) -> Demands:
        """Read the whole text."""
        choices = self._choices(("||", "|"), self._subnode)
        self._require_end()
        return [Alternatives(choices)] if choices[1:] else choices[0]

    def key(self, text: Text, root: str) -> Demands:
        """Go on with a key: relations of the root or a named node, or a pattern for the root."""
        DialectReader.__init__(self, text)
        known, self._nodes = self._known.copy(), 0
        name = self._reference() if not self.sees("==") and self.accept("=") else root
        self.referred.add(name)
        found = self._disjunction() if self._sees_relation() else self._subnode()
        self._require_end()
        self._known = known
        return [Tag(self.tag(name)), *found]

    def _require_end(self) -> None:
        if not self.is_done:
            raise self.unexpected("a relation or the end of the pattern")

    def _choices(self, marks: tuple[str, ...], read: Callable[[], Demands]) -> list[Demands]:
        """Each alternative may declare the same names."""
        before, found, known = self._known.copy(), [read()], self._known
        while self.sees(*marks):
            start = self.at
            self.accept(*marks)
            if read == self._conjunction and not self._sees_relation():
                self.at = start
                break
            self._known = before.copy()
            found.append(read())
            known |= self._known
        self._known = known
        return found

    def _inside(self, closer: str, read: Callable[[], Demands]) -> Demands:
        self._depth += 1
        if self._depth > limits.DIALECT_NODES:
            cause = f"brackets and negations nest more than {limits.DIALECT_NODES} deep"
            raise LimitError(cause, self.text.place(self.end - 1))
        found = read()
        if closer:
            self.expect(closer, f"a relation or `{closer}`")
        self._depth -= 1
        return found

    def _subnode(self) -> Demands:
        return self._node() + (self._disjunction() if self._sees_relation() else [])

    def _node(self) -> Demands:
        return self._inside(")", self._subnode) if self.accept("(") else self._description()

    def _sees_relation(self) -> bool:
        rest = self.content[self.at : self.at + 200].lstrip("!?[(& \t\r\n")
        return rest.startswith(tuple(_MARKS))

    def _disjunction(self) -> Demands:
        choices = self._choices(("|",), self._conjunction)
        return [Alternatives(choices)] if choices[1:] else choices[0]

    def _conjunction(self) -> Demands:
        found = self._child()
        while self.accept("&") or self._sees_relation():
            found += self._child()
        return found

    def _child(self) -> Demands:
        if self.accept("!"):
            # A variable that is first set under a negation is that one's own.
            tags, self._negations = self._tags.copy(), self._negations + 1
            found = self._inside("", self._child)
            self._tags = {k: n for k, n in self._tags.items() if k in tags or str(k)[0] != "%"}
            self._negations -= 1
            return [Lacking(found)]
        if self.accept("?"):
            found = self._inside("", self._child)
            # Where it can hold, it does, and then its names and variables have their values.
            return [Alternatives([found, [Lacking(found)]])] * any(each.tags for each in found)
        if opener := self.accept("[", "("):
            return self._inside("]" if opener == "[" else ")", self._disjunction)
        return self._relation()

    def _relation(self) -> Demands:
        start, mark = self.at, self.accept(*_MARKS)
        if not mark:
            raise self.unexpected("a relation")
        if mark in _HEADS:
            raise self.fault(f"`{mark}` needs Tregex's head rules, which are not supported", start)
        if mark == "<...":
            self.expect("{")
            return self._inside("}", self._daughters)
        if mark in _CHAINS:
            closer = {"(": ")", "[": "]", "": ""}[self.accept("(", "[")]
            between, b = self._inside(closer, self._label), self._node()
            if mark == ">+":
                return [Repeating(["parent"], [Having("parent", b)], condition=between)]
            return [_down(b, between) if mark == "<+" else _beside(_SISTERS[mark[0]], b, between)]
        if self.content[self.at : self.at + 2].lstrip("-")[:1].isdecimal() and mark.rstrip("-") in (
            "<",
            ">",
            "<<<",
        ):
            return self._numbered(
                mark.rstrip("-"), mark.endswith("-") or bool(self.accept("-")), start
            )
        return [_RELATIONS[mark](self._node())]

    def _numbered(self, mark: str, from_end: bool, start: int) -> Demands:
        steps = int(self.run(str.isdecimal)[:9] or 0) - 1
        if not 0 <= steps < limits.REPETITIONS:
            raise self.fault(f"daughters count from 1 to {limits.REPETITIONS}", start)
        end, onward, back = ("last", "prev", "next") if from_end else ("first", "next", "prev")
        b = self._node()
        if mark == "<":
            return [Having(end, [Repeating([onward], b, steps, steps)])]
        if mark == ">":
            return [Repeating([back], [Above(NODES, end, b)], steps, steps)]
        own, side = next(self._numbers), "end" if from_end else "start"
        leaf = [_LEAF, Repeating(["parent"], [Comparing(Offset(own))]), *b]
        return [
            Tag(own),
            Having(side, [Repeating([onward], [Above(NODES, side, leaf)], steps, steps)]),
        ]

    def _daughters(self) -> Demands:
        daughters = [self._subnode()]
        while self.accept(";"):
            daughters.append(self._subnode())
        found: Demands = [*daughters.pop(), Lacking([Having("next")])]
        while daughters:
            found = [*daughters.pop(), Having("next", found)]
        return [Having("first", found)]

    def _description(self) -> Demands:
        self._nodes += 1
        if self._nodes > limits.DIALECT_NODES:
            cause = f"a pattern has at most {limits.DIALECT_NODES} nodes"
            raise LimitError(cause, self.text.place(self.at))
        found = self._label(may_refer=True)
        if not self.sees("==") and self.accept("="):
            start, name = self.at, self._name("a name")
            if self._negations:
                raise self.fault("a node under a negation can have no name", start)
            if name in self._known:
                raise self.fault(f"the name {name} is given twice", start)
            self._known.add(name)
            self.names += [name] * (name not in self.names)
            found += [Tag(self.tag(name))] if name in self.wanted else []
            for link in ("label", "category"):
                found += [Having(link, [Tag(self.tag((name, link)))])] * (
                    (name, link) in self.wanted
                )
        return found

    def _name(self, what: str) -> str:
        if self.content[self.at : self.at + 1].isdecimal() or self.sees("|"):
            raise self.unexpected(f"{what}; write /^2$/ for a label that begins with a digit")
        if not (name := self.run(_in_name)):
            raise self.unexpected(what)
        return normalize("NFC", name)

    def _reference(self) -> str:
        start, name = self.at, self._name("a name")
        if name not in self._known:
            raise self.fault(
                f"no earlier node is named {name}{suggestion(name, self._known)}", start
            )
        return name

    def _label(self, may_refer: bool = False) -> Demands:
        is_negated, link = self.accept("!"), "category" if self.accept("@") else "label"
        if may_refer and (mark := self.accept("~", "=")):
            key = self._reference() if mark == "=" else (self._reference(), link)
            self.referred.add(key)
            same = Comparing(Offset(self.tag(key)))
            found: Demands = [same if mark == "=" else Having(link, [same])]
        elif self.sees("/"):
            found = self._regex(link, bool(is_negated))
        elif (name := self._name("a label, a /regex/ or __")) in ("__", "_ROOT_"):
            found = [] if name == "__" else [Lacking([Having("parent")])]
            found += self._variables(link, None, bool(is_negated))
        else:
            self.literals += [(link, label) for label in name.split("|")]
            found = [Having(link, [Alternatives([Spelled(label)] for label in name.split("|"))])]
            found += self._variables(link, None, bool(is_negated))
        return [Lacking(found)] if is_negated else found

    def _regex(self, link: str, is_negated: bool) -> Demands:
        start, written = self.at, self.quoted("regular expression")
        place = self.text.place(start, self.end - start)
        source = from_java(normalize("NFC", written), place)
        found: Demands = [Having(link, [Matching(Regex(f".*(?:{source}).*", place, False))])]
        regex = Regex(source, place, is_wide=False) if self.sees("#") else None
        return found + self._variables(link, regex, is_negated)

    def _variables(self, link: str, regex: Regex | None, is_negated: bool) -> Demands:
        """Read each `#1%name`. Without an expression, the one group is the whole label."""
        found, most = list[Demand](), regex.groups if regex else 1
        while self.accept("#"):
            start = self.at
            if not (digits := self.run(str.isdecimal)) or int(digits[:9]) > most:
                raise self.fault(f"expected the number of a group, at most {most}", start)
            self.expect("%")
            variable, name = "%" + self._name("a variable"), f"group {len(self.changes)}"
            if is_negated:
                raise self.fault("a negated description can have no variable", start)
            self.changes[name] = partial(_group, regex, int(digits[:9]), link == "category")
            unused, is_first = Spelled(_UNUSED), variable not in self._tags
            same = Having(name, [Tag(self.tag(variable))])
            # A group that takes no part leaves a new variable free for a later node to set.
            choices = [[Having(name, [Lacking([unused])]), same], [Having(name, [unused])]]
            found.append(Alternatives(choices) if is_first and regex else same)
        return found


def _group(regex: Regex | None, number: int, of_category: bool, label: str) -> str | None:
    label = basic_category(label) if of_category else label
    if regex is None:
        return label
    if not (groups := regex.search(label)):
        return None
    return _UNUSED if groups[number] is None else groups[number]
