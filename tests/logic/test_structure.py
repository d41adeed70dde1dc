"""Structures as Python values, and the corners of a closed signature."""

import pickle

import pytest

import tfsdb

TYPES = """
*list* := *top*.
*cons* := *list* & [ FIRST *top*, REST *list* ].
*null* := *list*.
left := *top* & [ L *top* ].
right := *top* & [ R *top* ].
knot := left & right & [ L #1, R #1 ].
loose := left & right.
in := *top* & [ IN *top* ].
out := *top* & [ OUT *top* ].
pipe := in & out & [ IN #1, OUT #1 ].
phrase := *top* & [ MOTHER #1, DTR left & [ L #1 ] ].
yes := *top*.
no := *top*.
"""
LENGTH = 10_000


def open_with(folder, types):
    (folder / "types.tdl").write_text(types)
    (folder / "config.tdl").write_text('grammar-top := "types.tdl".\ndeleted-daughters := DTR.\n')
    return tfsdb.open(folder / "db", folder / "config.tdl")


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with open_with(tmp_path_factory.mktemp("grammar"), TYPES) as db:
        yield db


def test_types_are_inferred_from_features(db):
    structure = db.structure("[ L [ FIRST yes ] ]")
    assert [structure[path].type for path in ("", "L", "L.REST")] == ["left", "*cons*", "*list*"]


def test_generated_glb_bears_the_features_of_both_supertypes(db):
    meet = db.structure("left").unify(db.structure("right"))
    assert (meet.type, sorted(meet.features)) == ("left & right", ["L", "R"])
    assert meet.subsumes(db.structure("knot"))
    assert meet.subsumes(db.structure("loose"))


def test_constraint_of_a_meet_is_unified_in(db):
    assert db.structure("[ IN yes ]").unify(db.structure("out"))["OUT"].type == "yes"
    assert not db.structure("[ IN yes ]").unifiable(db.structure("[ OUT no ]"))


def test_cyclic_result_fails(db):
    first, second = db.structure("[ L #1, R #1 ]"), db.structure("[ L #1, R.FIRST #1 ]")
    assert first.unify(second) is None
    assert not first.unifiable(second)


def test_equal_strings_are_not_a_coreference(db):
    shared, equal = db.structure('[ L #1 & "x", R #1 ]'), db.structure('[ L "x", R "x" ]')
    assert equal.subsumes(shared)
    assert not shared.subsumes(equal)


def test_names_ignore_case_and_strings_keep_it(db):
    assert db.structure("LEFT & [ l Yes ]") == db.structure("[ L yes ]")
    assert not db.structure('"Dog"').unifiable(db.structure('"dog"'))


def test_deleted_feature_is_cut_everywhere_after_its_coreferences_count(db):
    structure = db.structure("[ L [ DTR.L yes ] ]")
    assert structure["L"].features == ("MOTHER",)
    assert structure["L.MOTHER"].type == "yes"


def test_paths_that_share_a_value_have_one_node(db):
    knot, loose = db.structure("knot"), db.structure("loose")
    assert knot["L"].node == knot["R"].node
    assert loose["L"].node != loose["R"].node


def test_path_is_dotted_text_or_a_sequence(db):
    structure = db.structure('[ L.FIRST "dog" ]')
    assert structure["l.first"] == structure[["L", "FIRST"]] == structure["L"]["FIRST"]
    assert (structure["L.FIRST"].string, structure["L.FIRST"].type) == ("dog", '"dog"')
    assert structure["L"].string is None
    assert list(structure) == [name for name, _ in structure.items()] == ["L"]


def test_missing_path_says_where_it_ends(db):
    structure = db.structure("[ L < yes > ]")
    assert structure.get("L.FRIST") is None
    assert "L.FRIST" not in structure
    with pytest.raises(tfsdb.MissingError, match=r"L is \*cons\*, which has no FRIST.*FIRST"):
        structure["L.FRIST"]


def test_value_at_a_path_is_a_key_like_any_equal_structure(db):
    assert {db.structure("< yes >"): 1}[db.structure("[ L < no, yes > ]")["L.REST"]] == 1


def test_structure_is_immutable(db):
    with pytest.raises(AttributeError):
        db.structure("knot").node = 1


def test_structure_survives_pickling(db):
    value = db.structure("[ L knot & [ R yes ] ]")["L"]
    again = pickle.loads(pickle.dumps(value))
    assert (again, hash(again)) == (value, hash(value))


def test_structure_of_another_grammar_is_unequal_and_refused(db, tmp_path):
    with open_with(tmp_path, TYPES + "maybe := *top*.") as other:
        assert other.structure("yes") != db.structure("yes")
        with pytest.raises(tfsdb.InputError, match="another grammar"):
            db.structure("yes").unify(other.structure("yes"))


@pytest.mark.parametrize("is_open", [False, True])
def test_long_list_needs_no_recursion(tmp_path, is_open):
    with tfsdb.open(tmp_path / "db") if is_open else open_with(tmp_path, TYPES) as db:
        general = db.structure(f"< {'*top*, ' * (LENGTH - 1)} yes, ... >")
        specific = db.structure(f"< {'no, ' * (LENGTH - 1)} yes >")
        clashing = db.structure(f"< {'no, ' * (LENGTH - 1)} no >")
        assert general.subsumes(specific)
        assert general.unify(specific) == specific
        assert not general.unifiable(clashing)
        assert db.structure(str(general)) == general
        assert specific[["REST"] * (LENGTH - 1) + ["FIRST"]].type == "yes"
        ids = [db.add(specific), db.add(clashing)]
        assert db[ids[0]].structure == specific
        assert list(db.query(general).ids) == list(db.query(general, "specific").ids) == ids[:1]


def test_cycle_at_the_far_end_of_a_long_list_is_found(db):
    last = ".".join(["REST"] * LENGTH)
    first, second = db.structure("[ L #1, R #1 ]"), db.structure(f"[ L #1, R.{last} #1 ]")
    assert not first.unifiable(second)
    assert first.unify(second) is None


def test_deep_nesting_reads_back_equal(db):
    nested = db.structure("[ L " * LENGTH + "yes" + " ]" * LENGTH)
    assert db.structure(str(nested)) == nested


def test_deleted_feature_cannot_make_a_structure_clash_where_a_more_specific_one_unifies(tmp_path):
    types = """
        yes := *top*.  no := *top*.
        holder := *top* & [ DTR *top* ].  red := holder.  round := holder.
        ball := red & round & [ DTR yes ].
        a := *top* & [ X *top* ].  b := *top* & [ Y *top* ].
        ab := a & b & [ X red & [ DTR #1 ], Y #1 ].
    """
    with open_with(tmp_path, types) as db:
        general, specific, query = map(db.structure, ["[ X round ]", "[ X ball ]", "[ Y no ]"])
        assert general.subsumes(specific)
        assert specific.unifiable(query)
        assert general.unifiable(query)
        assert general.unify(query) == specific.unify(query)
