"""The smallest input for each fault that tools/fuzz has found."""

import subprocess
import sys

import pytest

import tfsdb

# The targets keep databases open in the current folder, so they get a process of their own.
FIRST_SEEDS = """
import sys
sys.path.insert(0, sys.argv[1])
from fuzzing import columns, decoders, parsers
targets = parsers.TARGETS | columns.SCANNERS | decoders.TARGETS | columns.DECODERS
for name, target in targets.items():
    seed = next(iter(target.seeds()))
    target.run(seed.encode() if isinstance(seed, str) else seed)
    print(name)
"""


def test_every_target_of_the_fuzzer_takes_its_first_seed(data, tmp_path):
    command = [sys.executable, "-c", FIRST_SEEDS, data.parent / "tools"]
    child = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert child.returncode == 0, child.stderr
    assert {"conllu", "penn-scanner", "core", "chunk-part"} <= set(child.stdout.split())


@pytest.mark.parametrize("text", ["S -> [a]", "[a] -> 'x'", "% start [a]\nS -> 'x'"])
def test_list_in_the_place_of_a_category_is_refused(text, tmp_path):
    (grammar := tmp_path / "grammar.fcfg").write_text(text, encoding="utf-8")
    with pytest.raises(tfsdb.InputError, match="is a list"):
        tfsdb.open(tmp_path / "db", grammar)
