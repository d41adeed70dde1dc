import os
import shutil
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from tfsdb.cli import main

COMMAND = [sys.executable, "-m", "tfsdb"]


@pytest.fixture(scope="session")
def run():
    """Run a command in this process, and check its exit status."""

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def start():
    """Start a command as a process with buffered output, by default on pipes."""

    def start(*arguments, env=None, **streams):
        unset = ("PYTHONUNBUFFERED", "NO_COLOR", "COLUMNS", "TFSDB_TRACEBACK")
        inherited = {name: value for name, value in os.environ.items() if name not in unset}
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        if os.name == "posix":  # a shell's background job ignores Ctrl-C, and passes that on
            pipes["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        return subprocess.Popen(
            [*COMMAND, *map(str, arguments)], env=inherited | (env or {}), **pipes | streams
        )

    return start


@pytest.fixture(scope="session")
def finish(start):
    """Run a command as a process, and give its status, stdout and stderr."""

    def finish(*arguments, input=b"", **options):
        process = start(*arguments, **options)
        out, err = process.communicate(input, timeout=60)
        return process.returncode, out, err

    return finish


@pytest.fixture(scope="session")
def grammar(data):
    return data / "grammar" / "config.tdl"


@pytest.fixture(scope="session")
def signs(run, data, grammar, tmp_path_factory):
    """The sample treebank as a database, which no test may change."""
    path = tmp_path_factory.mktemp("cli") / "signs.db"
    run("load", path, "--grammar", grammar, data / "treebank")
    return path


@pytest.fixture
def own_signs(signs, tmp_path):
    return shutil.copytree(signs, tmp_path / "own.db")


@pytest.fixture(scope="session")
def entities(data):
    """The entity of each node of the sample derivations, which is each record's, in id order."""
    import re

    return re.findall(r"\(\d+ (\S+) 0 \d+ \d+ ", (data / "treebank" / "result").read_text())
