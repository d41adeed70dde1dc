"""Parses of random grammars, against the reference unifier."""

import warnings
from itertools import groupby
from random import Random
from typing import NamedTuple

import pytest
import random_parses as parses
from random_parses import SIGNATURE
from reference import Is, Same

import tfsdb

MODES = ("unifiable", "specific", "general", "equal")


class Case(NamedTuple):
    db: tfsdb.Database
    random: Random
    trees: list
    expected: list
    """For each tree, its nodes as the reference builds them."""

    def sentences(self):
        groups = groupby(self.db, lambda record: record.sentence.first)
        return zip((list(records) for _, records in groups), self.expected, strict=True)


def load(folder, seed):
    random = Random(seed)
    instances = parses.random_instances(random)
    trees = [parses.random_tree(random) for _ in range(40)]
    db = tfsdb.open(folder / "db", parses.write_grammar(folder, instances))
    db.load(parses.write_profile(folder / "profile", trees), as_="parses")
    graphs = {name: parses.expanded(facts) for name, facts in instances.items()}
    return Case(db, random, trees, [parses.replay(graphs, tree) for tree in trees])


@pytest.fixture(params=range(8))
def case(request, tmp_path):
    found = load(tmp_path, request.param)
    with found.db, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the answers include|no record has", tfsdb.Notice)
        yield found


def random_queries(case, count):
    """Shallow and deep ones, and whole records."""
    random = case.random
    cells = [("CONT", "RELS", "LIST", *["REST"] * n, "FIRST") for n in range(4)]
    starts = [(), (), ("KEPT",), ("KEPT", "KEPT")]

    def path():
        ends = [*parses.VALUE_PATHS, ("CONT", "KEY", "ARG"), *((*cell, "ARG") for cell in cells)]
        return ("ARG",) if random.random() < 0.1 else (*random.choice(starts), *random.choice(ends))

    def fact():
        return random.choice([
            Is(path(), random.choice(parses.VALUES)),
            Same(path(), path()),
            Is((*random.choice([(), ("CONT", "KEY"), *cells]), "PRED"), '"_P1_rel"'),
        ])  # fmt: skip

    found = [str(record.structure) for record in random.sample(list(case.db), count // 5)]
    while len(found) < count:
        if SIGNATURE.describe(facts := [fact() for _ in range(random.randint(1, 2))]):
            found.append(parses.to_tdl(facts))
    return found


def assert_exact(db, queries):
    """A record's own graph is that of a sign, for which the kernel is tested elsewhere."""
    signs = {record.id: db.structure(str(record.structure)) for record in db}
    for text in queries:
        query = db.structure(text)
        expected = {
            "unifiable": {id_ for id_, sign in signs.items() if query.unifiable(sign)},
            "specific": {id_ for id_, sign in signs.items() if query.subsumes(sign)},
            "general": {id_ for id_, sign in signs.items() if sign.subsumes(query)},
        }
        expected["equal"] = expected["specific"] & expected["general"]
        for mode in MODES:
            for options in ({}, {"scan": True}, {"planner": "paper", "k": 1000}):
                assert set(db.query(text, mode, **options).ids) == expected[mode], (text, mode)
        assert {match.records[0].id for match in db.search(text)} == expected["specific"], text
        assert len(db.search(text)) == len(expected["specific"]), text


def test_records_have_the_nodes_of_the_reference_and_share_what_those_share(case):
    for records, nodes in case.sentences():
        roots = [node.root for node in nodes] + nodes[0].relations
        assert SIGNATURE.read(parses.Together(records)) == parses.joint_graph(roots)


def test_labels_sources_and_daughters_are_those_of_the_reference(case):
    for (records, nodes), tree in zip(case.sentences(), case.trees, strict=True):
        annotation, relations = records[0].sentence.annotation, nodes[0].relations
        predicates = [each.find().arcs["PRED"].find().text[:3].lower() for each in relations]
        assert [r.label for r in records] == [node.entity for node in tree.nodes()] + predicates
        sources = [
            min(
                (-node.depth, index)
                for index, node in enumerate(nodes)
                if relation.find() in [each.find() for each in node.relations]
            )[1]
            for relation in relations
        ]
        assert annotation.links["@SOURCE"] == [-1] * len(nodes) + sources
        for name in ("HD", "NH"):
            led = {
                n: n + node.daughters[name]
                for n, node in enumerate(nodes)
                if node.daughters.get(name)
            }
            assert {n: to for n, to in enumerate(annotation.links.get(name, ())) if to >= 0} == led
        assert annotation.fields["REPLAYED"] == ("yes" if nodes[0].root else "no")


def test_random_parses_have_faults_and_records_that_are_one_node(tmp_path):
    tops = []
    for seed in range(8):
        (tmp_path / str(seed)).mkdir()
        found = load(tmp_path / str(seed), seed)
        found.db.close()
        tops += [nodes for nodes in found.expected if len(nodes) > 2]
    assert 30 < sum(nodes[0].root is None for nodes in tops) < len(tops) - 30
    assert any(len({r.find() for r in top.relations}) < len(top.relations) for top, *_ in tops)


def test_queries_and_searches_answer_as_for_each_record_on_its_own(case):
    assert_exact(case.db, random_queries(case, 25))
    assert case.db.check() == []


def test_tag_joins_the_records_that_are_one_node(case):
    expected = {
        (first.id, second.id)
        for records, _ in case.sentences()
        for first in records
        for second in records
        if first != second and first.structure.node == second.structure.node
    }
    for first in ("#p", "#p & [ @LABEL ^.*$ ]"):
        found = case.db.search(first, "#p")
        assert {(match.records[0].id, match.records[1].id) for match in found} == expected


def test_deleting_reindexing_and_restoring_keep_all_answers(case, tmp_path):
    db, queries = case.db, random_queries(case, 10)
    db.delete(case.random.sample([record.id for record in db], len(db) // 3))
    assert db.check() == []
    assert_exact(db, queries)
    (tmp_path / "dump").write_text("\n".join(db.dump()) + "\n")
    with tfsdb.open(tmp_path / "restored") as restored:
        restored.load(tmp_path / "dump")
        assert list(restored.dump()) == list(db.dump())
        assert restored.check() == []
        assert len(restored.search("[ HD.X a ]")) == len(db.search("[ HD.X a ]"))
        restored.reindex(3)
        assert_exact(restored, queries)
