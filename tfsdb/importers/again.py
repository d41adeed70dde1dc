"""Reading a stored sentence again from its source, as a dump and a format 1 database keep it."""

from __future__ import annotations

from collections.abc import Iterator

from tfsdb.errors import InputError, Place, Text
from tfsdb.importers.dialects.leaves import Dialect
from tfsdb.importers.mrs import from_mrs
from tfsdb.importers.penn import read_tree
from tfsdb.importers.profiles import from_derivation
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.importers.words import LineError, read_sentence


def read_again(annotation: Annotation) -> Iterator[NewSentence]:
    """What a load might make of a treebank's sentence, in each dialect; nothing for any other."""
    source = annotation.source
    if source is None:
        return
    try:
        match annotation.format:
            case "conllu":
                yield read_sentence(source, annotation.fields)
            case "penn":
                for dialect in Dialect:
                    yield read_tree(Text(source), annotation.id or "", dialect)
            case "derivations":
                yield from_derivation(source, Place(""), Annotation())
            case "mrs":
                yield from_mrs(Text(source), Annotation(), is_quiet=True)
    except (InputError, LineError, LookupError):
        pass
