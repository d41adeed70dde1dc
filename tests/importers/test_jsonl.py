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


@pytest.mark.parametrize(
    "text",
    [
        '[\n  {"a": "],"},\n  {\n    "a": [1, 2]\n  }\n]\n',
        '[{"a": "],"},\n {"a": [1, 2]}]',
        '{\n  "a": "],"\n}\n{\n  "a": [1,\n 2]\n}\n',
    ],
)
def test_each_element_of_a_file_that_is_one_array_is_a_record(db, load, text):
    load(text)
    assert [record.structure.to_dict() for record in db] == [{"A": "],"}, {"A": [1, 2]}]


def test_array_on_one_line_is_split_with_a_notice(db, load):
    with pytest.warns(tfsdb.Notice, match="--format jsonl reads it as one"):
        assert load('[{"a": 1}, {"a": 2}]').added == 2
    assert load('[{"a": 1}, {"a": 2}]', format="jsonl").added == 1
    assert load('[{"a": 1}, {"a": 2}]\n[{"a": 3}]').added == 2


def test_bad_element_is_skipped_alone(load):
    report = load('[\n{"a": 1},\n{"a": },\n{"a": 2}\n]')
    assert (report.added, faults(report)) == (2, [(3, "malformed JSON: expecting value")])


def test_array_that_is_cut_off_loads_nothing(db, load):
    with pytest.raises(tfsdb.InputError, match="sample:3: the JSON that begins here never ends"):
        load('[\n{"a": 1},\n{"a": 2')
    assert len(db) == 0


NUMBERS = [
    ["1", "1.0", "10e-1", "1E0"],
    ["0.5", "0.50", "5e-1"],
    ["0", "-0", "-0.0", "0e3"],
    ["-1500", "-1.5E+3", "-1500.00"],
    ["1e-7", "0.0000001", "1.0e-07"],
    ["1e18", "1000000000000000000"],
    ["1000000000000000001"],
]


def test_numbers_compare_by_value_however_they_are_spelled(db, load):
    load("".join(f'{{"n": {spelling}}}\n' for same in NUMBERS for spelling in same))
    for same in NUMBERS:
        for spelling in same:
            assert len(db.search(f"[ N {spelling} ]")) == len(same)
            assert len(list(db.query(f"[ N {spelling} ]"))) == len(same)
    assert len(db.search("[ N +0.5 ]")) == 3


@pytest.mark.parametrize(
    "text", ['{"a": [\n{"b": 1},\n{"b": 2}\n]}\n', '{"a": [{"b": 1},\n {"b": 2}]}']
)
def test_object_that_is_spread_over_lines_is_one_record(db, load, text):
    assert load(text).skipped == 0
    assert [record.structure.to_dict() for record in db] == [{"A": [{"B": 1}, {"B": 2}]}]


@pytest.mark.parametrize("text", ['{"a": 1}\n{"a": 2}', '[\n{"a": 1},\n{"a": 2}\n]'])
def test_markdown_fence_is_no_record(load, text):
    with pytest.warns(tfsdb.Notice, match="passed over the title"):
        report = load(f"```json\n{text}\n```\n")
    assert (report.added, report.skipped) == (2, 0)


def test_number_in_quotes_gets_advice(db, load):
    load('{"a": 1.5}')
    with pytest.warns(tfsdb.Notice, match="written without quotes"):
        assert len(db.search('[ A "1.5" ]')) == 0
