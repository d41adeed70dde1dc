"""Writing derivations: in UDF, as profiles have them, and as Penn brackets."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import count, takewhile

from tfsdb.formats.derivation import Derivation, Node

_PENN = {"(": "-LRB-", ")": "-RRB-"}


def to_udf(derivation: Derivation) -> str:
    """One line that PyDelphin and `parse_derivation` read."""
    ids = count(len(derivation.nodes) + 1)

    def head(index: int, node: Node) -> tuple[str, bool]:
        entity = re.sub(r'[\s()"]', "_", node.entity)
        tokens = "".join(f" {next(ids)} {_quoted(token)}" for token in node.tokens)
        leaf = "" if node.daughters else f" ({_quoted(node.form or '')}{tokens})"
        return f"{index + 1} {entity} 0 {node.start} {node.end}{leaf}", True

    text = _bracketed(derivation, head)
    return text if derivation.root is None else f"({derivation.root} {text})"


def to_brackets(derivation: Derivation, bare_words: bool = False) -> str:
    """One line of Penn brackets. With `bare_words`, an entity in quotes is just its word."""

    def head(_: int, node: Node) -> tuple[str, bool]:
        if bare_words and node.entity.startswith("'"):
            return _safe(node.form or ""), False
        return f"{_safe(node.entity).replace(' ', '_')} {_safe(node.form or '')}".rstrip(), True

    return _bracketed(derivation, head)


def to_category_brackets(
    categories: Sequence[str | None], parents: Sequence[int], forms: Sequence[str | None], top: int
) -> str:
    """The brackets of one node and of those below it, which follow it. `?` is no category."""
    places, nodes = {top: 0}, [Node(categories[top] or "?", 0, 0, -1, [], forms[top], [])]
    for index in takewhile(lambda n: parents[n] in places, range(top + 1, len(parents))):
        places[index] = len(nodes)
        nodes.append(
            Node(categories[index] or "?", 0, 0, places[parents[index]], [], forms[index], [])
        )
    return to_brackets(Derivation(None, nodes))


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _safe(text: str) -> str:
    return re.sub(r"[()]", lambda found: _PENN[found[0]], text)


def _bracketed(derivation: Derivation, head: Callable[[int, Node], tuple[str, bool]]) -> str:
    """`head` gives the text that a node begins with, and whether it has a bracket."""
    pieces, opened = [], [-1]
    for index, node in enumerate(derivation.nodes):
        while opened[-1] != node.parent:
            opened.pop()
            pieces.append(")")
        text, has_bracket = head(index, node)
        pieces.append(f" ({text}" if has_bracket else f" {text}")
        opened += [index] * has_bracket
    return "".join(pieces)[1:] + ")" * (len(opened) - 1)
