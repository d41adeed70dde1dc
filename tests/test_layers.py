import ast
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import tfsdb

PACKAGE = Path(tfsdb.__file__).parent
LAYERS = [
    {"__main__", "cli", "web"},
    {"__init__"},
    {"shards"},
    {"database"},
    {"approximation"},
    {"admin"},
    {"write"},
    {"export"},
    {"parsing"},
    {"search"},
    {"query"},
    {"index"},
    {"store"},
    {"importers"},
    {"grammar"},
    {"formats"},
    {"render"},
    {"logic"},
    {"kernel"},
    {"arguments", "collector", "deadline", "processes", "threads"},
    {"errors", "limits"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
SOURCES = sorted(
    file for file in PACKAGE.rglob("*") if file.suffix in (".py", ".pyi", ".pyx", ".pxd")
)
DEFINITION = re.compile(r"^(?:cdef |cpdef |ctypedef )?(?:class|struct|enum) ([A-Z]\w*)", re.M)
TOOLS = Path(__file__).parent.parent / "tools"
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


def test_only_the_disk_imports_lmdb():
    importers = {f.parent for f in SOURCES for name in imports(f) if name[0] == "lmdb"}
    assert importers == {PACKAGE / "store" / "disk"}


@pytest.mark.parametrize("root", [PACKAGE, TOOLS / "benchmarks", TOOLS / "fuzzing"], ids=str)
def test_modules_import_each_other_in_no_cycle(root):
    files = [file for file in root.rglob("*") if file.suffix in (".py", ".pyx")]
    modules = {file.relative_to(root.parent).with_suffix("").parts: file for file in files}
    graph = {
        module: {tuple(name[:end]) for name in imports(file) for end in (-1, None)} & modules.keys()
        for module, file in modules.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules) > 0


def test_no_folder_has_more_than_twenty_modules():
    modules = {file.with_suffix("") for file in SOURCES if file.stem != "__init__"}
    assert max(Counter(module.parent for module in modules).values()) <= 20


def test_no_two_modules_define_a_class_of_one_name():
    definitions = {
        (name, file.with_suffix(""))
        for file in SOURCES
        for name in DEFINITION.findall(file.read_text(encoding="utf-8"))
    }
    assert [name for name, n in Counter(name for name, _ in definitions).items() if n > 1] == []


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
