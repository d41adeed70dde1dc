"""The stored form of a sentence's annotation, whose first byte says how to read the rest."""

from __future__ import annotations

import zlib
from operator import attrgetter

from tfsdb.errors import DamageError, InputError
from tfsdb.importers.sentence import Annotation
from tfsdb.logic.signature import to_text
from tfsdb.store.disk.access import pack, unpack

PLAIN = b"\0"
"""The fields in msgpack."""
_COMPRESSED = b"\1"
CONLLU = b"\2"
"""Only the sentence's text in its file, as all the rest follows from that."""
PENN = b"\3"
"""Likewise, after the tree's id and a zero byte."""

_WORTH_COMPRESSING = 200
_FIELDS_IN_FORMAT_1 = 9
_fields = attrgetter(*Annotation.__slots__)
_KINDS = [str | None if blank is None else type(blank) for blank in _fields(Annotation())]


def plain_annotation(annotation: Annotation) -> bytes:
    return PLAIN + pack(_fields(annotation))


def encode_annotation(annotation: Annotation) -> bytes:
    """The form of an annotation that is stored on its own."""
    data = plain_annotation(annotation)
    if len(data) <= _WORTH_COMPRESSING:
        return data
    return _COMPRESSED + zlib.compress(data[1:], 3, wbits=-15)


def decode_annotation(data: bytes) -> Annotation:
    form, rest = data[:1], data[1:]
    try:
        if form in (CONLLU, PENN):
            return _read_again(form, to_text(rest))
        fields = unpack(rest if form == PLAIN else zlib.decompress(rest, wbits=-15))
        if len(fields) in (_FIELDS_IN_FORMAT_1, len(_KINDS)) and all(
            map(isinstance, fields, _KINDS)
        ):
            return Annotation(*fields)
    except (zlib.error, TypeError, ValueError, LookupError, InputError):
        pass
    raise DamageError("a stored sentence cannot be decoded; see `tfsdb check`")


def _read_again(form: bytes, text: str) -> Annotation:
    if form == PENN:
        from tfsdb.importers import penn

        return penn.annotation_of(text)
    from tfsdb.importers import words

    return words.annotation_of(text)
