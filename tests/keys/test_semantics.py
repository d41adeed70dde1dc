"""The MRS and the categories of replayed parses, against those that ACE or the LKB stored."""

import warnings
from collections import Counter

import pytest
from delphin import tsdb
from delphin.codecs import simplemrs
from delphin.mrs import EP, MRS, is_isomorphic
from delphin.util import SExpr

import tfsdb
from tfsdb.formats.mrs_text import to_simplemrs


@pytest.fixture(params=["signs", "parses"])
def view(request):
    return request.param


def rooted(mrs):
    """`is_isomorphic` ignores the top and the index, so this makes them a predication's."""
    hook = EP("hook", "h9999", {"ARG0": "e9998", "ARG1": mrs.top, "ARG2": mrs.index})
    return MRS(mrs.top, mrs.index, [*mrs.rels, hook], mrs.hcons, mrs.icons, mrs.variables)


def labels_in(tree):
    return (
        [tree[0], *(label for below in tree[1:] for label in labels_in(below))] if tree[1:] else []
    )


def compare(folder, profile, view):
    """How many parses, MRSs and trees there are and agree, and which labels differ."""
    columns = ("parse-id", "result-id", "tree", "mrs")
    rows = tsdb.Database(profile).select_from("result", columns)
    gold = {(int(parse), int(result)): rest for parse, result, *rest in rows}
    counts, labels = Counter(), Counter()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(vpm was missing|not gold)", tfsdb.Notice)
        with tfsdb.open(folder) as db:
            db.load(profile, as_=view)
            for top in (record for record in db if record.id == record.sentence.first):
                if not top.structure.features:
                    continue
                tree, text = gold[top.meta["parse"], top.meta["result"]]
                own = simplemrs.decode(to_simplemrs(top.mrs()))
                counts["parses"] += 1
                counts["same MRS"] += is_isomorphic(rooted(simplemrs.decode(text)), rooted(own))
                if (tree or "").startswith("("):
                    theirs = labels_in(SExpr.parse(tree).data)
                    ours = [db[top.id + n].category for n in range(len(theirs))]
                    counts.update({"trees": 1, "same tree": theirs == ours})
                    labels.update(
                        pair for pair in zip(theirs, ours, strict=True) if len({*pair}) > 1
                    )
    return +counts, labels


def test_porgram_has_the_mrs_of_every_parse(grammary, view):
    found = compare(*grammary("porgram"), view)
    assert found == ({"parses": 132, "same MRS": 132}, {})


def test_zhong_has_the_mrs_of_every_parse_that_replays(grammary):
    assert compare(*grammary("zhong"), "signs") == ({"parses": 675, "same MRS": 675}, {})


def test_cendana_differs_only_in_labels(corpora, copy_of_empty, view):
    folder = corpora / "indra"
    found = compare(copy_of_empty(folder), folder / "tsdb/gold/Cendana", view)
    trees, labels = 499, {("SCONJ", "ADV"): 26}
    if view == "parses":  # ACE labels a sign before its context fills it in
        trees, labels = 483, labels | {("S", "S-T"): 9, ("S", "S/N"): 8, ("PRON", "PROPN"): 2}
    assert found == ({"parses": 539, "same MRS": 539, "trees": 522, "same tree": trees}, labels)


def test_krg_has_the_lkbs_labels_but_for_one_pronoun(grammary, view):
    found = compare(*grammary("krg"), view)
    assert found == ({"parses": 68, "trees": 68, "same tree": 60}, {("PN", "BN"): 12})


def test_matrix_grammars_agree_but_for_one_that_lost_its_icons(
    corpora, key_rows, copy_of_empty, view
):
    total, differing = Counter(), []
    for name in (row["grammar"] for row in key_rows("matrix.tsv")):
        grammar = corpora / "matrix" / name
        counts, _ = compare(copy_of_empty(grammar), grammar / "tsdb/gold", view)
        total += counts
        differing += [name] * (counts["parses"] - counts["same MRS"])
    trees = 67 if view == "signs" else 62
    assert total == {"parses": 263, "same MRS": 262, "trees": 67, "same tree": trees}
    assert differing == ["infostr-foc-affix-subj-obj-verb"]


def test_erg_labels_the_gap_of_an_extracted_object(erg_signs):
    text = "List bookcases which women have."
    top = next(record for record in erg_signs if record.sentence.text == text)
    assert "(S (NP which) (S/NP (NP (N (N women))) (VP/NP (V " in top.category_tree
