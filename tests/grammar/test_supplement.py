"""MRS and categories: from a sign, through the database's copy of the mapping and the labels."""

import lzma
import shutil
from pathlib import Path

import pytest
from delphin import tsdb
from delphin.codecs import simplemrs
from delphin.mrs import is_isomorphic

import tfsdb
from tfsdb.errors import Text
from tfsdb.formats.vpm import parse_vpm

GAPS = """
:begin :type.
*list* := *top*.  *null* := *list*.  *cons* := *list* & [ FIRST *top*, REST *list* ].
*diff-list* := *top* & [ LIST *list*, LAST *list* ].
head := *top*.  verb := head.  noun := head.  det := head.
local := *top* & [ HEAD head, A *top*, B *top* ].
nonloc := *top* & [ SLASH *diff-list* ].
synsem := *top* & [ LOCAL local, NONLOC nonloc ].
sign := *top* & [ SYNSEM synsem ].
word := sign.
label := sign & [ LNAME string ].
meta := sign & [ META-PREFIX string, META-SUFFIX string ].
:end :type.
"""
GAP_LABELS = """
slash := meta & [ SYNSEM.NONLOC.SLASH.LIST < local, ... >, META-PREFIX "/", META-SUFFIX "!" ].
same := label & [ SYNSEM.LOCAL [ HEAD verb, A #x, B #x ], LNAME "Same" ].
vp := label & [ SYNSEM.LOCAL.HEAD verb, LNAME "VP" ].
np := label & [ SYNSEM.LOCAL.HEAD noun, LNAME "NP" ].
"""


@pytest.fixture
def config(data, tmp_path):
    """That of a copy of the sample grammar."""
    return shutil.copytree(data / "grammar", tmp_path / "grammar") / "config.tdl"


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def first_record(folder, config, data):
    with tfsdb.open(folder / "db", config) as db:
        db.load(data / "treebank")
        return db[1]


def test_every_sample_parse_has_the_mrs_of_the_profile(config, data, tmp_path):
    rows = tsdb.Database(data / "treebank").select_from("result", ["mrs"])
    with tfsdb.open(tmp_path / "db", config) as db:
        db.load(data / "treebank")
        tops = [record for record in db if record.id == record.sentence.first]
    for top, (text,) in zip(tops, rows, strict=True):
        assert is_isomorphic(top.mrs(), simplemrs.decode(text)), top.sentence.text


def test_predication_has_the_category_tree_of_its_source(config, data, tmp_path):
    with tfsdb.open(tmp_path / "db", config) as db:
        db.load(data / "treebank", as_="parses")
        (match,) = db.search('[ @LABEL "udef_q" ]')
    assert match.records[0].category_tree == "(NP (N (N Dogs)))"


def test_reading_and_its_stored_signs_have_the_same_mrs_and_tree(config, tmp_path):
    with tfsdb.open(tmp_path / "db", config) as db:
        db.load(as_="lexicon")
        parse = db.parse("Does the dog bark")
        (reading,), top = parse, db[db.store(parse)[0]]
        assert (db[1].category, db[1].category_tree) == ("N", "(N book)")
    tree = "(S (V (V (V Does)) (NP (DET the) (N (N dog)))) (VP (V bark)))"
    assert reading.category_tree == top.category_tree == tree
    assert reading.mrs() == top.mrs()
    assert [ep.predicate for ep in top.mrs().rels] == ["_the_q", "_dog_n_1", "_bark_v_1"]


@pytest.mark.parametrize(
    ("rules", "properties"),
    [
        ("PN : N\n pernum <> any ; a supertype fits\n 3sg <> sg", {"N": "any"}),
        ("PN : N\n pernum == any\n 3sg => sg", {"N": "sg"}),
        ("PN : N\n 3sg << no\n 3sg <= no\n * >> *", {"N": "3sg"}),
        ("PN : A B\n 3sg <> ! b", {"B": "b"}),
        ("PN : N\n plural <> pl", {}),
        ("TENSE : T\n * <> *\n [e] >> event\n [x] >> none", {"T": "none"}),
        ("PN TENSE : N\n 3sg * >> tensed\n 3sg ! >> sg", {"N": "sg"}),
    ],
)
def test_first_rule_that_fits_maps_a_property(config, data, tmp_path, rules, properties):
    config.with_name("semi.vpm").write_text(f"ref-ind <> x\n{rules}")
    mrs = first_record(tmp_path, config, data).mrs()
    assert mrs.variables[mrs.rels[0].iv] == properties


@pytest.mark.parametrize("text", ["event <> e\nevent e", "A : B C\n a <> b"])
def test_fault_in_a_mapping_names_its_line(text):
    with pytest.raises(tfsdb.InputError, match=r"semi\.vpm:2"):
        parse_vpm(Text(text, "semi.vpm"))


def test_missing_mapping_warns_and_leaves_the_grammars_own_properties(config, data, tmp_path):
    config.with_name("semi.vpm").unlink()
    record = first_record(tmp_path, config, data)
    with pytest.warns(tfsdb.Notice, match="semi.vpm was missing"):
        assert record.mrs().variables["x4"] == {"PN": "3sg"}


def test_faulty_files_stop_no_load_and_are_told_when_needed(config, data, tmp_path):
    config.with_name("semi.vpm").write_text("event e")
    config.with_name("labels.tdl").write_text("S := [")
    with pytest.warns(tfsdb.Notice, match=r"no @CATEGORY.*labels\.tdl:1"):
        record = first_record(tmp_path, config, data)
    with pytest.raises(tfsdb.InputError, match=r"semi\.vpm:1"):
        record.mrs()
    with pytest.raises(tfsdb.InputError, match=r"labels\.tdl:1"):
        _ = record.category


def test_label_that_cannot_hold_is_left_out_with_a_warning(config, data, tmp_path):
    edit(config.with_name("labels.tdl"), "S := sign", "S := sine")
    with pytest.warns(tfsdb.Notice, match="label s is left out: unknown type sine"):
        assert first_record(tmp_path, config, data).category == "V"


@pytest.mark.parametrize(
    ("setting", "hcons"), [("", 2), ("invent-ltop := no.", 1), ("top-hcons-type := none.", 1)]
)
def test_top_follows_the_settings(config, data, tmp_path, setting, hcons):
    config.write_text(config.read_text() + setting)
    mrs = first_record(tmp_path, config, data).mrs()
    assert len(mrs.hcons) == hcons
    assert (mrs.rels[-1].label == mrs.top) == ("invent" in setting)


def test_difference_list_ends_at_its_last(config, tmp_path):
    rels = '[ LIST < [ PRED "a" ] . #last & < [ PRED "b" ] > >, LAST #last ]'
    with tfsdb.open(tmp_path / "db", config) as db:
        record = db[db.add(f"[ SYNSEM.LOCAL.CONT.RELS {rels} ]")]
        assert [ep.predicate for ep in record.mrs().rels] == ["a"]
        with pytest.raises(tfsdb.MissingError, match="record 2: the structure has no semantics"):
            db[db.add("verb")].mrs()
        assert db[2].category is None


@pytest.mark.parametrize(
    ("local", "slash", "category"),
    [
        ("HEAD verb, A noun, B verb", "<! !>", "VP"),
        ("HEAD verb, A noun, B head", "<! !>", "Same"),
        ("HEAD noun", "<! [ HEAD verb, A noun, B verb ] !>", "NP/VP!"),
        ("HEAD noun", "<! [ HEAD det ] !>", "NP/?!"),
        ("HEAD noun", "[ LIST #l & < local >, LAST #l ]", "NP"),
        ("HEAD noun", "<! noun !>", "NP"),
        ("HEAD det", "<! [ HEAD noun ] !>", None),
    ],
)
def test_category_is_the_first_label_that_unifies_and_its_gap(tmp_path, local, slash, category):
    (tmp_path / "g.tdl").write_text(GAPS)
    (tmp_path / "labels.tdl").write_text(GAP_LABELS)
    (tmp_path / "config.tdl").write_text('grammar-top := "g". parse-node-labels := "labels".')
    with tfsdb.open(tmp_path / "db", tmp_path / "config.tdl") as db:
        sign = f"word & [ SYNSEM [ LOCAL [ {local} ], NONLOC.SLASH {slash} ] ]"
        assert db[db.add(sign)].category == category


def test_edited_mapping_holds_at_once_and_is_stored_by_the_next_write(config, data, tmp_path):
    def tense(*grammar, **options):
        with tfsdb.open(tmp_path / "db", *grammar, **options) as db:
            return db[1].mrs().variables["e2"]["TENSE"]

    first_record(tmp_path, config, data)
    edit(config.with_name("semi.vpm"), "pres <> pres", "pres <> now")
    assert (tense(config), tense(config, readonly=True), tense()) == ("now", "now", "pres")
    with tfsdb.open(tmp_path / "db", config) as db:
        with pytest.raises(ZeroDivisionError), db.transaction():
            _ = 1 / 0
        assert tense() == "pres"
        db.load()
        assert db.check() == []
    assert tense() == "now"


def test_dump_and_a_database_as_grammar_carry_the_supplement(config, data, tmp_path):
    expected = first_record(tmp_path, config, data)
    with tfsdb.open(tmp_path / "db") as db:
        (tmp_path / "dump.jsonl").write_text("\n".join([*db.dump(), ""]), "utf-8")
        with tfsdb.open(tmp_path / "restored") as one, tfsdb.open(tmp_path / "other", db) as other:
            one.load(tmp_path / "dump.jsonl")
            other.load(data / "treebank")
            for copy in (one[1], other[1]):
                assert (copy.mrs(), copy.category_tree) == (expected.mrs(), expected.category_tree)


def test_database_of_format_1_says_how_to_get_the_supplement(config, tmp_path):
    packed = Path(__file__).parent.parent / "trust" / "version1" / "closed.mdb.xz"
    (folder := tmp_path / "db").mkdir()
    (folder / "data.mdb").write_bytes(lzma.decompress(packed.read_bytes()))
    with tfsdb.open(folder) as db, pytest.raises(tfsdb.InputError, match="--grammar CONFIG"):
        db[3].mrs()
    with tfsdb.open(folder, config) as db, pytest.warns(tfsdb.Notice, match="upgrading"):
        db.load()
    with tfsdb.open(folder, readonly=True) as db:
        assert (db[3].category, db[3].mrs().rels[0].predicate) == ("VP", "_sleep_v_1")
        with pytest.raises(tfsdb.InputError, match="load its source into a new database"):
            _ = db[3].category_tree


def test_record_without_a_grammar_has_an_mrs_only_if_loaded_as_one(data, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.load(data / "treebank", as_="mrs")
        assert [ep.predicate for ep in db[1].mrs().rels] == ["named", "proper_q", "_sleep_v_1"]
        with pytest.raises(tfsdb.InputError, match="needs a sign of a TDL grammar"):
            db[db.add("[ A b ]")].mrs()
