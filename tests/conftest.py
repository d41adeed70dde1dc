import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent.parent

# Property tests are seeded and quick. TFSDB_EXAMPLES=20 runs 20 times as many, with random seeds.
_FACTOR = os.environ.get("TFSDB_EXAMPLES")
settings.register_profile(
    "tfsdb",
    max_examples=max(round(100 * float(_FACTOR or 1)), 1),
    derandomize=not _FACTOR,
    database=None,
    deadline=None,
    print_blob=True,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("tfsdb")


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


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A Dask scheduler with two workers."""
    from clusters import running

    with running(tmp_path_factory.mktemp("cluster"), workers=2) as processes:
        yield processes
