"""Random Tregex patterns on random trees, against the reference matcher."""

import random
from collections import Counter
from unittest.mock import patch

import pytest
from search import tregex_reference
from search.tregex_reference import Description
from strategies import seeds

from tfsdb.importers import rows

pytestmark = pytest.mark.filterwarnings("ignore::tfsdb.Notice")

LABELS = ["NP", "NP", "NP-SBJ", "NP-SBJ-1", "VP", "VP=1", "S", "-LRB-"]
WORDS = ["a", "a", "b", "NP", "-LRB-", "a-1", "1\\/2"]
NAMED = ["NP", "NP", "VP", "S", "NP-SBJ", "-NONE-", "-LRB-", "a", "b", "*T*-1"]
REGEXES = ["^N", "P", "^[a-z]", r"^\($", "-1$", r"1\/", "(?i)np$"]
GROUPS = ["^(.)", r"[-=](\d)$", "(P|a)", "^NP(-SBJ)?"]
SIMPLE = "< > << >> $ . , .. ,, == <= : <<< $+ $- $++ $-- $. $, $.. $,,".split()  # noqa: SIM905
SIMPLE += [way + end for way in ("<", ">", "<<", ">>") for end in ",-:`"]


def tree(rng, room=9):
    label = rng.choice(LABELS)
    if room < 2 or rng.random() < 0.1:
        return rng.choice([f"({label} {rng.choice(WORDS)})"] * 6 + ["(-NONE- *T*-1)"])
    count = rng.randint(1, min(3, room - 1))
    return f"({label} {' '.join(tree(rng, (room - 1) // count) for _ in range(count))})"


class Maker:
    """One random pattern. A name is given once, and not under a negation."""

    def __init__(self, rng):
        self.rng, self.names, self.room, self.negations = rng, [], rng.randint(1, 5), 0

    def plain(self):
        rng, is_basic = self.rng, self.rng.random() < 0.3
        kind, text = rng.choice(
            [("labels", "|".join(rng.sample(NAMED, rng.randint(1, 4))))] * 2
            + [("regex", rng.choice(REGEXES))] * 2
            + [("__", "")] * 3
        )
        return Description(kind, text, kind != "__" and rng.random() < 0.25, is_basic)

    def description(self):
        rng, found, chance = self.rng, self.plain(), self.rng.random()
        if self.names and chance < 0.35:
            found = Description(rng.choice("=~"), rng.choice(self.names), False, found.is_basic)
        elif chance > 0.85:
            kind, text = rng.choice([*(("regex", each) for each in GROUPS), ("__", "")])
            found = Description(kind, text, False, found.is_basic, rng.choice("xxxy"))
        elif chance > 0.82:
            found = Description("_ROOT_")
        if not self.negations and found.kind != "=" and rng.random() < 0.4:
            self.names.append(f"n{len(self.names)}")
            found = found._replace(name=self.names[-1])
        return found

    def pattern(self):
        self.room -= 1
        description, parts = self.description(), []
        while self.room > 0 and self.rng.random() < 0.65:
            parts.append(self.part())
        return description, parts

    def part(self, may_be_optional=True):
        rng = self.rng
        kinds = ["simple"] * 10 + ["numbered", "chain", "not"] * 2 + ["or", "and", "daughters"]
        kind = rng.choice(kinds + ["optional"] * may_be_optional)
        if kind == "not":
            self.negations += 1
            inner = self.part(False)
            self.negations -= 1
            return kind, inner
        if kind == "optional":
            return kind, self.part(False)
        if kind == "and":
            return kind, [self.part(), self.part()]
        if kind == "or":
            before = self.names[:]
            first, known, self.names = self.part(), self.names, before
            second, self.names = self.part(), max(known, self.names, key=len)
            return kind, [first, second]
        if kind == "daughters":
            return kind, [self.pattern() for _ in range(rng.randint(1, 3))]
        mark, argument = {
            "simple": (rng.choice(SIMPLE), None),
            "numbered": (rng.choice(["<", ">", "<<<"]), rng.choice([1, 2, 3, -1, -2])),
            "chain": (rng.choice(["<+", ">+", ".+", ",+"]), self.plain()),
        }[kind]
        return "relation", mark, argument, self.pattern()


def written_description(description):
    kind, text, is_negated, is_basic, variable, name = description
    text = {"labels": text, "regex": f"/{text}/"}.get(kind, kind + text)
    tail = f"#1%{variable}" * bool(variable) + f"={name}" * bool(name)
    return "!" * is_negated + "@" * is_basic + text + tail


def written(pattern, is_inner=True):
    text = " ".join([written_description(pattern[0]), *map(written_part, pattern[1])])
    return f"({text})" if is_inner and pattern[1] else text


def written_part(part):
    match part:
        case "relation", mark, Description() as between, pattern:
            return f"{mark}({written_description(between)}) {written(pattern)}"
        case "relation", mark, number, pattern:
            return f"{mark}{number or ''} {written(pattern)}"
        case "daughters", patterns:
            return f"<... {{ {' ; '.join(map(written, patterns))} }}"
        case "and", parts:
            return f"({' & '.join(map(written_part, parts))})"
        case "or", parts:
            return f"[{' | '.join(map(written_part, parts))}]"
    return {"not": "!", "optional": "?"}[part[0]] + written_part(part[1])


def compare(db, nodes, rng, count):
    found = 0
    for _ in range(count):
        pattern = (maker := Maker(rng)).pattern()
        ways = {node: list(tregex_reference.matches(pattern, node, {})) for node in nodes}
        expected = [node for node in nodes if ways[node]]
        matches = db.search(tregex=(text := written(pattern, False)))
        assert list(matches.iter_ids()) == [(node.id,) for node in expected], text
        assert len(matches) == len(expected), text
        assert matches.sentences == len({node.root() for node in expected}), text
        while "%" in (key := f"{{ {written_part(note := Maker(rng).part())} }}"):
            pass
        holds = [any(tregex_reference.ways(note, node, {"": node})) for node in expected]
        rows = [(n.label, "Yes" if yes else "No") for n, yes in zip(expected, holds, strict=True)]
        if "=" not in key.replace("==", "").replace("<=", ""):
            assert matches.count_by("match", key) == Counter(rows), (text, key)
        for name in maker.names[-1:]:
            labels = [label for some in matches.iter_columns(name) for label in some[name]]
            for node, label in zip(expected, labels, strict=True):
                assert label in {(name in w and w[name].label) or None for w in ways[node]}, text
        found += bool(expected)
    assert found > count // 10


@pytest.mark.parametrize("seed", seeds(2))
def test_patterns_and_keys_agree_with_the_reference(db, tmp_path, seed):
    rng, nodes = random.Random(seed), []
    with patch.object(rows, "CHUNK_RECORDS", rng.choice([8, 20, 300])):
        for _ in range(3):
            texts = [tree(rng) for _ in range(rng.randint(1, 3))]
            (tmp_path / "source").write_text("\n".join(texts), "utf-8")
            first = len(db) + 1
            # A load with a restrictor stores graphs, as format 1 did.
            restrict = rng.choice([(), (), "NOTHING"])
            options = {"again": True, "strict": True, "restrict": restrict}
            db.load(tmp_path / "source", format="penn-plain", **options)
            for text in texts:
                nodes += tregex_reference.read(text, first).all()
                first = nodes[-1].id + 1
            if rng.random() < 0.3:
                db.add({"LABEL": "NP"})
    compare(db, nodes, rng, 70)
    db.delete(doomed := rng.sample(range(1, len(db) + 1), len(db) // 4))
    compare(db, [node for node in nodes if node.id not in doomed], rng, 40)
