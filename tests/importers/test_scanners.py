"""Clean sentences pass a compiled scanner and skip the reader. Nothing may tell the two apart."""

import random
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pytest
from hypothesis import given
from search.corpora import SEEDS, contents
from strategies import examples

import tfsdb
from tfsdb import limits
from tfsdb.errors import collecting
from tfsdb.formats import cursor, text
from tfsdb.importers import rows
from tfsdb.importers.conllu import read_conllu
from tfsdb.importers.penn import read_penn

SAMPLES = {"conllu": "words.conllu", "penn": "trees.mrg"}
PIECE = re.compile(r"\w+|.", re.DOTALL)
ODD = [
    *("", " ", "\t", "\n", "\n\n", "\n \n", "\r\n", "_", "0", "00", "01", "1", "2", "99", "1" * 10),
    *("\x0b", "\x1c", "\x7f", "\x85", "\xa0", "\u1680", "\u2000", "\u200b", "\u2028", "\u202f"),
    *("\u205f", "\u3000", "\ufeff", "e\u0301", "\u0338", "\u037e", "\u212a", "İ", "ß", "²", "٣"),
    *("#", "-", ".", "=", "|", ":", ",", "*", ":a" * 30, ":a" * 60, "*top*", "string", "2024"),
]
ODD_FOR = {
    "conllu": ["1-2", "2-2", "0.1", "1.1", "A=b", "A=b|A=c", "=b", "A=", "\n# text = a\n", "# a\n"],
    "penn": ["(", ")", "\n(", "()", "(A b)", "(-NONE- *-1)", "-NONE-", "*T*-12", "NP=2-1", "\n*x*"],
}


def mutated(rng, sample, format_):
    lines = sample.splitlines(keepends=True)
    for _ in range(rng.randint(1, 12)):
        at, way = rng.randrange(len(lines)), rng.random()
        if way < 0.2:
            lines[at : at + 1] = rng.choice([[], [lines[at]] * 2, [rng.choice(lines), lines[at]]])
        elif pieces := PIECE.findall(lines[at]):
            place = rng.randrange(len(pieces))
            odd = rng.choice(rng.choice([ODD, ODD, ODD_FOR[format_]]))
            pieces[place : place + rng.choice([0, 1])] = [odd]
            lines[at] = "".join(pieces)
    return "".join(lines)


def outcome(path, source, **options):
    with tfsdb.open(path) as db, collecting() as notices:
        try:
            report = db.load(source, **options)
        except tfsdb.InputError as error:
            return str(error), notices
        counts = report.added, report.sentences, report.reasons, db.stats()["sentences"]
        return list(map(str, report.problems)), notices, counts, contents(db)


def both_outcomes(folder, source, **options):
    """A restrictor, even one that removes nothing, leaves every sentence to the reader."""
    scanned = outcome(f"{folder}/scanned", source, **options)
    assert scanned == outcome(f"{folder}/read", source, restrict="ABSENT", **options)
    return scanned


@pytest.mark.parametrize("format_", SAMPLES)
@examples(25)
@given(seed=SEEDS)
def test_load_gives_the_same_records_and_messages_with_and_without_a_scanner(data, format_, seed):
    rng = random.Random(seed)
    sample = (data / SAMPLES[format_]).read_text("utf-8")
    with (
        TemporaryDirectory() as folder,
        patch.object(rows, "CHUNK_RECORDS", rng.choice([30, 0xFFFF])),
        patch.object(cursor, "_AHEAD_BYTES", rng.choice([1, 200, 1 << 18])),
        patch.object(text, "_BLOCK_BYTES", rng.choice([64, 1 << 15])),
    ):
        (source := Path(folder, "source")).write_bytes(mutated(rng, sample, format_).encode())
        both_outcomes(folder, source, format=format_, strict=rng.random() < 0.1)


@pytest.mark.parametrize(("format_", "read"), [("conllu", read_conllu), ("penn", read_penn)])
def test_scanner_takes_all_of_a_clean_file_but_perhaps_its_last_sentence(data, format_, read):
    sample = (data / SAMPLES[format_]).read_text("utf-8")
    runs = [item for item in read([sample], "sample", True) if isinstance(item, rows.Rows)]
    assert sum(len(run.sizes) for run in runs) >= len(list(read([sample], "sample"))) - 1 > 3


WORD = "1\t{}\t_\tX\t_\t_\t0\troot\t_\t_\n\n"


def test_fault_of_a_sentence_comes_before_a_fault_of_the_encoding_far_below_it(tmp_path):
    clean = WORD.format("a").encode()
    (source := tmp_path / "source").write_bytes(clean + b"2" + clean + clean * 3000 + b"\xff\n")
    error, _ = both_outcomes(tmp_path, source, format="conllu", strict=True)
    assert "expected the word 1, but the ID is 21" in error


@pytest.mark.parametrize("format_", SAMPLES)
def test_scanner_takes_no_sentence_that_is_too_long(tmp_path, format_):
    most = "a" * (limits.LINE_CHARACTERS - 50)
    sentence = {
        "conllu": f"# {'b' * 100}\n# {most}\n{WORD.format('a')}",
        "penn": f"(S (A {'b' * 100})\n (A {most})\n (A c))\n(A d)\n",
    }[format_]
    (source := tmp_path / "source").write_text(sentence)
    error, _ = both_outcomes(tmp_path, source, format=format_)
    assert "the sentence is longer than" in error


def test_clean_file_with_too_many_types_is_refused_whole(db, load, monkeypatch):
    monkeypatch.setattr(limits, "TYPES", 10)
    with pytest.raises(tfsdb.LimitError, match="more than 10 types"):
        load("".join(WORD.format("a").replace("X", tag) for tag in "ABCDE"))
    assert (len(db), db.check()) == (0, [])
