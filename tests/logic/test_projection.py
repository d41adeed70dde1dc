"""The stored form of a parse, and the parts that can be read from it."""

from contextlib import suppress
from random import Random

import pytest

import tfsdb
from tfsdb.grammar.context import ContextReplay
from tfsdb.kernel import codec, graphs
from tfsdb.kernel.builder import Builder


@pytest.fixture(scope="module")
def parses(data, tmp_path_factory):
    """A signature, and the graphs of its parses as a replay leaves them."""
    made, parse = [], ContextReplay.parse

    def noted(*arguments):
        made.append(found := parse(*arguments))
        return found

    path = tmp_path_factory.mktemp("projection") / "db"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ContextReplay, "parse", noted)
        with tfsdb.open(path, data / "grammar" / "config.tdl") as db:
            db.load(data / "treebank", as_="parses")
            return db.signature, [each.graph for each in made]


def reached(signature, graph, kept):
    """What a parse's records reach by some features, as the builder cuts it."""
    builder = Builder(signature.tables)
    builder.mount(graph)
    cut = signature.mask(set(signature.features) - set(kept))
    return builder.share(graphs.entries(signature.tables, graph), cut)[0]


def assert_projections(signature, graph, random):
    tables = signature.tables
    code = codec.encode(tables, graph)
    assert codec.decode(tables, code) == graph
    for share in (0, 0.3, 0.7, 0.9, 1):
        kept = random.sample(signature.features, int(share * len(signature.features)))
        assert codec.project(tables, code, signature.mask(kept)) == reached(signature, graph, kept)


def test_projection_has_just_what_the_records_reach_by_its_features(parses):
    signature, found = parses
    assert len(found) > 5
    for seed, graph in enumerate(found):
        assert_projections(signature, graph, Random(seed))


@pytest.mark.parametrize(
    ("words", "letters"), [(254, 3), (300, 3), (2, 65_535), (2, 65_536), (66_000, 5)]
)
def test_parse_may_have_many_labels_many_nodes_and_long_strings(parses, words, letters):
    signature, builder = parses[0], Builder(parses[0].tables)
    first, rest = (signature.feature_numbers[name] for name in ("FIRST", "REST"))
    cells = [builder.fresh(signature.introducer(first)) for _ in range(words)]
    for number, cell in enumerate(cells):
        word = builder.literal(signature.string, b"%0*d" % (letters, number))
        assert builder.unify(builder.step(cell, first), word)
        assert not number or builder.unify(builder.step(cells[number - 1], rest), cell)
    graph, _ = builder.share([cells[0], cells[-1]], b"")
    assert_projections(signature, graph, Random(0))


def test_damaged_parse_is_refused_or_gives_a_graph_whose_arcs_lead_to_nodes(parses):
    (signature, found), random = parses, Random(0)
    tables, accepted = signature.tables, 0
    code = codec.encode(tables, min(found, key=len))
    for length in range(3, len(code)):
        with pytest.raises(tfsdb.DamageError):
            codec.decode(tables, code[:length])
    for place in range(2, len(code)):
        changed = code[:place] + bytes([code[place] ^ 1 << random.randrange(8)]) + code[place + 1 :]
        with suppress(tfsdb.DamageError):
            graph = codec.decode(tables, changed)
            nodes, accepted = set(graphs.nodes(tables, graph)), accepted + 1
            assert all(to in nodes for node in nodes for _, to in graphs.arcs(tables, graph, node))
    assert 0 < accepted < len(code) - 2
