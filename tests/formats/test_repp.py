import pytest

from tfsdb.errors import InputError, LimitError
from tfsdb.formats.repp import Repp


def split(rules, sentence, **modules):
    return Repp({"": rules, **modules}).split(sentence)


def forms(rules, sentence, **modules):
    return [form for form, _ in split(rules, sentence, **modules)]


def test_sets_may_stand_within_sets_and_a_bracket_in_a_set_may_be_bare():
    assert forms(":[[ a-c]--b]\n![[x-z]--y]\t\tQ\n", "1a2b3 xy") == ["1", "2b3", "Qy"]
    assert forms("!([[(])\t\\1 ", "[a (b") == ["[", "a", "(", "b"]


def test_offsets_survive_text_that_a_rule_drops_between_groups():
    tokens = split("!(\\w)(,) +(\\w)\t\\1 \\2 \\3", "Kim,   Lee ran")
    assert tokens == [("Kim", (0, 3)), (",", (3, 4)), ("Lee", (7, 10)), ("ran", (11, 14))]


def test_new_text_has_the_offsets_of_what_it_replaces():
    rules = "!&amp;\t&\n!(\\w)n'(t)\t\\1 n’\\2\n!<b>\t\t"
    tokens = split(rules, "<b>a &amp; didn't")
    assert tokens == [("a", (3, 4)), ("&", (5, 10)), ("did", (11, 14)), ("n’t", (14, 17))]


def test_groups_that_change_places_keep_their_offsets():
    assert split("!(\\w+) (\\w+)\t\\2 \\1", "ab cde") == [("cde", (3, 6)), ("ab", (0, 2))]


def test_group_repeats_until_nothing_changes_and_a_module_runs_once():
    rule = "!(\\S)(!)( |$)\t\\1 \\2\\3"
    assert forms(f"#1\n{rule}\n#\n>1", "a!!!") == ["a", "!", "!", "!"]
    assert forms(">marks", "a!!!", marks=rule) == ["a!!", "!"]


def test_masked_text_may_move_but_not_change():
    rules = "=\\w+\\.org\n!\\.\t . \n!(\\S+)(,)\t\\1 \\2"
    assert forms(rules, "a.b x.org, c") == ["a", ".", "b", "x.org", ",", "c"]
    assert forms("=ab\n=bc\n!(a)(b)\t\\1 \\2\n!(c)(d)\t\\1 \\2", "abcd") == ["abc", "d"]


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (">1", "#1 is not defined"),
        ("#1\n>1\n#", "#1 calls itself"),
        ("!x y", "no tab"),
        ("!(x)\t\\2", "no group 2"),
        ("#", "no rule"),
    ],
)
def test_malformed_rules_are_refused(rules, cause):
    with pytest.raises(InputError, match=cause):
        Repp({"": rules})


def test_group_that_never_settles_is_stopped():
    with pytest.raises(LimitError, match="without end"):
        split("#1\n!(.+)\t\\1\\1\n#\n>1", "a")
