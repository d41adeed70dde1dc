"""The quick reader of plain terms gives what the full parser does, or leaves the term to it."""

import random

import msgpack
import pytest

from tfsdb.errors import Text
from tfsdb.formats.tdl.plain import read_plain
from tfsdb.formats.tdl.terms import TermParser
from tfsdb.logic.equations import packed

ATOMS = [
    "a",
    "*Top*",
    "é~%'",
    '"x y"',
    '""',
    '"e\u0301;"',
    "#T",
    "#~1",
    "[ ]",
    "< >",
    "<! !>",
    "<...>",
]
GAPS = ["", "", " ", "\n", "\xa0", '; "x\n', ' """a \\""" "b" """ ']
NOISE = [*"[]<>!&,.|#\"\\'^$:(~%\0", "...", "#| |#", '"""']


def pieces(rng, depth=0):
    def inner():
        return pieces(rng, depth + 1)

    forms = [
        lambda: [*inner(), "&", *inner()],
        lambda: ["[", "f", ".", "G ", *inner(), ",", "H ", *inner(), "]"],
        lambda: ["<", *inner(), *rng.choice([[], [",", "..."], [" .", *inner()]]), ">"],
        lambda: ["<", *inner(), ",", *inner(), ">"],
        lambda: ["<!", *inner(), *rng.choice([[], [",", *inner()]]), "!>"],
    ]
    return rng.choice(forms)() if rng.random() < 0.8 - depth / 5 else [rng.choice(ATOMS)]


def test_random_terms_with_and_without_faults_read_the_same():
    rng, read = random.Random(1), 0
    for turn in range(6000):
        parts = [*pieces(rng), "."]
        for _ in range(turn % 3):
            at = rng.randrange(len(parts))
            parts[at : at + rng.randrange(2)] = [rng.choice(NOISE)]
        text = "x := " + "".join(rng.choice(GAPS) + part for part in parts)
        if plain := read_plain(text, 4):
            parser = TermParser(Text(text), 4, query=False)
            assert plain == (*parser.parse()[:2], parser.offset), text
            read += 1
    assert read > 2000


@pytest.mark.parametrize("length", [0, 3, 100, 40_000])
def test_equations_are_packed_as_the_stored_fingerprints_have_them(length):
    text = f'[ F < {", ".join(["a"] * length)} >, G "{"long" * 9}" & "é" ]'
    equations = read_plain(text, 0)[0]
    assert packed(equations, msgpack.packb) == msgpack.packb([each[:4] for each in equations])
