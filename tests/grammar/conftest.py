"""A small grammar and a profile of it, for tests to add to."""

import pytest

TYPES = """list := *top*. null := list. cons := list & [ FIRST *top*, REST list ].
diff-list := *top* & [ LIST list, LAST list ].
string := *top*. bool := *top*. + := bool. - := bool.
cat := *top*. n := cat. v := cat. s := cat.
sign := *top* & [ STEM list, CAT cat, ARGS list ].
"""
ENTRIES = """kim := sign & [ STEM < "kim" >, CAT n ].
walks := sign & [ STEM < "walks" >, CAT v ].
"""
REST = """:begin :instance :status rule.
subj := sign & [ CAT s, ARGS < [ CAT n ], [ CAT v ] > ].
:end :instance.
:begin :instance. root := sign & [ CAT s ]. fragment := sign & [ CAT n ]. :end :instance.
"""
RELATIONS = """item:
  i-id :integer
  i-input :string
  i-wf :integer
parse:
  parse-id :integer
  i-id :integer
result:
  parse-id :integer
  result-id :integer
  derivation :string
tree:
  parse-id :integer
  t-version :integer
  t-active :integer
preference:
  parse-id :integer
  t-version :integer
  result-id :integer
"""
TREE = '(root (1 subj 0 0 2 (2 kim 0 0 1 ("kim")) (3 walks 0 1 2 ("walks"))))'


@pytest.fixture
def config(tmp_path):
    """Writes the small grammar with some additions, and gives its config."""

    def write(types="", entries="", end="", settings="", **files):
        files["top"] = (
            f":begin :type.\n{TYPES}{types}\n:end :type.\n"
            f":begin :instance :status lex-entry.\n{ENTRIES}{entries}\n:end :instance.\n{REST}{end}"
        )
        files["config"] = f'grammar-top := "top.tdl".\nparsing-roots := root.\n{settings}'
        for name, content in files.items():
            (tmp_path / f"{name}.tdl").write_text(content)
        return tmp_path / "config.tdl"

    return write


@pytest.fixture
def profile(tmp_path):
    def write(name="p", **tables):
        folder = tmp_path / name
        folder.mkdir(parents=True)
        usual = {"item": "1@kim walks@1\n", "parse": "1@1\n", "result": f"1@0@{TREE}\n"}
        for table, content in {"relations": RELATIONS, **usual, **tables}.items():
            (folder / table).write_bytes(content.encode())
        return folder

    return write
