import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def data():
    """The samples that ship with the project."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside corpora and answer keys; tests that need it skip without it."""
    folder = Path(os.environ.get("TFSDB_SHARED", ROOT.parent / "shared"))
    if not (folder / "corpora").is_dir():
        reason = "the outside corpora are absent (see docs/development.md)"
        if os.environ.get("TFSDB_REQUIRE_SHARED"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def corpora(shared):
    return shared / "corpora"
