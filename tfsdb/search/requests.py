"""A search in tfsdb's own patterns: which finders answer it, and what its keys mean."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from tfsdb.errors import InputError, Text, suggestion
from tfsdb.formats.tdl.patterns import parse_patterns
from tfsdb.formats.tdl.query import as_typed, warn_of_names
from tfsdb.formats.tdl.tokens import type_name
from tfsdb.logic.building import feature_numbers
from tfsdb.logic.structure import Path, split_path
from tfsdb.logic.terms import ARC, COMPARE, TAG, Term, flatten
from tfsdb.search.advice import Adviser
from tfsdb.search.batches import MatchFinder, Spot
from tfsdb.search.columns.finder import ColumnFinder
from tfsdb.search.keys import Key, Request, by_position, whether
from tfsdb.search.patterns import Role, Search, read_search
from tfsdb.search.vocabulary import DEPS, Vocabulary, in_skeletons
from tfsdb.store.snapshot import Snapshot

if TYPE_CHECKING:
    from pyroaring import BitMap

    from tfsdb.search.graphs.finder import GraphFinder

_Anchor = tuple[int, tuple[str, ...]]
"""The first pattern that has a tag at the end of a plain path, and that path."""


def _finders_for(snapshot: Snapshot, search: Search, jobs: int) -> list[ColumnFinder | GraphFinder]:
    state = snapshot.state
    finders: list[ColumnFinder | GraphFinder] = []
    if state.chunks:
        finders.append(ColumnFinder(snapshot, search, jobs))
    if state.live <= state.columnar:
        return finders
    if search.vocabulary:
        from tfsdb.search.skeletons import SkeletonFinder

        return [*finders, SkeletonFinder(snapshot, search, jobs)]
    from tfsdb.search.graphs.finder import GraphFinder

    return [*finders, GraphFinder(snapshot, search)]


def _finds(snapshot: Snapshot, search: Search) -> bool:
    return any(next(f.batches(), None) for f in _finders_for(snapshot.current(), search, 1))


def _anchors(patterns: Sequence[Term]) -> dict[str, _Anchor]:
    """Where each tag is decided. One that stands on a record itself is best."""
    found: dict[str, _Anchor] = {}
    for number, term in enumerate(patterns):
        paths: dict[int, tuple[str, ...]] = {0: ()}
        for kind, node, value, target, _ in term.equations:
            if kind == ARC and node in paths and len(paths[node]) < 100:
                paths[target] = (*paths[node], value)
            elif kind == TAG and node in paths and (value not in found or node == 0):
                found[value] = number, paths[node]
    return found


def _tags(terms: Sequence[Term]) -> Iterator[str]:
    for equation in (each for term in terms for each in flatten(term.equations)):
        if equation.kind == TAG or (equation.kind == COMPARE and equation.value.tag):
            yield equation.value if equation.kind == TAG else equation.value.tag


class Patterns(Request):
    """Each of `without` is a group of texts, whose patterns must hold together to drop a match.

    `within` has the only records that a search of one pattern may find.
    """

    language = "patterns"

    def __init__(
        self,
        snapshot: Snapshot,
        patterns: Sequence[Text],
        without: Sequence[Sequence[str]],
        jobs: int,
        within: BitMap | None = None,
    ) -> None:
        self._snapshot, self._jobs, self._within = snapshot, jobs, within
        self._groups: list[tuple[Role, Sequence[Term]]] = []
        self._patterns = self._read(patterns)
        if not self._patterns:
            raise InputError("a search needs at least one pattern")
        self._groups += [
            (Role.FORBIDDEN, self._read(map(as_typed, texts))) for texts in without if texts
        ]
        self.search = self._search = self._resolved([])
        self._adviser = Adviser(snapshot, self._search, partial(_finds, snapshot))
        self._adviser.on_paths()
        self._finders = self._made(snapshot, self._search)
        tags = [
            (e.value for e in t.equations if e.kind == TAG and not e.node) for t in self._patterns
        ]
        self.names = [f"#{next(own, number)}" for number, own in enumerate(tags, 1)]
        self.usual_columns = ["@META.SENT_ID"]
        self.usual_columns += [f"{n}.{what}" for n in self.names for what in ("@LABEL", "@FORM")]

    def _read(self, texts: Iterable[Text]) -> list[Term]:
        """The patterns of some texts. What follows a `without` in one joins the groups."""
        found = []
        for text in texts:
            patterns, without = parse_patterns(text)
            found += patterns
            self._groups += [(Role.FORBIDDEN, group) for group in without]
        return found

    def _resolved(self, notes: Sequence[Sequence[Term]]) -> Search:
        groups = [*self._groups, *((Role.NOTED, group) for group in notes)]
        snapshot = self._snapshot
        return read_search(snapshot.signature, self._patterns, groups, snapshot.state.has_parses)

    def _made(self, snapshot: Snapshot, search: Search) -> list[MatchFinder]:
        finders = _finders_for(snapshot, search, self._jobs)
        if self._within is not None:
            for finder in finders:
                finder.only(self._within)
        return list(finders)

    def on_nothing(self) -> None:
        self._adviser.on_values()

    def ask(self, keys: Sequence[Path]) -> tuple[list[MatchFinder], list[Key]]:
        notes: list[Sequence[Term]] = []
        read = [self._key(key, notes) for key in keys]
        search = self._resolved(notes) if notes else self._search
        if notes:
            snapshot = self._snapshot.current()
            Adviser(snapshot, search, partial(_finds, snapshot)).on_notes()
        names = {name for key in read for spot in key.spots for name in spot.path}
        if outside := sorted(name for name in names if name.startswith("r@")):
            vocabulary = (search.vocabulary or Vocabulary(search.signature)).copy()
            for name in outside:
                vocabulary.number(name)
            search = search._replace(vocabulary=vocabulary)
        if search is self._search:
            return self._finders, read
        return self._made(self._snapshot.current(), search), read

    def _key(self, key: Path, notes: list[Sequence[Term]]) -> Key:
        if (text := whether(key)) is not None:
            notes.append(self._note(text))
            return Key([Spot(len(notes) - 1, is_note=True)])
        if not isinstance(key, str):
            return Key([self._spot((0, ()), key)])
        if placed := by_position(key, lambda tag: self._spot(self._anchor(tag), "@START")):
            return placed
        if key.lstrip().startswith("#"):
            tag, _, path = key.strip()[1:].partition(".")
            return Key([self._spot(self._anchor(tag), path)])
        return Key([self._spot((0, ()), key)])

    def _note(self, text: Text) -> list[Term]:
        patterns, without = parse_patterns(text)
        if without:
            raise InputError("a key has no `without`; its count under No says the same")
        for tag in set(_tags(patterns)).intersection(_tags(self._patterns)):
            self._anchor(tag)
        return patterns

    def _anchor(self, name: str) -> _Anchor:
        """`#2` is the record of the second pattern, unless there is such a tag."""
        anchors, tag = _anchors(self._patterns), type_name(name.strip())
        if tag in anchors:
            return anchors[tag]
        if tag in _tags(self._patterns):
            raise InputError(
                f"#{tag} stands only under `|`, `~` or a repeated step, so a match has no one "
                f"value for it; add #{tag} as a pattern of its own"
            )
        if tag.isdecimal() and len(tag) < 9 and 0 < int(tag) <= len(self._patterns):
            return int(tag) - 1, ()
        raise InputError(f"no pattern has the tag #{tag}{suggestion(tag, anchors)}")

    def _spot(self, anchor: _Anchor, path: Path) -> Spot:
        signature, written = self._search.signature, [*anchor[1], *split_path(path)]
        outside = in_skeletons(signature, written, self._snapshot.state.has_parses)
        own = [name for name, other in zip(written, outside, strict=True) if not other]
        if DEPS in outside:
            own = [name for name in own if name not in ("FIRST", "REST")]
        if signature.is_open and not set(own) <= signature.feature_numbers.keys():
            warn_of_names(signature, [(ARC, name) for name in own])
        elif (numbers := feature_numbers(signature, own)) and not any(outside):
            self._adviser.on_key(numbers)
        return Spot(anchor[0], tuple(b or a for a, b in zip(written, outside, strict=True)))
