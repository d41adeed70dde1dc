"""Constituent trees as records: the shape that Penn brackets and derivations have in common."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from tfsdb.logic.draft import Draft


def link_tree(draft: Draft, parents: Sequence[int]) -> None:
    """Give a draft's first nodes, which are in pre-order, their PARENT, DTRS, NEXT and PREV."""
    families: dict[int, list[int]] = {}
    for node, parent in enumerate(parents):
        families.setdefault(parent, []).append(node)
        if parent >= 0:
            draft.values[node]["PARENT"] = parent
    for parent, daughters in families.items():
        if parent >= 0:
            draft.values[parent]["DTRS"] = draft.list(daughters)
        for left, right in pairwise(daughters):
            draft.values[left]["NEXT"] = right
            draft.values[right]["PREV"] = left
