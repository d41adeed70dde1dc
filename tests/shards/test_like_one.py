"""Random corpora, changes and questions, on shards and on one database."""

import random
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from search import brute_force, corpora
from search.corpora import some_path
from shards.pairs import pair_in

import tfsdb
from tfsdb.formats.descriptions import described
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.quoting import quote_name, quote_string
from tfsdb.query import suggestions

MIXTURES = ["conllu", "full_conllu", "penn", "mrs", "derivations", "tdl", "conllu penn mrs"]


def examples(count):
    return settings(max_examples=max(settings().max_examples * count // 100, 1))


def as_tdl(rng):
    """A structure with cycles and combined types."""
    structure = described(OpenSignature(), corpora.cyclic(rng), "it", warnings=False)
    return f"r{rng.getrandbits(30)} := {structure}."


def load(pair, rng, kind, count):
    make = getattr(corpora, kind, as_tdl)
    texts = [make(rng, f"s{n}") if kind == "full_conllu" else make(rng) for n in range(count)]
    source = Path(pair.one.path.with_name(f"{kind}{rng.getrandbits(20)}"))
    source.write_text("\n".join(texts), "utf-8")
    pair.load(source, format=kind.removeprefix("full_"))


def delete(pair, rng):
    """Some single records, and a stretch that may be a whole shard."""
    ids = [record.id for record in pair.one]
    start = rng.randrange(len(ids))
    doomed = {*rng.sample(ids, len(ids) // 8), *ids[start : start + len(ids) // 4]}
    pair.agree(lambda db: db.delete(doomed))


def all_about(matches, path, seed):
    counts = matches.count_by(path)
    value = min(counts, key=str, default="nothing")
    chosen = matches.where(path, value).sample(3, seed)
    columns = [
        list(zip(*part.values(), strict=True)) for part in matches.iter_columns(path, "@LABEL")
    ]
    return [
        (list(matches.iter_ids()), len(matches), matches.sentences, counts, bool(matches)),
        [row for part in columns for row in part],
        matches.page(seed % 7, 3),
        (list(chosen), len(chosen), chosen.sentences, chosen.count_by("@META.SENT_ID")),
        list(matches.sample(4, seed).where(path, value).iter_ids()),
        list(matches.concordance("left", 2, limit=3, keys=["@META.FILE"])),
    ]


def some_query(rng, record):
    parts = []
    for _ in range(rng.randint(1, 2)):
        path, node = some_path(rng, record)
        node = rng.choice([node, node, node, some_path(rng, record)[1]])
        value = quote_name(node.name) if node.string is None else quote_string(node.string)
        value = rng.choice([*[value] * 5, "#x", "string", "new", "*top*"])
        parts.append(f"[ {'.'.join(map(quote_name, path))} {value} ]" if path else value)
    return " & ".join(parts)


def answers(db, query):
    found = [db.query(query, mode) for mode in tfsdb.Mode]
    return [(each.page(1, 2), len(each), each.ids, list(each.iter_ids())) for each in found]


def compare(pair, rng, count):
    pair.hold_the_same()
    corpus = brute_force.sentences(pair.one)
    for _ in range(count):
        maker = corpora.Patterns(rng, rng.choice(corpus))
        make, root = rng.choice([maker.pattern, maker.joined]), rng.choice(maker.roots)
        trees = [make() for _ in range(rng.choice([1, 1, 2]))], [make()] * rng.choice([0, 0, 1])
        wanted, without = (list(map(brute_force.written, group)) for group in trees)
        asked = wanted, without, some_path(rng, root)[0] or "@FORM", rng.getrandbits(8)
        pair.agree_quietly(
            lambda db, q=asked: all_about(db.search(q[0], without=q[1]), *q[2:]), asked
        )
        query = some_query(rng, root)
        pair.agree(lambda db, query=query: answers(db, query), query)
    pair.agree(lambda db: db.stats(paths=True)["paths"])
    pair.agree(lambda db: [str(record.structure) for record in db])
    pair.agree(lambda db: db.path_table(some_path(random.Random(0), root)[0][:1]))


def live_through(seed, kinds, questions, **sharding):
    rng = random.Random(seed)
    size = rng.choice([4, 10, 25])
    with TemporaryDirectory() as folder, pair_in(folder, shard_records=size, **sharding) as pair:
        for kind in kinds:
            load(pair, rng, kind, 12 // len(kinds))
        compare(pair, rng, questions)
        delete(pair, rng)
        load(pair, rng, rng.choice(kinds), 3)
        compare(pair, rng, questions)
        assert pair.many.check() == []


@pytest.mark.parametrize("kinds", MIXTURES)
@examples(2)
@given(corpora.SEEDS)
def test_shards_agree_with_one_database(kinds, seed):
    live_through(seed, kinds.split(), 6)


@examples(1)
@given(corpora.SEEDS)
def test_shards_on_a_cluster_agree_with_one_database(cluster, seed):
    live_through(seed, ["conllu", "penn"], 2, scheduler=cluster.client)


@pytest.mark.parametrize("view", ["signs", "parses"])
def test_shards_of_a_grammar_agree_with_one_database(data, tmp_path, view):
    with pair_in(tmp_path, data / "grammar" / "config.tdl", shard_records=40) as pair:
        pair.load(data / "treebank", as_=view)
        pair.load(as_="lexicon")
        pair.load(data / "treebank", again=True, restrict="LOCAL", cut="ORTH")
        assert pair.shards > 4
        pair.hold_the_same()
        rng, records = random.Random(view), list(pair.one)
        for record in rng.sample(records, 25):
            query = some_query(rng, brute_force._node(record.structure, {}))
            pair.agree(lambda db, query=query: answers(db, query), query)
            pair.agree_quietly(lambda db, query=query: list(db.search(query).iter_ids()), query)
        for text in ["[ ARGS.FIRST.SYNSEM.LOCAL.CAT.HEAD verb ]", '[ @PARENT.@CATEGORY "VP" ]']:
            pair.agree(lambda db, text=text: db.search(text).count_by("@LABEL"), text)
        for name in ["verb", "phrase", "sleeps"]:
            pair.agree(lambda db, name=name: db.about(name), name)
        pair.agree(lambda db: db.complete("[ SYNSEM.LOCAL.CAT.HEAD "))
        pair.agree(lambda db: db.why_not(7, "[ SYNSEM.LOCAL.CAT.HEAD verb ]"))


def test_types_that_only_another_shard_has_met_change_no_answer(tmp_path):
    lines = ['{"A": {"*type*": "a,b"}}', '{"B": {"*type*": "x"}, "A": {"*type*": "b,c"}}']
    lines += ['{"@ID": 1, "A": {"*type*": "i"}}']
    with pair_in(tmp_path, shard_records=1) as pair:
        for number, line in enumerate(lines):
            (source := tmp_path / f"{number}.jsonl").write_text(line)
            pair.load(source)
        (source := tmp_path / "variables.mrs").write_text("[ RELS: < [ p LBL: h1 A: x2 ] > ]")
        pair.load(source)
        for text in ["[ A b ]", "[ A c ]", "[ A x ]", "[ A u ]", "[ B i ]", "[ @ID 1 ]"]:
            pair.agree(lambda db, text=text: (answers(db, text), len(db.search(text))), text)
        assert list(pair.many.query("[ A x ]", "general").ids) == []
        assert 3 in pair.many.query("[ A x ]").ids  # as `x` is below `i` once there is an MRS
        assert str(pair.many[2].structure).index("A") < str(pair.many[2].structure).index("B")


@pytest.fixture(scope="module")
def mixed(data, tmp_path_factory):
    with pair_in(tmp_path_factory.mktemp("mixed"), shard_records=20) as pair:
        pair.load(data / "words.conllu", data / "trees.mrg", data / "enhanced.conllu")
        yield pair


@pytest.mark.parametrize(
    ("search", "key"),
    [
        ('[ LEMMA "sleep" ]', "UPOS"),
        ('[ LEMMA "Sleep" ]', "UPOS"),
        ("[ LEMMA noun ]", "UPOS"),
        ("[ NUMBER sing ]", "UPOS"),
        ("[ UPOS nuon ]", "UPOS"),
        ("[ UPOS noun ]", "NUMBER"),
        ("[ UPOS noun ]", "@META.GENER"),
        ("[ DTRS.FIRST.FORM ^T.*$ ]", "@LABEL"),
        ("[ UPOS noun", "UPOS"),
        ("pattern { V -[obj]-> O }", "{ O << V }"),
        ("pattern { V [upos=verb] }", "V.lemma"),
        ("pattern { V [Mod=Ind] }", "V.lemma"),
        ("pattern { * } without { V [upos=nothing] }", "meta.sent_id"),
        ("NP < DT=d", "d"),
        ("np < DT", "match"),
    ],
)
def test_advice_is_given_only_if_no_shard_has_the_thing(mixed, search, key):
    mixed.agree(lambda db: (len(found := db.search(text=search)), found.count_by(key)))
    mixed.agree(lambda db: db.search(text=search).to_pandas(key).to_dict())
    mixed.agree(lambda db: len(db.search(text=search).where(key, "x")))
    mixed.agree(lambda db: list(db.search(text=search).where(key, "x")))


def test_language_is_refused_only_if_no_shard_has_its_records(data, tmp_path):
    with pair_in(tmp_path, shard_records=20) as pair:
        assert pair.agree(lambda db: len(db.search(tregex="NP"))) == 0
        pair.load(data / "words.conllu")
        assert pair.agree(lambda db: len(db.search(tregex="NP")))[0] == "error"
        pair.load(data / "trees.mrg")
        assert pair.agree(lambda db: len(db.search(tregex="NP"))) > 0


def test_frames_and_counts_are_those_of_one_database(mixed):
    mixed.agree(lambda db: db.query("[ UPOS noun ]", "specific").to_pandas("FORM").to_dict())
    mixed.agree(lambda db: db.search(tregex="NP < DT").to_pandas().to_dict())
    mixed.agree(lambda db: db.search(tregex="NP < DT").count_by("match.@ID"))
    mixed.agree(
        lambda db: [db.stats()[k] for k in ("records", "sentences", "types", "indexed_paths")]
    )
    mixed.agree(lambda db: [db.complete(text) for text in ("[ ", '[ LEMMA "d', "[ HEAD.UPOS ")])
    mixed.agree(lambda db: db.about("noun"))
    for id_ in [0, 1, len(mixed.one), len(mixed.one) + 1, -1, "1", True, 1 << 70]:
        mixed.agree(lambda db, id_=id_: (id_ in db, db[id_].meta, sorted(db[id_].links.values())))


def test_shards_that_cannot_match_are_never_opened(data, tmp_path):
    with tfsdb.open(tmp_path / "db", sharded=True) as db:
        db.load(data / "trees.mrg")
        (trees,) = (tmp_path / "db" / "shards").iterdir()
        db.load(data / "words.conllu")
        wanted = len(db.search("[ UPOS noun ]"))
        (trees / "data.mdb").unlink()
        assert len(db.search("[ UPOS noun ]")) == wanted > 0
        answers = db.query("[ UPOS noun ]", "specific")
        assert (len(answers), answers.plan.shards, answers.plan.skipped_shards) == (wanted, 2, 1)
        with pytest.raises(tfsdb.DamageError):
            len(db.query("[ UPOS noun ]"))  # a tree has no UPOS, and so unifies


def test_completions_have_true_counts_although_each_shard_gives_only_some(mixed, monkeypatch):
    monkeypatch.setattr(suggestions, "_STRINGS", 12)
    assert len(mixed.agree(lambda db: db.complete('[ FORM "'))["options"]) == 12


def test_features_print_in_the_order_of_the_sources(data, tmp_path):
    (later := tmp_path / "later.jsonl").write_text('{"head": "x"}')
    with pair_in(tmp_path, shard_records=50) as pair:
        pair.load(data / "words.conllu", later)
        assert pair.agree(lambda db: db[1].structure.features)[0] == "FORM"
