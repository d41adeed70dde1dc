import pytest
from delphin.tokens import YYTokenLattice

from tfsdb.errors import InputError, Notice
from tfsdb.formats.yy import InputToken, parse_yy, sentence_of

KIM = '(1, 0, 1, <0:3>, 1, "Kim", 0, "null", "NNP" 0.9 "NN" 1.0e-1)'
STOP = '(2,1,2,<3:4>,1 2,"." "。",0,"null")'


def test_tokens_are_those_that_pydelphin_reads():
    theirs = YYTokenLattice.from_string(f"{KIM} {STOP}").tokens
    assert [
        (*t[:5], [(tag, float(p)) for tag, p in t.tags]) for t in parse_yy(f" {KIM}{STOP}\n")
    ] == [(t.id, t.start, t.end, t.form, t.lnk.data, list(t.pos)) for t in theirs]


def test_characters_and_tags_are_optional_and_a_form_is_unescaped():
    assert parse_yy(r'(7, 2, 4, 1, "a\"\\)", 0, "null", )') == [InputToken(7, 2, 4, 'a"\\)')]


@pytest.mark.parametrize(
    "text", ["Kim sleeps", f"{KIM} x {STOP}", KIM[:-1], KIM.replace("0.9", "")]
)
def test_anything_but_tokens_is_refused(text):
    with pytest.raises(InputError, match="expected a YY token such as"):
        parse_yy(text)


def test_token_must_lead_forward():
    with pytest.raises(InputError, match="token 1 ends at 0"):
        parse_yy(KIM.replace("0, 1, <", "0, 0, <"))


def test_spelling_rules_of_a_token_give_a_warning():
    with pytest.warns(Notice, match="spelling rules"):
        parse_yy(KIM.replace("null", "plural"))


def test_text_has_the_tokens_at_their_offsets():
    assert sentence_of(parse_yy(f'{KIM}{STOP}(3, 2, 3, <6:7>, 1, "A", 0, "null")')) == "Kim.  A"
