"""A quick pass over a source: about how many records it has, and where it could be split.

Both are guesses. A wrong size makes shards uneven, and `shards.loading` corrects a wrong bookmark.
"""

from __future__ import annotations

import re
import socket
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple
from uuid import uuid4

from tfsdb.errors import InputError, Place, listening
from tfsdb.formats.bookmark import Bookmark
from tfsdb.formats.cursor import Cursor
from tfsdb.formats.profile import read_results
from tfsdb.formats.text import is_plain, read_passages
from tfsdb.importers.dialects.documents import Document
from tfsdb.importers.penn import dialect_fields
from tfsdb.importers.sources import Source
from tfsdb.store.disk.environment import explaining

MARKS_A_SHARD = 16
_SAMPLE_BYTES = 1 << 13
_LARGEST_BLOCK = 1 << 21
_LINES_TO_A_BORDER = 1000

_RECORDS = {
    "conllu": rb"(?m)^\d+\t",
    "penn": rb"\(",
    "derivations": rb"\(\d",
    "mrs": rb"LBL|qeq",
    "jsonl": rb"\n",
    "json": rb"\{",
    "tdl": rb":=",
}
"""What each format has about once for each record."""
_BORDERS = {
    "conllu": rb"(?m)^\d.*\n\r?\n[#\d]\Z",
    "penn": rb"\n\(\Z",
    "derivations": rb"\n\(\Z",
    "mrs": rb"\n\[\Z",
    "jsonl": rb"\n.\Z",
}
"""The end of a sentence, and the first byte of the next."""
OPENINGS = {"penn": b"(", "derivations": b"(", "mrs": b"["}
"""The formats of brackets. Their readers number the sentences, and find their ends themselves."""


class Landmark(NamedTuple):
    """A place between two sentences, with about how many records lie before it."""

    records: float
    byte: int
    bookmark: Bookmark


class Survey(NamedTuple):
    records: float
    marks: list[Landmark]
    plain: Path
    """The file that the marks are in. It is a copy if the source is packed, or is not UTF-8."""


def require_visible(source: Source) -> None:
    if source.format != "lexicon" and not source.path.exists():
        raise InputError(
            f"a worker on {socket.gethostname()} cannot see this; it must be {source.path} there",
            Place(source.name),
        )


def digest(source: Source) -> bytes:
    require_visible(source)
    return source.digest()


def survey(encoding: str | None, shard_records: int, work: Path, source: Source) -> Survey:
    require_visible(source)
    with listening(lambda *_: None):  # the load itself gives the warnings
        if source.format in ("empty", "lexicon"):
            return Survey(0 if source.format == "empty" else shard_records, [], source.path)
        if source.path.is_dir():
            return _of_profile(source, encoding, shard_records / MARKS_A_SHARD)
        if is_plain(source.path, encoding, source.name):
            return _of_file(source, source.path, shard_records)
        return _of_other_file(source, encoding, shard_records, work)


def _of_profile(source: Source, encoding: str | None, step: float) -> Survey:
    is_mrs, marks, records = source.format == "mrs", list[Landmark](), 0.0
    with suppress(InputError):  # the load reports it
        for number, result in enumerate(read_results(source.path, encoding)):
            if records >= (len(marks) + 1) * step:
                marks.append(Landmark(records, 0, Bookmark(number)))
            if isinstance(result, InputError):
                records += 1
                continue
            found = (
                result.mrs.count("LBL") if is_mrs else len(re.findall(r"\(\d", result.derivation))
            )
            records += max(found * (1.3 if source.format == "parses" else 1), 1)
        return Survey(records, marks, source.path)
    return Survey(max(records, 1), [], source.path)


def _of_other_file(source: Source, encoding: str | None, shard_records: int, work: Path) -> Survey:
    """Only a file that is large enough to be split is written out as plain text."""
    family, records, held = source.family or "", 0.0, list[bytes]()
    passages = read_passages(source.path, encoding, source.name)
    blocks = (passage.encode("utf-8", "surrogatepass") for passage in passages)
    for block in blocks:
        records += _records_in(block, family)
        if family in _BORDERS:
            held.append(block)
            if 4 * records > shard_records:
                with explaining(work), (copy := work / uuid4().hex).open("wb") as file:
                    file.writelines(chain(held, blocks))
                return _of_file(source, copy, shard_records)
    return Survey(max(records, 1), [], source.path)


def _records_in(block: bytes, family: str) -> float:
    sample = block[-_SAMPLE_BYTES:]
    return len(re.findall(_RECORDS[family], sample)) * len(block) / max(len(sample), 1)


def _of_file(source: Source, path: Path, shard_records: int) -> Survey:
    family, marks = source.family or "", list[Landmark]()
    records, byte, line, count, fields = 0.0, 0, 0, 0, dict[str, str]()
    if source.format == "penn":
        fields = dialect_fields(Cursor(read_passages(path, None, source.name)), source.name)
    with explaining(path), path.open("rb") as file:
        for block, is_border in _blocks(file, min(shard_records, _LARGEST_BLOCK), family):
            records, byte = records + _records_in(block, family), byte + len(block)
            line += block.count(b"\n")
            if b"\r" in block:
                line += block.count(b"\r") - block.count(b"\r\n")
            if opening := OPENINGS.get(family):
                count += block.startswith(opening) + block.count(b"\n" + opening)
            fields = _fields_after(block, family, fields)
            last = marks[-1].records if marks else 0
            if is_border and records - last >= shard_records / MARKS_A_SHARD:
                marks.append(Landmark(records, byte, Bookmark(line, count, fields)))
    return Survey(max(records, 1), marks, path)


def _blocks(file: IO[bytes], size: int, family: str) -> Iterator[tuple[bytes, bool]]:
    """Some whole lines at a time, and whether a sentence begins right after them."""
    border = re.compile(_BORDERS[family]) if family in _BORDERS else None
    while block := file.read(size) + file.readline(_LARGEST_BLOCK):
        lines, found = [block], None
        while border and len(lines) < _LINES_TO_A_BORDER and (ahead := file.read(1)):
            file.seek(-1, 1)
            end = b"".join(line[-_SAMPLE_BYTES:] for line in lines[-2:])
            if found := border.search(end + ahead):
                break
            lines.append(file.readline(_LARGEST_BLOCK))
        yield b"".join(lines), found is not None


def _fields_after(block: bytes, family: str, fields: dict[str, str]) -> dict[str, str]:
    if family == "mrs" and (at := (b"\n" + block).rfind(b"\nSENT:")) >= 0:
        return {"SENT": _line_at(block, at).removeprefix("SENT:").strip()}
    if family != "conllu":
        return fields
    document = Document()
    document.fields = fields
    # The last `newdoc` makes all before it void, except the columns.
    last = block.rfind(b"newdoc")
    while last > 0 and not _line_at(block, last).lstrip("# \t").startswith("newdoc"):
        last = block.rfind(b"newdoc", 0, last)
    start = max(block.rfind(b"\t", 0, max(last, 0)), 0)
    places = [*_places(block, b"global.columns", 0), *_places(block, b"newdoc", start)]
    places += _places(block, b"meta::", start)
    with suppress(ValueError):
        document.read("\n".join(_line_at(block, at) for at in sorted(places)))
    return document.fields


def _places(block: bytes, clue: bytes, start: int) -> Iterator[int]:
    while (start := block.find(clue, start) + 1) > 0:
        yield start - 1


def _line_at(block: bytes, at: int) -> str:
    end = block.find(b"\n", at)
    line = block[block.rfind(b"\n", 0, at) + 1 : end if end >= 0 else None]
    return line.decode(errors="replace").removesuffix("\r")
