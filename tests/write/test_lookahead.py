"""Reading ahead changes nothing but the speed."""

import pytest

from tfsdb.errors import InputError
from tfsdb.importers.sentence import Annotation, NewSentence
from tfsdb.write.lookahead import split_ahead


def lengths(graphs):
    return [len(graph) for graph in graphs]


def items(count):
    for number in range(count):
        if number % 7 == 0:
            yield InputError(f"fault {number}")
        else:
            yield NewSentence(Annotation(), [bytes(number * size) for size in range(number % 4)])


@pytest.mark.parametrize("count", [0, 1, 2000])
def test_each_item_comes_in_order_with_the_splits_of_its_own_graphs(count):
    given = list(items(count))
    expected = [(item, lengths(getattr(item, "graphs", []))) for item in given]
    assert list(split_ahead(given, lengths, 2)) == expected


def test_error_of_the_reader_comes_after_all_that_it_read():
    def failing():
        yield from items(300)
        raise InputError("the file is cut short")

    seen = []
    with pytest.raises(InputError, match="cut short"):
        seen.extend(split_ahead(failing(), lengths, 2))
    assert len(seen) == 300
