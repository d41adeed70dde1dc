"""Patterns as trees, and a slow matcher for them that tries every tuple and every binding.

A pattern is one of ("type", name), ("string", text), ("regex", source), ("tag", name),
("exact", name), ("named", regex), ("compare", mark, number, tag or None), ("and", parts),
("or", parts), ("not", part), ("list", parts, closed) and ("step", path, times, part), where `times`
is "", "+", "*" or (least, most, condition). After `without` may stand ("joined", patterns).
"""

import operator
import re
from itertools import groupby, permutations

from tfsdb.logic.quoting import quote_name, quote_string

_ABOVE = {"x": "ipu", "e": "iu", "h": "pu", "i": "u", "p": "u"}
_MARKS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}


class Node:
    above = None
    """Its type and all supertypes, where the name does not show them."""
    owner = None
    """Its graph. In two graphs, a tag holds of equal strings."""

    def __init__(self, structure):
        self.type, self.string, self.arcs = structure.type, structure.string, {}
        self.name = self.type.replace("\\", "")

    def follow(self, path):
        node = self
        for feature in path:
            node = node and node.arcs.get(feature)
        return node


def sentences(db):
    """For each sentence, a dict from its records' ids to their nodes in one graph."""
    found = []
    for _, records in groupby(db, lambda record: record.sentence.first):
        nodes = {}
        found.append({record.id: _node(record.structure, nodes) for record in records})
    return found


def _node(structure, nodes):
    if structure.node not in nodes:
        node = nodes[structure.node] = Node(structure)
        node.arcs = {name: _node(value, nodes) for name, value in structure.items()}
    return nodes[structure.node]


def supertypes(node):
    if node.above is not None:
        return node.above
    if node.string is not None:
        return ["*top*", "string"]
    parts = node.name.split(",")
    lists = ["*list*"] * (node.name in ("*cons*", "*null*"))
    refined = [part.partition(":")[0] for part in parts]
    return ["*top*", node.name, *parts, *refined, *lists, *_ABOVE.get(node.name, "")]


def written(pattern, binding=0):
    """`binding` is 1 within a conjunction and 2 within a negation, which may need brackets."""
    match pattern:
        case "type", name:
            return quote_name(name)
        case "string", text:
            return quote_string(text)
        case "regex", source:
            return f"^{source}$"
        case "tag", name:
            return f"#{name}"
        case "exact", name:
            return f"={quote_name(name)}"
        case "named", source:
            return f"=^{source}$"
        case "compare", mark, number, tag:
            return f"({mark} #{tag} {number:+})" if tag else f"({mark} {number})"
        case "joined", parts:
            return ", ".join(map(written, parts))
        case "step", path, (least, most, condition), part:
            step = f"{'.'.join(path)} {written(condition) if condition else ''}"
            return f"[ ({step}){{{least},{'' if most is None else most}}} {written(part)} ]"
        case "not", part:
            return f"~{written(part, 2)}"
        case "and", parts:
            text = " & ".join(written(part, 1) for part in parts)
            return f"({text})" if binding > 1 else text
        case "or", parts:
            text = " | ".join(written(part, 1) for part in parts)
            return f"({text})" if binding else text
        case "list", parts, closed:
            return f"< {', '.join([*map(written, parts), *([] if closed else ['...'])])} >"
        case "step", path, times, part:
            step = f"({'.'.join(path)}){times}" if times else ".".join(path)
            return f"[ {step} {written(part)} ]"


def _number(node):
    text = node.name if node.string is None else node.string
    return float(text) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text) else float("nan")


def _reached(node, path, times):
    if isinstance(times, tuple):
        (least, most, condition), found = times, [node]
        while len(found) <= (least + 30 if most is None else most) and (node := node.follow(path)):
            if condition and not _holds([(condition, node)], {}):
                break
            found.append(node)
        return list(dict.fromkeys(found[least:]))
    found = [node] if times == "*" else []
    while (node := node.follow(path)) and node not in found:
        found.append(node)
        if not times:
            break
    return found


def _same(one, other):
    is_apart = one.owner is not other.owner
    return one is other or (is_apart and one.string is not None and one.string == other.string)


def _ways(goals, tags, negations=()):
    """Each binding under which all (pattern, node) hold, with the negations still to be tested."""
    if not goals:
        yield tags, negations
        return
    (pattern, node), *rest = goals
    options = []
    match pattern:
        case "type", name:
            options = [[]] * (name in supertypes(node))
        case "string", text:
            options = [[]] * (node.string == text)
        case "regex", source:
            options = [[]] * bool(node.string is not None and re.fullmatch(source, node.string))
        case "tag", name:
            tags = {name: node} | tags
            options = [[]] * _same(tags[name], node)
        case "exact", name:
            options = [[]] * (node.string is None and node.name == name)
        case "named", source:
            options = [[]] * bool(node.string is None and re.fullmatch(source, node.name))
        case "compare", *comparison:
            options, negations = [[]], (*negations, (("unlike", *comparison), node))
        case "unlike", mark, number, tag:
            base = 0 if tag is None else _number(tags[tag]) if tag in tags else float("nan")
            options = [[]] * (not _MARKS[mark](_number(node), base + number))
        case "not", part:
            options, negations = [[]], (*negations, (part, node))
        case "and", parts:
            options = [[(part, node) for part in parts]]
        case "or", parts:
            options = [[(part, node)] for part in parts]
        case "list", [], closed:
            options = [[(("type", "*null*" if closed else "*list*"), node)]]
        case "list", [first, *others], closed:
            head = ("step", ["FIRST"], "", first)
            tail = ("step", ["REST"], "", ("list", others, closed))
            options = [[(("type", "*cons*"), node), (head, node), (tail, node)]]
        case "step", path, times, part:
            options = [[(part, target)] for target in _reached(node, path, times)]
    for option in options:
        yield from _ways(option + rest, tags, negations)


def _holds(goals, tags, forbidden=()):
    return any(
        not any(_holds(each, bound) for each in (*([goal] for goal in negations), *forbidden))
        for bound, negations in _ways(goals, tags)
    )


def search(corpus, patterns, without):
    """Each match as (ids, its sentence)."""
    for sentence in corpus:
        groups = [pattern[1] if pattern[0] == "joined" else [pattern] for pattern in without]
        forbidden = [
            list(zip(group, nodes, strict=True))
            for group in groups
            for nodes in permutations(sentence.values(), len(group))
        ]
        for ids in permutations(sentence, len(patterns)):
            if _holds(list(zip(patterns, map(sentence.get, ids), strict=True)), {}, forbidden):
                yield ids, sentence
