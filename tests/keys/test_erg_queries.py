import json
import warnings
from itertools import product

import pytest

import tfsdb

MODES = ["unifiable", "specific", "general", "equal"]
SET_SIZES = {"A": 100, "B": 100, "C": 20, "D": 10, "E": 20, "F": 20}


@pytest.fixture(scope="module", params=SET_SIZES)
def queries(request, shared, erg_signs):
    """One set's lines of the key, each with its query as a structure."""
    lines = (shared / "keys" / "erg-queries.jsonl").read_text(encoding="utf-8").splitlines()
    rows = [row for row in map(json.loads, lines) if row["id"].startswith(request.param)]
    assert len(rows) == SET_SIZES[request.param]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*deleted-daughters", tfsdb.Notice)
        return [(row, erg_signs.structure(row["query"])) for row in rows]


def test_queries_are_asked_of_11591_signs(erg_signs):
    assert len(erg_signs) == 11_591


@pytest.mark.parametrize("mode", MODES)
def test_every_plan_gives_the_count_of_the_key_and_the_ids_of_a_scan(erg_signs, queries, mode):
    plans = [("greedy", None), *product(["greedy", "paper"], [1, 3, 10])]
    faults = []
    for row, query in queries:
        scanned = erg_signs.query(query, mode, scan=True).ids
        if len(scanned) != row[mode]:
            faults.append(f"{row['id']}: a scan gives {len(scanned)}, the key {row[mode]}")
        for planner, k in plans:
            answers = erg_signs.query(query, mode, k, planner=planner)
            assert k is None or len(answers.plan.paths) <= k
            if answers.ids != scanned:
                faults.append(f"{row['id']}: {planner} with k={k} differs from a scan")
    assert faults == []
