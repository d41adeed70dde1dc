"""Damage gives an error, never a crash or a wrong answer. TFSDB_EXAMPLES=10 tries 10 times more."""

import multiprocessing
import os
import random
import shutil
import struct
import traceback
import warnings
from itertools import groupby

import lmdb
import pytest
from click.testing import CliRunner

import tfsdb
from tfsdb.cli import main
from tfsdb.index.cores import BY_CORE, PARTS
from tfsdb.index.postings import PostingKind
from tfsdb.store.disk.access import sealed
from tfsdb.store.disk.environment import Table

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="a crash must end only a forked child"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]

FACTOR = float(os.environ.get("TFSDB_EXAMPLES") or 1)
REFUSED = "refused"
QUERIES = {
    "open": ['[ UPOS VERB, LEMMA "give" ]', "[ DEPREL nsubj, HEAD.UPOS VERB ]"],
    "closed": ["[ SYNSEM.LOCAL.CAT.HEAD verb ]", "[ SYNSEM.LOCAL.CAT.HEAD noun, INFLECTED + ]"],
}
INDEX = (Table.POSTINGS, Table.COUNTS)


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def read_all(path, kind):
    """The outcome of each kind of reading."""

    def shown(record):
        return str(record.structure), record.meta, record.label, record.words, record.link_names

    readings = {"dump": lambda db: list(db.dump()), "show": lambda db: shown(db[3])}
    for query in QUERIES[kind]:
        for mode in tfsdb.Mode:
            readings[query, mode] = lambda db, q=query, m=mode: list(db.query(q, m).ids)
        readings[query] = lambda db, q=query: [[r.id for r in m.records] for m in db.search(q)]
    readings["equal"] = lambda db: [r.meta for r in db.query(db[3].structure, "equal")]
    if kind == "closed":
        readings["parse"] = lambda db: len(list(db.parse("Kim sleeps")))
    found = dict.fromkeys(readings, REFUSED)
    try:
        db = tfsdb.open(path, readonly=True)
    except tfsdb.Error:
        return found
    with db, warnings.catch_warnings(action="ignore"):
        for name, reading in readings.items():
            try:
                found[name] = reading(db)
            except tfsdb.Error:
                continue
    return found


def in_child(action):
    """What an action says is wrong, or how its process ended."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def run():
        try:
            sender.send(action())
        except Exception:
            sender.send(traceback.format_exc(limit=-3))

    child = context.Process(target=run)
    child.start()
    child.join(120)
    child.kill()
    child.join()
    return receiver.recv() if child.exitcode == 0 else f"the child ended with {child.exitcode}"


class Sample:
    def __init__(self, kind, path):
        self.kind, self.path = kind, path
        self.right = read_all(path, kind)
        assert REFUSED not in self.right.values()

    def copy(self, folder):
        shutil.rmtree(folder / "db", ignore_errors=True)
        return shutil.copytree(self.path, folder / "db")

    def fault(self, path, may_mislead=False, must_be_found=False, repairable=False):
        """How a damaged copy breaks the promises, if it does."""

        def judge():
            found = read_all(path, self.kind)
            wrong = [name for name in found if found[name] not in (REFUSED, self.right[name])]
            if wrong and not may_mislead:
                return f"wrong answers to {wrong}"
            checked = command("check", path)
            if "fault in tfsdb" in checked.stderr or "out of memory" in checked.stderr:
                return checked.stderr
            is_due = must_be_found or REFUSED in found.values()
            if is_due and (checked.exit_code != 1 or not checked.stderr.startswith("error: ")):
                return f"check finds nothing; {[n for n in found if found[n] == REFUSED]} refused"
            if repairable:
                repaired = command("reindex", path).stderr, command("check", path).output
                if repaired[1] != "ok\n" or read_all(path, self.kind) != self.right:
                    return f"reindex does not repair it: {repaired}"
            return None

        return in_child(judge)


@pytest.fixture(scope="module", params=["open", "closed"])
def sample(request, data, tmp_path_factory):
    path, closed = tmp_path_factory.mktemp("damage") / "db", request.param == "closed"
    with tfsdb.open(path.with_name("first"), data / "grammar/config.tdl" if closed else None) as db:
        db.load(data / ("treebank" if closed else "words.conllu"))
        db.delete(range(40, len(db) + 1))
        if closed:
            db.load(as_="lexicon")
        db.add(QUERIES[request.param][0], {"note": "in the tail"})
        db.backup(path)
    return Sample(request.param, path)


def edit(path, table, change):
    """Call `change` with a transaction whose default is the table."""
    with lmdb.open(str(path), max_dbs=len(Table), map_size=1 << 28) as environment:
        handle = environment.open_db(table.value)
        with environment.begin(db=handle, write=True) as transaction:
            return change(transaction)


def flipped(data, generator):
    changed = bytearray(data or b"\0")
    changed[generator.randrange(len(changed))] ^= generator.randrange(1, 256)
    return bytes(changed)


def damaged(way, table, key, stored, generator):
    """The entry that takes another's place."""
    value = stored[:-4]
    if way == "value":
        return key, flipped(stored, generator)
    if way == "key":
        return flipped(key, generator), stored
    if way == "sealed key":
        return (other := flipped(key, generator)), sealed(table, other, value)
    if way == "sealed value":
        return key, sealed(table, key, flipped(value, generator))
    if way == "sealed stump":
        return key, sealed(table, key, value[: generator.randrange(len(value))])
    return None


def faults_after(way, sample, table, folder, rounds):
    keys = edit(sample.copy(folder), table, lambda t: list(t.cursor().iternext(values=False)))
    generator = random.Random(f"{way} {table.name}")
    if table in INDEX:  # most of the index is never read by a few queries
        kinds = groupby(
            sorted(keys), lambda key: key[:4] if key.startswith((BY_CORE, PARTS)) else 0
        )
        keys = [key for _, kind in kinds for key in sorted(kind, key=len)[:40]]
    for _ in range(round(rounds * FACTOR)) if keys else ():
        key, path = generator.choice(keys), sample.copy(folder)

        def change(transaction, key=key):
            if entry := damaged(way, table, key, transaction.pop(key), generator):
                transaction.put(*entry)

        edit(path, table, change)
        # LMDB moves an entry whose key is changed here, which is as if it were deleted.
        is_forged = way.startswith("sealed") or (way != "value" and is_unlisted(table, key))
        found = not way.startswith("sealed") and not (way == "deletion" and only_warns(table, key))
        if fault := sample.fault(path, is_forged, found, table in INDEX):
            yield f"{way} of {table.name} {key}: {fault}"


def is_unlisted(table, key):
    """Whether a reader has no way to tell that the entry should be there."""
    is_text = table is Table.POSTINGS and key[2:].partition(b"\0")[2][0] == PostingKind.TEXT
    return is_text or only_warns(table, key)


def only_warns(table, key):
    """Whether an entry serves only a later load's warnings, so that no answer depends on it."""
    return table is Table.SOURCES or (table, key) == (Table.META, b"spellings")


@pytest.mark.parametrize("table", Table, ids=lambda table: table.name.lower())
def test_changed_or_deleted_entry_gives_an_error_or_the_right_answer(sample, table, tmp_path):
    ways = ("value", "key", "deletion")
    faults = [f for way in ways for f in faults_after(way, sample, table, tmp_path, 1)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("table", Table, ids=lambda table: table.name.lower())
def test_nonsense_with_a_valid_checksum_never_crashes(sample, table, tmp_path):
    ways = ("sealed key", "sealed value", "sealed stump")
    faults = [f for way in ways for f in faults_after(way, sample, table, tmp_path, 1)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("table", INDEX, ids=lambda table: table.name.lower())
def test_loss_of_all_counted_entries_of_the_index_is_noticed_and_repaired(sample, table, tmp_path):
    def empty(transaction):
        for key in list(transaction.cursor().iternext(values=False)):
            if not is_unlisted(table, key):
                transaction.delete(key)

    edit(path := sample.copy(tmp_path), table, empty)
    assert sample.fault(path, must_be_found=True, repairable=True) is None


def test_flipped_byte_gives_an_error_or_the_right_answer(sample, tmp_path):
    whole, generator, faults = (sample.path / "data.mdb").read_bytes(), random.Random(1), []
    for turn in range(round(16 * FACTOR)):
        at = generator.randrange(len(whole))
        if turn % 2:  # a page's header and offsets, which no checksum covers
            at = at - at % 4096 + generator.randrange(48)
        path = sample.copy(tmp_path)
        changed = flipped(whole[at : at + 1], generator)
        (path / "data.mdb").write_bytes(whole[:at] + changed + whole[at + 1 :])
        if fault := sample.fault(path):
            faults.append(f"page {at // 4096} byte {at % 4096} {whole[at]}>{changed[0]}: {fault}")
    assert not faults, "\n".join(faults)


def test_node_that_points_past_the_end_of_the_file_gives_an_error(sample, tmp_path):
    whole = (sample.path / "data.mdb").read_bytes()
    leaves = [
        at
        for at in range(0, len(whole), 4096)
        if struct.unpack_from("<Q2xH", whole, at) == (at // 4096, 2)
    ]
    for page in leaves[2:3] + leaves[-4:-3]:
        node = page + struct.unpack_from("<H", whole, page + 16)[0]
        # The high bytes of the node's offset, of its value's size and of its key's.
        for at in (page + 17, node + 3, node + 7):
            path = sample.copy(tmp_path)
            (path / "data.mdb").write_bytes(whole[:at] + b"\x7f" + whole[at + 1 :])
            assert sample.fault(path) is None, divmod(at, 4096)


def test_file_truncated_to_any_length_is_refused(sample, tmp_path):
    file = sample.copy(tmp_path) / "data.mdb"
    size = file.stat().st_size
    lengths = {0, 1, 100, 4097, size - 1, *range(0, size, 4096), *range(777, size, 40_000)}

    def accepted():
        for length in sorted(lengths, reverse=True):
            os.truncate(file, length)
            for readonly in (True, False):
                try:
                    tfsdb.open(file.parent, readonly=readonly).close()
                except tfsdb.DamageError:
                    continue
                return f"{length} of {size} bytes were accepted"
        return None

    assert in_child(accepted) is None


def test_check_names_the_entry_and_the_record(sample, tmp_path):
    edit(path := sample.copy(tmp_path), Table.GRAPHS, lambda t: t.put(b"\0\0\0\1", b"nonsense"))
    result = command("check", path)
    assert result.exit_code == 1
    assert "entry 1 of its graphs table fails its checksum" in result.stdout
    first_graph = {"open": 89, "closed": 1}[sample.kind]  # the words are stored as columns
    assert f"record {first_graph} cannot be read" in result.stdout


@pytest.mark.parametrize(
    "options",
    [{}, {"keep": "general"}, {"restrict": ["HEAD"]}, {"restrict": ["HEAD.FORM"]}],
    ids=["plain", "general", "feature", "path"],
)
def test_open_database_is_sound_after_each_kind_of_change(options, data, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        assert db.check() == []
        if options.get("restrict") == ["HEAD.FORM"]:
            db.reindex(5)  # such words have over 50,000 paths of the usual depth
        db.load(data / "words.conllu", **options)
        db.load(data / "trees.mrg")
        assert db.check() == []
        db.delete([record.id for record in db][::3])
        db.add("[ NEW #x & [ SELF #x ] ]")
        db.add("[ UPOS NOUN ]", keep="general")
        assert db.check() == []
        db.delete([record.id for record in db])
        assert db.check() == []


@pytest.mark.parametrize(
    "options",
    [{}, {"keep": "general"}, {"restrict": ["ORTH"]}, {"restrict": ["SYNSEM.LOCAL.CAT"]}],
    ids=["plain", "general", "feature", "path"],
)
def test_closed_database_is_sound_after_each_kind_of_change(options, data, tmp_path):
    with tfsdb.open(tmp_path / "db", data / "grammar/config.tdl") as db:
        db.load(data / "treebank", **options)
        assert db.check() == []
        db.delete([record.id for record in db][::3])
        db.add("[ SYNSEM.LOCAL.CAT.HEAD noun ]", keep="general")
        assert db.check() == []


def test_database_is_sound_with_stored_parses_and_an_approximation(data, tmp_path):
    with tfsdb.open(tmp_path / "db", data / "grammar/config.tdl") as db:
        db.load(as_="lexicon")
        assert db.store(db.parse("Kim sleeps"))
        assert db.check() == []
        db.approximate(tmp_path / "out.cfg", rounds=2)
    assert command("check", tmp_path / "db").stdout == "ok\n"
