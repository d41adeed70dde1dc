"""Turning a stored graph into rows, when a dump is restored or a database is upgraded."""

from __future__ import annotations

from tfsdb.errors import InputError
from tfsdb.importers.again import read_again
from tfsdb.importers.rows import Rows
from tfsdb.importers.sentence import Annotation
from tfsdb.logic.draft import assemble
from tfsdb.logic.open import OpenSignature, one_spelling
from tfsdb.store.annotations import plain_annotation


def as_rows(signature: OpenSignature, annotation: Annotation, graph: bytes) -> Rows | None:
    """A sentence's rows, if its source gives just this graph. The signature may grow.

    The source gives another where a load has restricted the records, or kept only some.
    """
    for again in read_again(annotation):
        if again.rows is None or again.draft is None:
            continue
        if not signature.by_value and any(
            "," not in name and one_spelling(name) != name for name in set(again.draft.types)
        ):
            continue  # columns would respell one of its numbers
        try:
            if assemble(signature, again.draft, again.roots, len(again.roots) > 1)[0] != graph:
                continue
        except InputError:
            continue
        again.annotation.fields = again.rows.fields = annotation.fields
        if plain_annotation(again.annotation) != plain_annotation(annotation):
            again.rows.kept = [annotation]
        return again.rows
    return None
