import json
import re

import pytest

import tfsdb
from tfsdb.formats.graph_json import from_nodes
from tfsdb.logic.draft import realize

QUESTIONS = "[ SYNSEM.LOCAL.CAT [ HEAD verb & [ INV + ], VAL.COMPS < > ] ]"
SHAPES = ['"text"', "< a, b >", "< a, ... >", "< >", "#x & [ F #x ]", "*top*", "12345", r"a\.b"]


def structures(database):
    with tfsdb.open(database, readonly=True) as db:
        return [record.structure for record in db]


def test_line_has_id_entity_and_marked_words(run, signs):
    assert run("query", signs, "sign", "--limit", 3).stdout.splitlines() == [
        "1\tsubject-head\t[Kim sleeps]",
        "2\tkim_pn\t[Kim] sleeps",
        "3\tthird-singular-verb\tKim [sleeps]",
    ]


@pytest.mark.parametrize("how", ["", "--scan", "-k 1", "--planner paper", "--jobs 1"])
def test_questions_are_found_by_every_plan(run, signs, how):
    lines = run("query", signs, QUESTIONS, "--mode", "specific", *how.split()).stdout.splitlines()
    assert [line.split("\t")[2] for line in lines] == [
        "[Does the dog bark]",
        "[Did they see Sandy]",
        "[Is Kim in New York]",
    ]


def test_count_is_a_bare_number_of_at_most_the_limit(run, signs, entities):
    for limit, count in [(0, 0), (7, 7), (10**30, len(entities))]:
        assert run("query", signs, "sign", "--count", "--limit", limit).stdout == f"{count}\n"
    assert run("query", signs, "sign", "--count").stdout == f"{len(entities)}\n"


def test_ids_are_one_a_line(run, signs, entities):
    result = run("query", signs, '[ ORTH < "Kim" > ]', "--mode", "specific", "--format", "ids")
    assert result.stdout == "".join(f"{n}\n" for n, e in enumerate(entities, 1) if e == "kim_pn")


def test_no_answer_is_no_error(run, signs):
    assert run("query", signs, "verb").output == ""


def test_limit_leaves_the_rest_unchecked(run, signs, entities):
    plan = run("query", signs, "sign", "--scan", "--limit", 1, "--explain").stderr
    assert int(re.search(r"loaded +(\d+)", plan)[1]) < len(entities)
    assert "1 (stopped at --limit)" in plan


def test_explain_lists_paths_and_times_on_stderr(run, signs):
    result = run("query", signs, QUESTIONS, "--mode", "specific", "--count", "--explain")
    assert result.stdout == "3\n"
    assert re.search(r"^SYNSEM.LOCAL.CAT.HEAD.INV +\+ +9 +9$", result.stderr, re.MULTILINE)
    names = [line.split()[0] for line in result.stderr.splitlines()]
    assert names[-6:] == ["candidates", "proven", "loaded", "answers", "filter", "check"]


def test_tdl_of_signs_loads_back_equal(run, signs, grammar, entities, tmp_path):
    (tmp_path / "out.tdl").write_text(run("query", signs, "sign", "--format", "tdl").stdout)
    run("load", tmp_path / "db", "--grammar", grammar, tmp_path / "out.tdl")
    assert len(structures(signs)) == len(entities)
    assert structures(tmp_path / "db") == structures(signs)


@pytest.mark.parametrize("term", SHAPES)
def test_tdl_of_any_shape_loads_back_equal(run, term, tmp_path):
    with tfsdb.open(tmp_path / "a") as db:
        db.add(term)
    (tmp_path / "a.tdl").write_text(run("query", tmp_path / "a", "*top*", "--format", "tdl").stdout)
    run("load", tmp_path / "b", tmp_path / "a.tdl")
    assert structures(tmp_path / "b") == structures(tmp_path / "a")


def test_json_lines_carry_each_record_whole(run, signs, entities):
    lines = run("query", signs, "sign", "--format", "json").stdout.splitlines()
    found = [json.loads(line) for line in lines]
    assert [(r["id"], r["label"]) for r in found] == list(enumerate(entities, 1))
    assert found[2]["sentence"] == {"id": "treebank:1", "text": "Kim sleeps"}
    assert (found[2]["span"], found[2]["meta"]["item"]) == ([4, 10], 1)
    for record, structure in zip(found, structures(signs), strict=True):
        assert realize(structure.signature, from_nodes(record["structure"])) == structure.canonical


def test_avm_answers_each_start_with_their_line(run, signs):
    first, second = run("query", signs, "sign", "--format", "avm", "--limit", 2).stdout.split(
        "\n\n"
    )
    assert first.startswith("1\tsubject-head\t[Kim sleeps]\n[ ")
    assert second.startswith("2\tkim_pn\t[Kim] sleeps\n[ proper-noun\n")


def test_shown_tdl_works_as_a_query(run, signs):
    term = run("show", signs, 1, "--format", "tdl").stdout
    assert run("query", signs, term, "--mode", "equal", "--format", "ids").stdout == "1\n"


def test_show_narrows_to_a_path(run, signs):
    lines = run("show", signs, 2, "--path", "orth").stdout.splitlines()
    assert (lines[:2], lines[-1]) == (["record 2: kim_pn", "[Kim] sleeps"], '< "Kim" >')
    found = json.loads(run("show", signs, 2, "--path", "ORTH.FIRST", "--format", "json").stdout)
    assert found["structure"] == [{"string": "Kim"}]


def test_show_names_a_missing_record_or_path(run, signs):
    assert run("show", signs, 9999, status=1).stderr == "error: there is no record 9999\n"
    assert "did you mean ORTH?" in run("show", signs, 1, "--path", "ORTHH", status=1).stderr


@pytest.mark.parametrize("format_", ["line", "avm", "tdl", "json"])
def test_no_escape_reaches_the_terminal(run, format_, data, grammar, tmp_path):
    (tmp_path / "p").mkdir()
    for file in (data / "treebank").iterdir():
        text = file.read_text().replace("Kim sleeps", "Kim sleeps \x1b[2J\x9b\u202e")
        (tmp_path / "p" / file.name).write_text(text, encoding="utf-8")
    run("load", tmp_path / "db", "--grammar", grammar, tmp_path / "p")
    with tfsdb.open(tmp_path / "db") as db:
        added = db.add('[ ORTH < "\x1b[2J\x9b" > ]', {"\x1b": "\x9b", "raw": b"\x1b"})
    shown = "".join(run("show", tmp_path / "db", n, "--format", format_).stdout for n in (1, added))
    assert "2J" in shown
    assert not set(shown) & set("\x1b\x9b\u202e")


def test_stats_json_counts_the_sample(run, signs, entities):
    figures = json.loads(run("stats", signs, "--json").stdout)
    assert (figures["records"], figures["sentences"]) == (len(entities), 15)
    assert figures["bytes"] == (signs / "data.mdb").stat().st_size


def test_stats_names_features_and_values(run, signs, entities):
    line = next(line for line in run("stats", signs).stdout.splitlines() if "ORTH.FIRST" in line)
    assert f'"the" ({entities.count("the_det")})' in line


def test_stats_of_a_path_gives_d_and_u(run, signs, entities):
    determiners = [n for n, entity in enumerate(entities, 1) if entity.endswith("_det")]
    arguments = ["stats", signs, "--path", "SYNSEM.LOCAL.CAT.HEAD"]
    (row,) = json.loads(run(*arguments, "--value", "det", "--json").stdout)["rows"]
    assert (row["value"], row["U"], row["D"]) == ("det", len(determiners), determiners)
    assert len(run(*arguments, "--limit", 2).stdout.splitlines()) == 3


def test_value_without_a_path_is_wrong_usage(run, signs):
    assert "--value needs --path" in run("stats", signs, "--value", "det", status=2).stderr


@pytest.mark.parametrize("command", ["query sign", "show 1", "stats", "delete 1"])
def test_folder_that_is_no_database_is_never_written_to_or_created(run, command, tmp_path):
    name, *rest = command.split()
    assert "there is no database" in run(name, tmp_path / "absent", *rest, status=1).stderr
    assert "is not a tfsdb database" in run(name, tmp_path, *rest, status=1).stderr
    assert list(tmp_path.iterdir()) == []
