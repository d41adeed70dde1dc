"""Large input works, and input past a limit is refused, in a process with 2 GB of address space."""

import bz2
import gzip
import json
import os
import subprocess
import sys

import pytest

from tfsdb import limits

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="the cap on address space needs Linux, and no sanitizer",
)

CAP = 2 << 30
MODES = ("unifiable", "specific", "general", "equal")
FORMATS = ("line", "avm", "tdl", "latex", "json", "tsv", "ids")
LISTS = "*list* := *top*. *cons* := *list* & [ FIRST *top*, REST *list* ]. *null* := *list*.\n"
TYPES = LISTS + "string := *top*. a := *top*. pair := *top* & [ L *top*, R *top* ].\n"

# One child runs several commands, as most of a command's time would be Python's start.
CHILD = """
import json, sys
from click.testing import CliRunner
from tfsdb.cli import main
for arguments in json.load(sys.stdin):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    print(json.dumps([result.exit_code, result.stdout, result.stderr]), flush=True)
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def capped(*commands):
    """The status, stdout and stderr of each command."""
    child = subprocess.run(
        [sys.executable, "-c", CHILD],
        input=json.dumps(commands),
        capture_output=True,
        text=True,
        timeout=300,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
    )
    assert child.returncode == 0, child.stderr[-2000:]
    return [json.loads(line) for line in child.stdout.splitlines()]


def outputs(*commands):
    results = capped(*commands)
    for command, (status, _, message) in zip(commands, results, strict=True):
        assert status == 0, (str(command)[:200], message)
    return [output for _, output, _ in results]


def assert_refused(result, words):
    status, output, message = result
    assert (status, output) == (1, ""), message[:1000]
    assert message.startswith("error: ") and message.count("error: ") == 1
    assert words in message and len(message) < 1000


def write(name, text):
    with (gzip.open if name.endswith(".gz") else open)(name, "wt", encoding="utf-8") as file:
        file.write(text)
    return name


def signature(kind):
    return ["--grammar", write("types.tdl", TYPES)] if kind == "closed" else []


def assert_dump_restores(dump):
    again, verdict = outputs(
        ["load", "copy.db", write("dump.jsonl", dump)], ["dump", "copy.db"], ["check", "copy.db"]
    )[1:]
    assert (again == dump, verdict) == (True, "ok\n")


def assert_record_works(load, term, pattern, matches):
    """Record 1 must be the only one that equals `term`."""
    _, *found, count, dump = outputs(
        ["load", "db", *load],
        *(["query", "db", term, "--mode", mode, "--format", "ids"] for mode in MODES),
        *(["show", "db", "1", "--format", format] for format in FORMATS),
        ["search", "db", pattern, "--count"],
        ["dump", "db"],
    )
    assert found[:4] == ["1\n"] * 4 and all(found[4:])
    assert int(count) == matches
    printed = found[4 + FORMATS.index("tdl")]
    assert outputs(["query", "db", printed, "--mode", "equal", "--format", "ids"]) == ["1\n"]
    assert_dump_restores(dump)


@pytest.mark.parametrize("kind", ["open", "closed"])
def test_list_of_10000_elements_works(kind):
    term = "[ L < " + ", ".join(f'"w{n}"' for n in range(10_000)) + " > ]"
    load = [*signature(kind), write("list.tdl", f"x := {term}.")]
    assert_record_works(load, term, '[ L.(REST)*.FIRST "w9999" ]', 1)


@pytest.mark.parametrize("kind", ["open", "closed"])
def test_structure_with_2_to_the_40_paths_works(kind):
    term = "a"
    for level in range(40):
        term = f"[ L #{level} & {term}, R #{level} ]"
    load = [*signature(kind), write("paths.tdl", f"x := {term}.")]
    assert_record_works(load, term, "[ L #x, R #x, (L)+ a ]", 1)


def chain_of_words(count):
    return "".join(f"{n}\tw{n}\tw\tX\t_\t_\t{n - 1}\tdep\t_\t_\n" for n in range(1, count + 1))


def chain_of_phrases(count):
    return "".join(f"(S (X w{n}) " for n in range(1, count + 1)) + ")" * count


@pytest.mark.parametrize(
    ("name", "text", "pattern", "deepest"),
    [
        ("long.conllu", chain_of_words(1000), '[ (HEAD)+.FORM "w1" ]', 1000),
        ("long.mrg", chain_of_phrases(1000), '[ LABEL "X" ]', 1),
    ],
    ids=["conllu", "penn"],
)
def test_sentence_of_1000_words_works(name, text, pattern, deepest):
    shown = [["show", "db", str(deepest), "--format", format] for format in FORMATS]
    matched = [
        ["search", "db", pattern, "--limit", "2", "--format", format]
        for format in ("line", "json", "tsv", "source", "ids")
    ]
    _, count, dump, *printed = outputs(
        ["load", "db", write(name, text + "\n")],
        ["search", "db", pattern, "--count"],
        ["dump", "db"],
        *shown,
        *matched,
    )
    assert int(count) == (999 if name == "long.conllu" else 1000) and all(printed)
    term = printed[FORMATS.index("tdl")]
    for ids in outputs(*(["query", "db", term, "--mode", m, "--format", "ids"] for m in MODES)):
        assert str(deepest) in ids.split()
    assert_dump_restores(dump)


def test_structure_at_the_limit_on_nodes_dumps_and_loads():
    wide = json.dumps({"l": [0] * (limits.NODES // 2 - 1)})
    assert_dump_restores(outputs(["load", "db", write("wide.jsonl", wide)], ["dump", "db"])[1])


def test_structure_at_the_limits_on_nesting_and_lines_dumps_and_loads():
    deep = "x := " + "[ A " * limits.NESTING + "a" + " ]" * limits.NESTING + "."
    long = json.dumps({"l": "x" * (limits.LINE_CHARACTERS - 10)})
    sources = write("deep.tdl", deep), write("long.jsonl", long)
    assert_dump_restores(outputs(["load", "db", *sources], ["dump", "db"])[1])


DEEPER = limits.NESTING + 1
PAST_A_LIMIT = {
    "deep.tdl": (lambda: "x := " + "[ A " * DEEPER + "a" + " ]" * DEEPER + ".", "nest more than"),
    "deep.mrg": (lambda: "(S " * DEEPER + "w" + ")" * DEEPER, "nest more than"),
    "deep.jsonl": (lambda: '{"a":' * DEEPER * 10 + "1" + "}" * DEEPER * 10, "nests too deeply"),
    "wide.tdl": (lambda: "x := [ L < " + "a, " * (limits.NODES // 2) + "a > ].", "nodes"),
    "wide.jsonl": (lambda: json.dumps({"l": [0] * limits.NODES}), "nodes"),
    "line.jsonl": (lambda: json.dumps({"l": "x" * limits.LINE_CHARACTERS}), "line is longer"),
    "line.conllu": (lambda: "1\t" + "x" * limits.LINE_CHARACTERS, "line is longer"),
    "loop.tdl": (lambda: ':include "loop".\n', "include"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_file_past_a_limit_is_refused_and_leaves_nothing(name, tmp_path):
    text, words = PAST_A_LIMIT[name]
    assert_refused(*capped(["load", "db", "--strict", write(name, text() + "\n")]), words)
    assert not (tmp_path / "db").exists()


@pytest.mark.parametrize(
    ("name", "start", "filling", "words"),
    [
        ("bomb.tdl.gz", b"x := a.\n", b" " * 1023 + b"\n", "too many to read whole"),
        ("bomb.jsonl.gz", b'{"a": "', b"x" * 1024, "line is longer"),
        ("bomb.conllu.gz", b"# sent_id = 1\n", b"#" * 1023 + b"\n", "sentence is longer"),
    ],
    ids=["tdl", "jsonl", "conllu"],
)
def test_gzip_bomb_of_4_gigabytes_is_refused(name, start, filling, words, tmp_path):
    (tmp_path / name).write_bytes(gzip.compress(start) + gzip.compress(filling * 16384) * 256)
    assert_refused(*capped(["load", "db", "--strict", name]), words)


def test_file_that_expands_a_thousandfold_is_refused(tmp_path):
    blanks = bz2.compress((b" " * 65535 + b"\n") * 64)
    (tmp_path / "bomb.jsonl.bz2").write_bytes(bz2.compress(b'{"a": 1}\n') + blanks * 1024)
    assert_refused(*capped(["load", "db", "bomb.jsonl.bz2"]), "times its size")


def test_faulty_grammars_are_refused():
    write("other.tdl", ':include "cycle".\n')
    doubling = "".join(f"t{n + 1} := *top* & [ L{n} t{n}, R{n} t{n} ].\n" for n in range(40))
    grammars = {
        write("cycle.tdl", ':include "other".\n'): "include",
        write("self.tdl", "t := *top* & [ F t ].\n"): "t contains itself",
        write("two.tdl", "t := *top* & [ F u ]. u := *top* & [ G t ].\n"): "contains itself",
        write("doubling.tdl", "t0 := *top*.\n" + doubling): "grew past the limit",
    }
    results = capped(*(["load", "db", "--grammar", name] for name in grammars))
    for result, words in zip(results, grammars.values(), strict=True):
        assert_refused(result, words)


def test_query_whose_constraints_grow_without_end_is_refused():
    # Once two nodes in a row are c, the next is both a and b, and so is c too.
    types = "f := *top* & [ F *top* ]. a := f. b := f. c := a & b & [ F a & [ F b ] ].\n"
    made, *results = capped(
        ["load", "db", "--grammar", write("types.tdl", types), write("c.tdl", "x := c.\n")],
        ["query", "db", "c & [ F b ]"],
        ["query", "db", "[ F b ]", "--count"],
    )
    assert made[0] == 0
    for result in results:
        assert_refused(result, "grew past the limit")


def test_query_past_a_limit_is_refused(data):
    deep = "[ A " * DEEPER + "a" + " ]" * DEEPER
    _, query, search, operators = capped(
        ["load", "db", str(data / "words.conllu")],
        ["query", "db", deep],
        ["search", "db", deep],
        ["search", "db", "[ HEAD " + "~[ HEAD " * 200 + "a" + " ]" * 201],
    )
    for result in (query, search, operators):
        assert_refused(result, "nest more than")
