"""A Grew request: its blocks as one conjunction, its keys, and advice on its spelling."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from heapq import merge
from operator import itemgetter

from tfsdb.errors import InputError, Text, suggestion, warn
from tfsdb.logic.quoting import compose_feature
from tfsdb.logic.structure import Path
from tfsdb.search.batches import MatchFinder, Spot
from tfsdb.search.columns.atoms import Spelled
from tfsdb.search.columns.finder import ColumnFinder
from tfsdb.search.columns.joins import Conjunction, Pattern
from tfsdb.search.dialects.grew_blocks import Block, below
from tfsdb.search.dialects.grew_keys import first_present, in_intervals, relation
from tfsdb.search.dialects.grew_syntax import GrewReader, parse_request
from tfsdb.search.dialects.grew_view import ANCHOR, GrewView, stored_name
from tfsdb.search.findings import find, is_thorough
from tfsdb.search.keys import Key, OtherTreebankError, Request, by_position, distance, whether
from tfsdb.search.patterns import Role, Search
from tfsdb.search.vocabulary import META
from tfsdb.store.columns.chunk import Chunk, Order
from tfsdb.store.snapshot import Snapshot

_ROLES = {"with": Role.REQUIRED, "without": Role.FORBIDDEN}
_BUILT_IN = ("form", "lemma", "upos", "xpos", "textform", "wordform")
_ELSEWHERE = {
    "DEPREL": "a relation is on an edge, as in X -[obj]-> Y",
    "HEAD": "a head is the source of an edge, as in X -> Y",
    "UPOS": "did you mean upos?",
    "XPOS": "did you mean xpos?",
    "LEMMA": "did you mean lemma?",
}


class _Finder(ColumnFinder):
    """Words that are stored as graphs, as in format 1, are made columns for the while."""

    def _openers(self) -> Iterator[Callable[[], Chunk]]:
        stored, state = zip(self._firsts, super()._openers(), strict=True), self._snapshot.state
        if state.live <= state.columnar:
            return map(itemgetter(1), stored)
        from tfsdb.store.annex.passing import passing_chunks

        self._deleted = state.live.flip(1, state.next_id)
        made = passing_chunks(
            self._snapshot.current().records, state.live - state.columnar, state.live
        )
        return map(itemgetter(1), merge(stored, made, key=itemgetter(0)))


class GrewRequest(Request):
    language = "grew"

    def __init__(self, snapshot: Snapshot, text: Text, jobs: int) -> None:
        self._snapshot, self._jobs = snapshot, jobs
        blocks = parse_request(text)
        own = [clause for word, clauses in blocks if word not in _ROLES for clause in clauses]
        self._main = main = Block(own)
        filters = [
            (_ROLES[word], Block(clauses, main)) for word, clauses in blocks if word in _ROLES
        ]
        self._groups = [(role, block.patterns) for role, block in filters]
        self._said: set[str] = set()
        self.names, self.other_names = main.nodes, list(main.edges)
        self.usual_columns = ["meta.sent_id"]
        self.usual_columns += [f"{n}.{f}" for n in self.names if n != ANCHOR for f in _BUILT_IN[:3]]
        self._require_words()
        self._on_features(main)
        for _, block in filters:
            self._on_features(block)
            self._on_values(block)
        self._finder = self._finding(Conjunction(main.patterns, self._groups))

    def _finding(self, join: Conjunction, shown: Sequence[int] = ()) -> _Finder:
        view = GrewView(join, shown or list(map(self._main.order.index, self.names)))
        snapshot = self._snapshot.current()
        return _Finder(snapshot, Search(snapshot.signature, [], []), self._jobs, view)

    def _require_words(self) -> None:
        snapshot, state = self._snapshot, self._snapshot.state
        if any(snapshot.chunks.open(first).order == Order.SEQUENCE for first in state.chunks):
            return
        graphs = state.live - state.columnar if snapshot.signature.is_open else ()
        if state.live and not any(
            record.sentence.annotation.format == "conllu" for record in snapshot.records(graphs)
        ):
            raise OtherTreebankError(
                "a Grew request searches CoNLL-U, and this database has none; for trees, use Tregex"
            )

    def _say(self, advice: str) -> None:
        if advice not in self._said:
            self._said.add(advice)
            warn(advice)

    def _on_features(self, block: Block) -> None:
        known = self._snapshot.signature.feature_numbers
        for feature, _ in block.features:
            name = stored_name(feature)
            if feature not in _BUILT_IN and (name not in known or name in _ELSEWHERE):
                others = [*_BUILT_IN, *(n.capitalize() for n in known if n not in _ELSEWHERE)]
                advice = (
                    f": {_ELSEWHERE[name]}" if name in _ELSEWHERE else suggestion(feature, others)
                )
                self._say(f"no word has the feature {feature}{advice}")

    def _on_values(self, block: Block) -> None:
        for written, table, path, text in dict.fromkeys(block.literals if is_thorough() else ()):

            def has(value: str, table: str = table, path: Sequence[str] = path) -> bool:
                return self._finding(
                    Conjunction([Pattern([below(path, [Spelled(value)])], table)]), [0]
                ).has_any()

            advice = None
            if not has(text):
                others = dict.fromkeys([text.upper(), text.capitalize(), text.lower()])
                meant = next((other for other in others if other != text and has(other)), None)
                advice = f"nothing has {written}{text}" + f" (did you mean {meant}?)" * bool(meant)
            find((written, text), advice, self._said)

    def on_nothing(self) -> None:
        self._on_values(self._main)

    def ask(self, keys: Sequence[Path]) -> tuple[list[MatchFinder], list[Key]]:
        notes: list[Block] = []
        read = [self._key(key if isinstance(key, str) else ".".join(key), notes) for key in keys]
        if not notes:
            return [self._finder], read
        groups = [*self._groups, *((Role.NOTED, block.patterns) for block in notes)]
        return [self._finding(Conjunction(self._main.patterns, groups))], read

    def _key(self, key: str, notes: list[Block]) -> Key:
        if (text := whether(key)) is not None:
            reader = GrewReader(text)
            notes.append(block := Block(reader.clauses(), self._main))
            if not reader.is_done:
                raise reader.unexpected("a clause")
            self._on_features(block)
            self._on_values(block)
            return Key([Spot(len(notes) - 1, is_note=True)])
        if placed := by_position(key, lambda name: self._spot(name, "__id__")):
            return placed
        name, _, feature = (part.strip() for part in key.partition("."))
        if name.upper() == "@META" or (name == "meta" and name not in self.names):
            return Key([Spot(0, (META, compose_feature(feature)))])
        if "->" in key:
            one, _, other = (part.strip() for part in key.replace("<->", "->").partition("->"))
            ways = [(one, other), (other, one)][: 1 + ("<->" in key)]
            return Key([spot for way in ways for spot in self._edges(*way)], relation)
        if feature == "__out__":
            raise InputError(f"Grew's key __out__ is not supported: {key}")
        if "[" in feature:
            feature, _, settings = feature.partition("[")
            return Key([self._spot(name, feature.strip())], in_intervals(settings))
        if not feature:
            raise InputError(
                f"a key of a Grew request is like X.lemma, X#Y or {{ X << Y }}, not {key}"
            )
        if (ends := self._main.ends(name)) and feature in ("length", "delta"):
            source, target = (self._spot(end, "__id__") for end in ends)
            return distance(source, target, is_signed=feature == "delta")
        spots = [self._spot(name, each.strip()) for each in feature.split("/")]
        return Key(spots, first_present if spots[1:] else None)

    def _spot(self, name: str, feature: str) -> Spot:
        holder, path = self._main.holder(name, feature)
        self._on_features(self._main)
        return Spot(self._main.order.index(holder), path)

    def _edges(self, source: str, target: str) -> list[Spot]:
        """Where one node stands, and the edges that lead to another."""
        return [
            self._spot(source, "__id__"),
            self._spot(target, "__id__")._replace(path=("edges",)),
        ]
