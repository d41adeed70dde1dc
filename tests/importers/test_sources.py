import bz2
import gzip
import lzma
import os
import shutil
import subprocess
import sys
import threading
import warnings
from unicodedata import normalize

import pytest
from click.testing import CliRunner

import tfsdb
from tfsdb.cli import main

# Each has two records, of which the first has "Zoë" at the path.
SAMPLES = {
    "conllu": (
        "# text = Zoë left\n1\tZoë\t_\tPROPN\t_\t_\t2\tnsubj\t_\t_\n"
        "2\tleft\tleave\tVERB\t_\t_\t0\troot\t_\tSpaceAfter=No\n\n",
        "FORM",
    ),
    "penn": ("( (NP\n  (NNP Zoë)))\n", "DTRS.FIRST.FORM"),
    "mrs": (
        '[ TOP: h0\n  RELS: < [ named LBL: h1 CARG: "Zoë" ARG0: x2 ]\n'
        "  [ _leave_v_1 LBL: h3 ARG1: x2 ] > ]\n",
        "CARG",
    ),
    "derivations": (
        '(root (1 np 0.5 0 1\n  (2 name 0 0 1 ("Zoë" 1 "token [ :) ]"))))\n',
        "DTRS.FIRST.FORM",
    ),
    "jsonl": ('{"name": "Zoë"}\n{"n": [1, null]}\n', "NAME"),
    "tdl": ('a := word & [ ORTH "Zoë" ].\nb := word &\n  [ ORTH "left" ].\n', "ORTH"),
}
PENN = SAMPLES["penn"][0]
SAVINGS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "blank lines": lambda text: f"\n \n{text}\n\n\t\n".encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "decomposed": lambda text: normalize("NFD", text).encode(),
}
COMPRESSIONS = {
    module.__name__: lambda text, module=module: module.compress(text.encode())
    for module in (gzip, lzma, bz2)
}
each_format = pytest.mark.parametrize("format_", SAMPLES)
pytestmark = pytest.mark.filterwarnings("error::tfsdb.Notice")


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


@pytest.fixture
def load(db, tmp_path):
    def load(content, name="sample", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        ids = range(len(db) + 1, len(db) + 1 + db.load(tmp_path / name, **options).added)
        return [db[id_].structure for id_ in ids]

    return load


@pytest.fixture
def reads_as_clean(load):
    def check(format_, content, **options):
        text, path = SAMPLES[format_]
        found = load(content, strict=True, **options)
        assert (len(found), found[0][path].string) == (2, "Zoë")
        assert found == load(text, format=format_, again=True)

    return check


@each_format
def test_content_decides_the_format_whatever_the_name(reads_as_clean, format_):
    reads_as_clean(format_, SAMPLES[format_][0], name="a.mrg" if format_ == "tdl" else "a.tdl.gz")


@each_format
@pytest.mark.parametrize("saving", SAVINGS | COMPRESSIONS)
def test_file_reads_the_same_however_it_is_saved(reads_as_clean, format_, saving):
    reads_as_clean(format_, (SAVINGS | COMPRESSIONS)[saving](SAMPLES[format_][0]))


@pytest.mark.parametrize("format_", ["conllu", "penn", "mrs", "derivations", "jsonl"])
@pytest.mark.parametrize("title", ["Our corpus (draft) [2]\n", "2024 release\n\n"])
def test_title_is_passed_over_with_a_notice(reads_as_clean, format_, title):
    with pytest.warns(tfsdb.Notice, match="sample:1: passed over"):
        reads_as_clean(format_, title + SAMPLES[format_][0])


@each_format
def test_legacy_encoding_is_read_as_comment_or_option_says(load, reads_as_clean, format_):
    content = SAMPLES[format_][0].encode("latin-1")
    line = 2 if format_ in ("penn", "mrs", "derivations") else 1
    with pytest.raises(tfsdb.InputError, match=f"sample:{line}: .*--encoding"):
        load(content)
    reads_as_clean(format_, content, encoding="latin-1")
    comment = b";" if format_ == "tdl" else b"#"
    reads_as_clean(format_, comment + b" coding: latin-1\n" + content)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("view", ["signs", "mrs", "derivations"])
def test_grammar_and_profile_read_the_same_however_saved(tmp_path, data, saving, view):
    for folder in ("grammar", "treebank"):
        for file in shutil.copytree(data / folder, tmp_path / folder).iterdir():
            text = file.read_text(encoding="utf-8").replace("Kim", "Zoë")
            file.write_bytes(SAVINGS[saving](text))
    found = []
    for number, root in enumerate((data, tmp_path)):
        grammar = root / "grammar" / "config.tdl" if view == "signs" else None
        with tfsdb.open(tmp_path / f"{number}.db", grammar) as db:
            db.load(root / "treebank", as_=view, strict=True)
            found.append([(str(r.structure).replace("Kim", "Zoë"), r.label) for r in db])
            words = [db[n].words for n in (1, 2)]
    assert found[0] == found[1]
    assert view == "mrs" or [normalize("NFC", w) for w in words] == ["Zoë sleeps", "Zoë"]


@each_format
def test_source_output_loads_back_equal(load, tmp_path, format_):
    records = load(SAMPLES[format_][0])
    result = CliRunner().invoke(main, ["search", str(tmp_path / "db"), "[ ]", "--format", "source"])
    assert load(result.stdout_bytes, again=True, strict=True) == records


def test_format_overrides_detection(load):
    text = "(NN a) (NN b)\n"
    with pytest.raises(tfsdb.InputError, match="cannot tell the format; give --format"):
        load(text)
    assert [word["FORM"].string for word in load(text, format="penn")] == ["a", "b"]


@pytest.mark.parametrize("format_", ["conllu", "penn", "mrs", "jsonl"])
def test_prose_in_a_forced_format_is_one_error(load, format_):
    cause = r"sample:1: expected .* lines of other text"
    with pytest.warns(tfsdb.Notice), pytest.raises(tfsdb.InputError, match=cause):
        load("Some words.\n" * 1000, format=format_)


@pytest.mark.parametrize("format_", [None, *SAMPLES])
@pytest.mark.parametrize("text", ["", "\ufeff\n \n"])
def test_empty_file_has_no_records(load, format_, text):
    with pytest.warns(tfsdb.Notice, match="found nothing to load in .*sample"):
        assert load(text, format=format_, strict=True) == []


@pytest.mark.parametrize(
    "text", ["; note\n" * 6000 + PENN, "#| note |# a := b. c := d.\n"], ids=len
)
def test_comments_do_not_hide_the_content(load, text):
    assert len(load(text)) == 2


def test_folder_names_each_file_that_it_passes_over(db, tmp_path):
    others = {
        ".hidden": PENN,
        "LICENSE": "Terms\n1.\tDefinitions\n",
        "README.md": f"# Our trees\nFor example:\n{PENN}",
        "empty": "",
        "logo.png": "\x89PNG\0\0\0\1",
        "terms": "1.\tDefinitions\n2. You may copy and share this work as it is\n",
    }
    folder = tmp_path / "corpus"
    (folder / "b").mkdir(parents=True)
    for name, text in (others | {"a": PENN, "b/c.txt": SAMPLES["conllu"][0]}).items():
        (folder / name).write_text(text, encoding="utf-8")
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        assert db.load(folder).skipped == 0
    assert [record.label for record in db] == ["NP", "NNP", "nsubj", "root"]
    named = [str(notice.message).partition(", which")[0] for notice in notices]
    assert sorted(named) == [f"passed over {folder / name}" for name in others]


def test_folder_without_a_treebank_is_an_error(db, tmp_path):
    (tmp_path / "nothing").mkdir()
    with pytest.raises(tfsdb.InputError, match="no profile or treebank"):
        db.load(tmp_path / "nothing")


def test_standard_input_is_detected_and_named(tmp_path):
    command = [sys.executable, "-m", "tfsdb", "load", tmp_path / "db", "-"]
    content = gzip.compress(f"{PENN}(S".encode())
    result = subprocess.run(command, input=content, capture_output=True, timeout=60, check=True)
    assert b"added 2 records" in result.stderr
    assert b"standard input:3: " in result.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_pipe_is_a_source(db, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[PENN.encode()], daemon=True).start()
    assert db.load(pipe).added == 2


@pytest.mark.parametrize("format_", SAMPLES)
@pytest.mark.parametrize("options", [{}, {"restrict": "ABSENT"}, {"keep": "general"}], ids=str)
def test_every_sentence_knows_its_file(db, load, tmp_path, format_, options):
    load(SAMPLES[format_][0], **options)
    assert db.search("[ ]").count_by("@META.FILE") == {str(tmp_path / "sample"): len(db)}
