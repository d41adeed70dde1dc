"""What only a real process shows: pipes, signals, terminals, locales and exit statuses."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import tfsdb

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")
ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.fixture
def cafe(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.add('[ F "café" ]')
        db.add('[ F "tea" ]')
    return tmp_path / "db"


def on_terminal(start, *arguments, stream, env=None):
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 60))
    process = start(*arguments, env={"TERM": "xterm"} | (env or {}), **{stream: theirs})
    os.close(theirs)
    seen = b""
    with suppress(OSError):  # Linux signals the end of a terminal with an error
        while block := os.read(ours, 4096):
            seen += block
    os.close(ours)
    process.communicate(timeout=60)
    assert process.returncode == 0
    return seen.decode()


def test_version_is_the_packages(finish):
    assert finish("--version") == (0, f"tfsdb {tfsdb.__version__}\n".encode(), b"")


def test_error_is_one_message_with_status_1(finish, signs):
    status, out, err = finish("query", signs, "[ SYNSM.LOCAL local ]")
    assert (status, out) == (1, b"")
    assert err.decode().splitlines() == [
        "error: unknown feature SYNSM (did you mean SYNSEM?)",
        "  [ SYNSM.LOCAL local ]",
        "    ^^^^^",
    ]


@pytest.mark.parametrize("arguments", ["quer", "query", "show db x", "query db x --mode no", "-x"])
def test_wrong_usage_has_status_2(finish, arguments):
    status, out, err = finish(*arguments.split())
    assert (status, out) == (2, b"")
    assert err.startswith(b"error: ")


def test_each_warning_is_one_line_whatever_pythons_filters(finish, cafe):
    status, _, err = finish("query", cafe, "[ G a ]", env={"PYTHONWARNINGS": "error"})
    assert status == 0
    assert [line.split()[0] for line in err.splitlines()] == [b"warning:", b"warning:"]


def test_reader_that_leaves_early_ends_the_command_quietly(start, signs):
    with start("query", signs, "sign", "--format", "avm") as process:
        assert process.stdout.readline().startswith(b"1\t")
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


@pytest.mark.parametrize("option", ["--count", "--help"])
def test_pipe_closed_before_the_flush_ends_quietly(finish, signs, closed_pipe, option):
    assert finish("query", signs, "sign", option, stdout=closed_pipe) == (0, None, b"")


def test_load_goes_on_when_nobody_reads_its_warnings(finish, closed_pipe, tmp_path):
    (tmp_path / "a.tdl").write_text("a := [ F x ].")
    sources = [tmp_path / "a.tdl"] * 2
    assert finish("load", tmp_path / "db", *sources, stderr=closed_pipe)[0] == 0
    assert finish("query", tmp_path / "db", "*top*", "--count")[1] == b"1\n"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_full_disk_is_one_line(finish, signs):
    with Path("/dev/full").open("wb") as full:
        status, _, err = finish("query", signs, "sign", stdout=full)
    assert (status, err) == (1, b"error: cannot write the output: no space left on device\n")


@pytest.mark.parametrize(
    ("fault", "words"), [(MemoryError, "out of memory"), (IndexError, "a fault in tfsdb itself")]
)
def test_no_failure_gives_a_traceback(run, signs, monkeypatch, fault, words):
    def fail(*_, **__):
        raise fault

    monkeypatch.delenv("TFSDB_TRACEBACK", raising=False)
    monkeypatch.setattr(tfsdb.Database, "query", fail)
    (line,) = run("query", signs, "sign", status=1).stderr.splitlines()
    assert line.startswith(f"error: {words}")


@posix
def test_interrupted_load_is_quiet_and_leaves_no_database(start, tmp_path):
    os.mkfifo(tmp_path / "slow.tdl")
    process = start("load", tmp_path / "db", tmp_path / "slow.tdl")
    deadline = time.monotonic() + 30
    while not (tmp_path / "db" / "lock.mdb").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    try:
        assert (process.communicate(timeout=30), process.returncode) == ((b"", b""), 130)
    finally:
        process.kill()
    assert not (tmp_path / "db").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_stdin_is_decoded_as_a_file_is(finish, cafe, encoding):
    options = ["--encoding", encoding] if encoding == "latin-1" else []
    text = '[ F\r\n"café" ]\r\n'.encode(encoding)
    assert finish("query", cafe, "-", "--format", "ids", *options, input=text) == (0, b"1\n", b"")


def test_stdin_in_another_encoding_is_refused_with_advice(finish, cafe):
    status, _, err = finish("query", cafe, "-", input='[ F "café" ]'.encode("latin-1"))
    assert status == 1
    assert err.startswith(b"error: standard input:1: ") and b"--encoding" in err


def test_arguments_and_output_are_utf8_in_an_ascii_locale(finish, cafe):
    result = finish("query", cafe, '[ F "café" ]', "--format", "tdl", env=ASCII_LOCALE)
    assert result == (0, 'record-1 := [ F "café" ].\n'.encode(), b"")


@posix
def test_file_name_that_is_no_utf8_is_spelled_out(finish, tmp_path):
    status, _, err = finish("stats", tmp_path / "caf\udce9")
    assert status == 1
    assert "caf\\udce9" in err.decode("utf-8")


@posix
def test_terminal_gets_colour_unless_no_color_is_set(start, signs):
    arguments = ["show", signs, 2, "--format", "line"]
    assert "\x1b[1;31mKim\x1b[0m sleeps" in on_terminal(start, *arguments, stream="stdout")
    plain = on_terminal(start, *arguments, stream="stdout", env={"NO_COLOR": "1"})
    assert "[Kim] sleeps" in plain and "\x1b" not in plain


@posix
def test_terminal_lines_are_cut_to_its_width(start, signs):
    seen = on_terminal(start, "query", signs, "sign", stream="stdout", env={"NO_COLOR": "1"})
    assert max(map(len, seen.splitlines())) == 60
    assert "…" in seen


@posix
def test_terminal_shows_a_loads_rate(start, data, grammar, tmp_path):
    arguments = ["load", tmp_path / "db", "--grammar", grammar, data / "treebank"]
    assert "/s)" in on_terminal(start, *arguments, stream="stderr")


def test_query_imports_nothing_heavy(signs):
    command = [sys.executable, "-X", "importtime", "-m", "tfsdb", "query", signs, "sign"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "click" in imported
    assert not imported & {"rich", "json", "delphin", "numpy", "tfsdb.importers.sources"}
