import pytest

from tfsdb.errors import InputError, Notice, strictly
from tfsdb.formats.tdl.config import Config, read_config


@pytest.fixture
def config(tmp_path):
    (tmp_path / "top.tdl").write_text("a := *top*.")
    (tmp_path / "ace").mkdir()

    def read(content):
        (tmp_path / "ace/config.tdl").write_text(content)
        return read_config(tmp_path / "ace/config.tdl")

    return read


@pytest.mark.parametrize("name", ['"../top.tdl"', "../top.tdl", "../top"])
def test_top_file_is_found_from_the_folder_of_the_config(config, tmp_path, name):
    read = config(f"grammar-top := {name}.")
    assert (read.top, read.folder) == (tmp_path / "top.tdl", tmp_path / "ace")


def test_values_are_quoted_or_bare_and_span_lines(config):
    read = config(
        """Grammar-Top:=../top.tdl.; a comment
        paths := ../a.rpp "b c; d." ; another
            +E *f*
        .
        #| hidden := yes. |#
        none := .
        empty := "".
        twice := 1. twice := 2.5."""
    )
    assert read.settings == {
        "grammar-top": ("../top.tdl",),
        "paths": ("../a.rpp", "b c; d.", "+E", "*f*"),
        "none": (),
        "empty": ("",),
        "twice": ("2.5",),
    }


def test_tdl_inside_a_config_gives_definitions_and_no_settings(config):
    read = config(
        """:begin :type. a := b & [ C.D ":end" ]. :begin :instance. e := f. :end :instance.
        g := h. :end :type.
        grammar-top := "../top.tdl"."""
    )
    assert list(read.settings) == ["grammar-top"]
    found = [(each.name, each.status) for each in read.tdl.definitions]
    assert found == [("a", "type"), ("e", "instance"), ("g", "type")]


def test_included_settings_name_files_from_their_own_folder(config, tmp_path):
    (tmp_path / "common.tdl").write_text('grammar-top := "top.tdl". a := 1. b := 1.')
    read = config('a := 0. :include "../common". b := 2.')
    assert read.top == tmp_path / "top.tdl"
    assert (read.settings["a"], read.settings["b"]) == (("1",), ("2",))


@pytest.mark.parametrize(
    ("source", "notice", "keys"),
    [
        ("a := ../b.mem.s", "`a` has no final `.`; as in ACE, it is left out", []),
        ("a := b\nc := d.", "part of its value", ["a"]),
        ("invent-ltop: yes.\na := b.", "passed over", ["a"]),
        (':begin :type. :include "bad". :end :type. a := b.', "rest of this file", ["a"]),
    ],
)
def test_fault_that_ace_survives_gets_a_notice(config, tmp_path, source, notice, keys):
    (tmp_path / "ace/bad.tdl").write_text("x := [ .")
    with pytest.warns(Notice, match=notice):
        read = config(f"grammar-top := ../top.tdl.\n{source}")
    assert list(read.settings) == ["grammar-top", *keys]


def test_file_that_only_mentions_grammar_top_is_a_top_file(config, tmp_path):
    read = config('; grammar-top := a.\nb := c """\ngrammar-top := d.\n""".')
    assert read == Config(tmp_path / "ace/config.tdl", tmp_path / "ace", {})


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ('grammar-top := "absent.tdl".', "absent.tdl"),
        ("grammar-top := a b.", "must name one file"),
        ("roots := a\nnext := b.", "`roots` has no final `.`"),
        ("roots := a", "`roots` has no final `.`"),
        ('version := "a.\nnext := "b".', "string that opens here"),
        ("roots a.", "expected `:=` or `:+` after `roots`"),
        ("[", "expected a definition"),
        (":begin :type.\na := b.", "has no `:end :type.`"),
    ],
)
def test_error_names_its_file_line_and_cause(config, tmp_path, source, cause):
    with pytest.raises(InputError) as caught, strictly():
        config(f"grammar-top := ../top.tdl.\n{source}")
    assert caught.value.place[:2] == (str(tmp_path / "ace/config.tdl"), 2)
    assert cause in caught.value.cause


def test_erg_config_names_its_top_file_and_token_path(corpora):
    read = read_config(corpora / "erg/ace/config.tdl")
    assert read.top.samefile(corpora / "erg/english.tdl")
    assert read.settings["lexicon-tokens-path"] == ("TOKENS", "+LIST")
