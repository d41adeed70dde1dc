"""Records that are stored as columns answer as the same records do that are stored as graphs."""

import random
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pytest
from hypothesis import given
from search import brute_force, corpora
from search.corpora import some_path
from strategies import examples

import tfsdb
from tfsdb.importers import rows
from tfsdb.logic.quoting import quote_name, quote_string
from tfsdb.search.columns import backtracking, finder
from tfsdb.store.columns import dictionary

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")

KINDS = ["conllu", "penn", "derivations", "mrs"]
MIXTURES = [*KINDS, " ".join(KINDS)]


class Twins:
    """Two databases with the same records. A load with a restrictor stores graphs."""

    def __init__(self, folder, rng, stack):
        self.rng = rng
        self.both = [stack.enter_context(tfsdb.open(f"{folder}/{name}")) for name in "ab"]
        self.columns, self.graphs = self.both

    def load_text(self, kind, text):
        source = self.columns.path.with_name("source")
        source.write_text(text, "utf-8")
        self.columns.load(source, format=kind, again=True, strict=True)
        self.graphs.load(source, format=kind, again=True, strict=True, restrict="ABSENT")
        assert self.columns._snapshot().state.chunks and not self.graphs._snapshot().state.chunks

    def load(self, kind, count):
        make = getattr(corpora, kind)
        self.load_text(kind, "\n".join(make(self.rng) for _ in range(count)))

    def add(self):
        structure = corpora.cyclic(self.rng) | {"FORM": self.rng.choice(corpora.WORDS)}
        assert self.columns.add(structure) == self.graphs.add(structure)

    def delete(self):
        """Some single records, and a stretch that may be a whole chunk."""
        ids = [record.id for record in self.columns]
        start = self.rng.randrange(len(ids))
        doomed = {*self.rng.sample(ids, len(ids) // 6), *ids[start : start + len(ids) // 3]}
        for db in self.both:
            db.delete(doomed)

    def agree(self, question, *about):
        """The answer that both must give."""
        answer = question(self.columns)
        assert answer == question(self.graphs), about
        return answer


@contextmanager
def twins_of(seed, small=True):
    rng = random.Random(seed)
    with TemporaryDirectory() as folder, ExitStack() as stack:
        if small:
            stack.enter_context(patch.object(rows, "CHUNK_RECORDS", rng.choice([7, 12, 20, 300])))
            stack.enter_context(patch.object(dictionary, "_BLOCK_BYTES", rng.choice([1, 8, 2000])))
            stack.enter_context(patch.object(finder, "_WORTH_A_THREAD", rng.choice([0, 9])))
        yield Twins(folder, rng, stack)


def changing(twins, kinds):
    """Stops after each kind of change, both within a transaction and outside."""
    for kind in kinds:
        twins.load(kind, 12 // len(kinds))
    yield
    with ExitStack() as stack:
        for db in twins.both if twins.rng.random() < 0.6 else ():
            stack.enter_context(db.transaction())
        twins.delete()
        yield
        twins.add()
        twins.load(twins.rng.choice(kinds), 3)
        twins.add()
        yield
        twins.delete()
    yield


def findings(db, patterns, without, path):
    matches = db.search(patterns, without=without)
    return list(matches.iter_ids()), len(matches), matches.sentences, matches.count_by(path)


def compare_searches(twins, count, with_brute_force=True):
    rng, corpus = twins.rng, brute_force.sentences(twins.graphs)
    for _ in range(count):
        maker = corpora.Patterns(rng, rng.choice(corpus))
        width = rng.choice([1, 1, 2, 2, 2, 3])
        make = rng.choice([maker.pattern, maker.joined, maker.joined])
        trees = [make() for _ in range(width)], [make() for _ in range(rng.choice([0, 0, 1, 2]))]
        if trees[1][1:] and rng.random() < 0.6:
            trees[1][:] = [("joined", trees[1][:])]
        texts = [list(map(brute_force.written, group)) for group in trees]
        question = (*texts, some_path(rng, rng.choice(maker.roots))[0] * (rng.random() < 0.95))
        ids, *_ = twins.agree(lambda db, q=question: findings(db, *q), question)
        if with_brute_force:
            assert ids == [ids for ids, _ in brute_force.search(corpus, *trees)], question


@pytest.mark.parametrize("kinds", MIXTURES)
@examples(5)
@given(corpora.SEEDS)
def test_search_of_columns_agrees_with_the_matcher_and_with_brute_force(kinds, seed):
    with twins_of(seed) as twins:
        for _ in changing(twins, kinds.split()):
            compare_searches(twins, 15)


def value_of(node):
    return quote_name(node.name) if node.string is None else quote_string(node.string)


def some_query(rng, record):
    """A few of a record's paths, with their values or others', and perhaps a coreference."""
    parts = []
    for _ in range(rng.randint(1, 3)):
        path, node = some_path(rng, record)
        other = some_path(rng, record)[1]
        value = rng.choice([*[value_of(node)] * 4, value_of(other), "#x", "#x", "string"])
        parts.append(f"[ {'.'.join(map(quote_name, path))} {value} ]")
    return " & ".join(parts)


def answers(db, query):
    try:
        return [(db.query(query, mode).ids, db.query(query, mode, k=1).ids) for mode in tfsdb.Mode]
    except tfsdb.ClashError:
        return None


def completions(db, text):
    """The index of graphs shortens a long string, which is then not offered."""
    return [option for option in db.complete(text)["options"] if len(option["text"]) < 200]


def vocabulary(db):
    """Values of equal frequency come in no fixed order, so those in a tie at the end may differ."""
    found = {}
    for entry in db.stats(paths=True)["paths"]:
        least = entry["values"][-1][1] if len(entry["values"]) == 20 else 0
        values = sorted(value for value in entry["values"] if value[1] > least)
        found[entry["path"]] = entry["records"], entry["links"], values
    return found


def compare_queries(twins, count):
    rng = twins.rng
    roots = [node for each in brute_force.sentences(twins.graphs) for node in each.values()]
    for root in rng.choices(roots, k=count):
        query, (path, node) = some_query(rng, root), some_path(rng, root)
        path = ".".join(map(quote_name, path[:8]))
        twins.agree(lambda db, query=query: answers(db, query), query)
        twins.agree(lambda db, path=path: sorted(db.path_table(path)), path)
        if node.string is not None:
            values = [f'"{node.string}"', '"absent"', "string"]
            twins.agree(lambda db, path=path, values=values: db.path_table(path, values), path)
        texts = f"[ {path} ", f"[ {path}.", f"[ {path} {value_of(node)[:2]}"
        # Until a transaction ends, completions count the graphs that it has deleted.
        for text in () if twins.graphs._snapshot().state.stale else texts:
            twins.agree(lambda db, text=text: completions(db, text), text)
    id_ = rng.choice([record.id for record in twins.graphs])
    assert id_ in twins.agree(lambda db: answers(db, db[id_].structure), id_)[-1][0]
    twins.agree(vocabulary)
    twins.agree(lambda db: [db.stats()[name] for name in ("records", "sentences")])


@pytest.mark.parametrize("kinds", MIXTURES)
@examples(3)
@given(corpora.SEEDS)
def test_queries_and_statistics_of_columns_agree_with_those_of_graphs(kinds, seed):
    with twins_of(seed) as twins:
        for _ in changing(twins, kinds.split()):
            compare_queries(twins, 5)
        assert twins.columns.check() == []
        twins.agree(corpora.contents)
        twins.columns.reindex(depth=(depth := twins.rng.randint(1, 3)))
        twins.graphs.reindex(depth=depth)
        twins.agree(vocabulary)


@examples(4)
@given(corpora.SEEDS)
def test_types_with_a_meaning_of_their_own_agree(seed):
    tags = ["*top*", "string", "*number*", "*cons*", "*list*", "7", "2024", "1.5", "x", "i", "x:y"]
    tags += ["a,b", "b,a", "a:c,b", "a,b,c", "a:c:d", ",a", "a:"]
    with twins_of(seed) as twins, patch.object(corpora, "TAGS", tags):
        twins.load("conllu", 12)
        twins.load("mrs", 1)
        for tag in map(quote_name, tags):
            twins.agree(lambda db, tag=tag: findings(db, f"[ UPOS {tag} ]", [], "UPOS"), tag)
        for patterns in (["[ UPOS #x ]"] * 2, ["[ UPOS #x ]", "[ HEAD.UPOS ~#x ]"]):
            twins.agree(lambda db, p=patterns: findings(db, p, [], "UPOS"), patterns)
        compare_queries(twins, 5)


@pytest.mark.parametrize("kind", KINDS)
@examples(1)
@given(corpora.SEEDS)
def test_links_of_two_bytes_agree(kind, seed):
    with twins_of(seed, small=False) as twins:
        twins.load(kind, 300)
        assert len(twins.columns) > 256
        compare_searches(twins, 25, with_brute_force=False)


def test_links_of_four_bytes_agree():
    # Each node has two list cells, so a chunk has more of those than two bytes can number.
    tree = "(S (NP (D the) (N w{})) (VP (V w{}) (NP w{})))\n"
    with twins_of(0, small=False) as twins:
        twins.load_text("penn", "".join(tree.format(n, n // 2, n % 7) for n in range(5000)))
        assert len(twins.columns._snapshot().state.chunks) == 1
        for patterns, count in [
            (['[ DTRS < [ LABEL "D" ], [ FORM ^w4...$ ] > ]'], 1000),
            (['[ DTRS.REST [ (REST)+ *null* ], LABEL "VP" ]'], 5000),
            (["[ DTRS.REST.FIRST #x ]", '#x & [ FORM "w4999" ]'], 1),
            (["[ DTRS.REST #x, DTRS.FIRST.FORM #f ]", "[ PARENT.DTRS.REST #x, FORM #f ]"], 10002),
        ]:
            found = twins.agree(lambda db, p=patterns: findings(db, p, [], "DTRS.REST"), patterns)
            assert found[1] == count


WORDS = "1\ta\ta\tN\ta\tN=Sg\t2\tn\t_\tM=b\n2\tb\ta\tV\t_\tN=Sg\t0\tv\t_\tM=\n"
WORDS += "3\tc\tb\tN\tb\t_\t2\tsg\t_\t_\n"


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["[ FORM #x, LEMMA #x ]"], [(1,)]),
        (["[ FORM #x ]", "[ LEMMA #x ]"], [(1, 2), (2, 3)]),
        (["[ MISC.M #x ]", "[ XPOS #x ]"], [(1, 3)]),
        (["[ UPOS #x, DEPREL #x ]"], [(1,), (2,)]),
        (["[ DEPREL #x ]", "[ FEATS.N #x ]"], [(3, 1), (3, 2)]),
        (["[ UPOS #x ]", "[ FORM #x ]"], []),
        (['[ MISC.M "" ]'], [(2,)]),
    ],
)
def test_equal_values_in_different_dictionaries_are_one_node(db, tmp_path, patterns, expected):
    (tmp_path / "words").write_text(WORDS + "\n")
    db.load(tmp_path / "words")
    assert list(db.search(patterns).iter_ids()) == expected


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["[ FEATS #x ]", "[ FEATS #x ]"], []),
        (["[ FEATS #x ]", "[ HEAD.FEATS #x ]"], [(2, 1), (2, 3)]),
        (["[ (NEXT)+.FORM #x ]", "[ (NEXT)+.LEMMA #x ]"], [(1, 2)]),
        (["[ FORM #x ] | [ XPOS #x ]", "[ MISC.M #x ] | [ HEAD #x ]"], [(2, 1), (3, 1)]),
        (["~[ FORM #x, LEMMA #x ]"], [(2,), (3,)]),
        ([f'[ {"NEXT.PREV." * 60}FORM "b" ]'], [(2,)]),
        ([f"[ HEAD {' & '.join(f'#t{n}' for n in range(70))} ]"] * 2, [(1, 3), (3, 1)]),
    ],
)
def test_tags_without_an_anchor_and_huge_patterns_are_decided(db, tmp_path, patterns, expected):
    (tmp_path / "words").write_text((WORDS + "\n") * 200)
    db.load(tmp_path / "words")
    with patch.object(backtracking, "Backtracking", wraps=backtracking.Backtracking) as matcher:
        found = findings(db, patterns, [], "UPOS")
    repeated = [tuple(id_ + shift for id_ in ids) for shift in range(0, 600, 3) for ids in expected]
    assert matcher.called == any(mark in patterns[0] for mark in ("FEATS #x", "NEXT.PREV"))
    assert found[:3] == (repeated, len(repeated), 200 * bool(expected))
    assert found[3].total() == len(repeated)
