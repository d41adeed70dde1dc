"""Structures as plain Python values: dicts, lists, text, numbers, booleans and None."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any
from unicodedata import normalize

from tfsdb import limits
from tfsdb.errors import InputError, LimitError
from tfsdb.logic.draft import Draft, Value, to_draft
from tfsdb.logic.open import NUMERAL, numeral
from tfsdb.logic.quoting import compose_feature, compose_type
from tfsdb.logic.signature import Signature
from tfsdb.logic.terms import TOP, ListTypes

TYPE_KEY = "*type*"
"""The key of a node's type, as in NLTK. No feature can have this name."""

_LISTS = ListTypes()
_CONSTANTS = {"true": True, "false": False, "null": None}


def from_value(value: object) -> Draft:
    """The draft of a value, whose root is node 0. A dict or list that occurs twice is one node."""
    draft = Draft()
    if isinstance(value, str):
        draft.string(normalize("NFC", value))
        return draft
    nodes: dict[object, int] = {}
    todo: list[tuple[int, Any, str]] = []
    held = []  # so that no id is used again

    def enter(item: object, where: str) -> Value:
        if isinstance(item, str):
            return normalize("NFC", item)
        if len(draft.types) > limits.NODES:
            raise LimitError(f"the structure has more than {limits.NODES:,} nodes")
        # NLTK's variables are equal by name, and stand for values that are shared but unknown.
        is_variable = type(item).__name__ == "Variable" and type(item).__module__[:5] == "nltk."
        if not is_variable and not isinstance(item, Mapping | list | tuple):
            return draft.node(_atom(item, where))
        key = item if is_variable else id(item)
        if key not in nodes or isinstance(item, tuple):
            nodes[key] = draft.node()
            held.append(item)
            todo.append((nodes[key], {} if is_variable else item, where))
        return nodes[key]

    enter(value, "the root")
    for node, item, where in todo:
        if isinstance(item, Mapping):
            for key, inner in item.items():
                name = _feature(key, where)
                if name == TYPE_KEY.upper() and isinstance(inner, str):
                    draft.types[node] = compose_type(inner)
                elif name in draft.values[node]:
                    raise InputError(f"{where} has two keys that are both the feature {name}")
                else:
                    draft.values[node][name] = enter(inner, name)
            continue
        for element in item:
            draft.types[node], rest = _LISTS.cons, draft.node()
            draft.values[node].update(FIRST=enter(element, where), REST=rest)
            node = rest
        draft.types[node] = _LISTS.null
    return draft


def _feature(key: object, where: str) -> str:
    if isinstance(key, str | int) or type(key).__module__[:5] == "nltk.":
        return compose_feature(str(key))
    raise InputError(f"a key of {where} must be text, not {type(key).__name__}")


def _atom(item: object, where: str) -> str:
    if item is None or isinstance(item, bool):
        return "null" if item is None else str(item).lower()
    if isinstance(item, float):
        return numeral(float(item))
    if isinstance(item, Integral):
        if int(item).bit_length() >= 10_000:
            raise LimitError(f"the value of {where} has too many digits")
        return str(int(item))
    raise InputError(f"the value of {where} cannot be stored: it is of type {type(item).__name__}")


def to_value(
    signature: Signature,
    graph: bytes,
    mapping: Any = dict,
    sequence: Any = list,
    key: Any = TYPE_KEY,
) -> Any:
    """A graph as the values that `from_value` reads back equal. A shared node is one object."""
    draft = to_draft(signature, graph)
    arrivals = [0] * len(draft.types)
    for values in draft.values:
        for target in values.values():
            arrivals[int(target)] += 1
    arrivals[0] += 1
    objects: dict[int, Any] = {}
    todo: list[tuple[int, list[int] | None]] = []
    no_lists: set[int] = set()

    def elements(node: int) -> list[int] | None:
        found, cells, lists = [], [node], signature.lists
        while draft.types[node] == lists.cons and draft.values[node].keys() == {"FIRST", "REST"}:
            found.append(int(draft.values[node]["FIRST"]))
            cells.append(node := int(draft.values[node]["REST"]))
            if arrivals[node] > 1 or node in no_lists:
                break
        else:
            if draft.types[node] == lists.null and not draft.values[node]:
                return found
        no_lists.update(cells[:-1])
        return None

    def leave(node: int) -> Any:
        if node not in objects:
            name, is_shared = draft.types[node], arrivals[node] > 1
            # A bare number or None at the root would not be taken for a structure.
            is_constant = signature.is_open and node and not is_shared and not draft.values[node]
            if node in draft.texts:
                if draft.values[node]:
                    raise InputError("a string that has features has no form as a plain value")
                return draft.texts[node]
            if is_constant and name in _CONSTANTS:
                return _CONSTANTS[name]
            if is_constant and NUMERAL.fullmatch(name) and len(name) < 3000:
                number = int(name) if name.lstrip("-").isdecimal() else float(name)
                if _atom(number, "") == name:
                    return number
            items = None if node in no_lists else elements(node)
            objects[node] = mapping() if items is None else sequence()
            todo.append((node, items))
        return objects[node]

    root = leave(0)
    for node, items in todo:
        if items is not None:
            objects[node].extend([leave(item) for item in items])
            continue
        if draft.types[node] != TOP:
            objects[node][key] = draft.types[node]
        for name, target in draft.values[node].items():
            objects[node][name] = leave(int(target))
    return root
