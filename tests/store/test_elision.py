"""A chunk stores of a sentence's text only what its columns lack, and gives it back exactly."""

from hypothesis import given
from hypothesis import strategies as st

from tfsdb.importers.words import read_sentence
from tfsdb.store.columns.building import build
from tfsdb.store.columns.chunk import Chunk
from tfsdb.store.columns.elision import Elider

LINES = [
    "# text = Dogs bark",
    "1\tDogs\tdog\tNOUN\tNNS\tNumber=Plur\t2\tnsubj\t_\t_",
    "2\tbark\t_\tVERB\t_\t_\t0\troot\t_\t_",
]
SOURCE = "\n".join(LINES)
ELIDER = Elider(Chunk(1, build([read_sentence(SOURCE, {}).rows]).__getitem__))
PIECES = st.sampled_from([*LINES, *LINES[1].split("\t"), "\t", "\n", "\n", " ", "# text = "])


def test_what_the_columns_have_is_left_out():
    short = b"\0\n\0NOUN\tNumber=Plur\tnsubj\t_\t_\n\0VERB\t_\troot\t_\t_"
    assert ELIDER.shortened(1, SOURCE.encode()) == short


@given(st.lists(PIECES).map("".join).map(str.encode))
def test_text_that_differs_from_its_columns_comes_back_too(text):
    assert ELIDER.restored(1, ELIDER.shortened(1, text)) == text
