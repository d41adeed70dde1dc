"""Signatures, structures and packing. Nothing here knows of files."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tfsdb.logic.packing import Packed, create, pack, unify

__all__ = ["Packed", "create", "pack", "unify"]


def __getattr__(name: str) -> Any:
    """Every command imports this package, and few need packing."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.packing"), name)
