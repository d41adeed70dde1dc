"""Random treebanks, and random patterns that follow them closely enough to match."""

from hypothesis import strategies as st
from search.brute_force import supertypes, written

from tfsdb.store.annotations import plain_annotation

SEEDS = st.randoms(use_true_random=True).map(lambda rng: rng.getrandbits(48))
WORDS = ["a", "ab", "b", "Ab", "né", "abc", "ab" * 300, "ab" * 300 + "c"]
TAGS = ["N", "N", "V", "V", "_", "Sg", "obj"]
REGEXES = ["a.*", "ab?", ".", r"\w\w", "(?i)ab", "a|b", ".*c", "(ab)+", "n.", "[^a].*", "N.*", ""]
RELATIONS = ["nsubj", "nsubj:pass", "obj", "obl:in:to", "root"]


def conllu(rng):
    count, lines = rng.randint(1, 6), []
    for number in range(1, count + 1):
        feats = rng.choice(["_", "N=Sg", "N=Pl", "N=Sg|T=Int,Rel", "T=Int", "N=Pl|T=Rel"])
        relation = rng.choice(["nsubj", "nsubj:pass", "obj", "obl", "_"])
        form, lemma, tag = rng.choice(WORDS), rng.choice([*WORDS, "_"]), rng.choice(TAGS)
        other, head = rng.choice(["_", "_", *WORDS]), rng.choice(["_", *range(count + 1)])
        misc = rng.choice(["_", "_", "M", "M=a", "M=ab|G=b", "G=a|G=b", f"G={form}"])
        row = [number, form, lemma, tag, other, feats, head, relation, "_", misc]
        lines.append("\t".join(map(str, row)) + "\n")
    return "".join(lines)


def full_conllu(rng, name):
    """A sentence that may have comments, multiword tokens, empty nodes, DEPS and cycles."""
    count, forms = rng.randint(1, 5), ["a", "ab", "Ab", "né", "3", "ab-c"]
    ids = [f"{n}.{k}" if k else str(n) for n in range(count + 1) for k in range(3)]
    ids = [id_ for id_ in ids if "." not in id_ or rng.random() < 0.1]
    ids = [id_ for id_ in ids if not id_.endswith(".2") or f"{id_[:-1]}1" in ids]
    comments = {"sent_id": name, "genre": rng.choice(["a", "ab", ""]), "text": "a b"}
    lines = [f"# {key} = {value}" for key, value in comments.items() if value]
    is_tree, has_deps, covered = rng.random() < 0.5, rng.random() < 0.7, 0
    ranks = [0, *rng.sample(range(1, count + 1), count)]

    def bundle(**choices):
        pairs = [f"{key}={rng.choice(values.split())}" for key, values in choices.items()]
        return "|".join(pair for pair in pairs if rng.random() < 0.5) or "_"

    for id_ in ids[1:]:
        head = relation = "_"
        if "." not in id_:
            if covered < int(id_) < count and rng.random() < 0.2:
                covered = rng.randint(int(id_) + 1, count)
                lines.append(f"{id_}-{covered}\t{rng.choice(forms)}" + "\t_" * 8)
            if is_tree or rng.random() < 0.9:
                head = rng.choice(ranks[: ranks.index(int(id_))] if is_tree else ranks)
                relation = rng.choice(RELATIONS)
        feats = bundle(Case="Nom Acc", Number="Sing Plur", Person="1 3 12", PronType="Int Int,Rel")
        feats = rng.choice([feats, feats, feats, "Number[psor]=Sing|PronType=Rel,Int"])
        deps = {f"{rng.choice(ids)}:{rng.choice(RELATIONS)}" for _ in range(rng.randint(0, 2))}
        deps |= {f"{head}:{relation}"} if head != "_" and rng.random() < 0.5 else set()
        row = [id_, rng.choice(forms), rng.choice([*forms, "_"]), rng.choice("NNVVn_")]
        row += [rng.choice([*forms, "_"]), feats, head, relation]
        row += ["|".join(sorted(deps)) * has_deps or "_", bundle(Case="Nom Acc", Gloss="a ab 3")]
        lines.append("\t".join(map(str, row)))
    return "\n".join(lines) + "\n"


def penn(rng, room=6):
    label = rng.choice(["NP", "NP-SBJ", "NP-SBJ-1", "VP", "PP-LOC-PRD", "PP-LOC", "a=1"])
    if room < 2 or rng.random() < 0.1:
        return rng.choice([f"({label} {rng.choice(WORDS)})"] * 5 + ["(-NONE- *-1)"])
    count = rng.randint(1, min(3, room - 1))
    return f"({label} {' '.join(penn(rng, (room - 1) // count) for _ in range(count))})"


def derivations(rng, room=6):
    entity = rng.choice(["a", "ab", "hd-cmp", "sb-hd"])
    if room < 2 or rng.random() < 0.1:
        return f'(1 {entity} 0 0 1 ("{rng.choice(WORDS)}"))'
    count = rng.randint(1, min(3, room - 1))
    daughters = " ".join(derivations(rng, (room - 1) // count) for _ in range(count))
    return f"(1 {entity} 0 0 1 {daughters})"


def mrs(rng):
    variables = ["x1 [ x NUM: sg ]", "x2", "e3 [ e TENSE: past ]", "e4", "i5", "h6", "h7"]
    variables += ["x10 [ x NUM: sg PNG.PER: 3 ]", "e11 [ e TENSE: sg SORT: x ]"]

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


def contents(db):
    """All that the records show, in terms that do not depend on a signature's numbers."""
    return [
        (r.id, r.sentence.first, plain_annotation(r.sentence.annotation), named(r.structure))
        for r in db
    ]


def named(structure):
    """The nodes that a structure reaches, with their features in alphabetical order."""
    numbers, todo, nodes = {structure.node: 0}, [structure], []
    for node in todo:
        arcs = sorted(node.items(), key=lambda arc: arc[0])
        for _, value in arcs:
            if value.node not in numbers:
                numbers[value.node] = len(todo)
                todo.append(value)
        nodes.append((node.type, node.string, [(name, numbers[v.node]) for name, v in arcs]))
    return nodes


def some_path(rng, node):
    path = []
    while node.arcs and (not path or rng.random() < 0.4):
        path.append(rng.choice(sorted(node.arcs)))
        node = node.arcs[path[-1]]
    return path, node


class Patterns:
    """The patterns of one search. A tag tends to come back at the node where it first stood."""

    def __init__(self, rng, sentence):
        self.rng, self.roots, self.tags = rng, list(sentence.values()), {}
        self.anchored, self.is_begun = [], False

    def pattern(self, node=None, depth=3):
        rng, self.is_begun = self.rng, True
        node = node or rng.choice(self.roots)
        kinds = ["step"] * 5 * bool(node.arcs) + ["and", "and", "or", "not", "leaf"]
        kind = rng.choice(kinds) if depth else "leaf"
        if kind in ("and", "or"):
            return kind, [self.pattern(node, depth - 1) for _ in range(rng.choice([2, 2, 3]))]
        if kind == "not":
            return kind, self.pattern(rng.choice([node, self._stray()]), depth - 1)
        return self._leaf(node) if kind == "leaf" else self._step(node, depth)

    def joined(self):
        """A pattern with a tag at the end of a plain path, as in most real searches."""
        rng = self.rng
        root = rng.choice(self.roots)
        near = [([], root), *(([name], value) for name, value in sorted(root.arcs.items()))]
        near += [([*path, name], v) for path, n in near[1:] for name, v in sorted(n.arcs.items())]
        known = [each for each in near if each[1] in self.tags]
        path, node = rng.choice(known if known and rng.random() < 0.7 else near)
        tag = "tag", self.tags.setdefault(node, rng.choice("pqr"))
        if not self.is_begun:  # a comparison needs a tag of the match itself
            self.anchored.append(tag[1])
        anchor = ("step", path, "", tag) if path else tag
        return "and", [anchor, self.pattern(root, rng.randint(1, 3))][: rng.choice([1, 2, 2])]

    def _stray(self):
        node = self.rng.choice(self.roots)
        return self.rng.choice([node, *node.arcs.values()])

    def _leaf(self, node):
        rng = self.rng
        if rng.random() < 0.45:
            name = self.tags.setdefault(node, rng.choice("pqr"))
            return "tag", name if rng.random() < 0.7 else rng.choice("pqr")
        node = node if rng.random() < 0.8 else self._stray()
        if rng.random() < (0.6 if node.name.isdecimal() else 0.03):
            tag = rng.choice([None, *self.anchored])
            return "compare", rng.choice(["<", "<=", "=", ">=", ">"]), rng.randint(-1, 3), tag
        if node.string is None and node.name in supertypes(node) and rng.random() < 0.25:
            is_plain = node.name[0].isalpha()
            return rng.choice([("named", rng.choice(REGEXES)), *[("exact", node.name)] * is_plain])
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
        if times and rng.random() < 0.4:
            least, condition = rng.randint(0, 2), Patterns(rng, {0: target}).pattern(depth=2)
            most = rng.choice([None, least, least + 1, least + 3])
            times = least, most, None if "#" in written(condition) else condition
        return "step", path, times, self.pattern(target, depth - 1)
