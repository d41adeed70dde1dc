"""Run the main job with the tfsdb that is installed, and look at which files came with it.

This is the test of tools/package and of cibuildwheel, so it needs only tfsdb's own dependencies.
"""

import shutil
import subprocess
import sysconfig
import tempfile
from importlib import import_module, metadata
from pathlib import Path

import tfsdb

CHECKOUT = Path(__file__).resolve().parent.parent
DATA = CHECKOUT / "data"


def check_files() -> None:
    installed = Path(tfsdb.__file__).resolve().parent
    source = CHECKOUT / "tfsdb"
    assert installed != source, "the checkout was imported"
    for pattern in ("py.typed", "**/*.pyi", "web/static/*"):
        wanted = [file.relative_to(source) for file in source.glob(pattern)]
        missing = [file for file in wanted if not (installed / file).is_file()]
        assert wanted and not missing, f"{pattern} is not installed: {missing}"
    for file in source.rglob("*.pyx"):
        import_module(".".join(file.relative_to(CHECKOUT).with_suffix("").parts))
    files = metadata.files("tfsdb") or []
    stray = [f for f in files if f.suffix == ".c" or {"tests", "tools", "data"} & set(f.parts)]
    assert not stray, f"these should not be installed: {stray}"


def check_main_job(folder: str) -> None:
    command = shutil.which("tfsdb", path=sysconfig.get_path("scripts"))
    assert command, "the tfsdb command is not installed"

    def run(*arguments: str | Path, text: str = "") -> str:
        result = subprocess.run(
            [command, *arguments], input=text, cwd=folder, capture_output=True, encoding="utf-8"
        )
        assert result.returncode == 0, f"{arguments}: {result.stdout}{result.stderr}"
        return result.stdout

    assert run("--version") == f"tfsdb {metadata.version('tfsdb')}\n"
    run("load", "signs.db", "--grammar", DATA / "grammar" / "config.tdl", DATA / "treebank")
    inverted = "[ SYNSEM.LOCAL.CAT [ HEAD verb & [ INV + ], VAL.COMPS < > ] ]"
    assert "[Does the dog bark]" in run("query", "signs.db", inverted, "--mode", "specific")
    run("load", "words.db", DATA / "words.conllu")
    found = run("search", "words.db", "#v & [ LEMMA ^giv.$ ]", "[ DEPREL iobj, HEAD #v ]")
    assert "Kim [gave] [Sandy] a book." in found
    run("load", "signs.db", "--as", "lexicon")
    assert "subject-head" in run("parse", "signs.db", text="Kim sleeps\n")
    run("check", "signs.db")
    run("check", "words.db")


if __name__ == "__main__":
    check_files()
    with tempfile.TemporaryDirectory() as scratch:
        check_main_job(scratch)
