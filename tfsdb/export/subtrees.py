"""The part of a sentence's tree that a match covers, in brackets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from tfsdb.importers.features import strings_of
from tfsdb.store.columns.described import with_forms
from tfsdb.store.record import Record


def subtrees(records: Sequence[Record]) -> list[str]:
    """The tree below each of a match's records, but for those that lie within another's.

    A word is `(relation form dependent…)`.
    """
    kept = [record for record in records if record.id]
    if not kept:
        return []
    annotation, first = with_forms(kept[0]), kept[0].sentence.first
    if not annotation.labels:
        return [f"({record.label})" for record in kept]
    forms = strings_of(annotation).get("@FORM") or [None] * len(annotation.labels)
    daughters: dict[int, list[int]] = {}
    for node, parent in enumerate(annotation.parents):
        daughters.setdefault(parent, []).append(node)
    walks = {r.id - first: list(_walk(daughters, r.id - first)) for r in kept}
    for top in list(walks):
        for node in walks.keys() & walks.get(top, [])[1:]:
            del walks[node]
    return [_written(walk, annotation.labels, forms) for walk in walks.values()]


def _walk(daughters: dict[int, list[int]], top: int) -> Iterator[int | None]:
    """The nodes in pre-order, with None where one ends. Heads may form a cycle."""
    todo: list[int | None] = [top]
    while todo:
        yield (node := todo.pop())
        if node is not None:
            todo += [None, *(other for other in reversed(daughters.get(node, [])) if other != top)]


def _written(walk: list[int | None], labels: list[str], forms: Sequence[str | None]) -> str:
    pieces = (
        ")" if node is None else f" ({_safe(labels[node])}" + _word(forms[node]) for node in walk
    )
    return "".join(pieces)[1:]


def _word(form: str | None) -> str:
    return f" {_safe(form)}" if form else ""


def _safe(text: str) -> str:
    return text.replace("(", "-LRB-").replace(")", "-RRB-")
