"""From the clauses of one block of a Grew request to the engine's patterns.

Each node is a pattern over the table of words, and has a tag of its own. A basic edge is a demand
on its dependent. Any other edge is one more pattern, so that parallel edges count separately.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count, pairwise, permutations

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place, suggestion
from tfsdb.logic.quoting import compose_feature
from tfsdb.logic.signature import to_literal
from tfsdb.search.columns.atoms import Matching, Passing, Spelled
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
from tfsdb.search.columns.joins import Pattern
from tfsdb.search.dialects.grew_order import in_order
from tfsdb.search.dialects.grew_syntax import Clause, EdgeTest, FeatureTest, Wanted
from tfsdb.search.dialects.grew_view import ANCHOR, EDGES, ENHANCED, edge_feature, path_of
from tfsdb.search.regexes import Regex
from tfsdb.search.values import Interval, Offset, number_in
from tfsdb.search.vocabulary import META
from tfsdb.store.annex.record_features import DEPS
from tfsdb.store.columns.chunk import SENTENCE, WORDS

_Path = tuple[str, ...]
_AFTER, _NOT_BEFORE = Interval.of(">", 0), Interval.of(">=", 0)
_OF_EDGES = ("label", "1", "2", "deep", "enhanced")


def below(path: Sequence[str], demands: Iterable[Demand] = ()) -> Demand:
    found = Having(path[-1], demands)
    for feature in reversed(path[:-1]):
        found = Having(feature, [found])
    return found


def _accepts(mark: str, wanted: Wanted, value: str | None) -> bool:
    if value is None or mark == "!":
        return value is None and mark == "!"
    if isinstance(wanted, Regex):
        return wanted.accepts(to_literal(value)) == (mark == "=")
    if isinstance(wanted, Interval):
        return wanted.accepts(value, True)
    return wanted is None or (value in wanted) == (mark == "=")


def _tested(path: _Path, mark: str, wanted: Wanted) -> Demand:
    if path == ("form",) and not _accepts("=" if mark == "!" else mark, wanted, ANCHOR):
        path = ("FORM",)  # which is stored, and so is quicker
    if wanted is None:
        return Lacking([below(path)]) if mark == "!" else below(path)
    if isinstance(wanted, Regex):
        value: Demand = Matching(wanted)
    elif isinstance(wanted, Interval):
        value = Passing(wanted.accepts)
    else:
        value = (
            Alternatives([Spelled(text)] for text in wanted) if wanted[1:] else Spelled(wanted[0])
        )
    return below(path, [value if mark == "=" else Lacking([value])])


def _has_features(tests: list[FeatureTest], label: str, is_string: bool) -> bool:
    return all(_accepts(mark, wanted, edge_feature(name, label)) for name, mark, wanted in tests)


def _labelled(test: EdgeTest) -> tuple[str, list[Demand]]:
    """The smallest table that has all the edges that can pass a test, and what they must meet."""
    kind, value = test
    if kind == "regex":
        return WORDS, [_tested(("relation",), "=", value)]
    if kind == "not in":
        return EDGES, [Lacking([_tested(("relation",), "=", value)])] if value else []
    if kind == "in":
        layers = {label.startswith(ENHANCED) for label in value}
        demand: Demand | None = _tested(("relation",), "=", value)
    else:
        own = [test for test in value if test[0] == "enhanced"]
        layers = {x for x in (False, True) if _has_features(own, ENHANCED * x + "a", True)}
        parts = (w for name, mark, w in value if name != "enhanced" and mark == "=")
        clue = next((w[0] for w in parts if isinstance(w, list) and len(w) == 1), "")
        demand = Having("relation", [Passing(partial(_has_features, value), clue=clue)])
        if layers and own == value:
            demand = None
    table = EDGES if len(layers) > 1 else DEPS if True in layers else WORDS
    return table, [demand] if demand else []


def _shaped(word: str) -> Demand:
    """Like Grew, this looks at basic edges only, to which an empty node is one more root."""
    shape, rootless = word.removeprefix("is_").removeprefix("not_"), Lacking([Having("governor")])
    cycle = Above(WORDS, SENTENCE, [Lacking([Repeating(["governor"], [rootless])])])
    faults: list[list[Demand]] = [[Having("crossed")] if shape == "projective" else [cycle]]
    if shape == "tree":
        faults.append([Above(WORDS, SENTENCE, [rootless, Lacking([Having("anchor")])])])
    is_wanted = (shape == "cyclic") != ("not_" in word)
    return Having(
        SENTENCE, [Alternatives(faults) if is_wanted else Lacking([Alternatives(faults)])]
    )


class Block:
    """The clauses of all `pattern` blocks, or those of one filter, whose `outer` block they are.

    Names stand for rows. A name with a space is one that the request does not have.
    """

    def __init__(self, clauses: Sequence[Clause], outer: Block | None = None) -> None:
        self._outer = outer
        self._numbers: Iterator[int] = outer._numbers if outer else count()
        self._tags: dict[object, int] = {}
        self._demands: dict[str, list[Demand]] = {}
        self._tables: dict[str, str] = {}
        self._steps: list[tuple[str, str, str]] = []
        self._words: set[str] = set(outer._words) if outer else set()
        """The nodes that cannot be an anchor."""
        self.edges: dict[str, tuple[str, str, str]] = dict(outer.edges) if outer else {}
        """For each named edge: its source, its target, and the name whose row has its label."""
        self.order: list[str] = []
        """The names, in the order of their patterns."""
        self.nodes: list[str] = []
        """The new nodes, in the order in which they are written."""
        self.features: list[tuple[str, Place | None]] = []
        self.literals: list[tuple[str, str, _Path, str]] = []
        """Each string that is asked for: how the request says so, the table, the path, itself."""
        self._of_sentence: list[Demand] = []
        self._place: Place | None = None
        for kind, place, *rest in sorted(clauses, key=lambda c: c[0] not in ("node", "edge")):
            self._place = place
            getattr(self, f"_{kind}")(*rest)
        if WORDS not in self._tables.values():
            self._add(outer.order[0] if outer else ANCHOR, [] if outer else [Having("anchor")])
        self.order, self._place = self._in_order(), None
        self._demands[self.order[0]] += self._of_sentence
        self.patterns = list(self._patterns())

    def _is_old(self, name: str) -> bool:
        return self._outer is not None and name in self._outer._demands

    def _tag(self, key: object) -> int:
        if isinstance(key, str) and self._outer and self._is_old(key):
            return self._outer._tag(key)
        if key not in self._tags:
            self._tags[key] = next(self._numbers)
        return self._tags[key]

    def _add(self, name: str, demands: Iterable[Demand] = (), table: str = WORDS) -> None:
        if name in self.edges:
            raise InputError(f"{name} is an edge, but a node is needed here", self._place)
        if name not in self._demands:
            if len(self._demands) == limits.DIALECT_NODES:
                cause = f"a block has at most {limits.DIALECT_NODES} nodes and edges"
                raise LimitError(cause, self._place)
            is_old = self._outer and self._is_old(name)
            self._tables[name] = self._outer._tables[name] if self._outer and is_old else table
            self._demands[name] = [Tag(self._tag(name))]
            self.nodes += [name] if table == WORDS and not is_old else []
        self._demands[name] += demands

    def _known(self, name: str) -> str:
        """A node that a constraint names must be one of a node clause or an edge clause."""
        if name not in self._demands and not self._is_old(name) and name not in self.edges:
            known = [*self.nodes, *self.edges, *(self._outer.nodes if self._outer else ())]
            cause = f"unknown node {name}{suggestion(name, known)}"
            cause += "; Grew's lexicons are not supported" * (self._place is not None)
            raise InputError(cause, self._place)
        return name

    def holder(self, name: str, feature: str) -> tuple[str, _Path]:
        """The name whose row has a feature of a node or an edge, and the path to it."""
        if name in self.edges:
            if feature not in _OF_EDGES:
                raise InputError(f"an edge has the features {', '.join(_OF_EDGES)}", self._place)
            return self.edges[name][2], (
                "relation" if feature == "label" else f"relation {feature}",
            )
        if feature == "__id__":
            return self._known(name), ("position",)
        self.features.append((feature, self._place))
        return self._known(name), path_of(feature)

    def ends(self, edge: str) -> tuple[str, str] | None:
        return self.edges[edge][:2] if edge in self.edges else None

    def _value_tag(self, name: str, path: _Path) -> int:
        if (name, path) not in self._tags:
            self._add(name, [below(path, [Tag(self._tag((name, path)))])])
        return self._tag((name, path))

    def _test(self, written: str, table: str, path: _Path, test: FeatureTest) -> Demand:
        if isinstance(test[2], list):
            self.literals += [(written, table, path, text) for text in test[2]]
        return _tested(path, *test[1:])

    def _node(self, name: str, bundles: list[list[FeatureTest]]) -> None:
        self._add(name)
        choices = [
            [self._test(f"{t[0]}=", WORDS, self.holder(name, t[0])[1], t) for t in tests]
            for tests in bundles
        ]
        self._add(name, [Alternatives(choices)] if choices[1:] else choices[0])
        if all(any(f != "form" and mark != "!" for f, mark, _ in tests) for tests in bundles):
            self._words.add(name)

    def _edge(self, name: str, source: str, target: str, test: EdgeTest) -> None:
        table, label = _labelled(test)
        if test[0] in ("in", "not in"):
            self.literals += [
                ("the relation ", DEPS if text.startswith(ENHANCED) else WORDS, ("relation",), text)
                for text in test[1]
            ]
        elif test[0] == "features":
            for feature, _, wanted in test[1]:
                for text in wanted if isinstance(wanted, list) else ():
                    self.literals.append((f"{feature}=", table, (f"relation {feature}",), text))
        if target == "*":
            return self._add(source, [Above(table, "governor", label)])
        if source == "*":
            label.append(Having("governor"))
            return self._add(
                target, label if table == WORDS else [Above(table, "dependent", label)]
            )
        self._add(source)
        self._add(target)
        holder = target if table == WORDS else f"edge {next(self._numbers)}"
        self._add(holder, label, table)
        self._steps.append((holder, "governor", source))
        self._steps += [(holder, "dependent", target)] if table != WORDS else []
        self._words.add(target)
        if name in self.edges or name in self._demands or self._is_old(name):
            raise InputError(f"the name {name} is used twice", self._place)
        if name:
            self.edges[name] = source, target, holder

    def _value(self, name: str, test: FeatureTest) -> None:
        feature, _, wanted = test
        if name == "meta" and name not in self._demands and not self._is_old(name):
            path: _Path = (META, compose_feature(feature))
            self._of_sentence.append(self._test(f"{feature}=", WORDS, path, test))
        elif (ends := self.ends(name)) and feature in ("length", "delta"):
            if isinstance(wanted, list) and len(wanted) == 1:
                wanted = Interval.of("=", number_in(wanted[0]))
            if not isinstance(wanted, Interval):
                raise InputError(f"an edge's {feature} is compared with one number", self._place)
            self._gap(*ends, wanted._replace(is_distance=feature == "length"), test[1] == "<>")
        else:
            choices, lacking = list[list[Demand]](), list[Demand]()
            for each in feature.split("/"):
                holder, path = self.holder(name, each)
                self._add(holder)
                choices.append([*lacking, self._test(f"{each}=", self._tables[holder], path, test)])
                lacking.append(Lacking([below(path)]))
            is_plain = test[1] == "!" or not choices[1:]
            self._add(holder, choices[-1] if is_plain else [Alternatives(choices)])

    def _values(self, name: str, feature: str, mark: str, other: str, other_feature: str) -> None:
        holder, path = self.holder(name, feature)
        tag = self._value_tag(*self.holder(other, other_feature))
        value: Demand = Tag(tag) if mark == "=" else Lacking([Tag(tag)])
        if mark not in ("=", "<>"):
            value = Comparing(Offset(tag, Interval.of(mark, 0)))
        self._add(holder, [below(path, [value])])

    def _shape(self, word: str) -> None:
        self._of_sentence.append(_shaped(word))

    def _gap(self, first: str, second: str, interval: Interval, is_negated: bool = False) -> None:
        value = Comparing(Offset(self._value_tag(first, ("position",)), interval))
        self._add(second, [Having("position", [Lacking([value]) if is_negated else value])])

    def _relate(self, first: str, mark: str, second: str) -> None:
        if mark in (">", ">>"):
            first, mark, second = second, mark.replace(">", "<"), first
        if second in self.edges:
            return self._by_edges(first, mark, second)
        self._add(first)
        self._add(second)
        if mark == "<":
            self._steps.append((first, "following", second))
        elif mark == "<<":
            self._gap(first, second, _AFTER)
        elif mark == "->>":
            up = Reaching(EDGES, "dependent", "governor", [Tag(self._tag(first))])
            self._add(second, [Above(EDGES, "dependent", [Having("governor", [up])])])
        else:
            raise InputError(f"`{mark}` stands between two edges", self._place)

    def _by_edges(self, first: str, mark: str, second: str) -> None:
        """Each way in which the ends of edges can stand is a chain of nodes, from left to right."""
        own, others = self.ends(first), self.edges[second][:2]
        if mark not in (("<<", "><", "<>") if own else ("<<",)):
            cause = "an edge stands only in e << f, e >< f, e <> f and X << e"
            raise InputError(cause, self._place)
        ways: list[tuple[Sequence[str], Interval]] = []
        for c, d in permutations(others):
            for a, b in permutations(own) if own else ():
                ways += {
                    "><": [((a, c, b, d), _AFTER), ((c, a, d, b), _AFTER)],
                    "<>": [((a, b, c, d), _NOT_BEFORE), ((c, d, a, b), _NOT_BEFORE)],
                    "<<": [((c, a, b, d), _NOT_BEFORE)],
                }[mark]
            ways += [] if own else [((c, first, d), _AFTER)]
        choices = [[self._ordered(*pair, gap) for pair in pairwise(way)] for way, gap in ways]
        self._add(others[0], [Alternatives(choices)])
        if own and mark == "<<":  # of two edges with the same ends, Grew has the first cover
            same = [
                [self._ordered(x, y, Interval(0, 0)) for x, y in zip(own, ends, strict=True)]
                for ends in permutations(others)
            ]
            self._add(others[0], [Lacking([Alternatives(same)])])

    def _ordered(self, first: str, second: str, gap: Interval) -> Demand:
        """A demand on any node, that two others stand so far apart."""
        first_tag, second_tag = (self._value_tag(name, ("position",)) for name in (first, second))
        return Comparing(Offset(first_tag, gap, second_tag))

    def _in_order(self) -> list[str]:
        is_node = {name: table == WORDS for name, table in self._tables.items()}
        steps = [
            # HEAD is stored, and lacks only the anchors.
            (
                own,
                "HEAD" if link == "governor" and is_node[own] and end in self._words else link,
                end,
            )
            for own, link, end in self._steps
        ]
        for own, link, end in steps:
            self._demands[own].append(Having(link, [Tag(self._tag(end))]))
        known = sorted(filter(self._is_old, self._demands), key=lambda name: not is_node[name])
        return in_order(self._demands, steps, known, is_node)

    def _patterns(self) -> Iterator[Pattern]:
        """A filter's new nodes differ from all others. The loops see to that for a match's own."""
        taken = [name for name in self._outer.nodes if name[-1] != "$"] if self._outer else []
        taken = [name for name in taken if name != ANCHOR]
        needed = [n for n in self.order if self._demands[n][1:] or not self._is_old(n)]
        for name in needed or self.order[:1]:
            demands, is_distinct = self._demands[name], name in self.nodes and name[-1] != "$"
            if self._outer and is_distinct:
                demands = demands + [self._apart(name, other) for other in taken]
                taken.append(name)
            yield Pattern(demands, self._tables[name], is_distinct)

    def _apart(self, name: str, other: str) -> Demand:
        """A mask can say that a word differs from its head, which spares the loops a test."""
        is_head = (name, "governor", other) in self._steps
        return Lacking([Having("loop") if is_head else Tag(self._tag(other))])
