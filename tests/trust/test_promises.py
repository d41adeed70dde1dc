"""The limits and promises of docs/guarantees.md that need no process of their own."""

import re
from pathlib import Path

import pytest

import tfsdb
from tfsdb import limits
from tfsdb.store import writer
from tfsdb.store.disk import environment


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


@pytest.mark.parametrize(
    ("what", "figure"),
    [
        ("brackets open", f"{limits.NESTING:,};"),
        ("alternatives and negations", f"{limits.OPERATOR_NESTING:,} "),
        ("nodes in", f"{limits.NODES:,} "),
        ("characters in", f"{limits.LINE_CHARACTERS:,} "),
        ("a file that is read whole", f"{limits.TEXT_BYTES >> 20} MB"),
        ("growth of", f"{limits.EXPANSION:,} times"),
        ("types in", f"{limits.TYPES:,};"),
        ("times that a repeated", f"{limits.REPETITIONS} "),
        ("size of a Grew", f"{limits.DIALECT_NODES} nodes"),
        ("matches in a sorted", f"{limits.SORTED:,} "),
        ("parts between", f"{limits.NAME_PARTS:,} "),
        ("ids in", f"{writer._LAST_ID:,} "),
        ("snapshots open", f"{environment._READERS:,} "),
    ],
)
def test_manual_gives_the_limit_that_holds(what, figure):
    page = (Path(__file__).parents[2] / "docs" / "guarantees.md").read_text(encoding="utf-8")
    assert re.search(rf"(?m)^\| {what}[^|]*\| {figure}", page)


def test_commits_are_synced_with_their_meta_page(db):
    db.add({"A": "b"})
    flags = db._store._environment._lmdb.flags()
    assert (flags["sync"], flags["metasync"], flags["map_async"]) == (True, True, False)


def test_type_name_may_have_fifty_parts_and_no_more(db):
    db.add("[ A " + ":".join("p" * 50) + " ]")
    with pytest.raises(tfsdb.LimitError, match="more than 50 parts"):
        db.add("[ A " + ":".join("p" * 51) + " ]")
    assert (len(db), db.check()) == (1, [])


def test_open_signature_refuses_a_type_past_the_limit(db, monkeypatch):
    monkeypatch.setattr(limits, "TYPES", 100)
    db.add("[ L < " + ", ".join(f"t{n}" for n in range(50)) + " > ]")
    with pytest.raises(tfsdb.LimitError, match="more than 100 types"):
        db.add("[ L < " + ", ".join(f"u{n}" for n in range(51)) + " > ]")
    assert (len(db), db.check()) == (1, [])


def test_grammar_whose_meets_pass_the_limit_on_types_is_refused(tmp_path, monkeypatch):
    # Each type lies below all the tops but one, so nearly every set of tops needs a meet.
    tops = [f"a{n}" for n in range(8)]
    types = [f"{top} := *top*." for top in tops]
    types += [f"not-{top} := {' & '.join(t for t in tops if t != top)}." for top in tops]
    (tmp_path / "types.tdl").write_text("\n".join(types))
    monkeypatch.setattr(limits, "TYPES", 100)
    with pytest.raises(tfsdb.LimitError, match="more than 100 types"):
        tfsdb.open(tmp_path / "db", tmp_path / "types.tdl")


def test_database_gives_out_no_id_past_the_limit(db, monkeypatch):
    monkeypatch.setattr(writer, "_LAST_ID", 5)
    given = []
    with pytest.raises(tfsdb.LimitError, match="at most 5 ids"):
        for _ in range(6):
            given.append(db.add({"A": "b"}))
    assert (list(db.query("[ A *top* ]").ids), db.check()) == (given, [])
    assert given[:4] == [1, 2, 3, 4]


def test_snapshot_past_the_limit_is_refused_until_answers_are_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(environment, "_READERS", 8)
    with tfsdb.open(tmp_path / "db", jobs=1) as db:
        held = []
        with pytest.raises(tfsdb.DatabaseError, match="8 snapshots open"):
            for _ in range(9):
                db.add({"A": "b"})
                held.append(db.query("[ A *top* ]"))
        assert [len(answers) for answers in held] == list(range(1, 9))
        held.clear()
        assert len(db.query("[ A *top* ]")) == 9
