"""The worked examples of the two papers that the index follows."""

import pytest

import tfsdb

PLANNERS = ["paper", "greedy"]

# Ninomiya, Makino and Tsujii, "An Indexing Scheme for Typed Feature Structures", Figures 1 and 2.
LISTS = """
integer := *top*.
1 := integer.  2 := integer.  3 := integer.  4 := integer.  5 := integer.  6 := integer.
list := *top*.
cons := list & [ CAR *top*, CDR list ].
nil := list.
"""
F1, F2, F3 = 1, 2, 3
FIGURE_1 = [
    "[ CAR 1, CDR [ CAR 2, CDR [ CAR 3, CDR nil ] ] ]",
    "[ CAR 4, CDR nil ]",
    "[ CAR 5, CDR [ CAR 6, CDR nil ] ]",
]
X = "cons & [ CAR integer, CDR cons & [ CAR 6, CDR list ] ]"
TYPES = ["*top*", "integer", "1", "2", "3", "4", "5", "6", "list", "cons", "nil"]
D = {
    "": {"cons": [F1, F2, F3]},
    "CAR": {"1": [F1], "4": [F2], "5": [F3]},
    "CDR": {"cons": [F1, F3], "nil": [F2]},
    "CDR.CAR": {"2": [F1], "6": [F3]},
    "CDR.CDR": {"cons": [F1], "nil": [F3]},
    "CDR.CDR.CAR": {"3": [F1]},
    "CDR.CDR.CDR": {"nil": [F1]},
}
U = {
    "": [3, 0, 0, 0, 0, 0, 0, 0, 3, 3, 0],
    "CAR": [3, 3, 1, 0, 0, 1, 1, 0, 0, 0, 0],
    "CDR": [3, 0, 0, 0, 0, 0, 0, 0, 3, 2, 1],
    "CDR.CAR": [2, 2, 0, 1, 0, 0, 0, 1, 0, 0, 0],
    "CDR.CDR": [2, 0, 0, 0, 0, 0, 0, 0, 2, 1, 1],
    "CDR.CDR.CAR": [1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0],
    "CDR.CDR.CDR": [1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 1],
}

# Kiefer and Krieger, "An Efficient Typed Feature Structure Index: Theory and Implementation",
# Examples 4 and 5. The paper has no appropriateness, so B and C go to subtypes of `s` here: B to
# `t`, where the examples have it, and C to a type that no record has.
BOOLEANS = """
bool := *top*.  + := bool.  - := bool.
s := *top* & [ A bool ].
t := s & [ B bool ].
u := s & [ C bool ].
"""
EXAMPLE_4 = ["s & [ A bool ]", "t & [ A +, B + ]", "t & [ A +, B - ]"]
INDEX = {"": {"s": [1], "t": [2, 3]}, "A": {"bool": [1], "+": [2, 3]}, "B": {"+": [2], "-": [3]}}
PSI_1, PSI_2 = "s & [ A +, B bool ]", "s & [ A bool, C bool ]"


def database(folder, types, records):
    (folder / "types.tdl").write_text(types)
    (folder / "records.tdl").write_text("".join(f"f{n} := {r}.\n" for n, r in enumerate(records)))
    with tfsdb.open(folder / "db", folder / "types.tdl") as db:
        db.load(folder / "records.tdl")
        yield db


@pytest.fixture(scope="module")
def figure_1(tmp_path_factory):
    yield from database(tmp_path_factory.mktemp("figure"), LISTS, FIGURE_1)


@pytest.fixture(scope="module")
def example_4(tmp_path_factory):
    yield from database(tmp_path_factory.mktemp("example"), BOOLEANS, EXAMPLE_4)


@pytest.mark.parametrize("path", D)
def test_path_value_table_is_that_of_figure_2(figure_1, path):
    cells = figure_1.path_table(path, TYPES)
    assert [list(cell.ids) for cell in cells] == [D[path].get(name, []) for name in TYPES]


@pytest.mark.parametrize("path", U)
def test_unifiability_table_is_that_of_figure_2(figure_1, path):
    assert [len(cell.unifiable) for cell in figure_1.path_table(path, TYPES)] == U[path]


@pytest.mark.parametrize("planner", PLANNERS)
def test_best_path_for_x_is_cdr_car_and_leaves_only_f3(figure_1, planner):
    answers = figure_1.query(X, k=1, planner=planner)
    assert answers.plan.paths == ["CDR.CAR"]
    assert (answers.plan.steps[0].value, answers.plan.steps[0].u) == ("6", 1)
    assert answers.plan.candidates == 1
    assert list(answers.ids) == [F3]


def test_paper_planner_takes_paths_in_ascending_order_of_u(figure_1):
    steps = figure_1.query(X, k=3, planner="paper").plan.steps
    assert {step.path: step.u for step in steps} == {"CDR.CAR": 1, "CDR": 2, "CDR.CDR": 2}
    assert [step.u for step in steps] == [1, 2, 2]


@pytest.mark.parametrize("path", INDEX)
def test_index_is_that_of_example_4(example_4, path):
    assert {cell.value: list(cell.ids) for cell in example_4.path_table(path)} == INDEX[path]


def test_sets_at_the_nodes_of_the_answer_automata_have_the_sizes_of_example_5(example_4):
    nodes = [("", "s"), ("A", "+"), ("B", "bool"), ("A", "bool"), ("C", "bool")]
    sizes = [example_4.path_table(path, [value])[0].specific for path, value in nodes]
    assert sizes == [3, 2, 2, 3, 0]


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(("query", "expected"), [(PSI_1, [2, 3]), (PSI_2, [])])
def test_bitmaps_alone_answer_example_5(example_4, planner, query, expected):
    answers = example_4.query(query, "specific", planner=planner)
    assert list(answers.ids) == expected
    assert answers.plan.loaded == 0


@pytest.mark.parametrize(
    ("mode", "query", "expected"),
    [
        ("general", "t & [ A +, B - ]", [1, 3]),
        ("equal", "t & [ A +, B - ]", [3]),
        ("general", "t & [ A #x & +, B #x ]", [1, 2]),
        ("specific", "t & [ A #x, B #x ]", []),
    ],
)
def test_bitmaps_alone_decide_the_other_subsumptions_and_coreferences(
    example_4, mode, query, expected
):
    answers = example_4.query(query, mode)
    assert list(answers.ids) == expected
    assert answers.plan.loaded == 0
