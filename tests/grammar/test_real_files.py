"""Grammars as people have them. What ACE does was read in its source."""

import pytest

import tfsdb
from tfsdb.grammar.tdl_grammar import GrammarFiles


def readings(db, sentence="kim walks"):
    if not len(db):
        db.load(as_="lexicon")
    return db.parse(sentence).count


LIBERTIES = {
    "trailing comma": ({"types": "t := sign & [ CAT n, ; STEM < >\n ]."}, "comma"),
    "old docstring": ({"types": 't := sign &\n"A word.\n<ex>kim\n"\n [ CAT n ].'}, "docstring"),
    "feature introduced twice": (
        {"types": "g := *top*. a := g & [ MAL - ]. b := g & [ MAL bool ]."},
        "MAL is introduced twice: by b, and by a",
    ),
    "missing include": ({"end": ':include "absent".'}, "absent.tdl"),
    "unclosed begin": ({"end": ":begin :type. t := cat."}, "has no `:end :type.`"),
    "end without begin": ({"end": ":end :type."}, "has no `:begin`"),
    "wrong end": ({"end": ":begin :type. :end :instance."}, "expected `:end :type.`"),
    "stray dot": ({"types": "t := cat.\n.\n"}, "found `.`"),
    "stray words": ({"types": "to be done.\n"}, "after `to`"),
    "unfinished last definition": ({"end": "t := cat &"}, "end of the text"),
    "nested comments": ({"types": "#| a #| b |# n := v. |#"}, "comment inside"),
    "unclosed comment": ({"end": "#| n := v."}, "no closing"),
    "name with marks": ({"entries": 'at&t (1)! := sign & [ STEM < "x" >, ].'}, "name|comma"),
    "command of another tool": ({"end": ':leval "(a b)".\n'}, "no statement"),
    "remark after a percent sign": ({"types": "% to do\nt := cat."}, "no statement"),
    "other environment": ({"end": ":begin :domain :en.\n:end :domain :en."}, "no meaning"),
    "unfinished last setting": ({"settings": "maxent-model := ../a.mem.s"}, "no final"),
}


@pytest.mark.parametrize("name", LIBERTIES)
def test_what_ace_accepts_loads_with_a_notice_unless_strict(config, tmp_path, name):
    additions, cause = LIBERTIES[name]
    with pytest.raises(tfsdb.InputError, match=cause):
        tfsdb.open(tmp_path / "db", config(**additions), strict=True)
    with pytest.warns(tfsdb.Notice, match=cause):
        db = tfsdb.open(tmp_path / "db", config(**additions))
    with db:
        assert readings(db) == 1


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("sign & [ , CAT n,, STEM < >, ]", "sign & [ CAT n, STEM < > ]"),
        ('sign & [ STEM < "a", > ]', 'sign & [ STEM < "a", *top*, ... > ]'),
        ("sign & [ STEM < <! n, !>, <! v, ... !> > ]", "sign & [ STEM < <! n !>, <! v !> > ]"),
        ('sign & "doc" [ CAT n ]', "sign & [ CAT n ]"),
        ('sign & "doc" & [ STEM < "a" > ]', 'sign & [ STEM < "a" > ]'),
        ('"doc" & sign & "more; \\"doc\\""', "sign"),
    ],
)
def test_repaired_entry_means_what_ace_takes_it_for(config, written, meant):
    exact = GrammarFiles(config(entries=f"x := {meant}."))
    with pytest.warns(tfsdb.Notice, match="top.tdl:12: "):
        repaired = GrammarFiles(config(entries=f"x := {written}."))
    assert repaired.fingerprint == exact.fingerprint
    assert repaired.compile().graph("entries", "x") == exact.compile().graph("entries", "x")


def test_name_of_an_entry_is_all_before_its_operator(config):
    with pytest.warns(tfsdb.Notice, match="needs backslashes"):
        grammar = GrammarFiles(config(entries="(_1 := sign.\nMr.X! := sign.")).compile()
    assert list(grammar.instances["entries"]) == ["kim", "walks", "(_1", "mr.x!"]


def test_addendum_extends_a_setting(config):
    assert GrammarFiles(config(settings="parsing-roots :+ a.")).settings["parsing-roots"] == [
        "root",
        "a",
    ]


def test_repeated_repairs_give_one_notice(config):
    with pytest.warns(tfsdb.Notice, match="3 places in all") as notices:
        GrammarFiles(config(types="".join(f"t{n} := sign & [ CAT n, ].\n" for n in range(3))))
    assert len(notices) == 1


def test_feature_introduced_twice_changes_no_meet_and_no_other_type(config, tmp_path):
    types = "g := *top*. a := g & [ MAL - ]. b := g & [ MAL bool ]. c := g."
    with pytest.warns(tfsdb.Notice):
        db = tfsdb.open(tmp_path / "db", config(types=types))
    with db:
        a, b, _, _ = (db.add(text) for text in ("a", "b & [ MAL + ]", "c", "g"))
        assert list(db.query("[ MAL *top* ]", "specific").ids) == [a, b]
        assert list(db.query("[ MAL + ]", "specific").ids) == [b]
        assert list(db.query("a", "specific").ids) == [a]
        with pytest.raises(tfsdb.ClashError):
            db.add("a & b")


def test_included_settings_are_obeyed(config, profile, tmp_path):
    grammar = config(
        settings=':begin :config.\n:include "common".\n:end :config.',
        common="deleted-daughters := ARGS.",
    )
    with tfsdb.open(tmp_path / "db", grammar) as db:
        db.load(profile())
        assert db[1].structure.get("CAT") is not None
        assert db[1].structure.get("ARGS") is None


@pytest.mark.parametrize(
    ("more", "entry"),
    [
        ("extra := cat.", "[ CAT extra ]"),
        ("nv := n & v.", "[ CAT n & v ]"),
        ("n :+ v.", "[ CAT n & v ]"),
        ("big := sign & [ SIZE bool ].", "[ SIZE + ]"),
    ],
)
def test_types_in_a_config_are_the_grammars(config, tmp_path, more, entry):
    settings = ':begin :type.\n:include "more".\n:end :type.'
    grammar = config(
        entries=f'x := sign & [ STEM < "x" > ] & {entry}.', settings=settings, more=more
    )
    with tfsdb.open(tmp_path / "db", grammar) as db:
        assert db.load(as_="lexicon").added == 3


def test_types_in_a_config_that_nothing_uses_leave_the_grammar_the_same(config):
    plain = GrammarFiles(config()).fingerprint
    settings = ":begin :type. mtr := *top* & [ INPUT sign ]. :end :type."
    assert GrammarFiles(config(settings=settings)).fingerprint == plain


def test_top_may_have_another_name(config, tmp_path):
    grammar = config(types="t := any & [ F any ].", settings="top-type := any.")
    top = tmp_path / "top.tdl"
    top.write_text(top.read_text().replace("*top*", "any").replace("string := any.", ""))
    with tfsdb.open(tmp_path / "db", grammar) as db:
        assert readings(db) == 1


def test_path_that_the_grammar_lacks_is_named(config):
    with pytest.warns(tfsdb.Notice, match="lexicon-tokens-path is not obeyed.* TOKENS"):
        GrammarFiles(config(settings="lexicon-tokens-path := TOKENS +LIST.")).compile()


def test_all_bad_entries_are_listed_and_can_be_skipped(config, tmp_path):
    grammar = config(entries="bad1 := sign & [ CAT n & v ].\nbad2 := sign & [ CAT nosuch ].")
    with pytest.raises(tfsdb.ClashError, match=r"(?s)bad1.*bad2.*nosuch.*--skip-bad-entries"):
        tfsdb.open(tmp_path / "db", grammar)
    with pytest.warns(tfsdb.Notice, match="left out") as notices:
        db = tfsdb.open(tmp_path / "db", grammar, skip_bad_entries=True)
    with db:
        assert (len(notices), readings(db), len(db)) == (2, 1, 2)


def test_bad_rule_is_never_skipped(config, tmp_path):
    grammar = config(end=":begin :instance :status rule. r := n & v. :end :instance.")
    with pytest.raises(tfsdb.ClashError):
        tfsdb.open(tmp_path / "db", grammar, skip_bad_entries=True)


def test_other_roots_are_taken_over(config, tmp_path):
    with tfsdb.open(tmp_path / "db", config()) as db:
        assert readings(db, "kim") == 0
    grammar = config(settings="parsing-roots := root fragment.")
    with pytest.warns(tfsdb.Notice, match="took over .*: parsing-roots"):
        db = tfsdb.open(tmp_path / "db", grammar)
    with db:
        assert readings(db, "kim") == 1
        db.load()
    with tfsdb.open(tmp_path / "db", readonly=True) as db:
        assert (readings(db, "kim"), db.check()) == (1, [])


def test_edited_tokenizer_is_taken_over(config, tmp_path):
    grammar = config(settings='preprocessor := "a.rpp".')
    for separator, count in ((" ", 0), ("-", 1)):
        (tmp_path / "a.rpp").write_text(f":[{separator}]\n")
        with tfsdb.open(tmp_path / "db", grammar) as db:
            assert readings(db, "kim-walks") == count


@pytest.mark.filterwarnings("ignore:took over")
def test_settings_that_are_only_spelled_otherwise_are_taken_over(config, tmp_path):
    for settings in ("ARGS CAT. cons-type := cons", "cat ARGS NOSUCH", "CAT ARGS"):
        with tfsdb.open(
            tmp_path / "db", config(settings=f"deleted-daughters := {settings}.")
        ) as db:
            db.add("sign")


@pytest.mark.parametrize(
    "setting", ["deleted-daughters := ARGS", "lexicon-tokens-path := ARGS", "orth-path := ARGS"]
)
def test_settings_that_would_change_records_are_refused_by_name(config, tmp_path, setting):
    with tfsdb.open(tmp_path / "db", config()) as db:
        db.load(as_="lexicon")
    cause = f"{setting.split()[0]} is `ARGS`, but was not set"
    with pytest.raises(tfsdb.DatabaseError, match=cause):
        tfsdb.open(tmp_path / "db", config(settings=setting + "."))


def test_database_without_records_takes_over_any_setting(config, profile, tmp_path):
    tfsdb.open(tmp_path / "db", config()).close()
    with pytest.warns(tfsdb.Notice, match="deleted-daughters"):
        tfsdb.open(tmp_path / "db", config(settings="deleted-daughters := ARGS.")).close()
    with tfsdb.open(tmp_path / "db") as db:
        db.load(profile())
        assert (db[1].structure.get("ARGS"), db.check()) == (None, [])


@pytest.mark.parametrize(
    "setting",
    [
        'idiom-rules := "idioms.mtr"',
        "english-pos-tagger := enabled",
        "token-mapping := enabled",
        "transfer := yes",
        "deleted-daugthers := ARGS",
        "lexicon-tokens-last-path := ARGS",
    ],
)
def test_setting_that_is_not_obeyed_is_named(config, tmp_path, setting):
    with (
        pytest.warns(tfsdb.Notice, match=f"setting {setting.split()[0]} is not obeyed"),
        tfsdb.open(tmp_path / "db", config(settings=setting + ".")) as db,
    ):
        assert readings(db) == 1


@pytest.mark.filterwarnings("ignore:took over")
def test_approximation_starts_anew_with_other_roots(config, tmp_path):
    with tfsdb.open(tmp_path / "db", config(settings="deleted-daughters := ARGS.")) as db:
        db.load(as_="lexicon")
        db.approximate(tmp_path / "a.cfg")
    grammar = config(settings="deleted-daughters := ARGS. parsing-roots := fragment.")
    with tfsdb.open(tmp_path / "db", grammar) as db, pytest.warns(tfsdb.Notice, match="anew"):
        db.approximate(tmp_path / "a.cfg")
