"""A Tregex pattern: what finds its matches, its keys, and advice on its spelling."""

from __future__ import annotations

from collections.abc import Sequence

from tfsdb.errors import InputError, Text, suggestion
from tfsdb.formats.tdl.query import warn_of_names
from tfsdb.logic.building import feature_numbers
from tfsdb.logic.structure import Path, split_path
from tfsdb.logic.terms import ARC
from tfsdb.search.batches import RECORD_ID, MatchFinder, Spot
from tfsdb.search.columns.atoms import Spelled
from tfsdb.search.columns.demands import Demand, Having, Tag
from tfsdb.search.columns.finder import ColumnFinder
from tfsdb.search.columns.joins import Conjunction, Pattern
from tfsdb.search.dialects.tregex_syntax import TregexReader
from tfsdb.search.dialects.tregex_view import NODES, TregexView
from tfsdb.search.findings import find, is_thorough
from tfsdb.search.keys import Key, OtherTreebankError, Request, by_position, whether
from tfsdb.search.patterns import Role, Search
from tfsdb.search.vocabulary import Vocabulary, in_skeletons
from tfsdb.store.snapshot import Snapshot

_ROOT = "the root"
"""No node can have this name."""


class TregexRequest(Request):
    language = "tregex"

    def __init__(self, snapshot: Snapshot, text: Text, jobs: int) -> None:
        self._snapshot, self._text, self._jobs = snapshot, text, jobs
        self._first = TregexReader(text)
        self._first.pattern()
        self._said: set[str] = set()
        self.names, self.other_names = ["match"], self._first.names
        self.usual_columns = ["@META.SENT_ID", "match", "@START", "@END", *self._first.names]
        if snapshot.state.live and not self._has([]):
            raise OtherTreebankError(
                "a Tregex pattern searches trees, and this database has none; for CoNLL-U, use Grew"
            )
        self._finders, _ = self._read(())

    def _finding(self, join: Conjunction, reader: TregexReader) -> list[ColumnFinder]:
        snapshot, view = self._snapshot.current(), TregexView(join, reader.changes)
        search = Search(snapshot.signature, [], [], Vocabulary(snapshot.signature))
        finders = [ColumnFinder(snapshot, search, self._jobs, view)]
        if not snapshot.state.live <= snapshot.state.columnar:
            from tfsdb.search.skeletons import SkeletonFinder

            finders.append(SkeletonFinder(snapshot, search, self._jobs, view))
        return finders

    def _has(self, demands: list[Demand]) -> bool:
        join = Conjunction([Pattern([Having("start"), *demands], NODES)])
        return any(finder.has_any() for finder in self._finding(join, self._first))

    def on_nothing(self) -> None:
        def has(link: str, label: str) -> bool:
            return self._has([Having(link, [Spelled(label)])])

        for link, label in self._first.literals if is_thorough() else ():
            advice = None
            if not has(link, label):
                others = [
                    ("category", label),
                    ("label", label),
                    (link, label.upper()),
                    (link, label.lower()),
                ]
                meant = next(
                    ("@" * (n != "label") + text for n, text in others if has(n, text)), ""
                )
                advice = f"no node has the {link} {label}"
                advice += f" (did you mean {meant}?)" * bool(meant)
            find((link, label), advice, self._said)

    def ask(self, keys: Sequence[Path]) -> tuple[list[MatchFinder], list[Key]]:
        return self._read(keys) if keys else (self._finders, [])

    def _read(self, keys: Sequence[Path]) -> tuple[list[MatchFinder], list[Key]]:
        """The second of two readings knows which names the pattern and the keys refer to."""
        wanted, kept = set[object](), set[object]()
        for _ in range(2):
            reader = TregexReader(self._text, wanted)
            demands = [Tag(reader.tag(_ROOT)), Having("start"), *reader.pattern()]
            own, reader.referred = reader.referred, set()
            notes: list[list[Demand]] = []
            read = [self._key(key, reader, notes) for key in keys]
            kept = {name for name in reader.referred if name in self._first.names}
            wanted = own | reader.referred
        groups = [(Role.NOTED, [Pattern(note, NODES)]) for note in notes]
        join = Conjunction([Pattern(demands, NODES)], groups, frozenset(map(reader.tag, kept)))
        return list(self._finding(join, reader)), read

    def _key(self, key: Path, reader: TregexReader, notes: list[list[Demand]]) -> Key:
        if (text := whether(key)) is not None:
            notes.append(reader.key(text, _ROOT))
            return Key([Spot(len(notes) - 1, is_note=True)])
        key = key if isinstance(key, str) else ".".join(key)
        if placed := by_position(key, lambda name: self._spot(reader, name, "@START")):
            return placed
        name, _, path = key.strip().partition(".")
        if name[:1] in ("#", "=") or name in (*self._first.names, *self.names):
            return Key([self._spot(reader, name.lstrip("#="), path)])
        return Key([self._spot(reader, self.names[0], key)])

    def _spot(self, reader: TregexReader, name: str, path: str) -> Spot:
        """A node's label or, with a path, a value of its record."""
        steps = (RECORD_ID,) if path.strip().upper() == RECORD_ID else self._steps(path)
        if name in self._first.names:
            reader.referred.add(name)
            return Spot(reader.tag(name), steps, is_tag=True)
        if name != self.names[0]:
            raise InputError(f"no node is named {name}{suggestion(name, self._first.names)}")
        return Spot(0, steps)

    def _steps(self, path: str) -> tuple[str, ...]:
        snapshot, written = self._snapshot, split_path(path)
        outside = in_skeletons(snapshot.signature, written, snapshot.state.has_parses)
        own = [feature for feature, other in zip(written, outside, strict=True) if not other]
        if not snapshot.signature.is_open:
            feature_numbers(snapshot.signature, own)
        elif not set(own) <= snapshot.signature.feature_numbers.keys():
            warn_of_names(snapshot.signature, [(ARC, feature) for feature in own])
        return tuple(b or a for a, b in zip(written, outside, strict=True)) or ("label",)
