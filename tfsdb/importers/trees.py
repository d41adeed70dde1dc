"""Constituent trees as records: the shape that Penn brackets and derivations have in common."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

from tfsdb.importers.rows import Rows, Treebank, one_sentence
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


def tree_rows(
    treebank: Treebank,
    labels: Sequence[str],
    forms: Mapping[int, str],
    parents: Sequence[int],
    kept: object,
    more: Sequence[Mapping[int, str]] = (),
) -> Rows | None:
    """The same nodes as rows, in which an empty field means no value."""
    if "" in labels or "" in forms.values():
        return None
    nodes = enumerate(zip(labels, parents, strict=True))
    lines = [
        (label, forms.get(node, ""), str(parent + 1), *(field.get(node, "") for field in more))
        for node, (label, parent) in nodes
    ]
    return one_sentence(treebank, lines, kept)
