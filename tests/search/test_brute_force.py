import random
from collections import Counter
from contextlib import nullcontext
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st
from search import brute_force, corpora
from strategies import WORLDS, examples, load

import tfsdb
from tfsdb.search.graphs import bounds

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")


def fill(db, rng, kinds, count):
    for kind in kinds:
        if kind == "cyclic":
            for _ in range(count):
                db.add(corpora.cyclic(rng))
        else:
            source = db.path.with_name("source")
            texts = [getattr(corpora, kind)(rng) for _ in range(count)]
            source.write_text("\n".join(texts), "utf-8")
            db.load(source, format=kind, again=True, strict=True)


def compare(db, rng, searches):
    corpus = brute_force.sentences(db)
    for _ in range(searches):
        sentence = rng.choice(corpus)
        maker = corpora.Patterns(rng, sentence)
        width = min(rng.choice([1, 1, 1, 2, 2, 3, 4]), len(sentence) + 1)
        patterns = [maker.pattern(depth=rng.randint(1, 4 - width // 2)) for _ in range(width)]
        without = [maker.pattern() for _ in range(rng.choice([0, 0, 0, 1, 1, 2]))]
        expected = list(brute_force.search(corpus, patterns, without))
        texts = [list(map(brute_force.written, group)) for group in (patterns, without)]
        with patch.object(bounds, "_WORTH_A_REGEX", rng.choice([0, 0, 2000])):
            matches = db.search(texts[0], without=texts[1])
        assert list(matches.iter_ids()) == [ids for ids, _ in expected], texts
        assert len(matches) == len(expected), texts
        assert matches.sentences == len({id(sentence) for _, sentence in expected}), texts
        path = [rng.choice(sorted(rng.choice(maker.roots).arcs))]
        ends = (sentence[ids[0]].follow(path) for ids, sentence in expected)
        values = Counter(end and (end.type if end.string is None else end.string) for end in ends)
        assert matches.count_by(path) == values, (texts, path)


@pytest.mark.parametrize("kinds", ["conllu", "penn", "mrs", "cyclic", "cyclic penn conllu mrs"])
@examples(6)
@given(corpora.SEEDS)
def test_search_agrees_with_brute_force_as_the_database_changes(kinds, seed):
    rng, kinds = random.Random(seed), kinds.split()
    with TemporaryDirectory() as folder, tfsdb.open(f"{folder}/db") as db:
        fill(db, rng, kinds, 8 // len(kinds))
        if kinds == ["cyclic"]:
            fill(db, rng, ["penn"], 1)  # a load moves the tail into the index
        compare(db, rng, 25)
        with db.transaction() if rng.random() < 0.5 else nullcontext():
            db.delete(rng.sample([record.id for record in db], len(db) // 4))
            compare(db, rng, 15)
            fill(db, rng, [rng.choice(kinds), "cyclic"], 2)
            compare(db, rng, 10)
        compare(db, rng, 10)


@pytest.mark.parametrize("kind", WORLDS)
@examples(8)
@given(data=st.data())
def test_one_plain_pattern_is_a_specific_query(kind, data):
    world = data.draw(WORLDS[kind])
    records = world.records(families=2, size=5)
    with world.database() as db:
        load(db, records[:7])
        for record in records[7:]:
            db.add(record.text)
        for record in records:
            for text in (world.query(record).text, record.text):
                expected = [(id_,) for id_ in db.query(text, "specific", scan=True).ids]
                matches = db.search(text)
                assert (list(matches.iter_ids()), len(matches)) == (expected, len(expected)), text
