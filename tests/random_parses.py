"""Random grammars and derivations, and their parses by the reference unifier."""

from pathlib import Path
from typing import NamedTuple

import reference
from reference import Failure, Is, Same

DELETED = ("ARGS", "HD", "NH")
PARENTS = {
    "string": ["*top*"],
    "*list*": ["*top*"],
    "*cons*": ["*list*"],
    "*null*": ["*list*"],
    "*diff-list*": ["*top*"],
    "value": ["*top*"],
    "a": ["value"],
    "b": ["value"],
    "c": ["value"],
    "ab": ["a", "b"],
    "pair": ["value"],
    "relation": ["*top*"],
    "mrs": ["*top*"],
    "sign": ["*top*"],
    "phrase": ["sign"],
}
_FEATURES = {
    "*cons*": {"FIRST": "*top*", "REST": "*list*"},
    "*diff-list*": {"LIST": "*list*", "LAST": "*list*"},
    "pair": {"L": "value", "R": "value"},
    "relation": {"PRED": "string", "ARG": "value"},
    "mrs": {"RELS": "*diff-list*", "KEY": "*top*"},
    "sign": {"X": "value", "Y": "value", "KEPT": "*top*", "CONT": "mrs", "ARGS": "*list*"},
    "phrase": {"HD": "*top*", "NH": "*top*"},
}
CONSTRAINTS = {
    name: [Is((feature,), value) for feature, value in features.items()]
    for name, features in _FEATURES.items()
}
SIGNATURE = reference.Closed(PARENTS, CONSTRAINTS, DELETED)
VALUE_PATHS = [("X",), ("Y",), ("X",), ("Y",), ("X", "L"), ("Y", "R"), ("X", "L", "R")]
VALUES = ["a", "b", "a", "b", "ab", "c", "value"]
_LIST, _LAST, _KEY = ("CONT", "RELS", "LIST"), ("CONT", "RELS", "LAST"), ("CONT", "KEY")
_DAUGHTERS = [("ARGS", "FIRST"), ("ARGS", "REST", "FIRST")]
_RELATIONS = """item:
  i-id :integer :key
  i-input :string
  i-comment :string

parse:
  parse-id :integer :key
  i-id :integer :key

result:
  parse-id :integer :key
  result-id :integer
  derivation :string
"""


class Tree(NamedTuple):
    entity: str
    daughters: tuple = ()

    def nodes(self):
        return [self, *(node for daughter in self.daughters for node in daughter.nodes())]

    def __str__(self):
        below = " ".join(map(str, self.daughters)) or '("w")'
        return f"(0 {self.entity} 0 0 1 {below})"


def _own_relations(random, start, end, count):
    """Facts that put some predications between two tails of a list."""
    facts = []
    for _ in range(count):
        first, start = (*start, "FIRST"), (*start, "REST")
        facts.append(Is((*first, "PRED"), f'"_P{random.randrange(3)}_rel"'))
        facts.append(Same((*first, "ARG"), random.choice(VALUE_PATHS)))
        facts += [Same(first, _KEY)] * (len(facts) == 2)
    return [*facts, Same(start, end)]


def _entry(random):
    facts = [Is(random.choice(VALUE_PATHS), random.choice(VALUES))] * random.randrange(2)
    return [Is((), "sign"), *facts, *_own_relations(random, _LIST, _LAST, random.randrange(3))]


def _rule(random, arity):
    daughters = _DAUGHTERS[:arity]
    facts = [Is((), "phrase"), Is(("ARGS", *["REST"] * arity), "*null*")]
    facts += map(Same, random.sample([("HD",), ("NH",)], arity), daughters)
    tail = _LAST
    for daughter in daughters:
        facts.append(Same((*daughter, *_LAST), tail))
        tail = (*daughter, *_LIST)
    facts += _own_relations(random, _LIST, tail, random.random() < 0.3)

    def place():
        return (*random.choice([(), *daughters]), *random.choice(VALUE_PATHS))

    facts += [Same(place(), place()) for _ in range(random.randrange(3))]
    facts += [Is(place(), random.choice(VALUES))] * random.randrange(2)
    if random.random() < 0.25:
        facts.append(Same(("KEPT",), daughters[-1]))
    if arity == 2 and random.random() < 0.15:
        facts.append(Same(*((*daughter, *_KEY) for daughter in daughters)))
    return facts


def expanded(facts):
    """The well-formed graph of some facts, with its daughters."""
    root = reference.Node(SIGNATURE.type("*top*"))
    for fact in facts:
        SIGNATURE.impose(root, fact)
    return SIGNATURE.settle(root, without=())


def random_instances(random):
    """The facts of some entries `e…`, unary rules `u…` and binary rules `b…`."""
    makers = {"e": _entry, "u": lambda r: _rule(r, 1), "b": lambda r: _rule(r, 2)}
    found = {}
    for letter, make in makers.items():
        while (count := sum(name[0] == letter for name in found)) < 4:
            try:
                expanded(facts := make(random))
            except Failure:
                continue
            found[f"{letter}{count}"] = facts
    return found


def random_tree(random, depth=3):
    arity = random.choice([0, 1, 2, 2]) if depth else 0
    number = 9 if random.random() < 0.02 else random.randrange(4)
    below = tuple(random_tree(random, depth - 1) for _ in range(arity))
    return Tree(f"{'eub'[arity]}{number}", below)


def to_tdl(facts):
    def at(path, value):
        return f"[ {'.'.join(path)} {value} ]" if path else value

    return " & ".join(
        at(*fact) if isinstance(fact, Is) else " & ".join(at(path, f"#t{n}") for path in fact)
        for n, fact in enumerate(facts)
    )


def write_grammar(folder: Path, instances, cut="KEY RELS"):
    lines = [":begin :type."]
    for name, parents in PARENTS.items():
        facts = [Is((), parent) for parent in parents] + CONSTRAINTS.get(name, [])
        lines.append(f"{name} := {to_tdl(facts)}.")
    lines.append(":end :type.")
    for name, facts in instances.items():
        status = "lex-entry" if name[0] == "e" else "rule"
        lines.append(
            f":begin :instance :status {status}. {name} := {to_tdl(facts)}. :end :instance."
        )
    (folder / "top.tdl").write_text("\n".join(lines))
    (folder / "config.tdl").write_text(
        f'grammar-top := "top.tdl".\nsemantics-path := CONT.\n'
        f"deleted-daughters := {' '.join(DELETED)}.\nparsing-packing-restrictor := {cut}.\n"
    )
    return folder / "config.tdl"


def write_profile(folder: Path, trees):
    folder.mkdir()
    numbers = range(1, len(trees) + 1)
    (folder / "relations").write_text(_RELATIONS)
    (folder / "item").write_text("".join(f"{n}@w@{'odd' * (n % 2)}\n" for n in numbers))
    (folder / "parse").write_text("".join(f"{n}@{n}\n" for n in numbers))
    (folder / "result").write_text("".join(f"{n}@0@{tree}\n" for n, tree in enumerate(trees, 1)))
    return folder


class Built(NamedTuple):
    """A node's sign, and what it had when it was built. `root` is None if it has no sign."""

    root: reference.Node | None
    depth: int
    relations: list
    daughters: dict


def _at(node, path):
    for feature in path:
        node = node and node.find().arcs.get(feature)
    return node and node.find()


def _build(graphs, tree, depth):
    if tree.entity not in graphs:
        raise Failure("unknown")
    root, below = reference.thaw(graphs[tree.entity]), []
    signs = [_build(graphs, daughter, depth + 1) for daughter in tree.daughters]
    for path, built in zip(_DAUGHTERS, signs, strict=False):
        SIGNATURE.merge(_at(root, path), built[0].root)
    SIGNATURE.settle(root, without=())
    daughters = {}
    for built in signs:
        for name in ("HD", "NH"):
            if _at(root, [name]) is built[0].root.find():
                daughters.setdefault(name, 1 + len(below))
        below += built
    for node in reference.reach(root):
        node.arcs = {name: value for name, value in node.arcs.items() if name not in DELETED}
    cell, relations = _at(root, _LIST), []
    while cell is not _at(root, _LAST):
        relations.append(_at(cell, ["FIRST"]))
        cell = _at(cell, ["REST"])
    return [Built(root, depth, relations, daughters), *below]


def replay(graphs, tree, depth=0):
    """The nodes of a tree in pre-order. A daughter is given by its distance from its mother."""
    try:
        return _build(graphs, tree, depth)
    except Failure:
        below = (node for each in tree.daughters for node in replay(graphs, each, depth + 1))
        return [Built(None, depth, [], {}), *below]


def joint_graph(roots):
    """One graph of some reference nodes, which shows all that they share."""
    top = reference.Node(SIGNATURE.type("*top*"))
    top.arcs = {f"{n:04}": root or reference.Node(top.type) for n, root in enumerate(roots)}
    return SIGNATURE.freeze(top, DELETED)


class Together(NamedTuple):
    """Some of tfsdb's records, as the values of one structure."""

    records: list
    node: int = -1
    type: str = "*top*"
    string: None = None

    def items(self):
        return [(f"{n:04}", record.structure) for n, record in enumerate(self.records)]
