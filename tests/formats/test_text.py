import bz2
import codecs
import gzip
import lzma
import os
import threading

import pytest

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Text
from tfsdb.formats.text import read_lines, read_text

LINES = ["a naïve first line", "", "犬 🐕 last"]
CONTENT = "\n".join(LINES) + "\n"
COMPRESSORS = {"gzip": gzip.compress, "xz": lzma.compress, "bzip2": bz2.compress}


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "file"
        path.write_bytes(content)
        return path

    return save


def refusal(path, *arguments, kind=InputError):
    """The file, line and cause of the error, on which both readers must agree."""
    with pytest.raises(kind) as streamed:
        list(read_lines(path, *arguments))
    with pytest.raises(kind) as whole:
        read_text(path, *arguments)
    assert str(streamed.value) == str(whole.value)
    return whole.value.place.file, whole.value.place.line, whole.value.cause


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "codec"),
    [(mark, codec) for mark in ("", "\ufeff") for codec in ("utf-8", "utf-16-le", "utf-16-be")]
    + [("\ufeff", "utf-32-le"), ("\ufeff", "utf-32-be")],
)
def test_encoding_and_line_ends_leave_the_text_the_same(save, mark, codec, end):
    path = save((mark + CONTENT.replace("\n", end)).encode(codec))
    assert list(read_lines(path)) == LINES
    assert read_text(path) == Text(CONTENT, str(path))


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line", ["собака спит дома", "一只狗在一个公园里睡觉", "a"])
def test_utf16_without_a_mark_is_recognised_in_any_script(save, line, codec):
    assert list(read_lines(save(f"{line}\n".encode(codec)))) == [line]


@pytest.mark.parametrize("compress", COMPRESSORS.values())
def test_compression_is_detected_by_content(save, compress):
    assert list(read_lines(save(compress(CONTENT.encode("utf-16"))))) == LINES
    assert list(read_lines(save(compress(b"a\n") + compress(b"b\n")))) == ["a", "b"]
    assert list(read_lines(save(compress(b"")))) == []


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="the platform has no named pipes")
def test_a_pipe_is_read_like_a_file(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    content = gzip.compress(CONTENT.encode())
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    assert list(read_lines(pipe)) == LINES


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        ("", []),
        ("\ufeff", []),
        ("\n", [""]),
        ("a\n\n", ["a", ""]),
        ("a\nb", ["a", "b"]),
        ("a\r", ["a"]),
        ("BZh9 is a word", ["BZh9 is a word"]),
        ("a\u2028b\x85c\fd\x1ce\n", ["a\u2028b\x85c\fd\x1ce"]),
        ("\ufeffa\n\ufeffb\ufeffc\n", ["a", "b\ufeffc"]),
        ("e\u0301 \xe9", ["e\u0301 \xe9"]),
    ],
)
def test_only_line_ends_and_leading_marks_are_removed(save, content, lines):
    assert list(read_lines(save(content.encode()))) == lines


@pytest.mark.parametrize("shift", range(5))
def test_characters_and_line_ends_may_straddle_blocks(save, shift):
    path = save(b"x" * shift + "犬\r\n".encode() * 60_000)
    assert list(read_lines(path)) == ["x" * shift + "犬"] + ["犬"] * 59_999


@pytest.mark.parametrize(
    "comment",
    [
        "; coding: latin-1",
        "# encoding=ISO-8859-1",
        ";;; -*- Mode: TDL; Coding: iso-latin-1-unix; -*-",
        ";;; Note, editor: -*- mode: tdl; CODING: Latin-1 -*- and so on",
        "#!/bin/sh\n# -*- coding: windows-1252-dos -*-",
    ],
)
def test_a_coding_comment_wins_over_the_argument(save, comment):
    path = save(f"{comment}\né".encode("latin-1"))
    assert list(read_lines(path, "koi8-r"))[-1] == "é"


@pytest.mark.parametrize(
    "comment",
    [
        "# text = coding: fun",
        "# text = the encoding: latin-1",
        "# text = -*- coding: latin-1 -*-",
        "; coding: conventions follow",
        "; transcoding: latin-1",
        "coding: latin-1",
        "\n\n; coding: latin-1",
        "; coding: utf-16",
        "; coding: utf-8-unix",
    ],
)
def test_other_comments_leave_the_file_in_utf8(save, comment):
    assert list(read_lines(save(f"{comment}\né".encode())))[-1] == "é"


def test_a_byte_order_mark_wins_over_the_comment_and_the_argument(save):
    path = save("; coding: latin-1\né".encode("utf-8-sig"))
    assert list(read_lines(path, "koi8-r"))[-1] == "é"


def test_the_argument_wins_over_utf8(save):
    assert read_text(save("é".encode()), "latin-1").content == "Ã©"


@pytest.mark.parametrize("good_lines", [0, 2, 100_000])
def test_an_undecodable_byte_is_reported_with_its_line(save, good_lines):
    path = save("é\r\n".encode() * good_lines + b"caf\xe9\nmore\n")
    file, line, cause = refusal(path)
    assert (file, line) == (str(path), good_lines + 1)
    assert "not valid UTF-8 (byte 0xe9)" in cause
    assert "--encoding" in cause


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (b"a\n\xe7\x8a", 2, "not valid UTF-8"),
        (codecs.BOM_UTF16_LE + b"a\0\n\0b", 2, "not valid UTF-16-LE"),
        (b"; coding: utf-8\n\n\xe9 ", 3, "correct the coding: comment in line 1"),
        (b"\n; -*- coding: klingon -*-", 2, "unknown encoding klingon"),
        (b"\x7fELF\x02\x01\x01" + bytes(50), 1, "binary file"),
        (b"a\nb\0c\n", 2, "binary file"),
        pytest.param(b"line\n" * 9_000 + b"\0", 9_001, "binary file", id="late zero"),
    ],
)
def test_a_fault_is_reported_under_the_given_name(save, content, line, cause):
    found = refusal(save(content), None, "<stdin>")
    assert found[:2] == ("<stdin>", line)
    assert cause in found[2]


@pytest.mark.parametrize("encoding", ["klingon", "zlib", "rot13", "unicode_escape"])
def test_an_unknown_encoding_is_refused(save, encoding):
    path = save(b"a")
    assert refusal(path, encoding) == (str(path), 0, f"unknown encoding {encoding} in --encoding")


def test_a_missing_file_and_a_folder_have_their_own_causes(tmp_path):
    assert refusal(tmp_path / "no") == (str(tmp_path / "no"), 0, "there is no such file")
    assert refusal(tmp_path) == (str(tmp_path), 0, "this is a folder, not a file")


def test_an_unreadable_file_is_reported_with_the_reason(save):
    path = save(b"a") / "below"
    file, _, cause = refusal(path)
    assert file == str(path)
    assert cause.startswith(("the file cannot be read: ", "there is no such file"))


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_damaged_compression_is_refused(save, kind):
    packed = COMPRESSORS[kind](CONTENT.encode() * 50)
    path = save(packed[:-9])
    assert refusal(path) == (str(path), 0, f"the {kind} file is truncated")
    save(packed[:10] + b"\xff" * 20 + packed[30:])
    assert refusal(path) == (str(path), 0, f"the {kind} file is corrupt")


def test_a_line_past_the_limit_is_refused(save):
    longest = b"x" * limits.LINE_CHARACTERS
    path = save(b"a\n" + longest + b"\n" + longest + b"x\n")
    file, line, cause = refusal(path, kind=LimitError)
    assert (file, line) == (str(path), 3)
    assert "longer than" in cause


def test_only_a_file_read_whole_is_limited_in_size(save, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 1_000)
    path = save(gzip.compress(b"line\n" * 201))
    assert len(list(read_lines(path))) == 201
    with pytest.raises(LimitError, match="more than 1,000 bytes"):
        read_text(path)


def test_a_file_that_expands_too_far_is_refused(save, monkeypatch):
    path = save(bz2.compress((b"x" * 999 + b"\n") * 2_000))
    assert len(list(read_lines(path))) == 2_000
    monkeypatch.setattr(limits, "TEXT_BYTES", 1 << 20)
    with pytest.raises(LimitError, match="1,000 times its size"):
        list(read_lines(path))
