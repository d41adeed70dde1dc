import json
import shutil

import pytest
from delphin import derivation

import tfsdb

AMBIGUOUS = "Kim saw the child" + " with a telescope" * 9


@pytest.fixture(scope="module")
def lexicon(run, grammar, tmp_path_factory):
    path = tmp_path_factory.mktemp("parse") / "lexicon.db"
    run("load", path, "--grammar", grammar, "--as", "lexicon")
    return path


@pytest.fixture
def sentences(tmp_path):
    def write(*lines):
        (tmp_path / "in.txt").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "in.txt"

    return write


def records(path):
    with tfsdb.open(path, readonly=True) as db:
        return [(r.label, r.words, r.span, r.links, r.meta, str(r.structure)) for r in db]


def test_count_is_a_line_a_sentence(run, lexicon, data):
    assert run("parse", lexicon, data / "sentences.txt", "--count").stdout == "1\n1\n2\n1\n0\n"


def test_profile_gives_its_items_and_pydelphin_reads_their_derivations(run, lexicon, data):
    result = run("parse", lexicon, data / "treebank", "--format", "derivation")
    gold = [line.split("@")[2] for line in (data / "treebank/result").read_text().splitlines()]
    assert sorted(result.stdout.splitlines()) == sorted(gold)
    words = [leaf.form for leaf in derivation.from_string(result.stdout.split("\n")[0]).terminals()]
    assert words == ["Kim", "sleeps"]
    assert "item 15: no reading" in result.stderr


def test_standard_input_is_the_default(finish, lexicon):
    assert finish("parse", lexicon, "--count", input=b"Kim sleeps\n")[:2] == (0, b"1\n")


def test_formats_show_the_same_reading(run, lexicon, sentences):
    def output(format_):
        return run("parse", lexicon, sentences("", "Kim sleeps"), "--format", format_).stdout

    tree = "(subject-head (kim_pn Kim) (third-singular-verb (sleep_v sleeps)))"
    assert output("tree") == f"{tree}\n"
    assert output("avm").startswith(f"{tree}\n")
    assert output("tdl").startswith("reading-2-0 := ")
    assert json.loads(output("json")).items() >= {"item": 2, "result": 0, "tree": tree}.items()


def test_limit_takes_the_first_readings(run, lexicon, sentences):
    file = sentences(AMBIGUOUS)
    assert run("parse", lexicon, file, "--count").stdout == "16796\n"  # the tenth Catalan number
    assert run("parse", lexicon, file, "--limit", 3).stdout.count("\n") == 3
    assert run("parse", lexicon, file, "--limit", 3, "--count").stdout == "3\n"


def test_switches_and_training_change_no_count(run, lexicon, data):
    file = data / "sentences.txt"
    names = ("static-table", "path-index", "quick-check", "category-index", "packing")
    for options in ([f"--no-{name}" for name in names], ["--train", file]):
        result = run("parse", lexicon, file, "--count", "--explain", *options)
        assert (result.stdout, result.stderr.count("edges")) == ("1\n1\n2\n1\n0\n", 5)


def test_unknown_word_is_named_and_the_batch_goes_on(run, lexicon, sentences):
    result = run("parse", lexicon, sentences("Kim snores", "Kim sleeps"), "--count")
    assert result.stdout == "0\n1\n"
    assert "in.txt:1: unknown word snores" in result.stderr


@pytest.mark.parametrize("limit", ["--max-edges=200", "--max-megabytes=1", "--max-seconds=0.3"])
def test_sentence_past_a_limit_is_cut_off_and_the_batch_goes_on(run, lexicon, sentences, limit):
    file = sentences(AMBIGUOUS + " in the park" * 9, "Kim sleeps")
    result = run("parse", lexicon, file, "--count", "--no-packing", limit)
    assert result.stdout == "cut off\n1\n"
    assert "in.txt:1: cut off" in result.stderr


def test_cycle_is_an_error_after_the_batch(run, sentences, tmp_path):
    (tmp_path / "g.cfg").write_text("S -> A | 'y'\nA -> B | 'x'\nB -> A")
    run("load", tmp_path / "db", "--grammar", tmp_path / "g.cfg", "--as", "lexicon")
    result = run("parse", tmp_path / "db", sentences("x", "y"), "--count", status=1)
    assert result.stdout == "cut off\n1\n"
    assert "A -> B" in result.stderr and "B -> A" in result.stderr


def test_stored_records_are_those_that_loading_the_derivations_gives(
    run, lexicon, signs, data, tmp_path
):
    result = run("parse", lexicon, data / "treebank", "--store", tmp_path / "new.db")
    assert result.stdout == ""

    def unnumbered(path):
        """The profile has the two readings of one item in the other order."""
        return sorted(repr((*each[:4], each[4] | {"result": 0}, each[5])) for each in records(path))

    assert unnumbered(tmp_path / "new.db") == unnumbered(signs)


def test_edges_are_stored_also_for_a_sentence_without_a_reading(run, lexicon, sentences, tmp_path):
    run("parse", lexicon, sentences("dogs barks"), "--store", tmp_path / "new.db", "--edges")
    assert sorted(record[:2] for record in records(tmp_path / "new.db")) == [
        ("bare-plural", "dogs"),
        ("bark_v", "barks"),
        ("base-verb", "barks"),
        ("dog_n", "dogs"),
        ("plural-noun", "dogs"),
        ("present-verb", "barks"),
        ("singular-noun", "dogs"),
        ("third-singular-verb", "barks"),
    ]


def test_readings_are_stored_in_context_as_parses(run, lexicon, sentences, tmp_path):
    run("parse", lexicon, sentences("Kim sleeps"), "--store", tmp_path / "new.db", "--as", "parses")
    with tfsdb.open(tmp_path / "new.db") as db:
        assert db[2].structure["SYNSEM.LOCAL.CAT.HEAD.CASE"].type == "nom"
        assert len(db.search('[ @LABEL "named", @SOURCE.@LABEL "kim_pn" ]')) == 1
    assert "--as needs --store" in run("parse", lexicon, "--as", "parses", status=2).stderr


def test_edges_need_a_store(run, lexicon):
    assert "--edges needs --store" in run("parse", lexicon, "--edges", status=2).stderr


def test_signs_stored_beside_the_lexicon_are_no_entries(run, lexicon, sentences, tmp_path):
    own, file = shutil.copytree(lexicon, tmp_path / "own.db"), sentences("Kim sleeps", "Kim sleeps")
    for _ in range(2):
        assert run("parse", own, file, "--count", "--store", own).stdout == "1\n1\n"
    assert len(records(own)) == len(records(lexicon)) + 4 * 4
    with tfsdb.open(own) as db:
        assert db.check() == []


@pytest.mark.parametrize("edges", [[], ["--edges"]])
@pytest.mark.parametrize(
    ("name", "text"), [("attachment.cfg", "Kim saw Kim"), ("questions.fcfg", "who do dogs chase")]
)
def test_signs_of_an_nltk_grammar_are_stored(run, data, sentences, tmp_path, name, text, edges):
    run("load", tmp_path / "db", "--grammar", data / name, "--as", "lexicon")
    run("parse", tmp_path / "db", sentences(text), "--store", tmp_path / "new.db", *edges)
    with tfsdb.open(tmp_path / "new.db") as db:
        assert text in [db[id_].words for id_ in db.query('[ LABEL "S" ]', "specific").ids]
        assert db.check() == []


def test_database_of_another_grammar_is_left_as_it_was(run, lexicon, data, tmp_path):
    other = tmp_path / "other.db"
    run("load", other, "--grammar", data / "attachment.cfg", "--as", "lexicon")
    before = records(other)
    result = run("parse", lexicon, data / "sentences.txt", "--store", other, status=1)
    assert "grammar" in result.stderr
    assert records(other) == before


def test_missing_input_leaves_no_store(run, lexicon, tmp_path):
    run("parse", lexicon, tmp_path / "absent.txt", "--store", tmp_path / "new.db", status=1)
    assert not (tmp_path / "new.db").exists()


def test_database_without_a_lexicon_says_how_to_add_it(run, signs, data):
    assert "--as lexicon" in run("parse", signs, data / "sentences.txt", status=1).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " \t\n\n"])
def test_sentences_are_read_however_they_were_saved(run, lexicon, tmp_path, encoding, end):
    (tmp_path / "in.txt").write_bytes(f"Kim sleeps{end}Dogs  bark".encode(encoding))
    assert run("parse", lexicon, tmp_path / "in.txt", "--count").stdout == "1\n1\n"


@pytest.mark.parametrize("options", [["--count"], ["--format", "mrs"], ["--report"]])
def test_jobs_change_no_output(finish, lexicon, data, options):
    one, two = (finish("parse", lexicon, data / "treebank", *options, "--jobs", n) for n in "12")
    assert one == two
    assert one[0] == 0 and one[1].count(b"\n") >= 15


def test_jobs_change_no_record(run, lexicon, data, tmp_path):
    for jobs in "12":
        run("parse", lexicon, data / "treebank", "--store", tmp_path / jobs, "--jobs", jobs)
    assert records(tmp_path / "1") == records(tmp_path / "2") != []


def test_profile_is_checked_against_its_gold_derivations(run, lexicon, data):
    said = run("parse", lexicon, data / "treebank", "--count").stderr
    assert said.count("the gold derivation is among the readings") == 14
    said = run("parse", lexicon, data / "treebank", "--count", "--root", "root_question").stderr
    assert "item 1: the gold derivation is missing" in said
    assert "coverage: 3 of 14" in said and "overgeneration: 0 of 2" in said


def test_printing_is_cut_off_like_parsing(run, lexicon, sentences):
    file = sentences(AMBIGUOUS + " in the park" * 9, "Kim sleeps")
    result = run("parse", lexicon, file, "--max-seconds", 0.5)
    assert "in.txt:1: cut off after 0.5 seconds" in result.stderr
    assert result.stdout.endswith("(sleep_v sleeps)))\n")


def test_report_needs_a_profile(run, lexicon):
    assert "--report needs a profile" in run("parse", lexicon, "--report", status=2).stderr


def test_yy_line_gives_a_generic_entry_its_tag_and_a_bad_one_its_place(run, data, tmp_path):
    run("load", tmp_path / "db", "--grammar", data / "tokens/config.tdl", "--as", "lexicon")
    words = [("3", ""), ("wugs", ', "NNS" 1.0'), ("bark", "")]
    line = " ".join(
        f'({n}, {n}, {n + 1}, 1, "{w}", 0, "null"{t})' for n, (w, t) in enumerate(words)
    )
    (tmp_path / "in.yy").write_bytes(f"\ufeff{line}\r\n".encode())
    assert run("parse", tmp_path / "db", tmp_path / "in.yy", "--yy", "--count").stdout == "1\n"
    (tmp_path / "in.yy").write_text(f"{line}\n3 wugs bark\n")
    failed = run("parse", tmp_path / "db", tmp_path / "in.yy", "--yy", "--count", status=1)
    assert "in.yy:2: expected a YY token" in failed.stderr


def test_sentence_without_a_reading_names_its_generic_words(run, data, tmp_path, sentences):
    run("load", tmp_path / "db", "--grammar", data / "tokens/config.tdl", "--as", "lexicon")
    result = run("parse", tmp_path / "db", sentences("3 dogs bark", "the 3 bark"), "--count")
    assert result.stdout == "1\n0\n"
    assert result.stderr.endswith("in.txt:2: no reading; the lexicon lacks 3\n")
