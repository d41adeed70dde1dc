"""The forms in which a program may give a structure or a query."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from tfsdb.errors import InputError
from tfsdb.formats.tdl.query import read_structure
from tfsdb.logic.draft import realize
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Structure

Description = str | Structure | Mapping[Any, Any] | list[Any]
"""TDL, a structure, plain values or an NLTK `FeatStruct`."""


def described(signature: Signature, description: object, subject: str, warnings: bool) -> Structure:
    """The well-formed structure of a description. `subject` names it in messages."""
    if isinstance(description, Structure):
        return description.within(signature)
    if isinstance(description, str):
        return read_structure(signature, description, subject, warnings)
    if isinstance(description, Mapping | list):
        from tfsdb.logic.values import from_value

        grown = signature.fork() if isinstance(signature, OpenSignature) else signature
        return Structure(grown, realize(grown, from_value(description)), canonical=True)
    kind = type(description).__name__
    raise InputError(f"{subject} must be TDL text, a structure or a dict, not {kind}")
