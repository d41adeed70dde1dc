import pytest

import tfsdb


def faults(report):
    return [(problem.place.line, problem.cause) for problem in report.problems]


@pytest.mark.parametrize(
    ("line", "tdl"),
    [
        ('{"a": "Text", "b": {"c": "1"}}', '[ A "Text", B.C "1" ]'),
        ('{"a": 3, "b": 3.0, "c": -123456, "d": 2.5}', r"[ A 3, B 3, C -123456, D 2\.5 ]"),
        ('{"a": true, "b": false, "c": null}', "[ A true, B false, C null ]"),
        ('{"a": [], "b": {}, "c": [[1], {"d": ""}]}', '[ A < >, B [ ], C < < 1 >, [ D "" ] > ]'),
        ('["a", "TOP: b"]', '< "a", "TOP: b" >'),
        ('{"*type*": "Verb", "a": "e\\u0301"}', 'verb & [ A "é" ]'),
        ("{}", "[ ]"),
    ],
)
def test_line_is_one_record(db, load, line, tdl):
    load(line)
    assert [record.structure for record in db] == [db.structure(tdl)]


def test_keys_of_different_lines_ignore_case(db, load):
    load('{"name": "a"}\n{"Name": "a"}\n{"NAME": "A"}\n')
    assert list(db.query('[ NAME "a" ]').ids) == [1, 2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"a": 1, "A": 2}', "the root has two keys that are both the feature A"),
        ('{"a": 1, "a": 2}', "the key a occurs twice"),
        ('{"a": }', "malformed JSON: expecting value"),
        ("{} {}", "malformed JSON: extra data"),
        ("[1e999]", "the number 1e999 is too large"),
        pytest.param("[" + "1" * 5000 + "]", "a number has too many digits", id="digits"),
        pytest.param("[" * 200_000, "the JSON nests too deeply", id="depth"),
    ],
)
def test_bad_line_is_skipped_alone(load, line, cause):
    report = load(f"{{}}\n{line}\n{{}}\n")
    assert (report.added, faults(report)) == (2, [(2, cause)])


def test_indented_json_is_not_read_in_part_as_lines(db, load):
    with pytest.raises(tfsdb.InputError, match="sample:1: this JSON is spread over lines"):
        load('[\n  {"a": 1},\n  {"a": 2}\n]\n', format="jsonl")
    assert len(db) == 0


def test_lines_are_checked_against_a_grammar(tmp_path, data):
    (tmp_path / "signs").write_text('{"orth": ["dog"]}\n{"colour": "red"}\n')
    with tfsdb.open(tmp_path / "db", data / "grammar" / "config.tdl") as db:
        [(line, cause)] = faults(db.load(tmp_path / "signs"))
        assert db[1].structure == db.structure('[ ORTH < "dog" > ]')
    assert line == 2
    assert cause.startswith("unknown feature COLOUR")
