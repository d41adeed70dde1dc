from itertools import islice

import pytest

import tfsdb

HEAD = "SYNSEM.LOCAL.CAT.HEAD"


@pytest.mark.parametrize(
    ("mode", "ids"),
    [("unifiable", [1, 2, 3, 4]), ("specific", [2, 3]), ("general", [1, 2]), ("equal", [2])],
)
@pytest.mark.parametrize("scan", [False, True])
def test_mode_is_named_for_the_record(empty, mode, ids, scan):
    for text in ["head", "[ AUX + ]", "[ AUX +, INV + ]", "[ INV - ]", "[ AUX - ]", "noun"]:
        empty.add(text)
    assert list(empty.query("[ AUX + ]", mode, scan=scan).ids) == ids


def test_names_ignore_case_and_strings_keep_it(signs, entities):
    assert len(signs.query('Sign & [ orth < "Kim" > ]', "specific")) == entities.count("kim_pn")
    assert not signs.query('[ ORTH < "kim" > ]', "specific")


@pytest.mark.parametrize("scan", [False, True])
def test_reading_the_first_answers_loads_few_structures(empty, words, scan):
    empty.load(words(3000))
    # No index path can decide a coreference that the records do not have.
    answers = empty.query("[ INFLECTED #1, SYNSEM.LOCAL.CAT.HEAD.AUX #1 ]", scan=scan)
    assert answers.plan.loaded == 0
    assert [record.id for record in islice(answers, 5)] == [1, 2, 3, 4, 5]
    assert answers.plan.loaded <= 100
    assert len(answers) == 3000
    assert answers.plan.loaded == 3000 or not scan


def test_answers_are_the_same_however_they_are_read(signs, entities):
    answers, ids = signs.query("sign", scan=True), list(range(1, len(entities) + 1))
    started = iter(answers)
    assert next(started).id == 1
    assert [record.id for record in answers.page(40, 3)] == [41, 42, 43]
    assert list(answers.iter_ids()) == list(answers.ids) == ids
    assert [record.id for record in started] == ids[1:]


def test_answers_are_those_of_the_time_of_the_query(signs, entities):
    answers = signs.query("sign", scan=True)
    signs.delete(range(1, 50))
    signs.add("sign")
    assert [record.label for record in answers] == entities


def test_unread_answers_of_a_closed_database_give_an_error(signs):
    answers = signs.query("sign", scan=True)
    signs.close()
    with pytest.raises(tfsdb.DatabaseError):
        list(answers)


@pytest.mark.parametrize(
    ("query", "path", "types"),
    [
        (f"[ {HEAD} verb & noun ]", HEAD, ["verb", "noun"]),
        (f"[ {HEAD} noun & [ AUX + ] ]", HEAD, ["verb", "noun"]),
        (f"determiner & [ {HEAD} verb ]", HEAD, ["verb", "det"]),
        (f"[ {HEAD} verb ] & determiner", HEAD, ["verb", "det"]),
        ('[ ORTH < "a" >, ORTH.FIRST "b" ]', "ORTH.FIRST", ['"a"', '"b"']),
        ("sign & verb", "the root", ["sign", "verb"]),
    ],
)
def test_query_that_cannot_hold_names_the_path_and_both_types(empty, query, path, types):
    with pytest.raises(tfsdb.ClashError) as caught:
        empty.query(query)
    assert f"at {path}," in caught.value.cause
    assert set(types) <= set(caught.value.cause.split())


def test_cyclic_query_cannot_hold(empty):
    with pytest.raises(tfsdb.ClashError, match=r"at ORTH.*contain itself"):
        empty.query("[ ORTH #1 & [ REST #1 ] ]")


@pytest.mark.parametrize(
    ("query", "unknown", "nearest"),
    [("[ SYNSM.LOCAL local ]", "SYNSM", "SYNSEM"), (f"[ {HEAD} verbb ]", "verbb", "verb")],
)
def test_unknown_name_is_marked_and_the_nearest_offered(empty, query, unknown, nearest):
    with pytest.raises(tfsdb.InputError) as caught:
        empty.query(query)
    cause, line, carets = str(caught.value).splitlines()
    assert f"{unknown} (did you mean {nearest}" in cause
    assert line[carets.index("^") : len(carets)] == unknown


def test_unknown_name_in_an_open_signature_warns(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.add("[ COLOUR red ]")
        with pytest.warns(tfsdb.Notice, match="COLOR.*did you mean COLOUR"):
            assert not db.query("[ COLOR red ]", "specific")


@pytest.mark.parametrize("path", ["HEAD-DTR", "ARGS.FIRST", "ORTH.FIRST.HEAD-DTR"])
def test_query_that_names_a_deleted_daughter_warns_and_points_to_search(signs, path):
    with pytest.warns(tfsdb.Notice, match="deleted-daughters.*search.*@DTRS.*--as parses"):
        signs.query(f"[ {path} sign ]")


@pytest.mark.filterwarnings("error")
def test_query_for_a_type_with_daughters_finds_its_signs_without_a_warning(signs, entities):
    rules = {"subject-head", "specifier-head", "modifier-noun"}
    expected = [id_ for id_, entity in enumerate(entities, 1) if entity in rules]
    assert list(signs.query("head-final", "specific").ids) == expected
