import pytest

MATRIX_GRAMMARS = 48


@pytest.mark.parametrize("line", range(MATRIX_GRAMMARS))
def test_matrix_grammar_gives_the_signs_of_the_key(compiled, corpora, key_rows, line):
    row = key_rows("matrix.tsv")[line]
    grammar = corpora / "matrix" / row["grammar"]
    with compiled(grammar) as db:
        report = db.load(grammar / "tsdb" / "gold", strict=True)
        expected = int(row["readings"]), int(row["signs"])
        assert (report.sentences, report.added) == expected, grammar.name
        assert len(db.query("*top*", "specific")) == int(row["signs"]), grammar.name


def test_key_names_every_matrix_grammar(corpora, key_rows):
    names = [row["grammar"] for row in key_rows("matrix.tsv")]
    folders = [path.name for path in (corpora / "matrix").iterdir() if path.is_dir()]
    assert sorted(names) == sorted(folders)
    assert len(names) == MATRIX_GRAMMARS


def test_cendana_replays_to_14611_signs(compiled, corpora):
    with compiled(corpora / "indra") as db:
        report = db.load(corpora / "indra/tsdb/gold/Cendana")
        assert (report.sentences, report.added, len(db)) == (539, 14_611, 14_611)
        assert report.reasons == {"unknown entity": 11, "clash": 2}


def test_lexicon_of_the_2007_erg_has_29103_entries(compiled, corpora):
    with compiled(corpora / "erg-2007") as db:
        report = db.load(as_="lexicon")
        assert (report.added, report.skipped, len(db)) == (29_103, 0, 29_103)
        for id_ in range(1, len(db), 1000):
            assert id_ in db.query(db[id_].structure, "equal").ids
