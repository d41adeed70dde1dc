import pytest

import tfsdb
from tfsdb.index import indexer
from tfsdb.store.writer import Writer
from tfsdb.write import transaction

QUERIES = ["sign", "[ SYNSEM.LOCAL.CAT.HEAD verb ]", '[ ORTH < "w7" > ]', '[ ORTH < "dog" > ]']


class Interrupted(Exception):
    pass


def contents(db):
    """All that a user can see of a database, but for its size on disk."""
    figures = db.stats(paths=True)
    del figures["bytes"], figures["tables"]
    records = [(record.id, record.meta, str(record.structure)) for record in db]
    answers = [db.query(query, mode).ids for query in QUERIES for mode in tfsdb.Mode]
    return figures, records, answers


@pytest.fixture(params=["at once", "in stages"])
def stages(request, monkeypatch):
    """The stages that were committed; None if a load is too small to have any."""
    if request.param == "at once":
        return None
    committed, stage = [], Writer.stage
    monkeypatch.setattr(transaction, "_STAGE_BYTES", 20_000)
    monkeypatch.setattr(indexer, "_GATHERED_BYTES", 200_000)
    monkeypatch.setattr(Writer, "stage", lambda writer: committed.append(stage(writer)))
    return committed


@pytest.fixture(params=["second source", "strict", "progress", "interrupt"])
def fail_to_load(request, words, spoiled_treebank, tmp_path):
    """Runs a load that fails after more than a page of the directory was written."""
    broken = tmp_path / "broken.tdl"
    broken.write_text("good := sign.\nbad := sign & [ ORTH verb ].\n")

    def raising(kind):
        def progress(report):
            if report.added > 1100:
                raise kind

        return kind, [], {"progress": progress}

    kind, more, options = {
        "second source": (tfsdb.ClashError, [broken], {}),
        "strict": (tfsdb.InputError, [spoiled_treebank], {"strict": True}),
        "progress": raising(Interrupted),
        "interrupt": raising(KeyboardInterrupt),
    }[request.param]

    def run(db):
        with pytest.raises(kind):
            db.load(words(1200), *more, **options)

    return run


def test_failed_load_leaves_the_database_as_it_was(signs, stages, fail_to_load):
    before = contents(signs)
    fail_to_load(signs)
    assert stages is None or len(stages) >= 3
    assert contents(signs) == before
    signs.close()
    with tfsdb.open(signs.path, readonly=True) as reopened:
        assert contents(reopened) == before


def test_load_after_a_failed_one_is_as_if_that_never_ran(
    signs, empty, treebank, words, stages, fail_to_load
):
    fail_to_load(signs)
    empty.load(treebank)
    for db in (signs, empty):
        # Other words take the ids first, so anything left of the failure would be a false answer.
        assert db.load(words(30, "other"), words(1200)).added == 1230
    assert contents(signs) == contents(empty)
    assert [r.label for r in signs.query('[ ORTH < "w7" > ]', "specific")] == ["w7"]


def test_other_handle_sees_nothing_of_a_load_until_it_ends(signs, entities, words, stages):
    seen = set()
    with tfsdb.open(signs.path, readonly=True) as reader:

        def look(report):
            if report.added % 50 == 0:
                seen.add((len(reader), len(reader.query("sign"))))

        signs.load(words(300), progress=look)
        assert seen == {(len(entities), len(entities))}
        assert len(reader.query("sign")) == len(entities) + 300


def test_missing_source_is_found_before_any_is_read(empty, treebank, tmp_path):
    reports = []
    with pytest.raises(tfsdb.InputError, match=r"absent\.tdl"):
        empty.load(treebank, tmp_path / "absent.tdl", progress=reports.append)
    assert (reports, len(empty)) == ([], 0)


def test_failed_load_adds_no_names_to_an_open_signature(tmp_path):
    source = tmp_path / "animals.tdl"
    source.write_text('a := dog & [ NAME "Rex" ].\nb := cat & [ NAME "Tom" & "Tim" ].\n')
    with tfsdb.open(tmp_path / "db") as db:
        before = db.stats()
        with pytest.raises(tfsdb.ClashError):
            db.load(source)
        assert db.stats() | {"bytes": 0} == before | {"bytes": 0}
