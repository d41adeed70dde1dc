"""The syntax is that of langsci-avm, whose \\avm replaces ( ) [ ] < > & and ! at any depth."""

import re
import string

import pytest
from click.testing import CliRunner

import tfsdb
from tfsdb.cli import main
from tfsdb.render.latex import escape, latex_lines


@pytest.fixture
def db(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        yield db


def latex(db, text):
    return " ".join(line.strip() for line in latex_lines(db.structure(text)))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("x", r"\type{x}"),
        ("t & [ A x, B y ]", r"[\type*{t} a & \type{x} \\ b & \type{y} ]"),
        ("[ A #1 & x, B #1 ]", r"[ a & \tag{1} \type{x} \\ b & \tag{1} ]"),
        ("< >", "< >"),
        ("< x, ... >", r"< \type{x}, \ldots{} >"),
        ("< x . y >", r"< \type{x} > \+ \type{y}"),
        ('< "Kim" >', r"< \type{``{}Kim{}''} >"),
    ],
)
def test_structure_is_written_in_the_syntax_of_the_package(db, term, expected):
    assert latex(db, term) == f"\\avm{{ {expected} }}"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("50% of $5 & #1_a", r"50\% of \$5 \& \#1\_a"),
        ("<script>", r"\textless{}script\textgreater{}"),
        ("[(!)]", r"\symbol{91}\symbol{40}\symbol{33}\symbol{41}\symbol{93}"),
        (r"\input{x}", r"\textbackslash{}input\textbraceleft{}x\textbraceright{}"),
        ("--- ''' ,,,", "-{}-{}- '{}'{}' ,{},{},"),
    ],
)
def test_special_characters_and_ligatures_stay_text(text, expected):
    assert escape(text) == expected


def test_no_name_or_string_adds_to_the_syntax(db):
    name = "".join(f"\\{character}" for character in string.punctuation if character not in ":,")
    written = latex(db, f't{name} & [ F{name} "{name}", G u{name} ]')
    bare = re.sub(r"\\[a-z]+\*?|\\.", "", written)
    assert re.findall(r"[][()<>&!%$#_^~*]", bare) == ["[", "&", "&", "]"]
    assert bare.count("{") == bare.count("}")
    assert not re.search(r"\\[][{}+-]", written.replace("\\\\", ""))


def test_show_names_the_other_words_of_the_sentence(db, data):
    db.load(data / "words.conllu")
    printed = CliRunner().invoke(main, ["show", str(db.path), "6", "--format", "latex"]).stdout
    assert r"head & \type{record 2: root “gave”}" in printed and r"\tag" not in printed
