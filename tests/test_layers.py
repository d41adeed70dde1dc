import ast
import re
import subprocess
import sys
from pathlib import Path

import tfsdb

PACKAGE = Path(tfsdb.__file__).parent
LAYERS = [
    {"__main__", "cli", "web"},
    {"__init__"},
    {"database", "connection", "suggesting", "dumping", "loading", "describing", "exports"},
    {"search"},
    {"parsing"},
    {"index"},
    {"store"},
    {"formats"},
    {"logic"},
    {"arguments", "deadline"},
    {"errors", "limits"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
SOURCES = sorted(
    file for file in PACKAGE.rglob("*") if file.suffix in (".py", ".pyi", ".pyx", ".pxd")
)
CYTHON_IMPORT = re.compile(r"^[ \t]*(?:from (\S+) )?c?import ([\w.]+)", re.MULTILINE)


def part_of(file):
    return Path(file.relative_to(PACKAGE).parts[0]).stem


def imports(file):
    """The full dotted name of all that a file imports, also within functions."""
    text = file.read_text(encoding="utf-8")
    if file.suffix in (".pyx", ".pxd"):
        statements = [
            ast.parse(f"from {a} import {b}" if a else f"import {b}")
            for a, b in CYTHON_IMPORT.findall(text)
        ]
    else:
        statements = [ast.parse(text)]
    for node in (node for tree in statements for node in ast.walk(tree)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = file.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def test_every_module_has_a_layer():
    assert {part_of(file) for file in SOURCES} <= DEPTH.keys()


def test_imports_never_point_up_the_layers():
    upward = [
        f"{file.relative_to(PACKAGE)} imports {'.'.join(name)}"
        for file in SOURCES
        for name in imports(file)
        if name[0] == "tfsdb"
        and DEPTH.get("".join(name[1:2]), DEPTH["__init__"]) < DEPTH.get(part_of(file), 0)
    ]
    assert upward == []


def test_only_the_store_imports_lmdb():
    assert {part_of(f) for f in SOURCES for name in imports(f) if name[0] == "lmdb"} == {"store"}


def test_query_imports_no_heavy_package(data, tmp_path):
    with tfsdb.open(tmp_path / "db", data / "grammar" / "config.tdl") as db:
        db.load(data / "treebank")
    program = """
import sys, tfsdb
with tfsdb.open(sys.argv[1], readonly=True) as db:
    read = [(r.meta, str(r.structure)) for r in db.query("[ SYNSEM.LOCAL.CAT.HEAD verb ]")]
assert read
print(*sys.modules)
"""
    command = [sys.executable, "-c", program, tmp_path / "db"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "lmdb" in modules
    assert {"delphin", "rich", "numpy"}.isdisjoint(name.partition(".")[0] for name in modules)
