"""Random treebanks, and random patterns that follow them closely enough to match."""

from search.brute_force import supertypes

WORDS = ["a", "ab", "b", "Ab", "né", "abc", "ab" * 300, "ab" * 300 + "c"]
REGEXES = ["a.*", "ab?", ".", r"\w\w", "(?i)ab", "a|b", ".*c", "(ab)+", "n.", "[^a].*", "N.*", ""]


def conllu(rng):
    count, lines = rng.randint(1, 6), []
    for number in range(1, count + 1):
        feats = rng.choice(["_", "N=Sg", "N=Pl", "N=Sg|T=Int,Rel", "T=Int", "N=Pl|T=Rel"])
        relation = rng.choice(["nsubj", "nsubj:pass", "obj", "obl", "_"])
        form, lemma, tag = rng.choice(WORDS), rng.choice([*WORDS, "_"]), rng.choice(["N", "V"])
        row = [number, form, lemma, tag, "_", feats, rng.randint(0, count), relation, "_", "_"]
        lines.append("\t".join(map(str, row)) + "\n")
    return "".join(lines)


def penn(rng, room=6):
    label = rng.choice(["NP", "NP-SBJ", "NP-SBJ-1", "VP", "PP-LOC-PRD", "PP-LOC"])
    if room < 2 or rng.random() < 0.1:
        return rng.choice([f"({label} {rng.choice(WORDS)})"] * 5 + ["(-NONE- *-1)"])
    count = rng.randint(1, min(3, room - 1))
    return f"({label} {' '.join(penn(rng, (room - 1) // count) for _ in range(count))})"


def mrs(rng):
    variables = ["x1 [ x NUM: sg ]", "x2", "e3 [ e TENSE: past ]", "e4", "i5", "h6", "h7"]

    def predication():
        roles = " ".join(f"ARG{n}: {rng.choice(variables)}" for n in range(rng.randint(1, 3)))
        name = rng.choice(["", "", f'CARG: "{rng.choice(WORDS)}"'])
        return f"[ {rng.choice(['a', 'ab', 'b'])} LBL: h{rng.randint(7, 9)} {name} {roles} ]"

    relations = " ".join(predication() for _ in range(rng.randint(1, 5)))
    return f"[ TOP: h0 RELS: < {relations} > HCONS: < h0 qeq h7 h6 qeq h8 > ]"


def cyclic(rng):
    nodes = [{"*type*": rng.choice(["s", "s:t", "t", "s,t"])} for _ in range(rng.randint(1, 5))]
    for node in nodes:
        node["A"] = rng.choice([*nodes, *nodes, rng.choice(WORDS)])
        if rng.random() < 0.4:
            node["B"] = rng.choice([*nodes, rng.choice(WORDS), [rng.choice(nodes)]])
    return nodes[0]


class Patterns:
    """The patterns of one search. A tag tends to come back at the node where it first stood."""

    def __init__(self, rng, sentence):
        self.rng, self.roots, self.tags = rng, list(sentence.values()), {}

    def pattern(self, node=None, depth=3):
        rng = self.rng
        node = node or rng.choice(self.roots)
        kinds = ["step"] * 5 * bool(node.arcs) + ["and", "and", "or", "not", "leaf"]
        kind = rng.choice(kinds) if depth else "leaf"
        if kind in ("and", "or"):
            return kind, [self.pattern(node, depth - 1) for _ in range(rng.choice([2, 2, 3]))]
        if kind == "not":
            return kind, self.pattern(rng.choice([node, self._stray()]), depth - 1)
        return self._leaf(node) if kind == "leaf" else self._step(node, depth)

    def _stray(self):
        node = self.rng.choice(self.roots)
        return self.rng.choice([node, *node.arcs.values()])

    def _leaf(self, node):
        rng = self.rng
        if rng.random() < 0.45:
            name = self.tags.setdefault(node, rng.choice("pqr"))
            return "tag", name if rng.random() < 0.7 else rng.choice("pqr")
        node = node if rng.random() < 0.8 else self._stray()
        if node.string is None or rng.random() < 0.1:
            return "type", rng.choice(supertypes(node))
        return rng.choice([("string", node.string), ("regex", rng.choice(REGEXES))])

    def _step(self, node, depth):
        rng, path, target = self.rng, [], node
        if node.name == "*cons*" and rng.random() < 0.5:
            parts = []
            while "FIRST" in target.arcs and rng.random() < 0.8:
                parts.append(self.pattern(target.arcs["FIRST"], depth - 1))
                target = target.arcs["REST"]
            return "list", parts, rng.random() < 0.5
        while target.arcs and (not path or rng.random() < 0.25):
            path.append(rng.choice(sorted(target.arcs)))
            target = target.arcs[path[-1]]
        times = rng.choice(["", "+", "*"] if target.arcs else [""] * 8 + ["+", "*"])
        while times and target.follow(path) and rng.random() < 0.5:
            target = target.follow(path)
        return "step", path, times, self.pattern(target, depth - 1)
