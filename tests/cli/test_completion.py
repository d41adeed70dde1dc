"""Tab completion in real shells, each set up with the line that docs/install.md gives."""

import os
import re
import select
import shutil
import subprocess
import sysconfig
from pathlib import Path

import click
import pytest
from click.shell_completion import ShellComplete

from tfsdb.cli import COMMANDS, main

PAGE = Path(__file__).resolve().parents[2] / "docs" / "install.md"


def setting_up(shell):
    row = re.search(rf"^\| {shell} \|.*?\| `(.*)` \|$", PAGE.read_text(encoding="utf-8"), re.M)
    return row[1].replace("\\|", "|")


def type_into(command, keys, **options):
    """What a shell on a terminal prints between << and >>."""
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    shell = subprocess.Popen(command, start_new_session=True, **streams, **options)
    shown = b""
    try:
        os.write(ours, keys.encode())
        while not (found := re.search(rb"<<([^%]*?)>>", shown)):
            assert select.select([ours], [], [], 60)[0], shown
            shown += os.read(ours, 4096)
        return found[1].decode()
    finally:
        shell.kill()
        shell.wait()
        os.close(ours)
        os.close(theirs)


def last_word_after_tab(shell, line, folder):
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    homes = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(folder))
    options = {"cwd": folder, "env": os.environ | homes | {"PATH": path, "TERM": "dumb"}}
    if shell == "fish":
        command = ["fish", "--no-config", "-c", f"{setting_up(shell)}; complete -C '{line}'"]
        offered = subprocess.run(command, capture_output=True, text=True, **options).stdout
        return " ".join(choice.partition("\t")[0] for choice in offered.splitlines())
    command, first = {
        "bash": (["bash", "--norc", "-i"], ":"),
        "zsh": (["zsh", "-f", "-i"], "autoload -U compinit; compinit -u -D"),
    }[shell]
    echo = "tfsdb() { printf '<<%s>>' \"$*\"; }"
    keys = f"{first}; {setting_up(shell)}; {echo}\n{line}\t\n"
    return type_into(command, keys, **options).split()[-1]


def offered(line):
    *before, last = line.split(" ")
    return ShellComplete(main, {}, "tfsdb", "_TFSDB_COMPLETE").get_completions(before, last)


@pytest.mark.parametrize("shell", list(filter(shutil.which, ["bash", "zsh", "fish"])))
@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("tfsdb qu", "query"),
        ("tfsdb query db q --mo", "--mode"),
        ("tfsdb query db q --mode sp", "specific"),
        ("tfsdb load db wo", "words.conllu"),
        ("tfsdb stats si", "signs.db"),
    ],
)
def test_tab_completes_the_word(shell, line, word, tmp_path):
    (tmp_path / "words.conllu").touch()
    (tmp_path / "signs.db").mkdir()
    assert last_word_after_tab(shell, line, tmp_path).rstrip("/") == word


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_offered(name):
    assert name in [item.value for item in offered("")]
    parameters = main.get_command(click.Context(main), name).params
    options = {o for p in parameters if not getattr(p, "hidden", True) for o in p.opts}
    assert options <= {item.value for item in offered(f"{name} -")}


@pytest.mark.parametrize(
    "line",
    [
        "load db ",
        "load db --grammar ",
        "parse db ",
        "parse db --train ",
        "parse db --store ",
        "approximate db -o ",
        "backup db ",
        *(f"{name} " for name in COMMANDS),
    ],
)
def test_file_names_are_offered_wherever_one_is_meant(line):
    assert [item.type for item in offered(line)] in (["file"], ["dir"])
