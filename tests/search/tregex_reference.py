"""A slow matcher for Tregex's patterns, after Tregex's manual. It reads Penn brackets by itself.

A pattern is a `Description` and a list of what must hold of its node, each of which is one of:

    ("relation", mark, argument, pattern)    the argument is a number, a description or None
    ("daughters", patterns)
    ("not", part)    ("optional", part)    ("and", parts)    ("or", parts)

As in Tregex, names and variables get their values from left to right.
"""

import re
from functools import cached_property
from typing import NamedTuple


class Description(NamedTuple):
    """`kind` is "labels", "regex", "__", "_ROOT_", "=" or "~"."""

    kind: str
    text: str = ""
    is_negated: bool = False
    is_basic: bool = False
    variable: str = ""
    name: str = ""


class Node:
    """`id` is that of its record; a word has its preterminal's."""

    def __init__(self, label, parent, id_):
        self.label, self.parent, self.id, self.daughters = label, parent, id_, []
        if parent:
            parent.daughters.append(self)

    def all(self):
        return [self, *(node for daughter in self.daughters for node in daughter.all())]

    def above(self):
        return [self.parent, *self.parent.above()] if self.parent else []

    def root(self):
        return [self, *self.above()][-1]

    def leaves(self):
        return [node for node in self.all() if not node.daughters]

    @cached_property
    def span(self):
        start = self.root().leaves().index(self.leaves()[0])
        return start, start + len(self.leaves())


def read(text, first):
    """The tree of some brackets, whose records have the ids from `first` on."""
    node = None
    for label, word in re.findall(r"\(([^\s()]+)|([^\s()]+)|\)", text):
        if label:
            node, first = Node(label, node, first), first + 1
        elif word:
            Node({"-LRB-": "(", "-RRB-": ")"}.get(word, word.replace("\\/", "/")), node, node.id)
        else:
            node = node.parent or node
    return node


def _basic(label):
    return re.match(r"-[^-=]+-[^-=]*|.[^-=|#^~_\[]*", label)[0]


def _nth(items, number):
    return items[number - (number > 0) :][:1] if abs(number) <= len(items) else []


def _chain(node, step, goes_on=lambda node: True):
    found = step(node)
    for each in found:
        found += [other for other in step(each) if other not in found] if goes_on(each) else []
    return found


_FORWARD = {
    "<": lambda a: a.daughters[:],
    "<,": lambda a: a.daughters[:1],
    "<-": lambda a: a.daughters[-1:],
    "<:": lambda a: a.daughters * (len(a.daughters) == 1),
    "$": lambda a: [b for b in a.parent.daughters if b is not a] if a.parent else [],
    "$+": lambda a: [b for b in _FORWARD["$"](a) if b.span[0] == a.span[1]],
    ".": lambda a: [b for b in a.root().all() if b.span[0] == a.span[1]],
    "==": lambda a: [a],
    "<=": lambda a: [a, *a.daughters],
    ":": lambda a: a.root().all(),
    "<<<": lambda a: a.leaves() if a.daughters else [],
}
_REPEATED = {"<<": "<", "<<,": "<,", "<<-": "<-", "<<:": "<:", "$++": "$+", "..": "."}
_BACKWARD = {"$-": "$+", "$--": "$++", ",": ".", ",,": "..", ",+": ".+"}
_SYNONYMS = {"$.": "$+", "$..": "$++", "$,": "$-", "$,,": "$--"}


def _related(node, mark, argument):
    mark = _SYNONYMS.get(mark, mark.replace("`", "-"))
    if other := _BACKWARD.get(mark) or (mark[0] == ">" and mark.replace(">", "<")):
        return [b for b in node.root().all() if node in _related(b, other, argument)]
    if isinstance(argument, int):
        return _nth(node.daughters if mark == "<" else node.leaves(), argument)
    if argument:
        return _chain(node, _FORWARD[mark[0]], lambda each: any(_described(argument, each, {})))
    return _chain(node, _FORWARD[_REPEATED[mark]]) if mark in _REPEATED else _FORWARD[mark](node)


def _described(description, node, known):
    """Yields what is known after the description, with a true value, if the node meets it."""
    kind, text, is_negated, is_basic, variable, name = description
    label_of = _basic if is_basic else str
    value = label = label_of(node.label)
    if kind == "regex":
        fits = found = re.search(text, label)
        value = found and variable and found[1]
    elif kind in "=~":
        other = known.get(text)
        fits = other is node if kind == "=" else other and label_of(other.label) == label
    else:
        fits = {"labels": label in text.split("|"), "__": True, "_ROOT_": not node.parent}[kind]
    if variable and known.get(f"%{variable}") not in (None, value):
        fits = False
    if bool(fits) != is_negated:
        yield known | {name: node, f"%{variable}": value}


def _all(parts, node, known):
    if not parts:
        yield known
    else:
        for later in ways(parts[0], node, known):
            yield from _all(parts[1:], node, later)


def matches(pattern, node, known):
    for later in _described(pattern[0], node, known):
        yield from _all(pattern[1], node, later)


def ways(part, node, known):
    match part:
        case "relation", mark, argument, pattern:
            for other in _related(node, mark, argument):
                yield from matches(pattern, other, known)
        case "daughters", patterns if len(patterns) == len(node.daughters):
            parts = [("relation", "<", n, pattern) for n, pattern in enumerate(patterns, 1)]
            yield from _all(parts, node, known)
        case "not", inner if not any(ways(inner, node, known)):
            yield known
        case "optional", inner:
            yield from list(ways(inner, node, known)) or [known]
        case "and", parts:
            yield from _all(parts, node, known)
        case "or", parts:
            for each in parts:
                yield from ways(each, node, known)
