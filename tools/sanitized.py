"""A pytest plugin for tools/sanitize, which skips the tests that cannot work under it."""

import resource

import pytest


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    for item in items:
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.skip(reason="the browser does not start under ASan"))
