"""Entries that differ only in their strings are built from one graph, if that is sound."""

import pytest
from parsing.grammars import entry, lexicon, typed  # noqa: F401

import tfsdb


def test_each_entry_has_the_sign_that_its_own_text_describes(typed):  # noqa: F811
    rests = [
        'RELS <! "one" !>',
        'RELS <! "a longer one" !>',
        'RELS <! "e\u0301" !>',
        'RELS <! "" !>',
        'RELS <! "a\\"b" !>',
        'RELS <! "same" & "same" !>',
        'RELS <! "x" ; not "y"\n !>',
        'RELS <! "x" ; a lone " and\n, "z" ; " another\n !>',
        'ARGS < "cut" >, RELS <! \'symbol !>',
    ]
    db = typed("".join(entry(f"w{n}", rest=rest) for n, rest in enumerate(rests)))
    expected = [db.structure(f'sign & [ ORTH < "w{n}" >, {rest} ]') for n, rest in enumerate(rests)]
    assert [record.structure for record in db] == expected


def test_entry_whose_strings_clash_is_refused_beside_one_of_its_shape_that_holds(typed):  # noqa: F811
    entries = entry("good", rest='ORTH.FIRST "good"') + entry("bad", rest='ORTH.FIRST "worse"')
    with pytest.raises(tfsdb.ClashError, match="bad cannot hold"):
        typed(entries)
