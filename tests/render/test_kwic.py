from hypothesis import given
from hypothesis import strategies as st

from tfsdb.render.kwic import mark, width

TEXT = "The old dog chased a cat"


def test_each_span_gets_brackets():
    assert mark(TEXT, [(19, 24), (0, 3)]) == "[The] old dog chased [a cat]"


def test_nested_spans_get_nested_brackets():
    assert mark(TEXT, [(0, 11), (8, 11), (8, 11)]) == "[The old [dog]] chased a cat"


def test_adjacent_spans_stay_apart():
    assert mark("dogs", [(0, 3), (3, 4)]) == "[dog][s]"


def test_colour_replaces_brackets():
    assert mark("a dog barks", [(0, 5), (2, 5)], colour=True) == "\x1b[1;31ma dog\x1b[0m barks"


def test_spans_are_clipped_to_the_text():
    assert mark("dog", [(1, 9), (7, 9), (0, 0)]) == "d[og]"
    assert mark("", [(0, 1)]) == ""


def test_control_characters_are_spelled_out_without_moving_the_marks():
    assert mark("\x1b\tdog", [(2, 5)]) == "\\x1b\\t[dog]"


def test_long_text_is_cut_on_both_sides_of_its_span():
    assert mark(TEXT, [(8, 11)], room=15) == "…old [dog] cha…"


def test_room_that_one_side_does_not_need_goes_to_the_other():
    assert mark(TEXT, [(21, 24)], room=15) == "…chased a [cat]"


def test_long_span_loses_its_middle():
    assert mark(TEXT, [(0, 24)], room=13) == "[The o…a cat]"


def test_wide_characters_take_two_columns_and_accents_none():
    assert (width("犬が"), width("e\u0301")) == (4, 1)


@given(
    st.text("ab 犬\u0301\x1b", max_size=40),
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=3),
    st.integers(5, 40),
)
def test_cut_text_fits_its_room(text, spans, room):
    assert width(mark(text, spans, room=room)) <= room
