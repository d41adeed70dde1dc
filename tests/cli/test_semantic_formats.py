from delphin.codecs import simplemrs

import tfsdb


def test_query_prints_an_mrs_a_line_and_passes_over_what_has_none(run, own_signs):
    with tfsdb.open(own_signs) as db:
        id_ = db.add("verb")
    result = run("query", own_signs, "*top*", "--format", "mrs")
    assert len(simplemrs.loads(result.stdout)) == result.stdout.count("\n") == id_ - 1
    assert f"record {id_}: the structure has no semantics" in result.stderr
    assert "no semantics" in run("show", own_signs, id_, "--format", "mrs", status=1).stderr


def test_parse_prints_categories_and_mrs(run, grammar, tmp_path):
    run("load", tmp_path / "db", "--grammar", grammar, "--as", "lexicon")
    (tmp_path / "in.txt").write_text("Dogs bark\n")
    parse = ("parse", tmp_path / "db", tmp_path / "in.txt", "--format")
    assert run(*parse, "categories").stdout == "(S (NP (N (N Dogs))) (VP (V bark)))\n"
    (mrs,) = simplemrs.loads(run(*parse, "mrs").stdout)
    assert [ep.predicate for ep in mrs.rels] == ["udef_q", "_dog_n_1", "_bark_v_1"]
