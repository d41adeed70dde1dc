import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

from tfsdb.cli import COMMANDS, main


@pytest.fixture(scope="module")
def page(data):
    return (data.parent / "docs" / "commands.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_documented(page, name):
    section = re.search(rf"^## {name}\n(.*?)(?=^## |\Z)", page, re.MULTILINE | re.DOTALL)
    assert section, f"docs/commands.md has no section for {name}"
    for option in main.get_command(click.Context(main), name).params:
        if isinstance(option, click.Option):
            for word in [*option.opts, *getattr(option.type, "choices", ())]:
                assert re.search(rf"`{word}[` ]", section[1]), f"{name} lacks {word}"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(run, name):
    assert f"Example:\n    tfsdb {name} " in run(name, "-h").stdout


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for a POSIX shell")
def test_examples_print_what_the_page_shows(page, data, tmp_path):
    shutil.copytree(data, tmp_path / "data")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    blocks = "".join(re.findall(r"^```console\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    examples = re.split(r"^\$ ", blocks, flags=re.MULTILINE)[1:]
    assert examples
    for example in examples:
        command, _, expected = example.partition("\n")
        shell = ["bash", "-o", "pipefail", "-c", command]
        result = subprocess.run(shell, cwd=tmp_path, env=env, capture_output=True, encoding="utf-8")
        assert (result.returncode, result.stdout) == (0, expected), command
