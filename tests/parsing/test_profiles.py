"""Parsing a profile, and looking for its gold derivations in the forests."""

import shutil

import pytest
from parsing.grammars import JOIN, entry

import tfsdb
from tfsdb.errors import Place
from tfsdb.formats.derivation import parse_derivation
from tfsdb.parsing.gold import GoldFinder

X = '(0 x 0 0 1 ("x"))'


def join(left, right):
    return f"(0 join 0 0 1 {left} {right})"


@pytest.fixture
def profile(data, tmp_path):
    """Writes a profile of (sentence, i-wf, derivations…)."""

    def write(*items):
        folder = tmp_path / "profile"
        folder.mkdir()
        shutil.copy(data / "treebank/relations", folder)
        rows = list(enumerate(items, 1))
        tables = {
            "item": [f"{n}@{text}@{wf}@1@" for n, (text, wf, *_) in rows],
            "parse": [f"{n}@{n}@1" for n, _ in rows],
            "result": [f"{n}@{k}@{tree}@" for n, item in rows for k, tree in enumerate(item[2:])],
        }
        for name, lines in tables.items():
            (folder / name).write_text("".join(line + "\n" for line in lines))
        return folder

    return write


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_item_gets_its_verdict_and_they_are_summed_up(typed, profile, jobs):
    db = typed(entry("x") + entry("y", rest="CAT b"), JOIN)
    y, z = X.replace("x", "y"), X.replace("x", "z")
    folder = profile(
        ("x x x", 1, join(X, join(X, X)), join(join(X, X), X)),
        ("x x", 1, join(X, X), X),
        ("y", 1, y),
        ("x y", 0, join(X, y)),
        ("z", 1, z),
        ("x", 0),
        ("x " * 30, 2, X),
    )
    competence = db.parser(max_edges=100).parse_profile(folder, jobs=jobs)
    assert [(each.item, each.status, each.gold) for each in competence.outcomes] == [
        (1, "parsed", "found"),
        (2, "parsed", "missing"),
        (3, "no reading", "missing"),
        (4, "no reading", "outdated"),
        (5, "unknown word", "outdated"),
        (6, "parsed", "none"),
        (7, "cut off", "undecided"),
    ]
    assert competence.outcomes[4].detail == "unknown lexical entry z"
    shares = competence.coverage, competence.overgeneration, competence.gold
    assert shares == ((2, 4), (1, 2), (1, 4))
    assert "outdated: 2 more" in str(competence) and "cut off: 1 of" in str(competence)


def test_gold_derivation_is_found_among_more_readings_than_could_be_unpacked(typed, profile):
    tree = X
    for n in range(39):
        tree = join(tree, X) if n % 3 else join(X, tree)
    competence = typed(entry("x"), JOIN).parser().parse_profile(profile(("x " * 40, 1, tree)))
    assert competence.gold == (1, 1)


def test_tree_in_doubt_counts_only_if_it_holds(typed, profile):
    entries = "".join(entry(name, "x", f'CAT a, RELS <! "{name}" !>') for name in "xy")
    db, y = typed(entries, JOIN, root='RELS.LIST < "x", "x", "y", ... >'), X.replace("x", "y", 1)
    folder = profile(("x x x", 1, join(X, join(X, y))), ("x x x", 1, join(X, join(X, X))))
    assert [each.gold for each in db.parser().parse_profile(folder).outcomes] == [
        "found",
        "missing",
    ]


def test_every_reading_is_found_by_its_own_derivation(productions):
    parse = productions("S -> S S S | S E S | 'x'\nE ->").parse("x x x x x")
    finder, readings = GoldFinder(parse), list(parse)
    assert len(readings) == 38  # the ways to dissect a hexagon into triangles and quadrangles
    for reading in readings:
        assert finder.find(parse_derivation(reading.derivation, Place())).tree == reading.tree


def test_skeleton_has_coverage_but_no_gold(typed, profile):
    (folder := profile(("x", 1, X))).joinpath("result").unlink()
    competence = typed(entry("x"), JOIN).parser().parse_profile(folder)
    assert (competence.coverage, competence.gold) == ((1, 1), (0, 0))
    assert "no gold derivations" in str(competence)


def test_malformed_derivation_is_named_and_the_item_is_parsed(typed, profile):
    with pytest.warns(tfsdb.Notice, match="item 1.*not compared"):
        competence = typed(entry("x"), JOIN).parser().parse_profile(profile(("x", 1, "(0 x")))
    assert competence.outcomes[0][3:5] == ("parsed", "none")
