"""A structure in JSON: a flat list of nodes, so that sharing, cycles and any depth survive.

The root is node 0. A node has a `type` or a `string`, and perhaps `features`, whose values are the
numbers of nodes: `[{"type": "word", "features": {"FORM": 1}}, {"string": "dog"}]`.
"""

from __future__ import annotations

import json
import math
import re
from base64 import b64encode
from typing import Any
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Place, printable, suggestion
from tfsdb.kernel.naming import to_named
from tfsdb.logic.draft import Draft
from tfsdb.logic.quoting import compose_feature, compose_type
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure

_KEYS = ("type", "string", "features")
_PERHAPS_UNPRINTABLE = re.compile("[\x7f-\x9f\u2000-\u206f\ud800-\udfff]")


def to_nodes(structure: Structure) -> list[dict[str, Any]]:
    """A structure's nodes, the root first."""
    return graph_nodes(structure.signature, structure.canonical)


def graph_nodes(signature: Signature, graph: bytes) -> list[dict[str, Any]]:
    return to_named(signature.tables, graph, signature.types, signature.features, signature.string)


def from_nodes(nodes: object, place: Place | None = None) -> Draft:
    """The draft of a decoded list of nodes. Its root is node 0."""
    if not isinstance(nodes, list) or not nodes:
        raise InputError("a structure must be a list of at least one node", place)
    if len(nodes) > limits.NODES:
        raise LimitError(f"the structure has more than {limits.NODES:,} nodes", place)
    draft = Draft()
    for number, node in enumerate(nodes):
        try:
            _add_node(draft, node, len(nodes))
        except InputError as error:
            raise InputError(f"node {number} {error.cause}", place) from None
    return draft


def _add_node(draft: Draft, node: object, count: int) -> None:
    if not isinstance(node, dict):
        raise InputError("must be an object")
    for key in node:
        if key not in _KEYS:
            raise InputError(f"has the unknown key {key}{suggestion(str(key), _KEYS)}")
    if ("type" in node) == ("string" in node):
        raise InputError("must have either a type or a string")
    kind = "type" if "type" in node else "string"
    text, features = node[kind], node.get("features", {})
    if not isinstance(text, str):
        raise InputError(f"has a {kind} that is not text")
    if not isinstance(features, dict):
        raise InputError("has features that are not an object")
    if kind == "type":
        values = draft.values[draft.node(compose_type(text))]
    else:
        values = draft.values[draft.string(normalize("NFC", text))]
    for name, value in features.items():
        feature = compose_feature(str(name))
        if feature in values:
            raise InputError(f"has the feature {feature} twice")
        if type(value) is not int or not 0 <= value < count:
            raise InputError(f"must give {feature} the number of a node, from 0 to {count - 1}")
        values[feature] = value


def plain(value: object) -> Any:
    """Metadata in the values that JSON has. Bytes become Base64, and NaN becomes `"NaN"`."""
    result = [value]
    todo: list[tuple[Any, Any]] = [(result, 0)]
    while todo:
        holder, key = todo.pop()
        item = holder[key]
        if isinstance(item, dict):
            copy = holder[key] = {_plain_key(name): inner for name, inner in item.items()}
            todo += [(copy, name) for name in copy]
        elif isinstance(item, list | tuple):
            holder[key] = list(item)
            todo += [(holder[key], index) for index in range(len(item))]
        else:
            holder[key] = _plain_atom(item)
    return result[0]


def _plain_atom(value: object) -> object:
    if isinstance(value, bytes):
        return b64encode(value).decode()
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _plain_key(key: object) -> str:
    atom = _plain_atom(key)
    return atom if isinstance(atom, str) else json.dumps(atom)


def json_line(value: object) -> str:
    """Plain values as one line of JSON, in which nothing can steer a terminal."""
    return _PERHAPS_UNPRINTABLE.sub(_escape, json.dumps(value, ensure_ascii=False, allow_nan=False))


def _escape(found: re.Match[str]) -> str:
    return found[0] if printable(found[0]) == found[0] else f"\\u{ord(found[0]):04x}"
