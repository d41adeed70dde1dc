import csv

import pytest

from tfsdb.render.tsv import tsv_lines


def read_back(*cells):
    [row] = csv.reader(tsv_lines([cells]), delimiter="\t")
    return row


@pytest.mark.parametrize("text", ["=1+1", "+1", "-LRB-", "@a", " =1", '"=1"', "'=1", "＝1"])
def test_text_that_could_start_a_formula_gets_an_apostrophe(text):
    assert read_back(text) == ["'" + text]


def test_other_text_and_numbers_read_back_as_they_are():
    assert read_back("a=b", '"Hi', 'a "b"', "", "Zoë", -1) == [
        "a=b",
        '"Hi',
        'a "b"',
        "",
        "Zoë",
        "-1",
    ]


def test_control_characters_are_spelled_out():
    assert read_back("a\tb\nc\r", "\x1b[2J") == [r"a\tb\nc\r", r"\x1b[2J"]
