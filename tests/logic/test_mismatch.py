"""Why a record does not answer a query."""

import json

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from reference import follow, subsumes
from strategies import WORLDS, examples, load

import tfsdb
from tfsdb.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")


def is_answer(world, query, record, mode):
    if mode == "unifiable":
        return world.signature.unify(query, record) is not None
    down, up = subsumes(query, record), subsumes(record, query)
    return {"specific": down, "general": up, "equal": down and up}[mode]


def at(graph, path):
    return follow(graph, tuple(path.split(".")) if path else ())


def is_shared(graph, paths):
    one, other = (at(graph, path) for path in paths)
    return one is not None and one == other


@pytest.mark.parametrize("kind", WORLDS)
@examples(8)
@given(data=st.data())
def test_why_not_is_none_just_for_answers_and_else_names_a_real_fault(kind, data):
    world = data.draw(WORLDS[kind])
    pairs = world.pairs(30)
    pairs += [pair[::-1] for pair in pairs[:15]] + [(record, record) for _, record in pairs[:2]]
    with world.database() as db:
        load(db, [record for _, record in pairs])
        for (query, record), id_ in zip(pairs, [r.id for r in db], strict=True):
            graphs = query.graph, world.signature.read(db[id_].structure)
            for mode in "unifiable", "specific", "general", "equal":
                why, case = db.why_not(id_, query.text, mode), (query, record, mode)
                assert (why is None) == is_answer(world, *graphs, mode), case
                if why is None:
                    continue
                nodes = [at(graph, why.path) for graph in graphs]
                assert [why.query is None, why.record is None] == [n is None for n in nodes], case
                if why.kind == "missing":
                    assert nodes.count(None) == 1, case
                if why.kind == "types":
                    atoms = [(g[n]._replace(arcs=()),) for g, n in zip(graphs, nodes, strict=True)]
                    assert not is_answer(world, *atoms, mode), case
                if why.coreference:
                    assert sum(is_shared(graph, why.coreference) for graph in graphs) == 1, case


@pytest.mark.parametrize(
    ("query", "record", "mode", "expected"),
    [
        ("[ A.B x ]", "[ A.B y ]", "unifiable", ("types", "A.B", "x", "y")),
        ("[ A.B x, C x ]", "[ A.B y, C z ]", "unifiable", ("types", "C", "x", "z")),
        ('[ A "{0}" ]', '[ A "{" ]', "unifiable", ("types", "A", '"{0}"', '"{"')),
        ("x", "y", "equal", ("types", "", "x", "y")),
        ("[ A x ]", "[ B y ]", "specific", ("missing", "A", "x", None)),
        ("[ A x ]", "[ A x, B y ]", "general", ("missing", "B", None, "y")),
        ("[ A x ]", "[ A x, B y ]", "equal", ("missing", "B", None, "y")),
    ],
)
def test_mismatch_names_the_shallowest_path_and_both_values(
    tmp_path, query, record, mode, expected
):
    with tfsdb.open(tmp_path / "db") as db:
        assert db.why_not(db.add(record), query, mode)[:4] == expected


@pytest.mark.parametrize(
    ("query", "record", "mode", "kind", "said"),
    [
        ("[ A #1, B #1 ]", "[ A x, B y ]", "unifiable", "coreference", "as the query shares"),
        ("[ A x, B y ]", "[ A #1, B #1 ]", "unifiable", "coreference", "as the record shares"),
        ("[ A #1, B #1 ]", "[ A x, B x ]", "specific", "coreference", "the record does not"),
        ("[ A x, B x ]", "[ A #1 & x, B #1 ]", "general", "coreference", "the query does not"),
    ],
)
def test_mismatch_names_both_paths_of_a_coreference(tmp_path, query, record, mode, kind, said):
    with tfsdb.open(tmp_path / "db") as db:
        why = db.why_not(db.add(record), query, mode)
    assert (why.kind, sorted(why.coreference)) == (kind, ["A", "B"]) and said in str(why)


GRAMMAR = """
a := *top* & [ F *top*, G *top* ].
b := *top*.
c := a & b & [ F x ].
x := *top*.
y := *top*.
"""


@pytest.mark.parametrize(
    ("query", "record", "kind"),
    [("b", "[ F y ]", "constraint"), ("[ F #1, G.F #1 ]", "[ F #1, G #1 ]", "cycle")],
)
def test_failure_without_a_direct_clash_is_a_constraint_or_a_cycle(tmp_path, query, record, kind):
    (tmp_path / "types.tdl").write_text(GRAMMAR)
    with tfsdb.open(tmp_path / "db", tmp_path / "types.tdl") as db:
        assert db.why_not(db.add(record), query).kind == kind


def test_show_against_prints_the_verdict(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.add("[ A x ]")

    def show(*options):
        return CliRunner().invoke(main, ["show", str(tmp_path / "db"), "1", *options])

    assert show("--against", "[ B y ]").stdout == "record 1 is an answer\n"
    assert show("--against", "[ A y ]").stdout == (
        "record 1 is not an answer: at A, the query's y does not unify with the record's x\n"
    )
    found = json.loads(
        show("--against", "[ B y ]", "--mode", "specific", "--format", "json").stdout
    )
    assert (found["id"], found["why_not"]["kind"], found["why_not"]["path"]) == (1, "missing", "B")
    assert "needs --against" in show("--mode", "equal").stderr
    assert "takes no --path" in show("--against", "x", "--path", "A").stderr
