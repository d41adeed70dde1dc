"""Typed feature structures the slow and plain way, as the standard for the property tests.

Nothing here comes from tfsdb. A type is the set of the named types at or below it, so the meet of
two types is their intersection, whether or not the grammar names it.
"""

from typing import NamedTuple

TOP = "*top*"


class Is(NamedTuple):
    """The value at a path has a type, or is a string if `value` is in quotes."""

    path: tuple[str, ...]
    value: str


class Same(NamedTuple):
    """Two paths lead to one node."""

    path: tuple[str, ...]
    other: tuple[str, ...]


class Items(NamedTuple):
    """The value at a path is a list that has these values, and no more if it is closed."""

    path: tuple[str, ...]
    values: tuple[str, ...]
    closed: bool


class Vertex(NamedTuple):
    """A node of a finished graph. A graph is a tuple of these, breadth first from its root."""

    type: frozenset[str]
    text: str | None
    arcs: tuple[tuple[str, int], ...]


class Failure(Exception):
    """There is no such structure. The argument is "clash", "cycle" or "endless"."""


class Node:
    def __init__(self, type_, text=None, settled=False):
        self.type, self.text, self.arcs = type_, text, {}
        self.settled = settled
        """Whether the constraint of its type has been unified in."""
        self.forward = None

    def find(self):
        while self.forward:
            self = self.forward
        return self


def reach(root):
    order, seen = [root.find()], {root.find()}
    for node in order:
        for _, value in sorted(node.arcs.items()):
            if (value := value.find()) not in seen:
                seen.add(value)
                order.append(value)
    return order


def thaw(graph):
    nodes = [Node(vertex.type, vertex.text, settled=True) for vertex in graph]
    for node, vertex in zip(nodes, graph, strict=True):
        node.arcs = {feature: nodes[value] for feature, value in vertex.arcs}
    return nodes[0]


def follow(graph, path):
    """The number of the node at a path, or None."""
    at = 0
    for feature in path:
        if (at := dict(graph[at].arcs).get(feature)) is None:
            return None
    return at


def is_cyclic(graph):
    left = set(range(len(graph)))
    while leaves := {at for at in left if all(to not in left for _, to in graph[at].arcs)}:
        left -= leaves
    return bool(left)


def subsumes(general, specific):
    """Whether the general graph's nodes map onto nodes that say at least as much."""
    image, todo = {}, [(0, 0)]
    for mine, theirs in todo:
        if mine in image:
            if image[mine] != theirs:
                return False
            continue
        image[mine] = theirs
        wanted, found = general[mine], specific[theirs]
        values = dict(found.arcs)
        if not found.type <= wanted.type or wanted.text not in (None, found.text):
            return False
        if any(feature not in values for feature, _ in wanted.arcs):
            return False
        todo += [(value, values[feature]) for feature, value in wanted.arcs]
    return True


class Signature:
    """What both kinds of signature do. Each gives `type`, `bearer` and `finish`."""

    def label(self, value):
        return Node(self.type("string"), value[1:-1]) if value[0] == '"' else Node(self.type(value))

    def merge(self, first, second):
        todo = [(first, second)]
        for kept, gone in todo:
            kept, gone = kept.find(), gone.find()
            if kept is gone:
                continue
            meet, texts = kept.type & gone.type, {kept.text, gone.text} - {None}
            if not meet or len(texts) > 1 or (texts and meet != self.type("string")):
                raise Failure("clash")
            kept.settled = any(node.settled and node.type == meet for node in (kept, gone))
            kept.type, kept.text, gone.forward = meet, next(iter(texts), None), kept
            for feature, value in gone.arcs.items():
                todo.append((kept.arcs.setdefault(feature, value), value))

    def walk(self, node, path):
        for feature in path:
            self.merge(node, Node(self.bearer(feature)))
            node = node.find().arcs.setdefault(feature, Node(self.type(TOP)))
        return node

    def impose(self, root, fact):
        node = self.walk(root, fact.path)
        if isinstance(fact, Is):
            self.merge(node, self.label(fact.value))
        elif isinstance(fact, Same):
            self.merge(node, self.walk(root, fact.other))
        else:
            for value in fact.values:
                self.merge(node, self.label("*cons*"))
                self.merge(self.walk(node, ["FIRST"]), self.label(value))
                node = self.walk(node, ["REST"])
            self.merge(node, self.label("*null*" if fact.closed else "*list*"))

    def freeze(self, root, without=()):
        for node in reach(root) if without else ():
            node.arcs = {name: value for name, value in node.arcs.items() if name not in without}
        number = {node: at for at, node in enumerate(reach(root))}
        return tuple(
            Vertex(n.type, n.text, tuple((f, number[v.find()]) for f, v in sorted(n.arcs.items())))
            for n in number
        )

    def describe(self, facts):
        """The most general record or query of which some facts hold, or None."""
        root = Node(self.type(TOP))
        try:
            for fact in facts:
                self.impose(root, fact)
            return self.finish(root, is_description=True)
        except Failure:
            return None

    def unify_or_fail(self, first, second):
        root = thaw(first)
        self.merge(root, thaw(second))
        return self.finish(root, is_description=False)

    def unify(self, first, second):
        try:
            return self.unify_or_fail(first, second)
        except Failure:
            return None

    def restrict(self, graph, features=(), paths=()):
        """Cut features everywhere, and the last arc of each path."""
        root = thaw(graph)
        nodes = reach(root)
        for *above, last in paths:
            if (holder := follow(graph, above)) is not None:
                nodes[holder].arcs.pop(last, None)
        return self.freeze(root, features)

    def answers(self, mode, query, record):
        """Whether a record is an answer to a query."""
        if mode == "unifiable":
            return self.unify(query, record) is not None
        specific, general = subsumes(query, record), subsumes(record, query)
        return {"specific": specific, "general": general, "equal": specific and general}[mode]

    def read(self, structure):
        """The graph of one of tfsdb's structures, seen through its public methods."""
        order, number, graph = [structure], {structure.node: 0}, []
        for each in order:
            arcs = []
            for feature, value in sorted(each.items(), key=lambda item: item[0]):
                if number.setdefault(value.node, len(order)) == len(order):
                    order.append(value)
                arcs.append((feature, number[value.node]))
            names = each.type.split(" & ") if each.string is None else ["string"]
            type_ = frozenset.intersection(*map(self.type, names))
            graph.append(Vertex(type_, each.string, tuple(arcs)))
        return tuple(graph)


class Closed(Signature):
    """A grammar: each type's supertypes, which come before it, and the facts of its constraint."""

    def __init__(self, parents, constraints, deleted=()):
        self.parents, self.constraints, self.deleted = parents, constraints, tuple(deleted)
        above = {TOP: {TOP}}
        for name, supertypes in parents.items():
            above[name] = {name}.union(*(above[supertype] for supertype in supertypes))
        self.types = {up: frozenset(n for n in above if up in above[n]) for up in above}
        self.features = {}
        for name in parents:
            for fact in constraints.get(name, ()):
                for path in fact if isinstance(fact, Same) else [fact.path]:
                    self.features.setdefault(path[0], name)
        self._expanded = {}

    def type(self, name):
        return self.types[name]

    def bearer(self, feature):
        return self.types[self.features[feature]]

    def all_types(self):
        """The named types and the generated GLBs."""
        found = list(self.types.values())
        for first in found:
            for second in self.types.values():
                if first & second and first & second not in found:
                    found.append(first & second)
        return found

    def constraint(self, type_):
        """The most general well-formed graph of a type: what all its supertypes say."""
        if type_ not in self._expanded:
            self._expanded[type_] = None
            root = Node(type_, settled=True)
            for name, facts in self.constraints.items():
                for fact in facts if type_ <= self.types[name] else ():
                    self.impose(root, fact)
            self._expanded[type_] = self.settle(root, without=())
        if self._expanded[type_] is None:
            raise Failure("endless")
        return self._expanded[type_]

    def settle(self, root, without):
        rounds = 0
        while unsettled := [node for node in reach(root) if not node.settled]:
            # One meet's constraint can bring about the next meet, for ever.
            if (rounds := rounds + 1) > 50 or len(unsettled) > 1000:
                raise Failure("endless")
            for node in unsettled:
                if not (node := node.find()).settled:
                    graph = self.constraint(node.type)
                    self.merge(node, thaw(self.restrict(graph, without) if without else graph))
        graph = self.freeze(root)
        if is_cyclic(graph):
            raise Failure("cycle")
        return graph

    def finish(self, root, is_description):
        # A description is made well-formed and then cut. What was cut does not come back to have a
        # say when two structures are unified.
        graph = self.settle(root, without=() if is_description else self.deleted)
        return self.restrict(graph, self.deleted) if self.deleted else graph


class Open(Signature):
    """The signature of data that has used some names: `a:b` is below `a`, and `a,b` below both."""

    def __init__(self, names, features):
        self.features = dict.fromkeys(features, TOP)
        named = {TOP, "string", "*list*", "*cons*", "*null*", *names}
        self._parts = {name: _parts(name) for name in named.union(*map(_parts, named))}
        self.types = {name: self._below(name) for name in sorted(self._parts)}

    def _below(self, name):
        return frozenset(other for other, parts in self._parts.items() if _parts(name) <= parts)

    def type(self, name):
        return self.types.get(name) or self._below(name)

    def bearer(self, feature):
        return self.types[TOP]

    def finish(self, root, is_description):
        strings = {}
        for node in reach(root):
            if node.text is not None and not node.arcs:
                self.merge(strings.setdefault(node.text, node), node)
        return self.freeze(root)


def _parts(name):
    parts = {TOP, "*list*"} if name in ("*cons*", "*null*") else {TOP}
    for part in name.split(","):
        steps = part.split(":")
        parts |= {":".join(steps[: length + 1]) for length in range(len(steps))}
    return parts
