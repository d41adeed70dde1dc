"""Grew's keys that make one value of several, or change one."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from math import floor, inf, isnan

from tfsdb.errors import InputError
from tfsdb.search.batches import Value
from tfsdb.search.values import number_in


def first_present(*values: Value) -> Value:
    """`X.ExtPos/upos`."""
    return next((value for value in values if value is not None), None)


def relation(*ways: Value) -> str:
    """`X -> Y`, from X's position and the edges into Y. `X <-> Y` has both ways."""
    labels = [
        sign + edge.partition(" ")[2]
        for sign, source, edges in zip(("", "-"), ways[::2], ways[1::2], strict=False)
        for edge in (edges or "").split("\t")
        if edge.partition(" ")[0] == source
    ]
    return "__multi__" if labels[1:] else labels[0] if labels else "__none__"


def in_intervals(settings: str) -> Callable[[Value], Value]:
    """`X.Duration[gap=100, min=0, max=500]`, given all after the `[`."""
    given = dict(re.findall(r"\b(gap|min|max)\s*=\s*([^\s,\]]+)", settings))
    numbers = {name: number_in(text) for name, text in given.items()}
    is_whole = settings.rstrip().endswith("]") and len(given) == settings.count(",") + 1
    if not (
        is_whole and 0 < numbers.get("gap", 0) < inf and all(abs(n) < inf for n in numbers.values())
    ):
        raise InputError(
            f"intervals are like X.f[gap=10] or X.f[gap=10, min=0, max=50], not [{settings}"
        )
    return partial(_interval, numbers["gap"], numbers.get("min"), numbers.get("max", inf))


def _interval(gap: float, least: float | None, most: float, value: Value) -> Value:
    """What is no number stays as it is."""
    number = number_in(value or "")
    if least is not None and number < least:
        return f"]-∞, {least:g}["
    if most < inf and number >= most:
        return f"[{most:g}, +∞["
    if isnan(steps := (number - (least or 0)) / gap) or abs(steps) == inf:
        return value
    start = (least or 0) + floor(steps) * gap
    return f"[{start:g}, {start + gap:g}["
