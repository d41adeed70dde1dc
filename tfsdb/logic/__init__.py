"""Signatures, structures, packing and the kernel. Nothing here knows of files."""

from tfsdb.logic.packing import Packed, create, pack, unify

__all__ = ["Packed", "create", "pack", "unify"]
