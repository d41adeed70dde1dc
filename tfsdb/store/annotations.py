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
_WITH_FIELDS = b"\4"
"""The size of the annotation's `fields` in msgpack, those, and then one of the two forms above."""

_WORTH_COMPRESSING = 200
_FIELDS_IN_FORMAT_1 = 9
_fields = attrgetter(*Annotation.__slots__)
_KINDS = [str | None if blank is None else type(blank) for blank in _fields(Annotation())]


def plain_annotation(annotation: Annotation) -> bytes:
    return PLAIN + pack(_fields(annotation))


def fields_prefix(fields: dict[str, str]) -> bytes:
    """What stands before a sentence that is stored as its source, to give it some `fields`."""
    data = pack(fields)
    return _WITH_FIELDS + len(data).to_bytes(4, "big") + data


def without_fields(data: bytes) -> bytes:
    """A stored annotation, less any `fields_prefix`."""
    return data[5 + int.from_bytes(data[1:5], "big") :] if data[:1] == _WITH_FIELDS else data


def with_fields(block: list[bytes]) -> list[bytes]:
    """Annotations that stand alone, from a block that gives a prefix only where it changes."""
    found, prefix = [], b""
    for data in block:
        if data[:1] == _WITH_FIELDS:
            prefix = data[: len(data) - len(without_fields(data))]
        found.append(prefix + data if data[:1] in (CONLLU, PENN) else data)
    return found


def encode_annotation(annotation: Annotation) -> bytes:
    """The form of an annotation that is stored on its own."""
    data = plain_annotation(annotation)
    if len(data) <= _WORTH_COMPRESSING:
        return data
    # To clear the tables of the usual size would take longer than to compress so little.
    compressor = zlib.compressobj(3, wbits=-13, memLevel=4)
    return _COMPRESSED + compressor.compress(data[1:]) + compressor.flush()


def decode_annotation(data: bytes) -> Annotation:
    form, rest = data[:1], data[1:]
    try:
        if form in (CONLLU, PENN):
            return _read_again(data, {})
        if form == _WITH_FIELDS:
            source = without_fields(data)
            return _read_again(source, unpack(data[5 : len(data) - len(source)]))
        fields = unpack(rest if form == PLAIN else zlib.decompress(rest, wbits=-15))
        if len(fields) in (_FIELDS_IN_FORMAT_1, len(_KINDS)) and all(
            map(isinstance, fields, _KINDS)
        ):
            return Annotation(*fields)
    except (zlib.error, TypeError, ValueError, LookupError, InputError):
        pass
    raise DamageError("a stored sentence cannot be decoded; see `tfsdb check`")


def _read_again(data: bytes, fields: dict[str, str]) -> Annotation:
    form, text = data[:1], to_text(data[1:])
    "".join([*dict.keys(fields), *fields.values()])  # refuses all but a dict of texts
    if form == PENN:
        from tfsdb.importers import penn

        annotation = penn.annotation_of(text)
    elif form == CONLLU:
        from tfsdb.importers import words

        annotation = words.annotation_of(text, fields)
    else:
        raise ValueError(form)
    annotation.fields = fields
    return annotation
