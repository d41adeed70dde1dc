import re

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
    said = page.partition("\n## ")[0] + section[1]  # the top has the options that most share
    for option in main.get_command(click.Context(main), name).params:
        if isinstance(option, click.Option):
            for word in [*option.opts, *getattr(option.type, "choices", ())]:
                assert re.search(rf"`{word}[` ]", said), f"{name} lacks {word}"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(run, name):
    assert f"Example:\n    tfsdb {name} " in run(name, "-h").stdout
