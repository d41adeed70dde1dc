"""CoNLL-U as Grew sees it: a graph of words, empty nodes and an anchor, with labelled edges.

The nodes are the table `WORDS`. A basic edge is its dependent's row there, an enhanced one a row
of `DEPS`, and `EDGES` has both. All three have a `governor` and a `relation`, and the last two a
`dependent`.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from functools import partial

from tfsdb.logic.quoting import compose_feature
from tfsdb.search.columns.joins import Conjunction
from tfsdb.search.columns.views import ChunkView
from tfsdb.search.tallies import as_ids
from tfsdb.store.annex import places, recipes, record_features
from tfsdb.store.annex.recipes import Made, Step, link_of, rows_in, through
from tfsdb.store.annex.record_features import DEPS, EMPTY
from tfsdb.store.columns.chunk import POSITIONS, RECORDS, SENTENCE, WORDS, Chunk, Holding, Order
from tfsdb.store.columns.links import Link, in_a_row, members

EDGES = "edges"
ANCHOR = "__0__"
ENHANCED = "E:"

_COLUMNS = {"lemma": "LEMMA", "xpos": "XPOS", "upos": "written upos"}
_UNIVERSAL = (
    " PRONTYPE NUMTYPE POSS REFLEX FOREIGN ABBR TYPO EXTPOS GENDER ANIMACY NOUNCLASS NUMBER CASE"
    " DEFINITE DEIXIS DEIXISREF DEGREE VERBFORM MOOD TENSE ASPECT VOICE EVIDENT POLARITY PERSON"
    " POLITE CLUSIVITY "
)
"""UD's universal features. Where MISC has one, Grew calls it `__MISC__Case` or the like."""


def stored_name(feature: str) -> str:
    """The name that a database has for a feature of FEATS or MISC."""
    base, mark, layer = feature.removeprefix("__MISC__").partition("__")
    return compose_feature(
        f"{base}[{layer}]" if base and mark else feature.removeprefix("__MISC__")
    )


def path_of(feature: str) -> tuple[str, ...]:
    """The path from a node to its string for one of Grew's features."""
    name = stored_name(feature)
    if feature in ("form", "textform", "wordform"):
        return (feature,)
    if feature.startswith("__MISC__"):
        return "MISC", name
    if f" {name} " in _UNIVERSAL:
        return "written feats", name
    return (_COLUMNS.get(feature) or f"value {name}",)


def edge_feature(name: str, label: str) -> str | None:
    """A label such as `E:comp:obl@agent` has `enhanced`, `1`, `2` and `deep`."""
    surface, _, deep = label.removeprefix(ENHANCED).partition("@")
    first, _, second = surface.partition(":")
    enhanced = "yes" * label.startswith(ENHANCED)
    return {"1": first, "2": second, "deep": deep, "enhanced": enhanced}[name] or None


class GrewView(ChunkView):
    """`shown` has the patterns whose rows are the records of a match."""

    def __init__(self, join: Conjunction, shown: Sequence[int]) -> None:
        super().__init__(join)
        self._shown = shown

    def admits(self, chunk: Chunk) -> bool:
        if chunk.order != Order.SEQUENCE:
            return False
        chunk.open_annex()
        chunk.define(DEPS, Holding.NODES, count := rows_in(chunk, DEPS))
        chunk.define(EDGES, Holding.NODES, chunk.size + count)
        return True

    def live(self, chunk: Chunk, table: str, records: bytes) -> bytes:
        in_use = link_of(chunk, table, SENTENCE, SENTENCE).into(chunk.sentence_of.image(records))
        return records + in_use[len(records) :] if table == WORDS else in_use

    def listed(self, chunk: Chunk, mask: bytes) -> array[int]:
        rows = members(mask)
        if rows and rows[-1] > chunk.size:
            sentence_of = link_of(chunk, WORDS, SENTENCE, SENTENCE)
            anchors = chunk.size + rows_in(chunk, EMPTY)
            return array("I", sorted(rows, key=lambda row: 2 * sentence_of[row] - (row > anchors)))
        return rows

    def ids(self, chunk: Chunk, rows: Sequence[array[int]]) -> list[array[int]]:
        leaders = link_of(chunk, WORDS, "leader", RECORDS)
        return [as_ids(rows[n], chunk.first, chunk.size, leaders) for n in self._shown]

    def start(
        self, chunk: Chunk, table: str, rows: array[int], path: Sequence[str]
    ) -> tuple[str, array[int]]:
        return table, rows

    def recipe(self, chunk: Chunk, table: str, feature: str) -> Made:
        if feature.startswith("relation "):
            change = partial(edge_feature, feature.removeprefix("relation "))
            return recipes.mapped(
                chunk, chunk.step(table, "relation"), f"{table} {feature}", change
            )
        made = None
        if table == WORDS:
            made = _of_node(chunk, feature)
        elif table == EDGES:
            made = _of_edge(chunk, feature)
        elif (table, feature) == (DEPS, "relation") and (step := chunk.step(DEPS, "written")):
            lines = chunk.dictionary(step[1]).text()[0]
            made = (
                step[0],
                chunk.define("enhanced", Holding.STRINGS, step[0].targets, _marked(lines)),
            )
        elif (table, feature) == (SENTENCE, "crossed"):
            crossed = places.crossed(link_of(chunk, WORDS, "governor", WORDS), chunk.ends)
            made = in_a_row(chunk.sentences, range(1, chunk.sentences + 1)).where(crossed), SENTENCE
        return made or record_features.recipe(chunk, table, feature)


def _marked(text: bytes) -> bytes:
    mark = ENHANCED.encode()
    return (mark + text.replace(b"\n", b"\n" + mark)).removesuffix(mark)


def _of_node(chunk: Chunk, feature: str) -> Made:
    before = chunk.size + rows_in(chunk, EMPTY)
    if feature == "relation":
        return chunk.step(WORDS, "written deprel")
    if feature == "governor":
        heads = link_of(chunk, RECORDS, "HEAD", RECORDS)
        relations = link_of(chunk, RECORDS, "DEPREL", "deprel")
        return places.governors(heads, relations, chunk.ends, before), WORDS
    if feature in ("position", "following"):
        return (_following if feature == "following" else _positions)(chunk)
    if feature == "loop":
        heads = link_of(chunk, WORDS, "HEAD", WORDS)
        return (heads.where(loops), WORDS) if 1 in (loops := places.fixed_points(heads)) else None
    if feature == "edges":
        return _incoming(chunk)
    if feature == "leader":
        firsts = places.beginnings(chunk.ends)
        return link_of(chunk, WORDS, SENTENCE, SENTENCE).then(firsts), RECORDS
    if feature == "anchor":
        return in_a_row(chunk.sentences, before, range(1, chunk.sentences + 1)), SENTENCE
    if feature == "form":
        return _forms(chunk, before)
    if feature in ("textform", "wordform"):
        return recipes.first_of(chunk, feature, _surface(chunk, feature))
    if feature.startswith("value "):
        name = feature.removeprefix("value ")
        paths = [("written feats", name), ("MISC", name)]
        steps = [chunk.path(WORDS, path) for path in paths]
        if chunk.links(RECORDS).get(name, "").startswith("column "):
            steps.append(chunk.step(WORDS, name))
        return recipes.first_of(chunk, feature, [(s[0], s[1]) for s in steps if s and s[0]])
    return None


def _forms(chunk: Chunk, before: int) -> Step:
    """The forms, with the anchors' own among them."""
    link, line = link_of(chunk, WORDS, "FORM", "form"), f"{ANCHOR}\n".encode()
    dictionary = chunk.dictionary("form")
    text, count = dictionary.text()[0], dictionary.rows
    low, high = 0, len(text)
    while low < high:
        start = text.rfind(b"\n", 0, (low + high) // 2) + 1
        end = text.index(b"\n", start)
        low, high = (end + 1, high) if text[start:end] < line[:-1] else (low, start)
    row = text.count(b"\n", 0, low) + 1
    if not text.startswith(line, low):
        text, count = text[:low] + line + text[low:], count + 1
        link = link.then(in_a_row(count, range(1, row), range(row + 1, count + 1)))
    anchors = _constant(chunk.sentences).then(Link.of([row], count))
    table = chunk.define("forms of nodes", Holding.STRINGS, count, text)
    return in_a_row(count, link.part(0, before), anchors), table


def _constant(rows: int) -> Link:
    return Link(recipes.everything(rows), rows, 1)


def _surface(chunk: Chunk, feature: str) -> list[Step | None]:
    """The steps of which the first with a value gives `textform` or `wordform`."""
    steps = [chunk.step(WORDS, f"value {feature.upper()}")]
    empty, rest = rows_in(chunk, EMPTY), rows_in(chunk, WORDS) - chunk.size
    if feature == "textform" and "tokens" in chunk.tables:
        tokens = link_of(chunk, "tokens", "first", RECORDS).inverse()
        steps.append(through(in_a_row(tokens.targets, tokens, rest), chunk.step("tokens", "form")))
        within = in_a_row(1, record_features.token_of(chunk).then(_constant(tokens.targets)), rest)
        steps.append((within, chunk.define("no text", Holding.STRINGS, 1, b"_\n")))
    if empty:
        text = b"_\n" if feature == "textform" else b"__EMPTY__\n"
        link = in_a_row(1, chunk.size, _constant(empty), chunk.sentences)
        steps.append((link, chunk.define(f"{feature} of none", Holding.STRINGS, 1, text)))
    return [*steps, chunk.step(WORDS, "FORM")]


def _empty_nodes(chunk: Chunk) -> Iterator[tuple[int, int, int]]:
    """Each one's row, that of the word or anchor before it, and its sentence."""
    empty = rows_in(chunk, EMPTY)
    sentences, afters = (
        link_of(chunk, EMPTY, SENTENCE, SENTENCE),
        link_of(chunk, EMPTY, "after", RECORDS),
    )
    for node in range(1, empty + 1):
        sentence = sentences[node]
        yield chunk.size + node, afters[node] or chunk.size + empty + sentence, sentence


def _following(chunk: Chunk) -> Step:
    """The node after each. An anchor comes first, and empty nodes stand between words."""
    words, empty = link_of(chunk, RECORDS, "NEXT", RECORDS), rows_in(chunk, EMPTY)
    link = in_a_row(rows_in(chunk, WORDS), words, empty, places.beginnings(chunk.ends))
    changed: dict[int, int] = {}
    for row, before, _ in reversed(list(_empty_nodes(chunk)) if empty else []):
        changed[row], changed[before] = changed.get(before, link[before]), row
    return link.replacing(changed) if changed else link, WORDS


def _positions(chunk: Chunk) -> Step:
    """An anchor is at 0, and empty nodes count."""
    names, empty = recipes.positions(chunk), rows_in(chunk, EMPTY)
    anchors = _constant(chunk.sentences).then(names.part(0, 1))
    link = in_a_row(names.targets, places.ranks(chunk.ends, names, 1), empty, anchors)
    changed: dict[int, int] = {}
    for sentence in {sentence for _, _, sentence in _empty_nodes(chunk)} if empty else ():
        following, row = link_of(chunk, WORDS, "following", WORDS), chunk.size + empty + sentence
        for position in range(2, names.rows + 1):
            if not (row := following[row]):
                break
            changed[row] = names[position]
    return link.replacing(changed) if changed else link, POSITIONS


def _incoming(chunk: Chunk) -> Step:
    """For each node, a string with the source's position and the label of each edge into it."""
    edges = array("I", range(1, rows_in(chunk, EDGES) + 1))
    sources, labels = (
        chunk.dictionary(step[1]).at(step[0].at(edges)) if step and step[0] else [None] * len(edges)
        for step in (chunk.path(EDGES, path) for path in (("governor", "position"), ("relation",)))
    )
    found = [""] * (rows_in(chunk, WORDS) + 1)
    targets = link_of(chunk, EDGES, "dependent", WORDS).at(edges)
    for target, source, label in zip(targets, sources, labels, strict=True):
        found[target] += f"{source} {label or '_'}\t" if source else ""
    return recipes.dictionary_of(chunk, "incoming", found[1:]), "incoming"


def _of_edge(chunk: Chunk, feature: str) -> Made:
    if feature == "relation":
        steps = [chunk.step(table, feature) for table in (WORDS, DEPS)]
        if steps[1] is None:
            basic = steps[0]
            return basic and (
                in_a_row(basic[0].targets, basic[0].part(0, chunk.size), rows_in(chunk, DEPS)),
                basic[1],
            )
        own, enhanced = recipes.united(chunk, "relations", steps)
        assert enhanced
        return in_a_row(
            enhanced.targets, own.part(0, chunk.size) if own else chunk.size, enhanced
        ), "relations"
    if feature not in ("governor", "dependent", SENTENCE):
        return None
    target = SENTENCE if feature == SENTENCE else WORDS
    basic_part = (
        range(1, chunk.size + 1)
        if feature == "dependent"
        else link_of(chunk, WORDS, feature, target).part(0, chunk.size)
    )
    return in_a_row(
        rows_in(chunk, target), basic_part, link_of(chunk, DEPS, feature, target)
    ), target
