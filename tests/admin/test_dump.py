"""`load` restores all that `dump` wrote, or else nothing."""

import gzip
import json
import math
import subprocess
import sys

import pytest
from click.testing import CliRunner

import tfsdb
from tfsdb.cli import main
from tfsdb.formats.dump import PART_CHARACTERS

AGREEMENT = """
% start S
S -> NP[NUM=?n] VP[NUM=?n]
NP[NUM=sg] -> 'Kim'
NP[NUM=pl] -> 'dogs'
VP[NUM=sg] -> 'sleeps'
VP[NUM=pl] -> 'sleep'
"""


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def contents(db):
    """All that a user can see of the records, read without the dump's code."""
    return [
        (r.id, str(r.structure), repr(r.meta), r.label, r.span, r.links, r.sentence.source)
        for r in db
    ]


@pytest.fixture
def new(tmp_path):
    opened = []

    def new(grammar=None):
        opened.append(tfsdb.open(tmp_path / f"{len(opened)}.db", grammar))
        return opened[-1]

    yield new
    for db in opened:
        db.close()


@pytest.fixture
def restored(tmp_path):
    """A database by way of its dump, once it has been compared with the original."""
    opened = []

    def restored(db):
        file, path = tmp_path / "dump.jsonl", tmp_path / f"restored{len(opened)}.db"
        file.write_bytes(command("dump", db.path).stdout_bytes)
        result = command("load", path, file)
        assert result.exit_code == 0, result.stderr
        opened.append(copy := tfsdb.open(path))
        assert contents(copy) == contents(db)
        assert list(copy.dump()) == list(db.dump())
        assert copy.stats()["sentences"] == db.stats()["sentences"]
        assert copy.check() == []
        return copy

    yield restored
    for db in opened:
        db.close()


def test_open_database_is_restored_with_its_sources(new, restored, data):
    db = new()
    db.load(data / "words.conllu", data / "trees.mrg", data / "entries.jsonl")
    db.reindex(3)
    copy = restored(db)
    pattern = '#v & [ LEMMA "give" ]', "[ DEPREL iobj, HEAD #v ]"
    assert next(iter(copy.search(*pattern))).sentence.text == "Kim gave Sandy a book."
    assert "already" in command("load", copy.path, data / "words.conllu").stderr


def test_closed_database_is_restored_and_parses(new, restored, data, tmp_path):
    db = new(data / "grammar/config.tdl")
    db.load(as_="lexicon")
    db.store(db.parse("Kim sleeps"))
    copy = restored(db)
    assert [len(list(copy.parse(text))) for text in ("Kim sleeps", "Kim sleep")] == [1, 0]
    tfsdb.open(copy.path, data / "grammar/config.tdl").close()


def test_approximation_goes_on_after_a_restore(new, restored, data, tmp_path):
    db = new(data / "grammar/config.tdl")
    db.load(as_="lexicon")
    db.approximate(tmp_path / "first.cfg", rounds=1)
    copy, before = restored(db), len(db)
    for each in (copy, db):
        each.approximate(tmp_path / "second.cfg", rounds=1)
    assert len(copy) > before and contents(copy) == contents(db)


def test_nltk_grammar_is_restored_and_parses(new, restored, tmp_path):
    pytest.importorskip("nltk")
    (tmp_path / "agreement.fcfg").write_text(AGREEMENT)
    db = new(tmp_path / "agreement.fcfg")
    db.load(as_="lexicon")
    copy = restored(db)
    assert [len(list(copy.parse(text))) for text in ("dogs sleep", "dogs sleeps")] == [1, 0]


@pytest.mark.parametrize("grammar", [None, "grammar/config.tdl"])
def test_empty_database_is_restored(new, restored, data, grammar):
    db = new(grammar and data / grammar)
    assert restored(db).add("*top*") == 1
    db.delete(db.add("*top*"))
    assert restored(db).add("*top*") == 2


@pytest.mark.parametrize(
    "deleted",
    [[1], [1, 2, 4, 7], range(1, 2046), range(1018, 3065), range(2000, 4001), range(1, 3999)],
    ids=["first word", "scattered", "first pages", "middle pages", "last pages", "nearly all"],
)
def test_gaps_in_the_ids_and_the_next_id_are_restored(new, restored, tmp_path, deleted):
    words = "".join(f"{n}\tw{n}\tw\tX\t_\t_\t{n - 1}\tdep\t_\t_\n" for n in range(1, 9))
    (tmp_path / "many.conllu").write_text((words + "\n") * 500)
    db = new()
    db.load(tmp_path / "many.conllu")
    db.delete(deleted)
    copy = restored(db)
    fifths = [id_ for id_ in range(5, 4001, 8) if id_ not in deleted]
    assert list(copy.query('[ FORM "w5" ]', "specific").ids) == fifths
    assert copy.add("a") == 4001
    copy.delete([record.id for record in copy])
    assert copy.check() == []


def test_odd_metadata_is_restored(new, restored):
    deep = []
    for _ in range(400):
        deep = [deep]
    odd = {
        "bytes": b"\0\xff",
        "keys": {1: "one", None: b"", b"k": 2.5},
        "floats": [math.nan, math.inf, -0.0, 1.0, 1e308],
        "numbers": [2**64 - 1, -(2**63), True],
        "$bytes": "no bytes",
        "$$": {"$msgpack": 1, "$": 2},
        "surrogates": ["\ud800", "\udc00\ud800", "\ud83d\ude00", "\U0001f600"],
        "\ud83d\ude00": "e\u0301\u2028\x85\r\n\0\x1b\ufeff",
        "deep": deep,
    }
    db = new()
    for key, value in odd.items():
        db.add("a", {key: value})
    db.add("a", {7: "a number as a key"})
    restored(db)


def test_sharing_cycles_and_odd_names_are_restored(new, restored):
    db = new()
    db.add("[ A #x & [ B b ], C #x ]")
    db.add("[ A [ B b ], C [ B b ] ]")
    db.add("#x & [ SELF #x ]")
    db.add({"e\u0301 $": ["", "e\u0301", "\u2028\0", 1, 2.5, None, True], "": {}})
    copy = restored(db)
    assert list(copy.query("[ A #x, C #x ]", "specific").ids) == [1]
    assert list(copy.query("#x & [ SELF.SELF #x ]", "specific").ids) == [3]


@pytest.mark.parametrize("restrict", ["ORTH", "SYNSEM.LOCAL.CAT"])
def test_restricted_signs_are_restored(new, restored, data, restrict):
    db = new(data / "grammar/config.tdl")
    db.load(as_="lexicon", restrict=restrict)
    restored(db)


@pytest.mark.parametrize("options", [{"restrict": "HEAD.FORM"}, {"keep": "general"}], ids=str)
def test_words_that_no_longer_share_a_graph_are_restored(new, restored, data, options):
    db = new()
    db.reindex(4)  # such words have over 50,000 paths of the usual depth
    db.load(data / "words.conllu", **options)
    db.delete(next(iter(db)).id)
    restored(db)


def test_dump_loads_from_gzip_and_from_stdin(new, data, tmp_path):
    db = new()
    db.load(data / "words.conllu")
    dump = command("dump", db.path).stdout_bytes
    (tmp_path / "dump.gz").write_bytes(gzip.compress(dump))
    assert command("load", tmp_path / "gzip.db", tmp_path / "dump.gz").exit_code == 0
    load = [sys.executable, "-m", "tfsdb", "load", tmp_path / "stdin.db", "-"]
    subprocess.run(load, input=dump, check=True, timeout=120)
    for name in ("gzip.db", "stdin.db"):
        assert command("dump", tmp_path / name).stdout_bytes == dump


def test_dump_does_not_load_among_other_records(new, tmp_path):
    db = new()
    db.add("a")
    (tmp_path / "dump.jsonl").write_bytes(command("dump", db.path).stdout_bytes)
    with pytest.raises(tfsdb.InputError, match="only into a new database"):
        db.load(tmp_path / "dump.jsonl")
    assert len(db) == 1


@pytest.fixture(scope="module", params=["open", "closed"])
def lines(request, data, tmp_path_factory):
    grammar = data / "grammar/config.tdl" if request.param == "closed" else None
    with tfsdb.open(tmp_path_factory.mktemp("dump") / "db", grammar) as db:
        for word in ("one", "two", "three"):
            db.add(f'[ ORTH < "{word}" > ]', {"word": word})
        return list(db.dump())


def assert_refused(lines, folder, line=None):
    (folder / "bad.jsonl").write_text("".join(f"{text}\n" for text in lines), encoding="utf-8")
    result = command("load", folder / "bad.db", folder / "bad.jsonl")
    assert result.exit_code == 1, lines[-4:]
    assert result.stderr.count("error: ") == 1 and "fault in tfsdb" not in result.stderr
    assert f"bad.jsonl:{line or ''}" in result.stderr
    assert not (folder / "bad.db").exists()
    return result.stderr


def test_truncated_dump_is_refused_at_its_last_line(lines, tmp_path):
    for count in (1, 2, len(lines) - 4, len(lines) - 1):
        assert "truncated" in assert_refused(lines[:count], tmp_path, count)
    assert_refused([*lines[:-2], lines[-2][:50]], tmp_path, len(lines) - 1)


def test_edited_dump_is_refused(lines, tmp_path):
    *start, one, two, three, end = lines
    last = len(lines)
    assert_refused([*start, one, two.replace("two", "too"), three, end], tmp_path, last)
    assert_refused([*start, one, three, end], tmp_path, last - 1)
    assert_refused([*start, two, one, three, end], tmp_path, last - 2)
    assert_refused([*lines, end], tmp_path, last + 1)
    assert_refused([line.replace("ORTH", "ORT") for line in lines], tmp_path, last - 4)
    assert "upgrade" in assert_refused([lines[0].replace("1", "2"), *lines[1:]], tmp_path, 1)


def variants(value):
    """A value with one of its parts replaced by nonsense, in each way."""
    yield from (None, -1, 2**40, "x", [], {"x": [1]})
    if isinstance(value, dict):
        for key, item in value.items():
            yield from (value | {key: other} for other in variants(item))
    elif isinstance(value, list) and value:
        yield from ([other, *value[1:]] for other in variants(value[0]))


def test_malformed_sentence_is_refused(lines, tmp_path):
    *start, line, end = lines
    with tfsdb.open(tmp_path / "db") as db:
        for variant in variants(json.loads(line)):
            if (text := json.dumps(variant)) != line:
                (tmp_path / "bad.jsonl").write_text("\n".join([*start, text, end]), "utf-8")
                with pytest.raises(tfsdb.InputError, match=r"bad\.jsonl:\d+"):
                    db.load(tmp_path / "bad.jsonl")
        assert (len(db), db.signature.is_open, db.check()) == (0, True, [])


def test_long_line_is_written_in_parts_that_must_all_be_there(new, restored, tmp_path):
    db = new()
    db.add("a", {"text": '"\U0001f600\\' * PART_CHARACTERS})
    restored(db)
    lines = list(db.dump())
    assert max(map(len, lines)) < 3 * PART_CHARACTERS
    assert "a part is missing" in assert_refused([*lines[:-2], lines[-1]], tmp_path)
