"""The random structures are worth testing with only if they reach the hard cases."""

from collections import Counter

from reference import Failure, is_cyclic, subsumes, thaw
from strategies import closed_world, count_paths, open_world


def types_meet_at_every_path(first, second):
    todo = [(0, 0)]
    for one, other in todo:
        left, right = first[one], second[other]
        if not left.type & right.type or len({left.text, right.text} - {None}) > 1:
            return False
        values = dict(right.arcs)
        todo += [(value, values[feature]) for feature, value in left.arcs if feature in values]
    return True


def outcomes(signature, query, record):
    try:
        root = thaw(query)
        signature.merge(root, thaw(record))
        plain = signature.freeze(root)
    except Failure:
        return ["clash" if not types_meet_at_every_path(query, record) else "coreference clash"]
    try:
        result = signature.unify_or_fail(query, record)
    except Failure as failure:
        return ["cycle" if failure.args == ("cycle",) else "constraint clash"]
    holding = {
        "unifies": True,
        "constraint adds": result != plain,
        "generated GLB": any(vertex.type not in signature.types.values() for vertex in result),
        "specific": subsumes(query, record),
        "general": subsumes(record, query),
        "deep": count_paths(result, 9) > count_paths(result, 8),
    }
    return [name for name, holds in holding.items() if holds]


def test_closed_pairs_reach_every_way_to_succeed_and_to_fail():
    counts = Counter()
    for seed in range(30):
        world = closed_world(seed)
        for query, record in world.pairs(50):
            counts.update(outcomes(world.signature, query.graph, record.graph))
    percent = {
        "unifies": 40,
        "specific": 15,
        "general": 15,
        "generated GLB": 10,
        "deep": 5,
        "clash": 3,
        "cycle": 1,
        "constraint adds": 2,
        "coreference clash": 1,
        "constraint clash": 3,
    }
    assert {name: counts[name] for name in percent if counts[name] < 15 * percent[name]} == {}


def test_open_structures_are_often_cyclic():
    records = [record for seed in range(10) for record in open_world(seed).records()]
    assert 0.2 < sum(is_cyclic(record.graph) for record in records) / len(records) < 0.8
