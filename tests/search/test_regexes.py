import json
import re
import time

import pytest

import tfsdb
from tfsdb.search import bounds

TEXTS = ["né", "犬", "a-b.", "a_b", "٣", "7", "a b", "a\xa0b", "a\nb", "{", "]", "«", "", "Né", "w"]


@pytest.fixture(params=[0, 10**9], ids=["index", "kernel"])
def holding(request, db, tmp_path, monkeypatch):
    monkeypatch.setattr(bounds, "_WORTH_A_REGEX", request.param)

    def holding(values):
        source = tmp_path / "values.jsonl"
        source.write_text("".join(json.dumps({"a": value}) + "\n" for value in values))
        db.load(source)
        return lambda regex: [
            values[id_ - 1] for (id_,) in db.search(f"[ A ^{regex}$ ]").iter_ids()
        ]

    return holding


def test_regexes_accept_the_whole_strings_that_pythons_do(holding):
    accepted = holding(TEXTS)
    classes = [r"\w+", r"\W", r"\d", r"\D+", r"a\sb", r"\S+", r"[\w.-]+", r"[^\W\d]+", r"[\W]"]
    others = [r"[\D]", r"[\S]+", r"[^\S]", r"[]\d]", r"\\w", "n|7", "(?i)NÉ", ".*", ".", "", "né?"]
    for regex in classes + others:
        assert accepted(regex) == [t for t in TEXTS if re.fullmatch(regex, t, re.DOTALL)], regex


def test_hyphen_after_a_class_makes_no_range(holding):
    accepted = holding(["a-b.", "{", "-"])
    assert (accepted(r"[\w-.]+"), accepted(r"[\w-~]")) == (["a-b.", "-"], ["-"])


def test_regex_accepts_no_type_or_number(holding):
    assert holding(["1", 1, 12345, True, {"*type*": "string"}])(".*") == ["1"]


def test_regex_reads_a_string_longer_than_a_key_to_its_end(holding):
    long = "a" * 2000
    assert holding([long + "b", long + "c", "ab"])("aa+b") == [long + "b"]


def test_decomposed_regex_accepts_composed_text(holding):
    assert holding(["né", "ne"])("ne\u0301") == ["né"]


def test_catastrophic_regex_ends_at_once(holding):
    accepted = holding(["a" * 100 + "!", "a" * 50_000 + "!", "aaa"])
    start = time.process_time()
    assert accepted("(a+)+") == ["aaa"]
    assert time.process_time() - start < 2


@pytest.mark.parametrize(
    ("regex", "cause"),
    [(r"(\w", r"missing ): (\w"), ("(?!a).", "look-around"), (r"(a)\1", "back-references")],
)
def test_bad_regex_is_explained_as_it_was_written(db, regex, cause):
    with pytest.raises(tfsdb.InputError) as error:
        db.search(f"[ A ^{regex}$ ]")
    assert cause in error.value.cause
