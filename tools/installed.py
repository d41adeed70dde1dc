"""Run the main job with the tfsdb that is installed, and look at which files came with it.

This is the test of tools/package and of cibuildwheel, so it needs only tfsdb's own dependencies.
Its arguments name the extras that are installed; the others must be absent.
"""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
import threading
import urllib.request
from functools import partial
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import tfsdb
from tfsdb.formats.frames import write_parquet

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


def run_in(folder: Path, *arguments: str | Path, text: str = "") -> str:
    command = shutil.which("tfsdb", path=sysconfig.get_path("scripts"))
    assert command, "the tfsdb command is not installed"
    result = subprocess.run(
        [command, *arguments], input=text, cwd=folder, capture_output=True, encoding="utf-8"
    )
    assert result.returncode == 0, f"{arguments}: {result.stdout}{result.stderr}"
    return result.stdout


def check_main_job(folder: Path) -> None:
    run = partial(run_in, folder)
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
    run("load", "mrs.db", DATA / "treebank", "--as", "mrs")
    run("load", "again.db", "-", text=run("dump", "mrs.db"))
    assert run("dump", "again.db") == run("dump", "mrs.db")


def check_tokenizer(folder: Path) -> None:
    """The ERG's rules have patterns that only the regex package reads, as this one is."""
    grammar = shutil.copytree(DATA / "grammar", folder / "grammar")
    (grammar / "main.rpp").write_text(":[ ]+\n!\\p{Po}\t\t\n")
    with (grammar / "config.tdl").open("a") as config:
        config.write('preprocessor := "main.rpp".\n')
    run_in(folder, "load", "tokens.db", "--grammar", grammar / "config.tdl", "--as", "lexicon")
    assert "subject-head" in run_in(folder, "parse", "tokens.db", text="Kim sleeps!\n")


def check_progress() -> None:
    """Only a terminal gets a display of progress, so the commands above show none."""
    from tfsdb.cli import progress

    with patch.object(progress, "is_terminal"), progress.load_progress("loading") as callback:
        assert callback is not None


def check_nltk(folder: Path) -> None:
    with tfsdb.open(folder / "nltk.db", DATA / "questions.fcfg") as db:
        db.load(as_="lexicon")
        assert db.parse("who does Kim chase").count == 1
        structure = db.structure("[ NUM sg ]")
        assert db.structure(structure.to_nltk()) == structure


def check_web(folder: Path) -> None:
    from tfsdb.web.server import listen

    with tfsdb.open(folder / "words.db", readonly=True) as db:
        url, serve = listen(db, "127.0.0.1", 0, [], 10)
        threading.Thread(target=serve, daemon=True).start()
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert b"<html" in browser.open(url, timeout=60).read()
        assert b"gave" in browser.open(url + "api/records/2", timeout=60).read()


def check_pandas(folder: Path) -> None:
    with tfsdb.open(folder / "frames.db") as db:
        db.load(DATA / "words.conllu")
        frame = db.search(grew="pattern { V -[iobj]-> O }").to_pandas("V.lemma", "O.Case")
    assert frame["V.lemma"].tolist() == ["give", "give", "send"]
    assert frame["O.Case"].isna().tolist() == [True, False, False]
    write_parquet(folder / "rows.parquet", [{"lemma": ["give", None]}])
    assert (folder / "rows.parquet").read_bytes().startswith(b"PAR1")


def check_dask(folder: Path) -> None:
    with tfsdb.open(folder / "shards.db", shard_records=30, scheduler="local", jobs=1) as db:
        assert db.load(DATA / "words.conllu").shards == 3
        assert db.search("[ DEPREL iobj ]").count_by("HEAD.LEMMA") == {"give": 2, "send": 1}


EXTRAS = {
    "dask": ("distributed", check_dask),
    "nltk": ("nltk", check_nltk),
    "pandas": ("pandas", check_pandas),
    "web": ("flask", check_web),
}
"""For each, a package that it brings, and its check."""

if __name__ == "__main__":
    check_files()
    check_progress()
    with tempfile.TemporaryDirectory() as scratch:
        check_main_job(Path(scratch))
        check_tokenizer(Path(scratch))
        for extra, (package, check) in EXTRAS.items():
            if extra in sys.argv[1:]:
                check(Path(scratch))
            else:
                assert not find_spec(package), f"{package} could hide a missing dependency"
