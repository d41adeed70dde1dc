import csv
import json
import os
from contextlib import suppress

import pytest

GIVE = '#v & [ LEMMA "give" ]', "[ DEPREL iobj, HEAD #v ]"
HOSTILE = [
    "=1+1",
    "+A1",
    "-2",
    "@SUM(A1)",
    '"=1"',
    "\x1b[2J",
    "\x9b31m",
    "\u202eab",
    "\x1b]0;t\x07",
]

needs_terminal = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


@pytest.fixture(scope="module")
def loaded(run, tmp_path_factory):
    def loaded(text):
        folder = tmp_path_factory.mktemp("search")
        (folder / "source").write_text(text, "utf-8")
        run("load", folder / "db", folder / "source", "--strict")
        return folder / "db"

    return loaded


@pytest.fixture(scope="module")
def words(loaded, data):
    return loaded((data / "words.conllu").read_text("utf-8"))


@pytest.fixture(scope="module")
def trees(loaded, data):
    return loaded((data / "trees.mrg").read_text("utf-8"))


@pytest.fixture(scope="module")
def hostile(loaded):
    return loaded(
        "".join(f"# sent_id = {t}\n1\t{t}\t{t}\tX\t_\t_\t0\t{t}\t_\t_\n\n" for t in HOSTILE)
    )


def on_terminal(start, *arguments, env=None):
    ours, theirs = os.openpty()
    process = start("search", *arguments, env={"TERM": "xterm"} | (env or {}), stdout=theirs)
    os.close(theirs)
    seen = b""
    with suppress(OSError):  # Linux signals the end of a terminal with an error
        while block := os.read(ours, 4096):
            seen += block
    os.close(ours)
    process.communicate(timeout=60)
    assert process.returncode == 0
    return seen.decode().replace("\r\n", "\n")


def is_harmless(output):
    return output.replace("\t", "").replace("\n", "").isprintable()


def test_line_marks_each_matched_word(run, words):
    assert run("search", words, *GIVE).stdout.splitlines() == [
        "2 3\ts1\tKim [gave] [Sandy] a book.",
        "43 44\ts8\t[Give] [me] the key!",
    ]


@pytest.mark.parametrize(
    ("tree", "others", "line"),
    [
        ("(S (-NONE- *) (V go) (P on))", ['[ LABEL "V" ]'], "[∅] [go] on"),
        ("(S (V go) (-NONE- *) (P on))", ['[ LABEL "V" ]', '[ LABEL "P" ]'], "[go] [∅] [on]"),
        ("(S (V go) (-NONE- *) (P on))", ['[ LABEL "S" ]'], "[go [∅] on]"),
        ("(S (V go) (-NONE- *))", [], "go [∅]"),
        ("(S (-NONE- *))", [], "[∅]"),
    ],
)
def test_line_shows_where_a_trace_stands(run, loaded, tree, others, line):
    assert run("search", loaded(tree), '[ LABEL "-NONE-" ]', *others).stdout.endswith(f"\t{line}\n")


def test_json_has_each_records_values_and_links(run, words):
    first, _ = map(json.loads, run("search", words, *GIVE, "--format", "json").stdout.splitlines())
    assert first["sentence"] == {"id": "s1", "text": "Kim gave Sandy a book."}
    verb, noun = first["records"]
    assert (verb["id"], verb["span"], verb["values"]["FEATS.TENSE"]) == (2, [4, 8], "past")
    assert (noun["words"], noun["label"], noun["values"]["HEAD"]) == ("Sandy", "iobj", 2)


def test_tsv_has_three_columns_for_each_pattern(run, words):
    assert run("search", words, *GIVE, "--format", "tsv", "--limit", 1).stdout.splitlines() == [
        "sentence\tid1\tlabel1\twords1\tid2\tlabel2\twords2\ttext",
        "s1\t2\troot\tgave\t3\tiobj\tSandy\tKim gave Sandy a book.",
    ]


def test_source_of_all_words_is_the_file(run, words, data):
    source = run("search", words, "[ ]", "--format", "source").stdout
    assert source == (data / "words.conllu").read_text("utf-8")


def test_source_of_all_trees_has_each_once(run, trees, data):
    source = run("search", trees, "[ ]", "--format", "source").stdout
    assert source.replace("\n\n", "\n") == (data / "trees.mrg").read_text("utf-8")


@pytest.mark.parametrize("format_", ["line", "json", "tsv", "source", "ids"])
def test_every_format_prints_signs_and_added_records(run, signs, loaded, format_):
    for path in (signs, loaded('a := [ B "c" ].'), loaded('{"b": "c"}')):
        assert run("search", path, "[ ]", "--format", format_, "--limit", 1).stdout.strip()


def test_count_is_a_bare_number_that_a_limit_caps(run, words):
    assert run("search", words, *GIVE, "--count").stdout == "2\n"
    assert run("search", words, *GIVE, "--count", "--limit", 1).stdout == "1\n"
    assert run("search", words, *GIVE, "--count", "--without", '[ FORM "!" ]').stdout == "1\n"


@pytest.mark.parametrize(
    ("format_", "lines"),
    [
        ("line", ["1  past", "1  (no value)"]),
        ("tsv", ["count\tvalue", "1\tpast", "1\t"]),
        ("json", ['{"value": "past", "count": 1}', '{"value": null, "count": 1}']),
    ],
)
def test_count_by_also_counts_the_matches_without_a_value(run, words, format_, lines):
    result = run("search", words, *GIVE, "--count-by", "FEATS.TENSE", "--format", format_)
    assert result.stdout.splitlines() == lines


@pytest.mark.parametrize("option", ["--count", "--format=source"])
def test_count_by_with_another_kind_of_output_is_wrong_usage(run, words, option):
    run("search", words, "[ ]", "--count-by", "FORM", option, status=2)


def test_billions_of_matches_give_their_first_at_once(finish, loaded):
    path = loaded(f"(S {'(W w)' * 300})")
    arguments = "search", path, *["[ ]"] * 5, "--limit", 2
    assert finish(*arguments, "--format", "ids") == (0, b"1 2 3 4 5\n1 2 3 4 6\n", b"")
    assert finish(*arguments)[1].count(b"\n") == 2


def test_pattern_is_read_from_stdin(finish, words):
    pattern = '[ FORM "cafe\u0301" ]\r\n'.encode("utf-16")
    assert finish("search", words, "-", "--count", input=pattern) == (0, b"1\n", b"")


@pytest.mark.parametrize(
    ("pattern", "fault"),
    [("[ FORM ^(a$ ]", "^(a$"), ("[ FORM ^a ]", "^"), ("[ A b | ]", "]"), ("[ (HEAD) x ]", ")")],
)
def test_bad_pattern_gets_one_message_with_a_caret(run, words, pattern, fault):
    result = run("search", words, "[ ]", "--without", pattern, status=1)
    message, shown, carets = result.stderr.splitlines()
    assert (result.stdout, message[:7], shown.strip()) == ("", "error: ", pattern)
    assert shown[carets.index("^") : len(carets)] == fault


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        (['[ LEMA "give" ]'], "unknown feature LEMA (did you mean LEMMA?)"),
        (["[ (HAED)+ [ ] ]"], "unknown feature HAED"),
        (["[ DEPREL obj | ~nsubjj ]"], "unknown type nsubjj (did you mean nsubj"),
        (["[ ]", "--without", "[ UPOS vreb ]"], "unknown type vreb"),
        (["[ ]", "--count-by", "LEMA"], "unknown feature LEMA"),
        (['[ UPOS "VERB" ]'], "its types are written without quotes"),
        (["[ LEMMA give ]"], "which is written in quotes"),
    ],
)
def test_name_that_no_record_has_gets_a_warning(run, words, arguments, warning):
    assert warning in run("search", words, *arguments).stderr


@pytest.mark.parametrize("counting", [[], ["--count-by", "FORM"]])
@pytest.mark.parametrize("format_", ["line", "json", "tsv"])
def test_no_terminal_escape_gets_through(run, hostile, format_, counting):
    output = run("search", hostile, "[ ]", "--format", format_, *counting).stdout
    assert "[2J" in output and is_harmless(output)


@pytest.mark.parametrize("counting", [[], ["--count-by", "FORM"]])
def test_no_tsv_cell_is_a_formula(run, hostile, counting):
    output = run("search", hostile, "[ ]", "--format", "tsv", *counting).stdout
    rows = list(csv.reader(output.splitlines(), delimiter="\t"))
    assert len(rows) == len(HOSTILE) + 1
    assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]


@needs_terminal
@pytest.mark.parametrize("format_", ["line", "source"])
def test_terminal_gets_no_escape_from_the_corpus(start, hostile, format_):
    output = on_terminal(start, hostile, "[ ]", "--format", format_, env={"NO_COLOR": "1"})
    assert "[2J" in output and is_harmless(output)


@needs_terminal
def test_only_a_terminal_gets_colour(start, finish, words):
    assert "Kim \x1b[1;31mgave\x1b[0m " in on_terminal(start, words, *GIVE)
    assert b"\x1b" not in finish("search", words, *GIVE)[1]


OBJECTS = "--grew", "pattern { V -[obj|iobj]-> O }"


def test_two_keys_are_both_counted(run, words):
    result = run(
        "search", words, *GIVE, "--count-by", "FORM", "--count-by", "#2.UPOS", "--format=csv"
    )
    assert result.stdout.splitlines() == [
        "count,share,FORM,#2.UPOS",
        "1,0.5,Give,pron",
        "1,0.5,gave,propn",
    ]


@pytest.mark.parametrize(
    "content",
    [
        '\ufeff% recipients\r\npattern {\r\n V [lemma="give"]; % the verb\r\n V -[iobj]-> O\r\n}',
        '; recipients\n#v & [ LEMMA "give" ],\n[ HEAD #v, DEPREL iobj ]\nwithout [ UPOS adj ]\n',
    ],
)
def test_search_from_a_file_has_its_language_recognised(run, words, tmp_path, content):
    (tmp_path / "saved").write_bytes(content.encode())
    assert (
        run("search", words, "--file", tmp_path / "saved", "--format=ids").stdout == "2 3\n43 44\n"
    )


def test_fault_in_a_saved_search_names_its_file_and_line(run, words, tmp_path):
    (tmp_path / "saved.req").write_text("pattern {\n  V [upos=VERB\n}")
    message = run("search", words, "--file", tmp_path / "saved.req", status=1).stderr
    assert "saved.req:3: expected `,` or `]`" in message


def test_parquet_has_text_in_every_cell(run, words, tmp_path):
    from pyarrow import parquet

    file, keys = tmp_path / "rows.parquet", ["--column", "delta(V,O)", "--column", "O.Case"]
    run("search", words, *OBJECTS, *keys, "--limit", "2", "--output", file)
    assert parquet.read_table(file).to_pydict() == {"delta(V,O)": ["1", "3"], "O.Case": [None] * 2}
    run("search", words, *OBJECTS, "--count-by", "{ V < O }", "--output", file)
    assert parquet.read_table(file).column_names == ["{ V < O }", "count", "share"]


def test_csv_keeps_formulas_and_commas_as_text(run, tmp_path):
    (tmp_path / "in.jsonl").write_text('{"a": "=1+1"}\n{"a": "x, \\"y\\""}\n')
    run("load", tmp_path / "db", tmp_path / "in.jsonl")
    result = run("search", tmp_path / "db", "[ ]", "--column", "A", "--format", "csv")
    assert result.stdout.splitlines() == ["A", "'=1+1", '"x, ""y"""']


def test_concordance_lines_up_the_first_records_words(run, words):
    lines = run("search", words, "[ DEPREL det, HEAD #n ]", "#n", "--format=concordance").stdout
    assert len({line.index("[") for line in lines.splitlines()}) == 1


def test_source_with_context_has_each_sentence_once(run, words):
    found = run(
        "search", words, '[ LEMMA "cat" | "bark" ]', "--context=1", "--format=source"
    ).stdout
    ids = [line.split()[-1] for line in found.splitlines() if "sent_id" in line]
    assert ids[:4] == ["s1", "s2", "s3", "s4"]
    assert len(ids) == len(set(ids))


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["[ ]", *OBJECTS],
        ["[ ]", "--format", "parquet"],
        ["[ ]", "--count", "--column", "FORM"],
        ["[ ]", "--count", "--context", "1"],
        ["[ ]", "--seed", "1"],
    ],
)
def test_option_that_would_be_passed_over_is_wrong_usage(run, words, options):
    run("search", words, *options, status=2)


@pytest.mark.parametrize(
    ("text", "option"), [("pattern { X [] }", "--grew"), ("NP < DT", "--tregex")]
)
def test_search_in_another_language_is_told_its_option(run, words, text, option):
    assert f"write {option} before it" in run("search", words, text, status=1).stderr
