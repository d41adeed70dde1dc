"""Reading a stored sentence again from its source, as a dump and a format 1 database keep it."""

from __future__ import annotations

from tfsdb.errors import InputError, Place, Text
from tfsdb.importers.mrs import from_mrs
from tfsdb.importers.penn import read_tree
from tfsdb.importers.profiles import from_derivation
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.importers.words import LineError, read_sentence


def read_again(annotation: Annotation) -> NewSentence | None:
    """What a load would make of a treebank's sentence; None for any other."""
    source = annotation.source
    if source is None:
        return None
    try:
        match annotation.format:
            case "conllu":
                return read_sentence(source)
            case "penn":
                return read_tree(Text(source), annotation.id or "")
            case "derivations":
                return from_derivation(source, Place(""), Annotation())
            case "mrs":
                return from_mrs(Text(source), Annotation(), is_quiet=True)
    except (InputError, LineError, LookupError):
        pass
    return None
