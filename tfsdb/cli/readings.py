"""The formats in which readings are printed. Each imports its writer only when it is chosen."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from tfsdb.errors import printable

if TYPE_CHECKING:
    from tfsdb import Reading
    from tfsdb.parsing.profiles import Assignment


def as_trees(item: Assignment, readings: Iterable[Reading]) -> Iterator[str]:
    return (printable(reading.tree) for reading in readings)


def as_categories(item: Assignment, readings: Iterable[Reading]) -> Iterator[str]:
    return (printable(reading.category_tree) for reading in readings)


def as_mrs(item: Assignment, readings: Iterable[Reading]) -> Iterator[str]:
    from tfsdb.formats.mrs_text import to_simplemrs

    return (printable(to_simplemrs(reading.mrs())) for reading in readings)


def as_derivations(item: Assignment, readings: Iterable[Reading]) -> Iterator[str]:
    return (printable(reading.derivation) for reading in readings)


def as_definitions(item: Assignment, readings: Iterable[Reading]) -> Iterator[str]:
    return (f"reading-{item.number}-{n} := {each.sign}." for n, each in enumerate(readings))


def as_avms(item: Assignment, readings: Iterable[Reading]) -> Iterator[str]:
    from tfsdb.render.avm import avm_lines

    for reading in readings:
        yield from (printable(reading.tree), *avm_lines(reading.sign), "")


def as_json_lines(item: Assignment, readings: Iterable[Reading]) -> Iterator[str]:
    from tfsdb.formats.graph_json import json_line

    for number, reading in enumerate(readings):
        where = {"item": item.number, "sentence": item.text.strip(), "result": number}
        yield json_line(where | {"tree": reading.tree, "derivation": reading.derivation})


FORMATS: dict[str, Callable[[Assignment, Iterable[Reading]], Iterator[str]]] = {
    "tree": as_trees,
    "categories": as_categories,
    "mrs": as_mrs,
    "derivation": as_derivations,
    "tdl": as_definitions,
    "avm": as_avms,
    "json": as_json_lines,
}
"""What `parse --format` may be, each with the function from a sentence's readings to lines."""
