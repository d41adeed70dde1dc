import json
import random
import re
import time
from itertools import compress
from unittest.mock import patch

import pytest
from hypothesis import given
from search.corpora import SEEDS
from strategies import examples

import tfsdb
from tfsdb.errors import Place
from tfsdb.search import regexes
from tfsdb.search.graphs import bounds
from tfsdb.search.regexes import Regex

TEXTS = ["né", "犬", "a-b.", "a_b", "٣", "7", "a b", "a\xa0b", "a\nb", "{", "]", "«", "", "Né", "w"]


@pytest.fixture(params=[0, 10**9], ids=["index", "kernel"])
def holding(request, db, tmp_path, monkeypatch):
    monkeypatch.setattr(bounds, "_WORTH_A_REGEX", request.param)

    def holding(values):
        source = tmp_path / "values.jsonl"
        source.write_text("".join(json.dumps({"a": value}) + "\n" for value in values))
        db.load(source)
        return lambda regex: [
            values[id_ - 1] for (id_,) in db.search(f"[ A ^{regex}$ ]").iter_ids()
        ]

    return holding


def test_regexes_accept_the_whole_strings_that_pythons_do(holding):
    accepted = holding(TEXTS)
    classes = [r"\w+", r"\W", r"\d", r"\D+", r"a\sb", r"\S+", r"[\w.-]+", r"[^\W\d]+", r"[\W]"]
    others = [r"[\D]", r"[\S]+", r"[^\S]", r"[]\d]", r"\\w", "n|7", "(?i)NÉ", ".*", ".", "", "né?"]
    for regex in classes + others:
        assert accepted(regex) == [t for t in TEXTS if re.fullmatch(regex, t, re.DOTALL)], regex


def test_hyphen_after_a_class_makes_no_range(holding):
    accepted = holding(["a-b.", "{", "-"])
    assert (accepted(r"[\w-.]+"), accepted(r"[\w-~]")) == (["a-b.", "-"], ["-"])


def test_regex_accepts_no_type_or_number(holding):
    assert holding(["1", 1, 12345, True, {"*type*": "string"}])(".*") == ["1"]


def test_regex_reads_a_string_longer_than_a_key_to_its_end(holding):
    long = "a" * 2000
    assert holding([long + "b", long + "c", "ab"])("aa+b") == [long + "b"]


def test_decomposed_regex_accepts_composed_text(holding):
    assert holding(["né", "ne"])("ne\u0301") == ["né"]


def test_catastrophic_regex_ends_at_once(holding):
    accepted = holding(["a" * 100 + "!", "a" * 50_000 + "!", "aaa"])
    start = time.process_time()
    assert accepted("(a+)+") == ["aaa"]
    assert time.process_time() - start < 2


@pytest.mark.parametrize(
    ("regex", "cause"),
    [(r"(\w", r"missing ): (\w"), ("(?!a).", "look-around"), (r"(a)\1", "back-references")],
)
def test_bad_regex_is_explained_as_it_was_written(db, regex, cause):
    with pytest.raises(tfsdb.InputError) as error:
        db.search(f"[ A ^{regex}$ ]")
    assert cause in error.value.cause


ATOMS = [*"aabAé. ", "", "ab", r"\w", r"\W", r"\s", r"\S", r"\D", "[^a]", r"[\s\S]", r"\pL", r"\PL"]
ATOMS += ["^", "$", r"\A", r"\z", r"\b", r"\B", r"\n", r"\C", r"\Qa.\E", r"\Q)", r"\x0a", r"\\z"]
ATOMS += [
    "(?i)",
    "(?m)",
    "(?-m)",
    "(?s)",
    "(?-s)",
    "(?U)",
    "(?i-sm)",
    "[[:space:]]",
    "[[:^alpha:]]",
]
ATOMS += ["a?", "ab*", "é+", "b{0,2}", "a{,2}", r"\.", r"\)?", "[])]", r"\x61", r"\141", "(?P<n>a)"]


def some_regex(rng, atoms, depth=3):
    if not depth or rng.random() < 0.2:
        return rng.choice(atoms)
    forms = ["{}{}"] * 6 + ["{}|{}", "({}|{})", "({})*", "({})+?", "({})?", "({}){{2}}"]
    forms += ["{}.*", ".*{}", *["(?i:{})", "(?m:{})", "(?-m:{})"] * (atoms is ATOMS)]
    return rng.choice(forms).format(*(some_regex(rng, atoms, depth - 1) for _ in range(2)))


PLAIN_ATOMS = [
    *"aaabbAéks.^$ ",
    "",
    r"\w",
    r"\W",
    r"\s",
    r"\PL",
    r"\p{Han}",
    r"\.",
    r"\)",
    "犬",
    "😀",
]
PLAIN_ATOMS += ["[^a]", "[])]", "[a-é]", r"[\351]", r"[\x{212a}]", "[[:^alpha:]]", "[+-[:alpha:]]"]
PLAIN_ATOMS += [
    "a??",
    ".*?",
    "b{0}",
    ".{2,}",
    "a{1,3}",
    "a{0,}",
    "a{01}",
    "a{,2}",
    "(?:a|$){2,3}",
    "^*",
]


@pytest.mark.parametrize(
    ("atoms", "most_runs"),
    [(ATOMS, 1000), (ATOMS, 0), (PLAIN_ATOMS, 0)],
    ids=["RE2", "either", "automaton"],
)
@examples(10)
@given(seed=SEEDS)
def test_one_pass_over_a_dictionary_accepts_what_each_string_alone_would(atoms, most_runs, seed):
    rng = random.Random(seed)
    letters = [*"aaaabbbA .éÉ)]\r\x85犬😀", "\u212a", "\u2028", "\ud800"]
    strings = {"".join(rng.choices(letters, k=rng.randint(0, 4))) for _ in range(150)}
    lines = [string.encode("utf-8", "surrogatepass") for string in sorted(strings)]
    text = b"".join(line + b"\n" for line in lines)
    for source in (rng.choice(["", "", "(?i)"]) + some_regex(rng, atoms) for _ in range(30)):
        try:
            regex = Regex(source, Place())
        except tfsdb.InputError:
            continue
        accepted = list(filter(regex.accepts, lines))
        with patch.object(regexes, "_MOST_RUNS", most_runs):
            mask = regex.mask(text, 0, len(lines))
        assert list(compress(lines, mask[1:])) == accepted, source
        assert all(line.startswith(regex.prefix) for line in accepted), source


@pytest.mark.parametrize("length", [7, 8, 9, 62, 63, 64, 300])
def test_regex_of_any_length_finds_lines_that_lie_in_many_runs(length):
    lines = [b"%03d%b" % (n, b"a" * (length - 3 - n % 2)) for n in range(1000)]
    mask = Regex(f".{{{length}}}", Place()).mask(b"\n".join([*lines, b""]), 2, 1003)
    assert list(mask) == [0, 0, 0, *[1, 0] * 500, 0]
