"""The compiled steps of a frequency table, beside the same in plain Python."""

import random
from array import array
from collections import Counter

import pytest

from tfsdb.search.tallies import add_up, classes
from tfsdb.store.columns.dictionary import Dictionary, into_blocks
from tfsdb.store.columns.lines import in_order


@pytest.mark.parametrize("size", [0, 1, 500])
@pytest.mark.parametrize("largest", [0, 5, 1000, 2**32 - 1])
def test_rows_are_in_one_class_just_if_all_their_codes_agree(size, largest):
    rng = random.Random(size)
    codes = [0, largest, *(rng.randint(0, largest) for _ in range(6))]
    columns = [array("I", rng.choices(codes, k=size)) for _ in range(3)]
    rows = list(zip(*columns, strict=True))
    own, firsts, sizes = classes(columns)
    assert [rows[firsts[number]] for number in own] == rows
    assert [(rows[n], count) for n, count in zip(firsts, sizes, strict=True)] == list(
        Counter(rows).items()
    )


def test_counts_are_added_to_those_that_a_counter_has():
    add_up(counts := Counter({"a": 1}), ["a", None, None, "b"], [1, 2, 2, 3])
    assert counts == {"a": 2, None: 4, "b": 3}


@pytest.mark.parametrize("count", [0, 3, 300, 30_000])
def test_dictionary_of_several_blocks_gives_the_text_of_any_rows(count):
    rng = random.Random(count)
    words = ["".join(rng.choices("abcé犬", k=rng.choice([0, 2, 6, 40]))) for _ in range(8000)]
    text, places = in_order("".join(f"{word}\n" for word in words).encode())
    values = [None, *sorted(set(words))]
    assert [values[places[row]] for row in range(1, len(words) + 1)] == words
    blocks, fences = into_blocks(text)
    dictionary = Dictionary("t", places.targets, fences, lambda name: blocks[int(name[2:])])
    rows = array("I", rng.choices(range(len(values)), k=count))
    assert len(blocks) > 2 and dictionary.at(rows) == [values[row] for row in rows]
