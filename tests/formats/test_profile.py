import gzip
import os

import pytest
from delphin import mrs, tsdb
from delphin.codecs import simplemrs

from tfsdb.errors import InputError, Notice, Place
from tfsdb.formats.profile import Item, Result, is_profile, profile_files, read_items, read_results

RELATIONS = """\
item:
  i-input :string  # in an unusual order
  i-wf :integer
  i-id :integer :key

parse:
  i-id :integer :key
  parse-id :integer :key

result:
  mrs :string
  result-id :integer
  parse-id :integer :key
  derivation :string
"""


@pytest.fixture
def profile(tmp_path):
    (tmp_path / "relations").write_text(RELATIONS)
    (tmp_path / "item").write_text("It rains@1@10\nRains it@0@20\n")
    (tmp_path / "parse").write_text("10@7\n20@8\n99@9\n")
    (tmp_path / "result").write_text("m@0@7@d\n")
    return tmp_path


def test_columns_are_found_through_the_relations_file(profile):
    place = Place(str(profile / "result"), 1)
    fields = {"I-ID": "10", "I-INPUT": "It rains", "I-WF": "1"}
    assert list(read_results(profile)) == [Result(10, 7, 0, "It rains", "d", "m", place, fields)]
    assert list(read_items(profile)) == [Item(10, "It rains", 1), Item(20, "Rains it", 0)]


def test_a_profile_is_a_folder_with_a_relations_file(profile):
    assert is_profile(profile)
    assert not is_profile(profile / "item")
    assert not is_profile(profile / "absent")
    with pytest.raises(InputError, match="not a profile"):
        list(read_items(profile / "absent"))


def test_fields_are_unescaped_once(profile):
    (profile / "item").write_text(r"a\sb\nc\\s\\\s\q@@10")
    assert list(read_items(profile)) == [Item(10, "a@b\nc\\s\\@\\q", 1)]


def test_tables_are_read_as_people_save_them(profile):
    (profile / "relations").write_bytes(RELATIONS.replace("\n", "\r\n").encode("utf-16"))
    (profile / "item").write_bytes(b"\r\ncaf\xe9@1@10 \r\n \r\n")
    assert [result.sentence for result in read_results(profile, "latin-1")] == ["café"]


@pytest.mark.parametrize(("age", "name"), [(-9, "result"), (0, "result"), (9, "result.gz")])
def test_the_gzipped_table_counts_only_if_it_is_newer(profile, age, name):
    (profile / "result.gz").write_bytes(gzip.compress(b"m@0@7@d\n"))
    os.utime(profile / "result", (1_000, 1_000))
    os.utime(profile / "result.gz", (1_000 + age, 1_000 + age))
    assert [file.name for file in profile_files(profile)] == ["relations", "item", "parse", name]
    assert [result.place.file for result in read_results(profile)] == [str(profile / name)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("m@0@7", "4 fields, but the row has 3"),
        ("m@0@7@d@x", "4 fields, but the row has 5"),
        ("m@0@seven@d", "parse-id should be an integer"),
        ("m@@7@d", "result-id should be an integer"),
        ("m@0@6@d", "parse 6 is not in the parse table"),
        ("m@0@9@d", "item 99 of parse 9 is not in the item table"),
    ],
)
def test_a_malformed_result_is_yielded_and_reading_goes_on(profile, row, cause):
    (profile / "result").write_text(f"m@0@7@d\n\n{row}\nm@1@7@d\n")
    first, error, last = read_results(profile)
    assert (first.result, last.result) == (0, 1)
    assert isinstance(error, InputError)
    assert error.place == Place(str(profile / "result"), 3)
    assert cause in error.cause


@pytest.mark.parametrize(
    ("name", "content", "line", "cause"),
    [
        ("item", "a@1@10\nb@1\n", 2, "the row has 2"),
        ("parse", "ten@7\n", 1, "i-id should be an integer"),
        ("relations", "item:\n  i-id\n", 2, "expected a table"),
        ("relations", "item:\nitem:\n", 2, "described twice"),
        ("relations", RELATIONS.replace("parse:", "run:"), 0, "no parse table"),
        ("relations", RELATIONS.replace("i-input", "i-text"), 0, "no column i-input"),
    ],
)
def test_a_fault_outside_the_results_is_raised(profile, name, content, line, cause):
    (profile / name).write_text(content)
    with pytest.raises(InputError, match=cause) as caught:
        list(read_results(profile))
    assert caught.value.place == Place(str(profile / name), line)


def test_a_skeleton_has_items_but_no_results(profile):
    (profile / "result").unlink()
    assert len(list(read_items(profile))) == 2
    with pytest.raises(InputError, match=r"neither result nor result\.gz"):
        list(read_results(profile))


def test_an_id_given_to_two_sentences_is_noticed(profile):
    (profile / "item").write_text("one@1@10\ntwo@1@10\n")
    with pytest.warns(Notice, match="item:2: item 10 occurs again"):
        assert [result.sentence for result in read_results(profile)] == ["one"]


def test_results_agree_with_pydelphin(corpora):
    path = corpora / "erg/tsdb/gold/mrs"
    expected = tsdb.Database(path).select_from("result", ("derivation", "mrs"))
    assert [(result.derivation, result.mrs) for result in read_results(path)] == list(expected)


def test_each_grammatical_sample_item_has_a_well_formed_mrs(data):
    results = list(read_results(data / "treebank"))
    grammatical = {item.id for item in read_items(data / "treebank") if item.wellformed}
    assert {result.item for result in results} == grammatical
    assert all(mrs.is_well_formed(simplemrs.decode(result.mrs)) for result in results)


@pytest.mark.parametrize("name", ["relations", "item", "parse", "result"])
def test_title_above_a_table_is_passed_over(profile, name):
    (profile / name).write_text("My test suite, May 2020\n\n" + (profile / name).read_text())
    with pytest.warns(Notice, match=f"{name}:1.*passed over the title My test suite"):
        found = list(read_results(profile))
    assert [result[:6] for result in found] == [(10, 7, 0, "It rains", "d", "m")]
