"""Text files as people save them: compressed or not, in any encoding, with any line ends."""

from __future__ import annotations

import codecs
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple, cast

from tfsdb import arguments, limits
from tfsdb.errors import InputError, LimitError, Place, Text

_BLOCK_BYTES = 1 << 15
"""Larger blocks fragment the heap, so that the memory of a load grows with its length."""

_SAMPLE_BYTES = 1 << 13

_COMPRESSIONS = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "bzip2": re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)"),
}
_MAGIC_BYTES = 10

# The mark of UTF-32-LE starts with that of UTF-16-LE, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_LEADING_MARKS = re.compile("^\ufeff+", re.MULTILINE)
_NEVER_IN_TEXT = re.compile("[\x00-\x08]")

_DECLARATION = re.compile(
    r"""[ \t]* [;\#]++ [ \t]*+
        (?! [\w.]+ [ \t]+ = )             # `# key = value` is a sentence's metadata
        (?: .*? -\*- [ \t]* )?            # anything may precede Emacs's marker
        (?: [\w-]+ : [^;]* ; [ \t]* )*?   # other variables, such as `Mode: tdl;`
        (?:en)?coding [:=] [ \t]* (\w[\w.-]*?) [ \t]* (?: ; | -\*- | $ )""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_DECLARATION_BYTES = 400
_EMACS_AFFIXES = re.compile(
    r"^(?:mule-|prefer-|japanese-|chinese-|iso-(?=latin))"
    r"|(?:-with-signature|-emacs|-auto)?(?:-unix|-dos|-mac)?$"
)
# Python lists these among its text encodings, but they are escape syntaxes that rewrite ASCII.
_NOT_ENCODINGS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7"}


class _Encoding(NamedTuple):
    """A file's encoding, and what to tell the user if the file is not in it."""

    codec: str
    advice: str = "name its encoding with --encoding, such as --encoding latin-1"


class Stretch(NamedTuple):
    """Some whole lines of a plain file: their bytes, and how many lines lie above them."""

    start: int
    end: int | None
    above: int


def is_plain(path: Path, encoding: str | None, name: str) -> bool:
    """Whether a file is uncompressed UTF-8 with line feeds, so that a `Stretch` can be read."""
    head = next(_blocks(path, name, whole=False), b"")
    with path.open("rb") as file:
        is_packed = file.read(len(head)) != head
    is_utf8 = _choose_encoding(head, encoding, name).codec == "utf-8"
    return is_utf8 and not is_packed and (b"\n" in head or b"\r" not in head)


def read_lines(path: Path, encoding: str | None = None, name: str | None = None) -> Iterator[str]:
    """Stream the lines of a file, without their line ends.

    A byte-order mark decides the encoding, then a `coding:` comment, then `encoding`; the default
    is UTF-8. `name` stands for the path in messages.
    """
    return lines_in(read_passages(path, encoding, name or str(path)))


def lines_in(passages: Iterable[str]) -> Iterator[str]:
    for passage in passages:
        yield from passage.removesuffix("\n").split("\n")


def read_rows(path: Path, encoding: str | None = None) -> Iterator[str]:
    """As `read_lines`, but where line feeds end the lines, a lone carriage return ends none."""
    for passage in _passages(path, encoding, str(path), whole=False, keeps_returns=True):
        for line in passage.removesuffix("\n").split("\n"):
            yield line.removesuffix("\r")


def read_passages(
    path: Path, encoding: str | None, name: str, stretch: Stretch | None = None
) -> Iterator[str]:
    """As `read_lines`, but many lines at a time, with their line feeds."""
    return _passages(path, encoding, name, whole=False, stretch=stretch)


def read_text(path: Path, encoding: str | None = None, name: str | None = None) -> Text:
    """Read a file whole, as `read_lines` would, with a line feed for each line end."""
    name = name or str(path)
    return Text("".join(_passages(path, encoding, name, whole=True)), name)


def _passages(
    path: Path,
    encoding: str | None,
    name: str,
    whole: bool,
    keeps_returns: bool = False,
    stretch: Stretch | None = None,
) -> Iterator[str]:
    """Decode a file into runs of complete lines; only the last may lack its line feed."""
    blocks = _blocks(path, name, whole, stretch)
    head = next(blocks, b"")
    codec, advice = _Encoding("utf-8") if stretch else _choose_encoding(head, encoding, name)
    decoder = codecs.getincrementaldecoder(codec)()
    keeps_returns = keeps_returns and (b"\n" in head or b"\r" not in head)
    line_ends = io.IncrementalNewlineDecoder(None, translate=not keeps_returns)
    line, unfinished = 1 + (stretch.above if stretch else 0), ""
    for block in chain([head], blocks, [b""]):
        try:
            text = line_ends.decode(decoder.decode(block, not block), not block)
        except UnicodeError as error:
            byte = ""
            if isinstance(error, UnicodeDecodeError):
                before = error.object[: error.start].decode(codec, "replace")
                line += line_ends.decode(before, True).count("\n")
                byte = f" (byte 0x{error.object[error.start]:02x})"
            cause = f"the text is not valid {codec.upper()}{byte}; {advice}"
            raise InputError(cause, Place(name, line)) from None
        if "\0" in text:
            raise _binary(Place(name, line + text.count("\n", 0, text.index("\0"))))
        unfinished += text
        _check_lengths(unfinished, name, line)
        if "\n" in text or not block:
            end = unfinished.rfind("\n") + 1 if block else len(unfinished)
            passage, unfinished = unfinished[:end], unfinished[end:]
            line += passage.count("\n")
            if "\ufeff" in passage:
                passage = _LEADING_MARKS.sub("", passage)
            if passage:
                yield passage


def _check_lengths(text: str, name: str, first_line: int) -> None:
    if len(text) > limits.LINE_CHARACTERS:
        for number, line in enumerate(text.split("\n"), first_line):
            if len(line) > limits.LINE_CHARACTERS:
                cause = f"the line is longer than {limits.LINE_CHARACTERS:,} characters"
                raise LimitError(cause, Place(name, number))


def _binary(place: Place) -> InputError:
    return InputError("this is a binary file, not text: it holds a zero byte", place)


def _blocks(path: Path, name: str, whole: bool, stretch: Stretch | None = None) -> Iterator[bytes]:
    """Stream the bytes of a file, decompressed and within the limits."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if stretch:
                end = size if stretch.end is None else stretch.end
                for start in range(file.seek(stretch.start), end, _BLOCK_BYTES):
                    yield file.read(min(_BLOCK_BYTES, end - start))
                return
            source = _Source(file)
            read = _decompressor(source, name)
            total = 0
            while block := read(_BLOCK_BYTES):
                total += len(block)
                if total > limits.TEXT_BYTES:
                    _check_size(total, max(size, source.consumed), name, whole)
                yield block
    except FileNotFoundError:
        raise InputError("there is no such file", Place(name)) from None
    except OSError as error:
        # Windows refuses a folder with a PermissionError, so the error's class cannot tell.
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir can itself raise)
            raise InputError("this is a folder, not a file", Place(name)) from None
        cause = f"the file cannot be read: {(error.strerror or str(error)).lower()}"
        raise InputError(cause, Place(name)) from None


def _check_size(total: int, stored: int, name: str, whole: bool) -> None:
    if whole:
        cause = f"the file holds more than {limits.TEXT_BYTES:,} bytes, too many to read whole"
        raise LimitError(cause, Place(name))
    if total > stored * limits.EXPANSION:
        cause = (
            f"the file expands to more than {limits.EXPANSION:,} times its size; "
            "if that is intended, decompress it first"
        )
        raise LimitError(cause, Place(name))


class _Source:
    """A file whose first bytes are known and whose reads are counted, even if it is a pipe."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._unread = self.magic = file.read(_MAGIC_BYTES)
        self.consumed = 0

    def read(self, size: int) -> bytes:
        data, self._unread = self._unread[:size], self._unread[size:]
        data += self._file.read(size - len(data))
        self.consumed += len(data)
        return data


def _decompressor(source: _Source, name: str) -> Callable[[int], bytes]:
    """Give a function that reads the source's content, whatever its first bytes say it is."""
    kind = next((kind for kind, magic in _COMPRESSIONS.items() if magic.match(source.magic)), None)
    if kind is None:
        return source.read
    file = cast("IO[bytes]", source)
    stream: io.BufferedIOBase
    corrupt: type[Exception] = OSError
    if kind == "gzip":
        import gzip
        import zlib

        stream, corrupt = gzip.GzipFile(fileobj=file, mode="rb"), zlib.error
    elif kind == "xz":
        import lzma

        stream, corrupt = lzma.LZMAFile(file), lzma.LZMAError  # noqa: SIM115 (owns no file)
    else:
        import bz2

        stream = bz2.BZ2File(file)

    def read(size: int) -> bytes:
        try:
            return stream.read(size)
        except EOFError:
            raise InputError(f"the {kind} file is truncated", Place(name)) from None
        except MemoryError:
            raise LimitError(f"the {kind} file asks for too much memory", Place(name)) from None
        except (OSError, corrupt) as error:
            if getattr(error, "errno", None):  # the disk failed, not the data
                raise
            raise InputError(f"the {kind} file is corrupt", Place(name)) from None

    return read


def _choose_encoding(head: bytes, encoding: str | None, name: str) -> _Encoding:
    if encoding is not None:
        arguments.text("encoding", encoding)
    asked = _codec(encoding) if encoding else None
    if encoding and not asked:
        raise InputError(f"unknown encoding {encoding} in --encoding", Place(name))
    for mark, codec in _MARKS.items():
        if head.startswith(mark):
            advice = "its byte-order mark overrides --encoding, so save it again as UTF-8"
            return _Encoding(codec, advice)
    if asked in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        return _declared_encoding(head, name) or _Encoding(asked)
    sample = head[:_SAMPLE_BYTES]
    if b"\0" in sample:
        if wide := _unmarked_utf16(sample):
            return _Encoding(wide)
        raise _binary(Place(name, len(sample[: sample.index(0) + 1].splitlines())))
    return _declared_encoding(head, name) or _Encoding(asked or "utf-8")


def _declared_encoding(head: bytes, name: str) -> _Encoding | None:
    for number, line in enumerate(head.splitlines()[:2], 1):
        if found := _DECLARATION.match(line[:_DECLARATION_BYTES].decode("latin-1")):
            codec = _codec(found[1])
            if not codec:
                cause = f"unknown encoding {found[1]} in the coding: comment"
                raise InputError(cause, Place(name, number))
            # A comment that could be read as ASCII was left behind when the file was converted.
            if not codec.startswith(("utf-16", "utf-32")):
                advice = f"correct the coding: comment in line {number}, which overrides --encoding"
                return _Encoding(codec, advice)
    return None


def _codec(encoding: str) -> str | None:
    """Find Python's name for an encoding, which may be spelled as Emacs does."""
    try:
        codec = codecs.lookup(_EMACS_AFFIXES.sub("", encoding.lower())).name
        "a".encode(codec)  # refuses the codecs, such as zlib, that are not for text
    except (LookupError, ValueError):
        return None
    return None if codec in _NOT_ENCODINGS else codec


def _unmarked_utf16(sample: bytes) -> str | None:
    """Recognise UTF-16 by its ASCII characters, which only the right byte order shows."""
    readings = []
    for codec in ("utf-16-le", "utf-16-be"):
        if text := _as_text(sample, codec):
            # Spacing counts first, because a common character such as 一 is a letter when swapped.
            spacing = sum(map(text.count, " \r\n"))
            readings.append((spacing, len(text.encode("ascii", "ignore")) / len(text), codec))
    _, ascii_share, best = max(readings, default=(0, 0.0, None))
    # UTF-8 with a stray zero byte also decodes as UTF-16, to nonsense with little ASCII in it.
    needed = 0.5 if _as_text(sample.replace(b"\0", b""), "utf-8") else 0.01
    return best if ascii_share > needed else None


def _as_text(sample: bytes, codec: str) -> str | None:
    try:
        text = codecs.getincrementaldecoder(codec)().decode(sample)
    except UnicodeError:
        return None
    return None if _NEVER_IN_TEXT.search(text) else text
