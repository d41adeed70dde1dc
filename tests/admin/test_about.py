"""What a database says of a type, a rule or an entry."""

import pytest

import tfsdb

TYPES = '''
string := *top*.
a := *top* & """Above <b>both</b>.""" [ F *top* ].
b := *top*.
c := a & b
"""Below both."""
.
d := a & b.
e := d.
a :+ [ G *top* ] """Added."""  .
'''


@pytest.fixture(scope="module")
def parses(tmp_path_factory, data):
    with tfsdb.open(tmp_path_factory.mktemp("about") / "db", data / "grammar/config.tdl") as db:
        db.load(data / "treebank", as_="parses")
        yield db


@pytest.fixture
def small(tmp_path):
    (tmp_path / "types.tdl").write_text(TYPES)
    with tfsdb.open(tmp_path / "db", tmp_path / "types.tdl") as db:
        for term in "c", "e", "e", "a & [ F d ]":
            db.add(term)
        yield db


def test_type_has_its_definitions_and_their_docstrings(small):
    about = small.about("A")
    assert [(each.file, each.line) for each in about.definitions] == [
        ("types.tdl", 3),
        ("types.tdl", 10),
    ]
    assert about.docstring == "Above <b>both</b>.\n\nAdded."
    assert "<b>both" not in about._repr_html_()
    assert [each.tdl for each in small.about("c").definitions] == ["c := a & b."]
    assert small.about("c").mentions == ["a", "b"]


def test_kin_pass_over_a_generated_glb_and_count_their_subtypes(small):
    assert small.about("a").subtypes == [("d", 2), ("c", 1)]
    assert small.about("d").supertypes == [("a", 4), ("b", 3)]
    assert small.about("a & b").subtypes == [("d", 2), ("c", 1)]
    assert small.about("a", "F").subtypes == [("d", 1), ("c", 0)]


@pytest.mark.parametrize(
    ("name", "given", "path"),
    [
        ("lexeme", None, ""),
        ("case", None, "SYNSEM.LOCAL.CAT.HEAD.CASE"),
        ("event", None, "ARG0"),
        ("head", *["SYNSEM.LOCAL.CAT.VAL.COMPS.FIRST.LOCAL.CAT.HEAD"] * 2),  # below the index
    ],
)
def test_counts_are_those_of_reading_every_record(parses, name, given, path):
    about = parses.about(name, given)
    values = [record.structure.get(path) for record in parses]
    assert about.path == path and len(parses.search(about.pattern)) == about.records > 0
    for other, count in (name, about.records), *about.supertypes, *about.subtypes:
        general = parses.structure(other)
        assert count == sum(value is not None and general.subsumes(value) for value in values)


def test_lexical_type_lists_its_entries(parses):
    assert parses.about("proper-noun").labels == [
        ("kim_pn", 5),
        ("sandy_pn", 2),
        ("new_york_pn", 1),
    ]


def test_rule_and_entry_are_counted_by_label(parses):
    rule, entry = parses.about("subject-head"), parses.about("park_n")
    assert (rule.kind, rule.records, rule.docstring) == ("rule", 12, "Kim + sleeps")
    assert (entry.kind, entry.records, entry.supertypes) == (
        "lexical entry",
        1,
        [("common-noun", 15)],
    )


def test_unknown_name_is_an_error_with_the_nearest(parses):
    with pytest.raises(tfsdb.MissingError, match="did you mean subject-head"):
        parses.about("subj-head")


def test_type_of_a_treebank_has_its_subtypes_and_no_definition(tmp_path, data):
    text = (data / "words.conllu").read_text("utf-8")
    with tfsdb.open(tmp_path / "db") as db:
        db.load(data / "words.conllu")
        about = db.about("nsubj")
    assert (about.path, about.records, about.definitions) == ("DEPREL", text.count("\tnsubj"), [])
    assert about.subtypes == [("nsubj:pass", text.count("\tnsubj:pass"))]
