"""Columns of text as a pandas frame or a Parquet file. Both libraries are optional."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

from tfsdb.errors import InputError
from tfsdb.formats.output import replacing

Columns = Mapping[str, Sequence[Any]]
"""Some rows of a table, by the names of its columns."""
Piece = tuple[Sequence[str | None], Sequence[int]]
"""Some cells of one column: their values, and for each cell the index of its own."""


def _library(name: str, purpose: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        cause = f"{purpose} needs {name.partition('.')[0]}; install tfsdb with the extra `pandas`"
        raise InputError(cause) from None


def to_frame(columns: Mapping[str, Iterable[Piece]]) -> Any:
    """A frame in which each cell is text or missing, whatever it looks like."""
    pandas, numpy = (_library(name, "a frame") for name in ("pandas", "numpy"))
    found = {}
    for name, pieces in columns.items():
        values, places = list[str | None](), [numpy.zeros(0, numpy.intp)]
        for own, codes in pieces:
            places.append(numpy.asarray(codes, numpy.intp) + len(values))
            values += own
        found[name] = _texts(pandas, values).take(numpy.concatenate(places))
    return pandas.DataFrame(found, copy=False)


def _texts(pandas: Any, values: list[Any]) -> Any:
    try:
        return pandas.array(values, dtype="string")
    except UnicodeError:  # Arrow has no lone surrogates
        return pandas.array(values, dtype="string[python]")


def write_parquet(file: Path, parts: Iterable[Columns], numbers: Mapping[str, str] = {}) -> None:
    """Write a table a part at a time. All columns are text but those whose Arrow type is given."""
    arrow, parquet = (_library(name, "Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    remaining = iter(parts)
    first = next(remaining)
    schema = arrow.schema([(name, numbers.get(name, "string")) for name in first])
    with replacing(file) as stream, parquet.ParquetWriter(stream, schema) as writer:
        for part in chain([first], remaining):
            try:
                table = arrow.table(dict(part), schema)
            except UnicodeError:
                table = arrow.table({k: list(map(_encodable, v)) for k, v in part.items()}, schema)
            if len(table):
                writer.write_table(table)


def _encodable(cell: object) -> object:
    return cell.encode(errors="backslashreplace").decode() if isinstance(cell, str) else cell
