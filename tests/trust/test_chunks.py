"""Damage to each part of a chunk of columns. TFSDB_EXAMPLES=10 tries 10 times more."""

import random
import shutil
import traceback
import warnings
from functools import partial

import pytest
from trust.children import in_child, needs_fork
from trust.test_damage import FACTOR, REFUSED, edit, flipped

import tfsdb
from tfsdb.store.columns import dictionary
from tfsdb.store.disk.access import pack, sealed, unpack
from tfsdb.store.disk.environment import Table

pytestmark = needs_fork

TEXTS = {
    "conllu": "1\tDogs\tdog\tNOUN\tNNS\tNumber=Plur\t2\tnsubj\t_\tGloss=chiens\n"
    "2\tbark\tbark\tVERB\tVBP\tMood=Ind\t0\troot\t_\tSpaceAfter=No\n\n",
    "penn": "(S (NP-SBJ-1 (NNS Dogs)) (VP=2 (VBP bark) (-NONE- *-1)))\n",
    "mrs": '[ TOP: h0 RELS: < [ named LBL: h1 ARG0: x2 [ x NUM: sg ] CARG: "Rex" ]\n'
    "  [ _bark_v LBL: h3 ARG0: e4 ARG1: x2 ARG2: h5 ] > HCONS: < h5 qeq h1 > ]\n",
}
PATHS = {
    "conllu": ["FORM", "LEMMA", "UPOS", "XPOS", "HEAD.DEPREL", "FEATS.MOOD", "PREV.MISC.GLOSS"],
    "penn": ["LABEL", "FUNC", "INDEX", "GAP", "PARENT.DTRS.REST", "DTRS.FIRST.NEXT.FORM"],
    "mrs": ["PRED", "CARG", "ARG0.NUM", "ARG2.QEQ"],
}
SEARCHES = {
    "conllu": [
        ['#v & [ LEMMA "bark", UPOS verb ]', "[ (HEAD)+ #v, FEATS.NUMBER plur ]"],
        ["[ FORM #x ]", "[ NEXT.LEMMA #x ]"],
        ["[ FEATS #x ]", "[ HEAD.FEATS #x ]"],
    ],
    "penn": [
        ['#s & [ DTRS < [ FUNC sbj, INDEX 1 ], [ LABEL "VP" ] > ]', "[ (PARENT)* #s ]"],
        ["[ DTRS.(REST)*.FIRST.FORM #x ]", "[ (NEXT)*.FORM #x ]"],
    ],
    "mrs": [['[ PRED "named", ARG0 #x & x & [ NUM sg ] ]', "[ ARG1 #x, ARG2.(QEQ)+ h ]"]],
}
ODD = [None, True, -1, 0, 1, 2, 3, 256, 1 << 16, (1 << 32) - 1, 1 << 40, 0.5, "", b"", b"\xff", []]
ODD += [{}, [[], []], "records", "feats", "form", "upos", "cells", "nodes", "type", "NEXT"]

seal = partial(sealed, Table.SENTENCES)


def readings(kind):
    def search(patterns, path, db):
        matches = db.search(patterns)
        return list(matches.iter_ids()), matches.sentences, matches.count_by(path)

    def shown(record):
        return str(record.structure), record.meta, record.words, record.link_names

    yield lambda db: list(db.dump())
    yield lambda db: list(map(shown, db))
    yield lambda db: db.stats(paths=True)["paths"]
    yield lambda db: db.query(db[1].structure, "general").ids
    for patterns in SEARCHES[kind]:
        yield partial(search, patterns, PATHS[kind][0])
    for path in PATHS[kind]:
        yield partial(search, f"[ {path} ^[a-z].*$ | ~(noun | x) ]", path)
        yield lambda db, path=path: db.query(f'[ {path} "bark" ]').ids
        yield lambda db, path=path: db.complete(f"[ {path} ")


def outcomes(path, kind):
    """What each reading gives, and then what `check` says."""
    found = []
    with tfsdb.open(path, jobs=1) as db, warnings.catch_warnings(action="ignore"):
        for reading in readings(kind):
            try:
                found.append(reading(db))
            except tfsdb.Error:
                found.append(REFUSED)
        return found, db.check()


@pytest.fixture(params=TEXTS)
def kind(request):
    return request.param


@pytest.fixture
def sound(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(dictionary, "_BLOCK_BYTES", 12)
    (tmp_path / "source").write_text(TEXTS[kind] * 2)
    with tfsdb.open(tmp_path / "sound") as db:
        db.reindex(depth=3)
        db.load(tmp_path / "source", format=kind)
    return db.path


def parts_of(path):
    return {
        key: value[:-4] for key, value in edit(path, Table.SENTENCES, lambda t: list(t.cursor()))
    }


def faults(sound, kind, changes, is_forged):
    """How each change to one entry breaks the promises, if it does. None deletes the entry."""
    right, problems = outcomes(sound, kind)
    assert REFUSED not in right and not problems
    path = sound.with_name("damaged")

    def fault(key, stored):
        shutil.rmtree(path, ignore_errors=True)
        shutil.copytree(sound, path)
        edit(path, Table.SENTENCES, lambda t: t.put(key, stored) if stored else t.delete(key))
        found, problems = outcomes(path, kind)
        if not is_forged and any(a not in (b, REFUSED) for a, b in zip(found, right, strict=True)):
            return "a wrong answer"
        if is_forged and any("checksum" in problem for problem in problems):
            return "the forgery did not get past the checksum"
        if not problems and (REFUSED in found or not is_forged):
            return "check finds nothing"
        with tfsdb.open(path, jobs=1) as db:
            try:
                db.delete(1)
                db.reindex()
            except tfsdb.Error:
                return None if problems else "a write is refused"
        return None

    def one_fault(key, stored):
        try:
            return fault(key, stored)
        except Exception:
            return traceback.format_exc(limit=-2)

    def some_faults(some):
        return [f"{key[4:]} {stored}: {f}" for key, stored in some if (f := one_fault(key, stored))]

    batches = (changes[start : start + 100] for start in range(0, len(changes), 100))
    return [each for batch in batches for each in in_child(partial(some_faults, batch))]


def test_part_that_is_changed_or_lost_gives_an_error_or_the_right_answer(sound, kind):
    generator, changes = random.Random(kind), []
    for key, part in parts_of(sound).items():
        changes += [(key, None), (key, flipped(seal(key, part), generator))]
    found = faults(sound, kind, changes, is_forged=False)
    assert not found, "\n".join(found)


def test_forged_part_never_crashes(sound, kind):
    generator, changes, parts = random.Random(kind), [], parts_of(sound)
    for key, part in list(parts.items()) * max(round(FACTOR), 1):
        at = generator.randrange(len(part) + 1)
        small = part[:at] + bytes([generator.choice([0, 1, 2, 3, 10, 255])]) + part[at + 1 :]
        other = generator.choice([part[:at], part * 2, *generator.sample([*parts.values()], 1)])
        changes += [(key, seal(key, forged)) for forged in (small, other)]
    found = faults(sound, kind, changes, is_forged=True)
    assert not found, "\n".join(found)


def with_one_change(value):
    """Each value that has one of `ODD` in the place of one item or key, or lacks an item."""
    yield from ODD
    if isinstance(value, bytes) and value.startswith(b"\x92"):  # fences are packed on their own
        yield from map(pack, with_one_change(unpack(value)))
    elif isinstance(value, list):
        for at, item in enumerate(value):
            yield value[:at] + value[at + 1 :]
            yield from ([*value[:at], new, *value[at + 1 :]] for new in with_one_change(item))
    elif isinstance(value, dict):
        for key, item in value.items():
            others = {other: kept for other, kept in value.items() if other != key}
            yield others
            yield from (others | {new: item} for new in ODD if not isinstance(new, list | dict))
            yield from (value | {key: new} for new in with_one_change(item))


def test_forged_header_never_crashes(sound, kind):
    generator, changes = random.Random(kind), []
    for key, part in parts_of(sound).items():
        if key.endswith((b"/", b"/names", b"/text")):
            forged = list(with_one_change(unpack(part)))
            count = min(round((40 if key.endswith(b"/") else 8) * FACTOR), len(forged))
            changes += [(key, seal(key, pack(each))) for each in generator.sample(forged, count)]
    found = faults(sound, kind, changes, is_forged=True)
    assert not found, "\n".join(found)


def test_check_finds_a_dictionary_whose_blocks_do_not_fit_its_header(tmp_path, monkeypatch):
    monkeypatch.setattr(dictionary, "_BLOCK_BYTES", 4)
    (tmp_path / "source").write_text("(S (A a) (A b) (A c) (A d))\n")
    with tfsdb.open(tmp_path / "db") as db:
        db.load(tmp_path / "source")
    monkeypatch.undo()
    with tfsdb.open(db.path) as db:
        assert db.check() == []
    for number, block in enumerate([b"a\n", b"b\nc\nd\n"]):
        key = b"\0\0\0\1/form/%d" % number
        edit(db.path, Table.SENTENCES, lambda t, key=key, block=block: t.put(key, seal(key, block)))
    with tfsdb.open(db.path) as db:
        assert db.check() == ["the chunk at record 1 has its form out of order"]
