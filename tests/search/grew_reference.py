"""A slow matcher for Grew's requests, after Grew's manual. It reads CoNLL-U text by itself.

A request is a list of (keyword, clauses). A clause is one of:

    ("node", name, [[test, …], …])              a test is (feature, mark, values)
    ("edge", name or "", source, target, label)  a label is (kind, value); an end may be "*"
    ("relate", name, mark, name)                 ("value", name, test)
    ("values", name, feature, mark, name, feature)
    ("gap", "delta" or "length", name, name, mark, number)
    ("meta", test)                               ("shape", word)

The values of a test are a list of strings, a number, a `Regex` or None.
"""

import operator
import re
from itertools import combinations, product
from typing import NamedTuple

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MARKS = _ORDERS | {"=": operator.eq, "<>": operator.ne}
_ONLY_IN_FEATS = ("Number", "Person", "PronType", "Case", "Number__psor")


class Regex(NamedTuple):
    written: str
    in_python: str


class Edge(NamedTuple):
    source: int
    label: str
    target: int

    @property
    def features(self):
        found = {"label": self.label, "delta": str(self.target - self.source)}
        found["length"] = found["delta"].lstrip("-")
        found |= {"enhanced": "yes"} if self.label.startswith("E:") else {}
        return found | dict(zip("12", self.label.removeprefix("E:").split(":", 1), strict=False))


class Graph:
    """A node is its position. `ids` has those of the records, and 0 for the other nodes."""

    def __init__(self, text, first):
        self.meta = dict(re.findall(r"^# (\w+) = (.*)", text, re.MULTILINE))
        rows = [line.split("\t") for line in text.splitlines() if line[:1].isdigit()]
        surface = {}
        for row in (row for row in rows if "-" in row[0]):
            start, end = map(int, row[0].split("-"))
            surface |= {str(n): "_" for n in range(start, end + 1)} | {str(start): row[1]}
        rows = [row for row in rows if "-" not in row[0]]
        places = {"0": 0} | {row[0]: n for n, row in enumerate(rows, 1)}
        self.ids = [0, *(0 if "." in row[0] else first + int(row[0]) - 1 for row in rows)]
        self.nodes = [{"form": "__0__"}, *(_features(row, surface) for row in rows)]
        self.basic = [Edge(places[r[6]], r[7], places[r[0]]) for r in rows if r[6] != "_"]
        self.edges = self.basic[:]
        for row in (row for row in rows if row[8] != "_"):
            for head, label in (item.split(":", 1) for item in row[8].split("|")):
                self.edges.append(Edge(places[head], f"E:{label}", places[row[0]]))
        self.deleted = set()

    def candidates(self):
        if self.deleted >= set(self.ids) - {0}:
            return []
        return [node for node, id_ in enumerate(self.ids) if id_ not in self.deleted]

    def features(self, item):
        return item.features if isinstance(item, Edge) else self.nodes[item] | {"__id__": str(item)}

    def has_shape(self, shape):
        spans = [sorted((edge.source, edge.target)) for edge in self.basic]
        is_cyclic = any(n in _below(self.basic, n) for n in range(len(self.nodes)))
        return {
            "projective": not any(a < c < b < d for (a, b), (c, d) in product(spans, spans)),
            "cyclic": is_cyclic,
            "forest": not is_cyclic,
            "tree": not is_cyclic and len(self.basic) == len(self.nodes) - 1,
        }[shape]


def _features(row, surface):
    found = {"textform": surface.get(row[0], row[1]), "wordform": row[1], "form": row[1]}
    found |= {"textform": "_", "wordform": "__EMPTY__"} if "." in row[0] else {}
    found |= {k: v for k, v in zip(("lemma", "upos", "xpos"), row[2:5], strict=True) if v != "_"}
    for column in (5, 9):
        for name, value in re.findall(r"([^|=]+)=([^|]*)", row[column]):
            name = name.replace("[", "__").removesuffix("]")
            found["__MISC__" * (column == 9 and name in _ONLY_IN_FEATS) + name] = value
    return found


def _below(edges, node):
    found = [edge.target for edge in edges if edge.source == node]
    for each in found:
        found += [e.target for e in edges if e.source == each and e.target not in found]
    return found


def _first(features, names):
    return next((features[name] for name in names.split("/") if name in features), None)


def _compares(one, mark, other):
    if one is None or other is None:
        return False
    if mark in ("=", "<>"):
        return _MARKS[mark](one, other)
    are_numbers = all(re.fullmatch(r"-?\d+", str(each)) for each in (one, other))
    return are_numbers and _MARKS[mark](int(one), int(other))


def _passes(features, test):
    name, mark, values = test
    value = _first(features, name)
    if mark == "!" or value is None:
        return mark == "!" and value is None
    if mark in _ORDERS:
        return _compares(value, mark, values)
    if isinstance(values, Regex):
        return bool(re.fullmatch(values.in_python, value)) == (mark == "=")
    return values is None or (value in values) == (mark == "=")


def _fits(edge, label):
    match label:
        case "in", labels:
            return edge.label in labels
        case "not in", labels:
            return edge.label not in labels
        case "regex", regex:
            return "enhanced" not in edge.features and re.fullmatch(regex.in_python, edge.label)
    return all(_passes(edge.features, test) for test in label[1])


def _related(graph, one, mark, other):
    if mark in (">", ">>"):
        return _related(graph, other, mark.replace(">", "<"), one)
    if not isinstance(other, Edge):
        below = _below(graph.edges, one)
        return {"<": one + 1 == other, "<<": one < other, "->>": other in below}[mark]
    c, d = sorted((other.source, other.target))
    if not isinstance(one, Edge):
        return c < one < d
    a, b = sorted((one.source, one.target))
    if b <= c or d <= a:
        return mark == "<>"
    if a <= c and d <= b:
        return False
    return mark == ("<<" if c <= a and b <= d else "><")


def _holds(graph, clause, at):
    match clause:
        case "node", name, bundles:
            return any(all(_passes(graph.nodes[at[name]], t) for t in each) for each in bundles)
        case "edge", _, "*", name, label:
            return any(e.target == at[name] and _fits(e, label) for e in graph.edges)
        case "edge", _, name, "*", label:
            return any(e.source == at[name] and _fits(e, label) for e in graph.edges)
        case "relate", one, mark, other:
            return _related(graph, at[one], mark, at[other])
        case "value", name, test:
            return _passes(graph.features(at[name]), test)
        case "values", one, feature, mark, other, its:
            values = graph.features(at[one]).get(feature), graph.features(at[other]).get(its)
            return _compares(values[0], mark, values[1])
        case "gap", kind, one, other, mark, number:
            gap = at[other] - at[one]
            return _MARKS[mark](abs(gap) if kind == "length" else gap, number)
        case "meta", test:
            return _passes(graph.meta, test)
        case "shape", word:
            return graph.has_shape(word.rpartition("_")[2]) != ("_not_" in word)
    return True


def _extensions(graph, clauses, known):
    """Each way to give the new nodes and the edges of some clauses their places."""
    names = [c[1] for c in clauses if c[0] == "node"]
    edges = [c for c in clauses if c[0] == "edge" and "*" not in c[2:4]]
    names += [name for edge in edges for name in edge[2:4]]
    names = [name for name in dict.fromkeys(names) if name not in known]
    for nodes in product(graph.candidates(), repeat=len(names)):
        at = known | dict(zip(names, nodes, strict=True))
        own = [node for name, node in at.items() if name[-1] != "$" and not isinstance(node, Edge)]
        if any(one == other for one, other in combinations(own, 2)):
            continue
        choices = [
            [e for e in graph.edges if (e.source, e.target) == (at[a], at[b]) and _fits(e, label)]
            for _, _, a, b, label in edges
        ]
        for chosen in product(*choices):
            full = at | {c[1]: edge for c, edge in zip(edges, chosen, strict=True) if c[1]}
            if all(_holds(graph, clause, full) for clause in clauses):
                yield full


def extends(graph, clauses, at):
    return next(_extensions(graph, clauses, at), None) is not None


def search(graphs, request):
    """Each match as (its graph, the place of each name)."""
    own = [c for word, clauses in request if word in ("pattern", "global") for c in clauses]
    filters = [(word == "with", clauses) for word, clauses in request if word.startswith("with")]
    for graph in (graph for graph in graphs if graph.candidates()):
        for at in _extensions(graph, own, {}):
            if all(extends(graph, clauses, at) == is_wanted for is_wanted, clauses in filters):
                yield graph, at


def value(graph, at, key):
    """A key is ("feature", name, features), ("meta", name), ("whether", clauses),
    ("order", names) or ("delta" or "length", name, name)."""
    match key:
        case "feature", name, features:
            return _first(graph.features(at[name]), features)
        case "meta", name:
            return graph.meta.get(name)
        case "whether", clauses:
            return "Yes" if extends(graph, clauses, at) else "No"
        case "order", names:
            return " << ".join(sorted(names, key=at.get))
    return Edge(at[key[1]], "", at[key[2]]).features[key[0]]
