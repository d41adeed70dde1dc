"""Each page's examples run in order, in a folder of their own that has the samples."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tfsdb

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))]


def run_commands(block):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, _, expected = example.partition("\n")
        shell = ["bash", "-o", "pipefail", "-c", command]
        result = subprocess.run(shell, env=env, capture_output=True, encoding="utf-8")
        assert (result.returncode, result.stdout) == (0, expected), command + result.stderr


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, data, tmp_path, monkeypatch):
    shutil.copytree(data, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if kind == "console":
            run_commands(block)
        else:
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_readme_links_to_every_page():
    linked = re.findall(r"\]\(docs/(\w+\.md)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert set(linked) == {page.name for page in PAGES[1:]}


def test_design_names_only_source_files_that_exist():
    design = (ROOT / "docs" / "design.md").read_text(encoding="utf-8")
    files = re.findall(r"`([\w/]+\.(?:py|pyx|pxd))`", design)
    assert files
    assert [f for f in files if not (ROOT / f).exists() and not (ROOT / "tfsdb" / f).exists()] == []


@pytest.mark.parametrize("name", tfsdb.__all__)
def test_every_public_name_is_documented(name):
    assert f"`{name}`" in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
