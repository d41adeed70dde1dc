"""The token structures in derivations, which ACE writes as TDL without `&` and commas."""

from __future__ import annotations

import re
from collections import Counter

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Text
from tfsdb.formats.tdl.tokens import (
    NAME,
    QUOTED,
    TAG,
    fault,
    feature_name,
    type_name,
    unescape,
    unexpected,
)
from tfsdb.logic import terms
from tfsdb.logic.quoting import quote_name
from tfsdb.logic.structure import Structure
from tfsdb.logic.terms import ARC, STRING, TYPE, Equation, Term

# The groups are those of `tokens.TOKEN`, but a token structure has no comments.
_TOKEN = re.compile(rf"\s*+(?:({NAME})|({QUOTED}|{TAG})|(.|\Z))", re.DOTALL)


def parse_token(text: Text) -> Term:
    """Parse a structure such as `token [ +FORM #1="it" +CARG #1 ]`."""
    equations: list[Equation] = []
    brackets: list[tuple[int, int]] = []  # the node and offset of each open `[`
    node, nodes = 0, 1
    # With no commas, a name is a type where a value is due and a feature anywhere else.
    value_due = True
    try:
        for token in _TOKEN.finditer(text.content):
            name, literal, mark = token.groups()
            if name and value_due:
                equations.append(Equation(TYPE, node, type_name(name), 0, token.start(1)))
                value_due = False
            elif name and brackets:
                if nodes >= limits.NODES:
                    cause = f"the token has more than {limits.NODES:,} nodes"
                    raise LimitError(cause, text.place(token.start(1)))
                equations.append(
                    Equation(ARC, brackets[-1][0], feature_name(name), nodes, token.start(1))
                )
                node, nodes, value_due = nodes, nodes + 1, True
            elif literal and value_due:
                if literal[0] == "#":
                    equations.append(
                        Equation(terms.TAG, node, type_name(literal[1:]), 0, token.start(2))
                    )
                else:
                    equations.append(
                        Equation(STRING, node, unescape(literal[1:-1]), 0, token.start(2))
                    )
                value_due = False
            elif mark == "[":
                if len(brackets) >= limits.NESTING:
                    cause = f"brackets nest more than {limits.NESTING:,} deep"
                    raise LimitError(cause, text.place(token.start(3)))
                brackets.append((node, token.start(3)))
                value_due = False
            elif mark == "" and brackets:
                cause = "the `[` that opens here has no closing `]`"
                raise InputError(cause, text.place(brackets[-1][1]))
            elif value_due:
                raise unexpected(text, token, "a type, string, tag or `[`")
            elif mark == "]" and brackets:
                node = brackets.pop()[0]
            elif mark == "=" or mark == "&":
                value_due = True
            elif brackets and mark != ",":
                raise unexpected(text, token, "a feature or `]`")
            elif not brackets and mark != "":
                raise unexpected(text, token, "the end of the token")
    except InputError as error:
        if error.place:
            raise
        raise fault(text, token, error.cause) from None
    return Term(equations, nodes, text)


def token_text(token: Structure) -> str:
    """A token as `parse_token` reads it."""
    signature, reached = token.signature, [token]
    uses = Counter([token.node])
    for value in reached:
        for _, below in value.items():
            uses[below.node] += 1
            reached += [below] * (uses[below.node] == 1)
    pieces, tags, todo = list[str](), dict[int, int](), list[Structure | str]([token])
    while todo:
        item = todo.pop()
        if isinstance(item, str):
            pieces.append(item)
        elif item.node in tags:
            pieces.append(f"#{tags[item.node]}")
        else:
            tag = f"#{tags.setdefault(item.node, len(tags) + 1)}=" if uses[item.node] > 1 else ""
            pieces.append(tag + signature.written(item.label))
            if arcs := item.items():
                inner = [part for name, below in arcs for part in (quote_name(name), below)]
                todo += ["]", *reversed(inner), "["]
    return " ".join(pieces)
