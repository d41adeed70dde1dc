"""The smallest input for each fault that tools/fuzz has found."""

import pytest

import tfsdb


@pytest.mark.parametrize("text", ["S -> [a]", "[a] -> 'x'", "% start [a]\nS -> 'x'"])
def test_list_in_the_place_of_a_category_is_refused(text, tmp_path):
    (grammar := tmp_path / "grammar.fcfg").write_text(text, encoding="utf-8")
    with pytest.raises(tfsdb.InputError, match="is a list"):
        tfsdb.open(tmp_path / "db", grammar)
