"""Random Grew requests on random treebanks, against the reference matcher."""

import random
from collections import Counter
from unittest.mock import patch

import pytest
from search import corpora, grew_reference
from search.grew_reference import Regex
from strategies import seeds

from tfsdb.importers import rows
from tfsdb.store.annex import passing

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")

FORMS = ["a", "ab", "Ab", "né", "_", "__0__", "__EMPTY__", "3", "ab-c"]
VALUES = dict.fromkeys(["form", "lemma", "textform", "wordform", "Gloss", "xpos"], FORMS) | {
    "upos": ["N", "V", "n"],
    "Number": ["Sing", "Plur"],
    "Number__psor": ["Sing", "Plur"],
    "Person": ["1", "3", "12"],
    "PronType": ["Int", "Int,Rel", "Rel,Int"],
    "Case": ["Nom", "Acc"],
    "__MISC__Case": ["Nom", "Acc"],
    "Absent": ["a"],
}
LABELS = [prefix + label for prefix in ("", "E:") for label in corpora.RELATIONS]
OF_EDGES = {"1": ["nsubj", "obj", "obl"], "2": ["pass", "in:to"], "enhanced": ["yes"]}
OF_SENTENCES = {"sent_id": ["s0", "s1", "s2"], "genre": ["a", "ab"], "text": ["a b"]}
REGEXES = [
    Regex('re"a.*"', "a.*"),
    Regex(r're"\(ab\|n.\)+"', "(ab|n.)+"),
    Regex('re"[^a-m]+"', "[^a-m]+"),
    Regex('re".*\\(subj\\|0\\).*"', ".*(subj|0).*"),
    Regex("/ab?|o.*/", "ab?|o.*"),
    Regex("/AB|N.*/i", "(?i)AB|N.*"),
    Regex('re".*"', ".*"),
]
SHAPES = [f"is_{no}{s}" for no in ("", "not_") for s in ("projective", "cyclic", "forest", "tree")]
MARKS = ["=", "<>", "<", "<=", ">", ">="]


class Block:
    """Random clauses, which may refer to the nodes and edges of an outer block."""

    def __init__(self, rng, outer=None):
        self.rng, self.clauses = rng, []
        self.nodes, self.edges = (outer.nodes[:], outer.edges[:]) if outer else ([], [])
        self.fresh = ["P", "Q$", "R"] if outer else ["X", "Y", "Z$", "Z"]
        self.fresh = rng.sample(self.fresh, 2 if outer else 3)
        for _ in range(rng.choice([0, 1, 1, 1, 2] if outer else [0, 1, 1, 1, 2, 2, 2, 3])):
            self.clauses.append(rng.choice([self.node, self.edge, self.edge])())
        for _ in range(rng.choice([0, 1, 1, 2]) or not self.clauses):
            self.clauses.append(self.constraint())
        rng.shuffle(self.clauses)

    def name(self, other=None):
        if self.fresh and (self.rng.random() < 0.6 or not set(self.nodes) - {other}):
            self.nodes.append(self.fresh.pop())
            return self.nodes[-1]
        return self.rng.choice([name for name in self.nodes if name != other] or self.nodes)

    def test(self, values, marks=("=", "=", "<>", "!", "*", "<", ">=")):
        rng = self.rng
        feature, mark = rng.choice(sorted(values)), rng.choice(marks)
        if mark in "!*":
            return feature, mark.replace("*", "="), None
        if mark not in ("=", "<>"):
            return "Person" if "Person" in values else feature, mark, rng.randint(1, 4)
        some = rng.choices(values[feature], k=rng.randint(1, 3))
        return feature, mark, rng.choice([some, some, rng.choice(REGEXES)])

    def node(self):
        counts = self.rng.choice([[0], [1], [1], [2], [1, 1]])
        return "node", self.name(), [[self.test(VALUES) for _ in range(n)] for n in counts]

    def label(self):
        rng = self.rng
        tests = [self.test(OF_EDGES, ["=", "<>", "!", "*"]) for _ in range(rng.randint(1, 2))]
        some = rng.sample(LABELS, rng.randint(1, 4))
        labels = [("in", some), ("not in", some), ("not in", []), ("features", tests)]
        return rng.choice([*labels, ("regex", rng.choice(REGEXES))])

    def edge(self):
        source = self.name()
        ends = self.rng.sample([source, self.name(source if self.rng.random() < 0.95 else None)], 2)
        name = f"e{len(self.edges)}" * (self.rng.random() < 0.7)
        self.edges += [name] * bool(name)
        return "edge", name, *ends, self.label()

    def pair(self, names):
        return self.rng.sample(names, 2) if names[1:] and self.rng.random() < 0.9 else names[:1] * 2

    def constraint(self):
        rng, options = self.rng, [("meta", self.test(OF_SENTENCES, ["=", "<>", "!", "*"]))]
        if self.nodes:
            x, y = self.pair(self.nodes)
            features = [rng.choice([*VALUES, "Person", "upos"])] * 2
            features = rng.choice([features, features, ["__id__"] * 2, ["form", "lemma"]])
            either = rng.choice(["Case/__MISC__Case", "Gloss/lemma", "Absent/Number"])
            options += [
                ("edge", "", *rng.sample([x, "*"], 2), self.label()),
                *[("relate", x, rng.choice(["<", ">", "<<", ">>", "->>", "->>"]), y)] * 2,
                ("value", x, self.test(VALUES)),
                ("value", x, self.test({either: VALUES[either.partition("/")[2]]})),
                ("values", x, features[0], rng.choice(MARKS[:2] * 2 + MARKS), y, features[1]),
                (
                    "gap",
                    rng.choice(["delta", "length"]),
                    x,
                    y,
                    rng.choice(MARKS),
                    rng.randint(-2, 3),
                ),
            ]
        if self.edges:
            (e, f), feature = self.pair(self.edges), rng.choice(["label", *OF_EDGES])
            extents = {"length": ["1", "2"], "delta": ["-1", "2"]}
            extent, mark = rng.choice(sorted(extents)), rng.choice(MARKS)
            wanted = rng.choices(extents[extent]) if mark in MARKS[:2] else rng.randint(-1, 2)
            options += [
                *[("relate", e, rng.choice(["<<", ">>", "><", "<>"]), f)] * 2 * (e != f),
                rng.choice([("relate", x, "<<", e), ("relate", e, ">>", x)]),
                ("values", e, feature, rng.choice(MARKS[:2]), f, feature),
                ("value", e, self.test(OF_EDGES | {"label": LABELS}, ["=", "<>", "!"])),
                ("value", e, (extent, mark, wanted)),
            ]
        return rng.choice(options)

    def key(self):
        rng = self.rng
        options = [
            ("meta", rng.choice(sorted(OF_SENTENCES))),
            ("whether", Block(rng, self).clauses),
        ]
        if self.nodes:
            features = "/".join(rng.sample(sorted(VALUES), rng.choice([1, 1, 2])))
            options += [("feature", rng.choice(self.nodes), features)] * 2
            options += [(rng.choice(["delta", "length"]), *self.pair(self.nodes))]
        if (distinct := [name for name in self.nodes if name[-1] != "$"])[1:]:
            options.append(("order", rng.sample(distinct, len(distinct))))
        if self.edges:
            feature = rng.choice(["label", "length", "delta", "2/1", *OF_EDGES])
            options.append(("feature", rng.choice(self.edges), feature))
        return rng.choice(options)


def written_test(test, before=""):
    feature, mark, values = test
    if mark == "!":
        return f"!{before}{feature}"
    if isinstance(values, list):
        values = "|".join(value if value.isalnum() else f'"{value}"' for value in values)
    values = values.written if isinstance(values, Regex) else "*" if values is None else values
    return f"{before}{feature} {mark} {values}"


def written_label(kind, value):
    if kind == "features":
        return ", ".join(map(written_test, value))
    return value.written if kind == "regex" else "^" * (kind == "not in") + "|".join(value)


def written(clause, is_global=False):
    match clause:
        case "node", name, bundles:
            return name + "|".join(f"[{', '.join(map(written_test, b))}]" for b in bundles)
        case "edge", name, source, target, label:
            arrow = f"-[{written_label(*label)}]->" if label[1] else "->"
            return f"{name}{':' * bool(name)} {source} {arrow} {target}"
        case "value", name, test:
            return written_test(test, f"{name}.")
        case "values", *parts:
            return "{}.{} {} {}.{}".format(*parts)
        case "gap", *parts:
            return "{}({}, {}) {} {}".format(*parts)
        case "meta", test:
            return written_test(test, "" if is_global else "meta.")
    return " ".join(clause[1:])


def written_block(clauses, is_global=False):
    return "{ " + "; ".join(written(clause, is_global) for clause in clauses) + " }"


def written_key(key):
    match key:
        case "whether", clauses:
            return written_block(clauses)
        case "order", names:
            return "#".join(names)
        case (("delta" | "length"), *_):
            return "{}({}, {})".format(*key)
    return ".".join(key[key[0] == "feature" :])


def compare(db, graphs, rng, count):
    found = 0
    for _ in range(count):
        main = Block(rng)
        cut = rng.choice([0, 0, 1])
        request = [("pattern", part) for part in (main.clauses[:cut], main.clauses[cut:]) if part]
        for _ in range(rng.choice([0, 0, 1, 1, 2])):
            request.append((rng.choice(["with", "without"]), Block(rng, main).clauses))
        if rng.random() < 0.15:
            meta = "meta", main.test(OF_SENTENCES, ["=", "<>", "!"])
            request.append(("global", [rng.choice([meta, *[("shape", rng.choice(SHAPES))] * 3])]))
        rng.shuffle(request)
        text = "\n".join(f"{w} {written_block(clauses, w == 'global')}" for w, clauses in request)
        expected, matches = list(grew_reference.search(graphs, request)), db.search(grew=text)
        names = matches.names if main.nodes else []
        ids = Counter(tuple(graph.ids[at[n]] for n in names) or (0,) for graph, at in expected)
        assert Counter(matches.iter_ids()) == ids, text
        assert len(matches) == len(expected), text
        assert matches.sentences == len({graph for graph, _ in expected}), text
        keys = [main.key(), main.key()]
        rows = [tuple(grew_reference.value(*match, key) for key in keys) for match in expected]
        keys = list(map(written_key, keys))
        assert matches.count_by(*keys) == Counter(rows), (text, keys)
        columns = [zip(*some.values(), strict=True) for some in matches.iter_columns(*keys)]
        assert Counter(row for some in columns for row in some) == Counter(rows), (text, keys)
        found += bool(expected)
    assert found > count // 10


@pytest.mark.parametrize("seed", seeds(2))
def test_requests_and_keys_agree_with_the_reference(db, tmp_path, seed):
    rng, graphs, size = random.Random(seed), [], random.Random(seed).choice([8, 20, 300])
    with patch.object(rows, "CHUNK_RECORDS", size), patch.object(passing, "CHUNK_RECORDS", size):
        for _ in range(3):
            texts = [corpora.full_conllu(rng, f"s{n}") for n in range(rng.randint(2, 4))]
            (tmp_path / "source").write_text("\n".join(texts), "utf-8")
            first = len(db) + 1
            # A load with a restrictor stores graphs, as format 1 did.
            restrict = rng.choice([(), (), "NOTHING"])
            db.load(tmp_path / "source", again=True, strict=True, restrict=restrict)
            for text in texts:
                graphs.append(grew_reference.Graph(text, first))
                first = max(graphs[-1].ids) + 1
            if rng.random() < 0.3:
                db.add({"FORM": "a"})
        compare(db, graphs, rng, 50)
        doomed = {*rng.sample(range(1, len(db) + 1), 4), *rng.choice(graphs).ids} - {0}
        db.delete(doomed)
        for graph in graphs:
            graph.deleted = doomed
        compare(db, graphs, rng, 30)
