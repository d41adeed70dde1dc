"""Finding the descriptions that a token or a sign might unify with, without trying them all."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from tfsdb import limits
from tfsdb.errors import LimitError
from tfsdb.kernel import graphs
from tfsdb.kernel.builder import Builder
from tfsdb.logic.signature import Label, Signature, to_text
from tfsdb.parsing.mapping.sieve import Sieve

Path = tuple[int, ...]


class Description(NamedTuple):
    """A node of a graph, and the regexes that the strings at some of its paths must match."""

    graph: bytes
    node: int
    regexes: Mapping[Path, Sequence[Any]] = {}


def whole_match(regex: Any, text: str) -> Any:
    """The match of a compiled regex with all of a text, or None."""
    try:
        return regex.fullmatch(text, timeout=limits.REGEX_SECONDS)
    except TimeoutError:
        raise LimitError(f"the regex ^{regex.pattern}$ takes too long on {text[:80]}") from None


def paths_from(signature: Signature, graph: bytes, root: int) -> dict[int, Path]:
    """A shortest path to each node that a root reaches."""
    paths: dict[int, Path] = {root: ()}
    nodes = [root]
    for node in nodes:
        for feature, value in graphs.arcs(signature.tables, graph, node):
            if value not in paths:
                paths[value] = (*paths[node], feature)
                nodes.append(value)
    return paths


def sieve_of(signature: Signature, descriptions: Sequence[Description]) -> Sieve:
    """A sieve in which the nth description has the nth bit. Its verdict on regexes is final."""
    tables = signature.tables

    @cache
    def usual(type_: int, feature: int) -> Label:
        builder = Builder(tables)
        value = builder.value(builder.fresh(type_), feature)
        return (0, None) if value is None else builder.label(value)

    labels: dict[Path, dict[Label, int]] = defaultdict(lambda: defaultdict(int))
    regexes: dict[Path, dict[Any, int]] = defaultdict(lambda: defaultdict(int))
    for number, (graph, root, patterns) in enumerate(descriptions):
        labels[()][graphs.label(tables, graph, root)] |= 1 << number
        for node, path in paths_from(signature, graph, root).items():
            holder = graphs.label(tables, graph, node)[0]
            for feature, value in graphs.arcs(tables, graph, node):
                # What every node of the holder's type has there tells no two graphs apart.
                if (label := graphs.label(tables, graph, value)) != usual(holder, feature):
                    labels[(*path, feature)][label] |= 1 << number
        for path, compiled in patterns.items():
            for regex in compiled:
                regexes[path][regex] |= 1 << number
    tested = {*labels, *regexes}
    paths = sorted({path[:end] for path in tested for end in range(len(path) + 1)} | {()})
    numbers = {path: number for number, path in enumerate(paths)}
    return Sieve(
        tables,
        [(numbers[path[:-1]], path[-1]) for path in paths[1:]],
        [partial(_judge, signature, labels[p], regexes[p]) if p in tested else None for p in paths],
    )


def _judge(
    signature: Signature, labels: dict[Label, int], regexes: dict[Any, int], given: Label | None
) -> int:
    """The descriptions that allow a value, from those that ask for each label and each regex."""
    refusing, text = 0, None
    if given is not None:
        text = None if given[1] is None else to_text(given[1])
        for label, askers in labels.items():
            if not labels_agree(signature, label, given):
                refusing |= askers
    for regex, askers in regexes.items():
        if text is None or not whole_match(regex, text):
            refusing |= askers
    return ~refusing


def labels_agree(signature: Signature, a: Label, b: Label) -> bool:
    """False if two labels cannot be those of one node."""
    if a[1] is not None and b[1] is not None:
        return a == b
    return signature.tables.meet(a[0], b[0]) is not None
