import gc
import warnings
from unicodedata import normalize

import pytest
from delphin import tdl as peer

from tfsdb import limits
from tfsdb.errors import InputError, LimitError, Notice, Text, strictly
from tfsdb.formats.tdl.config import read_config
from tfsdb.formats.tdl.files import parse_tdl, read_tdl
from tfsdb.formats.tdl.terms import parse_term
from tfsdb.logic.terms import ARC, STRING, TYPE, Affix


def definitions(source, **options):
    return parse_tdl(Text(source), **options).definitions


def write(folder, **files):
    for name, content in files.items():
        (folder / f"{name}.tdl").write_text(content, encoding="utf-8")
    return folder / "top.tdl"


def test_definitions_keep_their_order_and_redefinitions():
    found = definitions("A := b.\nc :< d. a := e. a :+ [ F g ].")
    assert [(each.name, each.offset, each.body, each.addendum) for each in found] == [
        ("a", 0, "b", False),
        ("c", 8, "d", False),
        ("a", 16, "e", False),
        ("a", 24, "[ F g ]", True),
    ]


def test_body_parses_alone_to_the_same_equations():
    (found,) = definitions('a := """x""" b & ; y\n """z""" [ C <! d !> ] """w""" ; v\n.')
    alone = parse_term(Text(found.body))
    assert [each._replace(offset=0) for each in alone.equations] == [
        each._replace(offset=0) for each in found.term.equations
    ]


def test_addendum_may_be_only_a_docstring():
    (found,) = definitions('a :+ """About a.""".')
    assert (found.addendum, found.term.equations, found.body) == (True, [], "*top*")


def test_innermost_environment_gives_the_status():
    source = """a := x.
        :begin :type. b := x.
          :begin :instance :status Lex-Rule. c := x. :end :instance.
          :begin :instance. d := x. :end :instance.
        e := x. :end :type. f := x."""
    statuses = [each.status for each in definitions(source, status="outer")]
    assert statuses == ["outer", "type", "lex-rule", "instance", "type", "outer"]


def test_letter_sets_and_wild_cards_lose_their_backslashes():
    source = r'%(letter-set (!c ab\)";\\)) %(wild-card (?v aé))'
    assert parse_tdl(Text(source)).letter_sets == {"!c": 'ab)";\\', "?v": "aé"}


def test_affix_keeps_only_the_backslashes_that_mark_a_literal():
    (found,) = definitions("a :=\n%suffix (* s) (!a (!a) ; x\n" + r"(!a !a\);) (\* \!\?\\) b.")
    patterns = (("*", "s"), ("!a", "(!a"), ("!a", "!a);"), (r"\*", r"\!\?\\"))
    assert (found.affix, found.body) == (Affix("suffix", patterns), "b")


def test_include_is_read_in_place_beside_the_including_file(tmp_path):
    (tmp_path / "more").mkdir()
    write(tmp_path / "more", one='b := x. :include "../two.tdl".')
    top = write(
        tmp_path,
        top='a := x. :begin :instance. :include "more/one". :end :instance. :include "two".',
        two="c := x.",
    )
    read = read_tdl(top)
    assert [(each.name, each.status) for each in read.definitions] == [
        ("a", "type"),
        ("b", "instance"),
        ("c", "instance"),
        ("c", "type"),
    ]
    assert read.files == [top, tmp_path / "more/one.tdl", tmp_path / "two.tdl"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_byte_order_mark_and_crlf_change_nothing(tmp_path, encoding):
    (tmp_path / "top.tdl").write_bytes("; x\r\né := b.  \r\n\r\nc := d.".encode(encoding))
    assert [each.name for each in read_tdl(tmp_path / "top.tdl").definitions] == ["é", "c"]


def test_encoding_applies_to_included_files(tmp_path):
    (tmp_path / "old.tdl").write_bytes("é := b.".encode("latin-1"))
    top = write(tmp_path, top=':include "old".')
    assert read_tdl(top, encoding="latin-1").definitions[0].name == "é"


@pytest.mark.parametrize(
    ("source", "line", "cause"),
    [
        ("a := b\nc := d.", 2, "final `.`, but found `c` (in the definition of `a` from line 1)"),
        ("a := b\n\n", 1, "but found the end of the text"),
        ("a := [ B c.\nd := e.", 1, "in the `[` at line 1, column 6"),
        ('a := [ B "c ].\nd := [ B "e" ].', 1, "string that opens here"),
        ("\na = b.", 2, "expected `:=` or `:+` after `a`"),
        ("a :+ .", 1, "expected a type"),
        ("a := b | c.", 1, "`search`"),
        ("a := b.\n]", 2, "expected a definition"),
        ("\n#| a := b.", 2, "comment that opens here"),
        ("\n:begin :type.\na := b.", 2, "has no `:end :type.`"),
        ("\n:end :type.", 2, "has no `:begin`"),
        (":begin :type.\n:end :instance.", 2, "expected `:end :type.`"),
        (":begin :types.", 1, "expected `:type` or `:instance`"),
        (":begin :instance :status.", 1, "expected a status"),
        (":import a.", 1, "`:include`"),
        (":include a.", 1, "a file name in quotes"),
        ('\n:include "absent".', 2, "absent.tdl"),
        ('\n\n:include "top".', 3, "cycle: top.tdl > part.tdl > top.tdl"),
        ("%(letter-set (c ab))", 1, "expected `%(letter-set"),
        ("a := %infix (* b) c.", 1, "expected `%prefix` or `%suffix`"),
        ("a := %suffix (* b)\n(c) d.", 2, "two spellings"),
    ],
)
def test_error_names_its_file_line_and_cause(tmp_path, source, line, cause):
    with pytest.raises(InputError) as caught, strictly():
        read_tdl(write(tmp_path, top=':include "part".', part=source))
    assert caught.value.place[:2] == (str(tmp_path / "part.tdl"), line)
    assert cause in caught.value.cause


def test_text_without_a_file_cannot_include():
    with pytest.raises(InputError, match="only a file"):
        definitions(':include "a".')


def test_includes_that_multiply_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 1 << 20)
    files = {f"f{n}": f':include "f{n + 1}". ' * 2 for n in range(40)}
    with pytest.raises(LimitError, match="too many"):
        read_tdl(write(tmp_path, top=':include "f0".', f40="", **files))


def is_open_tail(path, name):
    """PyDelphin reads `. *list*` as `...`, and so keeps no type there."""
    return path[-1:] == ("REST",) and name == "*list*"


def values_by_path(term):
    paths, values = {0: ()}, set()
    for kind, node, value, target, _ in term.equations:
        if kind == ARC:
            paths[target] = (*paths[node], value)
        elif kind in (TYPE, STRING) and not is_open_tail(paths[node], value):
            values.add((paths[node], value if kind == TYPE else '"'))
    return set(paths.values()), values


def peer_values_by_path(conjunction):
    paths, values = set(), set()

    def visit(path, term):
        paths.update(path[:length] for length in range(len(path) + 1))
        if isinstance(term, peer.Conjunction):
            for each in term.terms:
                visit(path, each)
        elif isinstance(term, peer.AVM):
            for features, value in term.features():
                visit((*path, *features.upper().split(".")), value)
        elif isinstance(term, peer.TypeIdentifier) and not is_open_tail(path, str(term)):
            values.add((path, normalize("NFC", str(term).lower())))
        elif isinstance(term, peer.String):
            values.add((path, '"'))

    visit((), conjunction)
    return paths, values


def peer_definitions(path, checked):
    """PyDelphin's definitions in file order. A text that grammars share is parsed once."""
    content = path.read_bytes()
    if content not in checked:
        with warnings.catch_warnings(action="ignore"):
            checked[content] = [
                (entry.identifier.lower(), peer_values_by_path(entry.conjunction))
                for _, entry, _ in peer.iterparse(path)
                if isinstance(entry, peer.TypeDefinition)
            ]
    return checked[content]


@pytest.fixture
def no_collector():
    """Two parses of a lexicon are millions of objects, which the collector keeps rescanning."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("no_collector")
@pytest.mark.parametrize(
    ("grammars", "count"), [("erg", 1), ("erg-2007", 1), ("indra", 1), ("matrix/*", 48)]
)
def test_grammars_have_the_names_paths_and_types_that_pydelphin_reads(corpora, grammars, count):
    configs = sorted(corpora.glob(f"{grammars}/ace/config.tdl"))
    assert len(configs) == count
    checked = {}
    for config in configs:
        read = read_tdl(read_config(config).top)
        by_file = {str(path): [] for path in read.files}
        for each in read.definitions:
            by_file[each.term.text.file].append((each.name, values_by_path(each.term)))
        for path in read.files:
            assert by_file[str(path)] == peer_definitions(path, checked), path


def test_title_above_the_first_definition_is_passed_over_with_a_notice():
    with pytest.warns(Notice, match="title My grammar, version 2"):
        file = parse_tdl(Text("My grammar, version 2\n\nsign := *top*.\n"))
    assert [definition.name for definition in file.definitions] == ["sign"]


def test_name_on_a_line_of_its_own_is_no_title():
    file = parse_tdl(Text("sign\n  := *top*.\n"))
    assert [definition.name for definition in file.definitions] == ["sign"]
