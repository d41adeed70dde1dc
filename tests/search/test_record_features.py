"""The `@` features, against a brute-force matcher whose graphs have them as ordinary arcs."""

import random
import re
import shutil
from collections import Counter
from functools import cache
from itertools import groupby, pairwise
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from search import brute_force, corpora

import tfsdb
from tfsdb.store.columns import skeletons
from tfsdb.write import skeletons as keeping

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")

SKELETON = object()


class Sentence:
    """One sentence's graphs and its skeleton, as one graph of `brute_force.Node`."""

    def __init__(self, signature, records):
        self.signature, self.values = signature, {}
        annotation, first = records[0].sentence.annotation, records[0].sentence.first
        shared, nodes = {}, {}
        for record in records:
            own, links = record.structure, record.links
            for at, id_ in (links or {own.node: record.id}).items():
                known = shared if links else {}
                nodes[id_] = self.node(tfsdb.Structure(signature, own.graph, at), known)
        size = len(annotation.labels) or 1
        self.all = [nodes.get(first + n) or self.made("*top*", owner=object()) for n in range(size)]
        self.live = {record.id: nodes[record.id] for record in records}
        self.describe(annotation)

    def above(self, name):
        signature, found = self.signature, ["*top*", name]
        numbers = [signature.type_numbers[name]] if name in signature.type_numbers else []
        for number in numbers:
            numbers += signature.supertypes(number)
            found.append(signature.types[number])
        return [name for name in dict.fromkeys(found) if " & " not in name]

    def made(self, type_, string=None, owner=SKELETON, **arcs):
        node = brute_force.Node(SimpleNamespace(type=type_, string=string))
        node.above, node.owner, node.arcs = self.above(type_), owner, arcs
        return node

    def node(self, structure, known):
        if structure.node not in known:
            name = self.signature.types[structure.label[0]]
            node = known[structure.node] = self.made(
                name, structure.string, known.setdefault("owner", object())
            )
            node.type = structure.type
            node.arcs = {name: self.node(value, known) for name, value in structure.items()}
        return known[structure.node]

    def value(self, value):
        if value not in self.values:
            is_text = isinstance(value, str)
            self.values[value] = self.made("string", value) if is_text else self.made(str(value))
        return self.values[value]

    def describe(self, annotation):
        nodes, lists = self.all, self.signature.lists
        meta = {"SENT_ID": annotation.id, "ITEM": annotation.meta.get("item")}
        for index, node in enumerate(nodes if annotation.labels else []):
            node.arcs["@LABEL"] = self.value(annotation.labels[index])
            strings = {key: self.value(str(value)) for key, value in meta.items() if value}
            node.arcs["@META"] = self.made("*top*", **strings)
            for name, column in annotation.values.items():
                if column[index] is not None:
                    node.arcs[name] = self.value(column[index])
            for name, column in annotation.links.items():
                if column[index] >= 0 and (name[0] == "@" or annotation.format == "parses"):
                    node.arcs[name] = nodes[column[index]]
            if span := annotation.columns["span"][index]:
                node.arcs["@START"], node.arcs["@END"] = map(self.value, span)
            daughters = [nodes[n] for n, up in enumerate(annotation.parents) if up == index]
            rest = self.made(lists.null)
            for daughter in reversed(daughters):
                rest = node.arcs["@DTRS"] = self.made(lists.cons, FIRST=daughter, REST=rest)
                daughter.arcs["@PARENT"] = node
            for left, right in pairwise(daughters):
                left.arcs["@NEXT"], right.arcs["@PREV"] = right, left
            if daughters and annotation.format == "parses":
                node.arcs["ARGS"] = rest


def without_atomic_tags(pattern, in_structure, records):
    """Across two signs a tag compares atomic values, in an order that brute force does not know."""
    match pattern:
        case (("tag" | "compare"), *_) if in_structure:
            return "type", "*top*"
        case ("and" | "or") as kind, parts:
            return kind, [without_atomic_tags(part, in_structure, records) for part in parts]
        case "not", part:
            return "not", without_atomic_tags(part, in_structure, records)
        case "list", parts, closed:
            return "list", [without_atomic_tags(p, in_structure, records) for p in parts], closed
        case "step", path, times, part:
            leaves = in_structure or any(name not in records for name in path)
            return "step", path, times, without_atomic_tags(part, leaves, records)
    return pattern


class Patterns(corpora.Patterns):
    def _step(self, node, depth):
        """Most steps of a sign would otherwise lead into its structure."""
        own = {name: value for name, value in node.arcs.items() if name[0] == "@" or "DTR" in name}
        if own and self.rng.random() < 0.6:
            node = SimpleNamespace(name="", arcs=own)
        return super()._step(node, depth)


def compare(db, rng, searches, shares_graphs):
    groups = groupby(db, lambda record: record.sentence.first)
    corpus = [Sentence(db.signature, list(records)).live for _, records in groups]
    of_records = {"@PARENT", "@NEXT", "@PREV", "@DTRS", "@LABEL", "@FORM", "@START", "@END"}
    found = 0
    for _ in range(searches):
        maker = Patterns(rng, rng.choice(corpus))
        width = rng.choice([1, 1, 2, 2])
        make = [lambda maker=maker: maker.pattern(depth=rng.randint(1, 3)), maker.joined]
        groups = [[rng.choice(make)() for _ in range(n)] for n in (width, rng.choice([0, 0, 1]))]
        if not shares_graphs:
            groups = [[without_atomic_tags(p, False, of_records) for p in g] for g in groups]
        expected = list(brute_force.search(corpus, *groups))
        texts = [list(map(brute_force.written, group)) for group in groups]
        try:
            len(matches := db.search(texts[0], without=texts[1]))
        except tfsdb.InputError as error:
            # A position or a key has strayed into a sign, or a tag onto @META.
            causes = "cannot hold|unknown (type [0-9]|feature (ITEM|SENT_ID))|@META itself"
            causes += "|nothing has the tag"
            assert re.search(causes, str(error))
            continue
        assert list(matches.iter_ids()) == [ids for ids, _ in expected], texts
        assert (len(matches), matches.sentences) == (
            len(expected),
            len({id(s) for _, s in expected}),
        )
        node, path = rng.choice(maker.roots), []
        while node.arcs and (not path or rng.random() < 0.6):
            path.append(rng.choice(sorted(node.arcs)))
            node = node.arcs[path[-1]]
        ends = (sentence[ids[0]].follow(path) for ids, sentence in expected)
        values = Counter(end and (end.type if end.string is None else end.string) for end in ends)
        assert matches.count_by(path) == values, (texts, path)
        found += bool(expected)
    assert found > searches // 5


@pytest.fixture(scope="module")
def made(data, tmp_path_factory):
    @cache
    def made(view):
        path = tmp_path_factory.mktemp(view) / "db"
        grammar = None if view == "derivations" else data / "grammar" / "config.tdl"
        with (
            patch.object(skeletons, "_MOST_RECORDS", 60),
            patch.object(keeping, "_WORTH_STORING", 1),
            tfsdb.open(path, grammar) as db,
        ):
            db.load(data / "treebank", as_=view)
        return path

    return made


@pytest.mark.parametrize("view", ["signs", "parses", "derivations"])
@pytest.mark.parametrize("seed", range(2))
def test_search_with_the_features_of_records_agrees_with_brute_force(made, view, seed, tmp_path):
    rng = random.Random(f"{view} {seed}")
    with tfsdb.open(shutil.copytree(made(view), tmp_path / "db")) as db:
        compare(db, rng, 120, view != "signs")
        with db.transaction():
            db.delete(rng.sample([record.id for record in db], len(db) // 6))
            compare(db, rng, 20, view != "signs")
        compare(db, rng, 60, view != "signs")
        assert db.check() == []


@pytest.fixture
def signs(data, tmp_path):
    with tfsdb.open(tmp_path / "db", data / "grammar" / "config.tdl") as db:
        db.load(data / "treebank")
        yield db


def test_positions_join_a_record_to_the_one_that_follows_it(signs):
    matches = signs.search('[ @FORM "the", @END #n ]', '[ @FORM "dog", @START #n ]')
    assert [[record.words.lower() for record in m.records] for m in matches.page(0, 1)] == [
        ["the", "dog"]
    ]
    assert len(signs.search("[ @START 0 ] & ~[ @PARENT [ ] ]")) == signs.stats()["sentences"]


def test_what_add_was_given_is_metadata(tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.add({"A": "b"}, {"note": "two\nlines", "n": 7})
        db.add({"A": "b", "@id": "own"})
        assert db.search('[ @META [ NOTE "two lines", N "7" ] ]').count_by("A") == {"b": 1}
        assert db.search('[ A "b" ]').count_by("@META.N") == {"7": 1, None: 1}
        assert list(db.search('[ @ID "own" ]').iter_ids()) == [(2,)]


def test_words_and_constituents_have_labels_forms_and_positions(data, tmp_path):
    with tfsdb.open(tmp_path / "db") as db:
        db.load(data / "words.conllu", data / "trees.mrg")
        assert db.search('[ @LABEL "iobj", @START 2 ]').count_by("@FORM") == {"Sandy": 1, "us": 1}
        assert db.search('[ @META.SENT_ID "s1", UPOS verb ]').count_by("@END") == {"2": 1}
        (match,) = db.search('[ @LABEL "NP-SBJ-1", @START 0, @END 2, @NEXT.LABEL "VP" ]')
        assert match.records[0].words == "The cat"


def test_skeletons_are_stored_made_again_and_dropped(signs):
    def stored():
        return list(signs._snapshot().state.skeletons)

    count = len(signs.search('[ @LABEL "head-complement" ]'))
    assert stored() == [1] and count > 0
    signs.reindex()
    signs.load(as_="lexicon")
    assert signs.store(signs.parse("Kim sleeps")) and stored() == [1]
    assert len(signs.search('[ @LABEL "kim_pn", @META.PROFILE "parse" ]')) == 1
    assert len(signs.search('[ @LABEL "head-complement" ]')) == count
    signs.delete(range(1, 160))
    assert (stored(), signs.check()) == ([], [])


@pytest.mark.parametrize(
    ("name", "what"), [("head-complement", "a rule"), ("kim_pn", "a lexical entry")]
)
def test_name_of_a_rule_or_an_entry_shows_the_search_that_was_meant(signs, name, what):
    for ask in (signs.query, signs.search):
        with pytest.raises(tfsdb.InputError, match=rf"""is {what}.*'\[ @LABEL "{name}" \]'"""):
            ask(name)


def test_query_with_the_feature_of_a_record_points_to_search(signs):
    with pytest.raises(tfsdb.InputError, match="only in a pattern; use `search`"):
        signs.query('[ @LABEL "kim_pn" ]')
