"""Random signatures and structures, each as TDL for tfsdb and as a graph for the reference.

Blind draws almost never unify, and seldom even hold. So a structure grows a fact at a time along
the paths that it has, and structures come in families that share most of their facts. That takes
more choices than Hypothesis can record, so it draws a seed; a failing test shows the grammar and
the one pair at fault instead of a shrunk example.
"""

import random
from collections import Counter
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hypothesis import Phase, note, settings
from hypothesis import strategies as st
from reference import TOP, Closed, Failure, Is, Items, Open, Same, Vertex

import tfsdb

STRINGS = ['"x"', '"y"', '"X"', '""', '"né"']
OPEN_TYPES = ["a:x", "a:y", "a:x:z", "b:x", "a,b", "a,c", "b,c", "a:x,b", "a,b,c", "a,b,d", "e"]

_BUILT_IN = {"string": [TOP], "*list*": [TOP], "*cons*": ["*list*"], "*null*": ["*list*"]}
_CONS = [Is(("FIRST",), TOP), Is(("REST",), "*list*")]


def examples(count):
    """Settings for `count` examples, times TFSDB_EXAMPLES. A seed cannot be shrunk."""
    scaled = max(count * settings.default.max_examples // 100, 1)
    return settings(max_examples=scaled, phases=[Phase.generate])


def seeds(count):
    """So many seeds, times TFSDB_EXAMPLES."""
    return range(max(count * settings.default.max_examples // 100, 1))


def count_paths(graph, depth=8):
    level, total = Counter([0]), 1
    for _ in range(depth):
        below = Counter()
        for at, paths in level.items():
            for _, value in graph[at].arcs:
                below[value] += paths
        level, total = below, total + below.total()
    return total


def _routes(graph):
    """For each node, a path through each arc that leads to it."""
    routes, todo = {}, [((), 0)]
    for path, at in todo:
        routes.setdefault(at, []).append(path)
        if len(routes[at]) == 1:
            todo += [((*path, feature), value) for feature, value in graph[at].arcs]
    return routes


def _written(value):
    return value if value[0] == '"' else value.replace(":", r"\:").replace(",", r"\,")


def tdl(facts):
    """Some facts as one TDL term."""
    conjuncts = []
    for tag, fact in enumerate(facts):
        if isinstance(fact, Same):
            values = [(fact.path, f"#{tag}"), (fact.other, f"#{tag}")]
        elif isinstance(fact, Is):
            values = [(fact.path, _written(fact.value))]
        else:
            items = [*map(_written, fact.values), *([] if fact.closed else ["..."])]
            values = [(fact.path, f"< {', '.join(items)} >")]
        conjuncts += [f"[ {'.'.join(path)} {value} ]" if path else value for path, value in values]
    return " & ".join(conjuncts) or TOP


class Sample(NamedTuple):
    """A description, and the reference's graph for it: None if it cannot hold."""

    facts: tuple[Is | Same | Items, ...]
    graph: tuple[Vertex, ...] | None

    @property
    def text(self):
        return tdl(self.facts)

    def __repr__(self):
        return self.text


class World:
    """A signature, and the source of the structures in it."""

    def __init__(self, rng, signature, cut=()):
        self.rng, self.signature = rng, signature
        self.cut = list(cut)
        """The features below which the members of a family differ."""
        self.most_paths = 150
        """A few cycles give thousands of paths, and the index takes its time over each."""

    def __repr__(self):
        return f"<World cut={self.cut}>"

    def path(self, graph, through=()):
        """A path that the graph has, or could have, and the type there."""
        rng, signature = self.rng, self.signature
        for _ in range(8):
            path, at, stop = [], 0, rng.choice([0.05, 0.3, 0.5])
            while graph[at].arcs and len(path) < 13 and rng.random() > (stop if path else 0.08):
                arcs = graph[at].arcs
                along_list = "REST" in dict(arcs) and rng.random() > 2 * stop + 0.03
                feature, at = ("REST", dict(arcs)["REST"]) if along_list else rng.choice(arcs)
                path.append(feature)
            if not through or set(through) & set(path):
                break
        type_ = graph[at].type
        if graph[at].text is None and rng.random() < (0.3 if path else 0.8):
            fitting = [name for name in signature.features if signature.bearer(name) & type_]
            if rng.random() < 0.8:
                fitting = [name for name in fitting if name not in ("FIRST", "REST")]
            if fitting:
                return (*path, rng.choice(fitting)), signature.type(TOP)
        return tuple(path), type_

    def value(self, type_):
        """A type or string that meets a type, and by preference is neither above nor below it."""
        rng, types = self.rng, self.signature.types
        if types["string"] <= type_ and rng.random() < (0.2 if type_ == types[TOP] else 0.8):
            return rng.choice(STRINGS)
        fitting = [name for name, other in types.items() if other & type_ and not type_ <= other]
        if rng.random() < 0.6:
            fitting = [name for name in fitting if name not in _BUILT_IN] or fitting
        across = [name for name in fitting if not types[name] <= type_]
        return rng.choice(across if across and rng.random() < 0.7 else fitting or list(types))

    def fact(self, graph, through=()):
        rng, types = self.rng, self.signature.types
        path, type_ = self.path(graph, through)
        kind = rng.random()
        if kind < 0.35:
            for _ in range(5):
                other, other_type = self.path(graph, through if rng.random() < 0.5 else ())
                if other != path and type_ & other_type:
                    return Same(path, other)
        if path and kind > 0.88 and types["*list*"] & type_:
            values = [self.value(types[TOP]) for _ in range(rng.choice([0, 1, 2, 3]))]
            padding = [TOP] * rng.choice([0, 0, 8])
            return Items(path, (*padding, *values), rng.random() < 0.5)
        return Is(path, self.value(type_))

    def sample(self, facts=()):
        return Sample(tuple(facts), self.signature.describe(facts))

    def grow(self, sample, count, through=(), guide=None):
        """Add up to `count` facts that hold. Their paths are those of `guide`, if there is one."""
        for _ in range(3 * count):
            grown = self.sample([*sample.facts, self.fact((guide or sample).graph, through)])
            if grown.graph not in (None, sample.graph) and self._is_small(grown.graph):
                sample, count = grown, count - 1
                if not count:
                    break
        return sample

    def _is_small(self, graph):
        return count_paths(graph) <= self.most_paths

    def records(self, families=3, size=8):
        """Families of structures. In each, most differ only below cut features or in strings."""
        rng, found = self.rng, []
        for _ in range(families):
            head = self.grow(self.sample(), rng.randint(2, 6))
            family = [head]
            while len(family) < size:
                member = self._respelled(rng.choice([head, *family]))
                through = self.cut if rng.random() < 0.8 else ()
                family.append(self.grow(member, rng.choice([0, 1, 1, 2]), through))
            found += family
        rng.shuffle(found)
        return found

    def _respelled(self, sample):
        def respell(fact):
            is_string = isinstance(fact, Is) and fact.value in STRINGS
            return Is(fact.path, self.rng.choice(STRINGS)) if is_string else fact

        other = self.sample([respell(f) if self.rng.random() < 0.5 else f for f in sample.facts])
        return other if other.graph else sample

    def query(self, record):
        """A structure near a record: some of its facts, and new ones at its paths."""
        rng = self.rng
        share = rng.choice([0, 0, 0.5, 1])
        kept = self.sample([fact for fact in record.facts if rng.random() < share])
        through = self.cut if rng.random() < 0.6 else ()
        aim = rng.choice([self._knot, self._knot, self._narrowing, self._narrowing, *[None] * 3])
        if aim and (fact := aim(record.graph)):
            aimed = self.sample([*(kept.facts if share < 1 else ()), fact])
            if aimed.graph and self._is_small(aimed.graph):
                return aimed
        return self.grow(kept, rng.choice([0, 1, 2] if share else [1, 2, 3]), through, record)

    def _narrowing(self, graph):
        """A type that meets one of the graph's strictly below both."""
        found = [
            Is(self.rng.choice(paths), name)
            for at, paths in _routes(graph).items()
            for name, type_ in self.signature.types.items()
            if type_ & graph[at].type not in (type_, graph[at].type, frozenset())
        ]
        return self.rng.choice(found) if found else None

    def _knot(self, graph):
        """A coreference that is harmless alone, but closes a cycle through one of the graph's."""
        routes = _routes(graph)
        shared = [at for at, paths in routes.items() if len(paths) > 1]
        if not shared:
            return None
        at = self.rng.choice(shared)
        first, second = self.rng.sample(routes[at], 2)
        if self.rng.random() < 0.5:
            return Same(first[:-1], second)
        feature = self.rng.choice(list(dict(graph[at].arcs) or self.signature.features))
        return Same(first, (*second, feature))

    def pairs(self, count):
        """Pairs of structures, of which many unify and many subsume."""
        records = self.records(families=max(count // 10, 1), size=4)
        chosen = [self.rng.choice(records) for _ in range(count)]
        return [(self.query(record), record) for record in chosen]

    def grammar(self):
        """A closed signature as TDL."""
        constraints = self.signature.constraints
        return "".join(
            f"{name} := {tdl([*(Is((), p) for p in parents), *constraints.get(name, ())])}.\n"
            for name, parents in self.signature.parents.items()
        )

    @contextmanager
    def database(self, packing=(), **options):
        """An empty database with this signature. `packing` is the config's packing restrictor."""
        with TemporaryDirectory() as name:
            folder, config = Path(name), None
            if isinstance(self.signature, Closed):
                config = folder / "config.tdl"
                settings = {
                    "grammar-top": ['"types.tdl"'],
                    "deleted-daughters": self.signature.deleted,
                    "parsing-packing-restrictor": packing,
                }
                lines = [f"{key} := {' '.join(v)}.\n" for key, v in settings.items() if v]
                config.write_text("".join(lines), "utf-8")
                (folder / "types.tdl").write_text(self.grammar(), "utf-8")
                note("".join(lines) + self.grammar())
            with tfsdb.open(folder / "db", config, **options) as db:
                if config is None:
                    # Which types meet depends on the names seen so far, so show them all first.
                    names = Items((), tuple(self.signature.types), closed=True)
                    note(f"after adding and deleting {tdl([names])}")
                    db.delete(db.add(tdl([names])))
                yield db


def load(db, samples, **options):
    """Load structures from a TDL file, which puts them in the index at once."""
    source = db.path.with_name("records.tdl")
    source.write_text("".join(f"r{n} := {s.text}.\n" for n, s in enumerate(samples)), "utf-8")
    return db.load(source, again=True, **options)


def _is_sound(signature):
    """Whether every constraint holds, and no unification could go on unifying in new ones."""
    try:
        graphs = {type_: signature.constraint(type_) for type_ in signature.all_types()}
    except Failure:
        return False
    inner = {type_: {vertex.type for vertex in graph[1:]} for type_, graph in graphs.items()}
    values = set().union(*inner.values())
    for _ in range(3):
        values |= {a & b for a in values for b in values if a & b}
    below = {a: {a & b for b in values} - {a, frozenset()} for a in values}
    new = {a & b for a in values for b in values if a & b not in (a, b)}
    top = signature.type(TOP)
    brings = {t: {u for v in inner[t] - {top} for u in below[v] & new} for t in graphs}
    try:
        TopologicalSorter(brings).prepare()
    except CycleError:
        return False
    return max(map(len, graphs.values())) <= 25


def _closed(rng, deleting):
    parents = dict(_BUILT_IN)
    if rng.random() < 0.3:
        parents["symbol"] = ["string"]
    if rng.random() < 0.3:
        parents["marked-list"] = ["*list*"]
        parents["marked-cons"] = ["marked-list", "*cons*"]
    names = [f"t{number}" for number in range(rng.randint(6, 11))]
    tops = rng.randint(3, 4)
    for number, name in enumerate(names):
        pool = names[: rng.choice([tops, number])]
        parents[name] = [TOP] if number < tops else rng.sample(pool, rng.choice([1, 2, 2, 2, 3]))
    constraints = {"*cons*": _CONS}
    for feature in "ABCDEF"[: rng.randint(3, 6)]:
        bearer = rng.choice(names[: rng.choice([2, tops, tops + 2])])
        value = rng.choice([TOP, TOP, TOP, TOP, "string", "*list*"])
        constraints.setdefault(bearer, []).append(Is((feature,), value))
    signature = Closed(parents, constraints)
    constrained = [name for name in names for _ in range(len(parents[name]) ** 2)]
    constrained += ["marked-cons"] * ("marked-cons" in parents)
    for _ in range(rng.randint(10, 25)):
        name = rng.choice(constrained)
        graph = signature.constraint(signature.type(name))
        fact = World(rng, signature).fact(graph)
        paths = fact if isinstance(fact, Same) else [fact.path]
        # Any other feature at the root would be introduced a second time.
        if all(path and path[0] in dict(graph[0].arcs) for path in paths):
            facts = [*signature.constraints.get(name, ()), fact]
            stricter = Closed(parents, signature.constraints | {name: facts})
            signature = stricter if _is_sound(stricter) else signature
    own = [feature for feature in signature.features if len(feature) == 1]
    return Closed(parents, signature.constraints, rng.sample(own, 1) if deleting else ())


def closed_world(seed, deleting=None):
    """A grammar with multiple inheritance, missing GLBs, and coreferences in its constraints."""
    rng = random.Random(seed)
    signature = _closed(rng, rng.random() < 0.3 if deleting is None else deleting)
    kept = [feature for feature in signature.features if feature not in signature.deleted]
    return World(rng, signature, rng.sample(kept, rng.randint(1, 3)))


def open_world(seed):
    """An open signature with refined and combined types."""
    rng = random.Random(seed)
    names = rng.sample(OPEN_TYPES, rng.randint(2, 7))
    return World(rng, Open(names, ["A", "B", "C", "FIRST", "REST"]))


_seeds = st.randoms(use_true_random=True).map(lambda rng: rng.getrandbits(48))


def closed_worlds(deleting=None):
    """`deleting` says whether the grammar has deleted-daughters; by default some do."""
    return _seeds.map(lambda seed: closed_world(seed, deleting))


def open_worlds():
    return _seeds.map(open_world)


WORLDS = {
    "closed": closed_worlds(deleting=False),
    "deleting": closed_worlds(deleting=True),
    "open": open_worlds(),
}
"""One strategy for each kind of signature, to parametrize a test with."""
