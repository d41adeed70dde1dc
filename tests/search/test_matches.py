from itertools import groupby, permutations

import pytest

import tfsdb

HEAD = "SYNSEM.LOCAL.CAT.HEAD"


def found(db, *patterns, without=()):
    matches = db.search(*patterns, without=without)
    return [" ".join(record.words for record in match.records) for match in matches]


def test_tag_joins_two_patterns(words):
    patterns = '#v & [ LEMMA "give" ]', "[ DEPREL iobj, HEAD #v ]"
    assert found(words, *patterns) == ["gave Sandy", "Give me"]


def test_no_record_stands_for_two_patterns(words):
    assert found(words, '[ LEMMA "give" ]', '[ LEMMA "give" ]') == []


def test_without_sees_the_matched_records_unless_they_are_excluded(words):
    verb = '#m & [ LEMMA "sing" ]'
    assert found(words, verb, without="[ UPOS verb ]") == []
    assert found(words, verb, without="~#m & [ UPOS verb ]") == ["sing"]


def test_negation_needs_a_value(words):
    assert found(words, '[ LEMMA "give", FEATS.TENSE ~past ]') == ["gives"]
    assert found(words, '[ LEMMA "give", FEATS ~[ TENSE past ] ]') == ["gives", "Give"]


def test_negation_waits_for_a_tag_of_a_later_pattern(words):
    patterns = "[ UPOS noun, HEAD ~#v ]", '#v & [ FORM "sang" ]'
    assert found(words, *patterns) == ["bird sang"]


def test_tag_on_a_treebanks_strings_asks_that_they_be_equal(words):
    assert found(words, '[ UPOS propn, FORM #f, LEMMA #f, HEAD.LEMMA "want" ]') == ["Sandy"]


def test_deleted_word_matches_nothing_but_is_still_reached(words):
    words.delete(2)
    assert found(words, '[ FORM "gave" ]') == []
    assert found(words, '[ HEAD.FORM "gave", UPOS propn ]') == ["Kim", "Sandy"]


def test_matches_show_the_database_as_it_was(words):
    matches = words.search('[ FORM "gave" ]')
    words.delete(2)
    assert [match.records[0].id for match in matches] == [2]


def test_matches_from_an_undone_transaction_cannot_be_read(words):
    with pytest.raises(KeyError), words.transaction():
        words.add({"form": "new"})
        matches = words.search('[ FORM "new" ]')
        raise KeyError
    with pytest.raises(tfsdb.DatabaseError):
        list(matches)


def test_matches_go_on_across_batches(db, tmp_path):
    source = tmp_path / "many.mrg"
    source.write_text("".join(f"(S {f'(W w{n})' * 5})\n" for n in range(400)))
    db.load(source)
    expected = [pair for s in range(400) for pair in permutations(range(6 * s + 2, 6 * s + 7), 2)]
    matches = db.search("[ FORM #w ]", "[ FORM #w ]")
    assert (list(matches.iter_ids()), len(matches), matches.sentences) == (expected, 8000, 400)
    assert [tuple(r.id for r in m.records) for m in matches.page(7990, 3)] == expected[7990:7993]


def test_tag_across_signs_asks_for_equal_atomic_values(signs):
    expected = [
        (a.id, b.id)
        for _, records in groupby(signs, lambda record: record.sentence.first)
        for a, b in permutations(records, 2)
        if (first := a.structure.get(f"{HEAD}.AUX")) is not None
        and (second := b.structure.get(f"{HEAD}.INV")) is not None
        and first.type == second.type
    ]
    assert expected
    assert list(signs.search(f"[ {HEAD}.AUX #x ]", f"[ {HEAD}.INV #x ]").iter_ids()) == expected


def test_tag_within_a_sign_is_a_coreference_in_any_order_of_patterns(signs):
    single, shared = f"[ {HEAD}.AUX #x ]", f"[ {HEAD} [ AUX #x, INV #x ] ]"
    assert not signs.query(shared, "specific")
    assert len(signs.search(single, shared)) == len(signs.search(shared, single)) == 0


@pytest.mark.parametrize(
    "text",
    [
        "sign",
        f"[ {HEAD} verb & [ INV + ] ]",
        '[ ORTH < "Kim" > ]',
        "[ SYNSEM.LOCAL [ AGR #a, CAT.VAL.SUBJ < [ LOCAL.AGR #a ] > ] ]",
    ],
)
def test_plain_pattern_finds_the_signs_of_a_specific_query(signs, text):
    expected = list(signs.query(text, "specific", scan=True).ids)
    assert expected
    assert [id_ for (id_,) in signs.search(text).iter_ids()] == expected


@pytest.mark.parametrize(
    "text", ["[ SYNSM *top* ]", f"[ {HEAD} verb | nuon ]", "[ (SYNSM)+ sign ]"]
)
def test_unknown_name_is_an_error_under_a_grammar(signs, text):
    with pytest.raises(tfsdb.InputError, match="did you mean"):
        signs.search(text)


def test_search_needs_a_pattern(words):
    with pytest.raises(tfsdb.InputError, match="at least one pattern"):
        words.search(without="[ ]")


def test_empty_database_has_no_match(db):
    matches = db.search("[ ]")
    assert (len(matches), matches.sentences, list(matches), bool(matches)) == (0, 0, [], False)


def test_pattern_keeps_what_a_deleted_feature_implies_for_the_others(tmp_path):
    config = 'grammar-top := "types.tdl".\ndeleted-daughters := D.\n'
    types = "a := *top*. b := *top*. s := *top* & [ F #x, D #x ]."
    (tmp_path / "config.tdl").write_text(config)
    (tmp_path / "types.tdl").write_text(types)
    with tfsdb.open(tmp_path / "db", tmp_path / "config.tdl") as db:
        db.add("[ F a ]")
        db.add("[ F b ]")
        with pytest.warns(tfsdb.Notice, match="deleted-daughters"):
            assert list(db.search("[ D b ]").iter_ids()) == [(2,)]


@pytest.mark.parametrize("rest", ["(a | b)", "a ; comment\n", "a #| comment |#", 'a """text"""'])
def test_list_that_begins_with_a_number_is_no_comparison(db, rest):
    db.add("[ A < 3, a >, B 2, C b ]")
    assert len(db.search(f"[ A < 3, {rest} > ]")) == 1
    assert len(db.search("[ B < 3, (A)+.FIRST 3 ]")) == 1
