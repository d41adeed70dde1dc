"""Looking words up among a database's lexical entries, through its index."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from pyroaring import BitMap

from tfsdb.deadline import check_time
from tfsdb.errors import InputError
from tfsdb.importers.definitions import spelling
from tfsdb.index.statistics import Census
from tfsdb.kernel import graphs
from tfsdb.logic.signature import to_text
from tfsdb.parsing.morphology import Spelling
from tfsdb.parsing.rules import Rules
from tfsdb.parsing.tokens import Token
from tfsdb.store.record import Record
from tfsdb.store.snapshot import Snapshot

_REMEMBERED_WORDS = 5000
_SAMPLE = 150


class Entry(NamedTuple):
    """A lexical entry: the words that it is spelt with, its category's number, and its sign."""

    name: str
    words: tuple[str, ...]
    category: int
    graph: bytes


class Word(NamedTuple):
    """An entry over some tokens, and the state of its spelling."""

    entry: Entry
    start: int
    end: int
    state: int
    tokens: tuple[Token, ...]

    @property
    def form(self) -> str:
        return " ".join(token.form for token in self.tokens)


class Lexicon:
    """A database's lexical entries, which are the records that `--as lexicon` made.

    It holds no snapshot, which would pin old pages.
    """

    def __init__(self, rules: Rules, snapshot: Snapshot) -> None:
        self._rules = rules
        self.version = version_of(snapshot)
        self._entries: dict[str, list[Entry]] = {}
        signature, census = rules.signature, Census(snapshot)
        first = signature.feature_numbers.get("FIRST", 0)
        self._keys: dict[str, list[bytes]] = {}
        """The postings of the strings that begin with each word, whatever its case."""
        for features in (rules.orthography, [*rules.orthography, first]):
            for (type_, text), key in census.literals(features):
                if type_ == signature.string and text and (words := to_text(text).lower().split()):
                    self._keys.setdefault(words[0], []).append(key)
        if not any(_is_entry(record) for record in self._spread(snapshot, census)):
            raise InputError(
                "the database has no lexicon; add it with `tfsdb load DB --as lexicon`"
            )

    def _spread(self, snapshot: Snapshot, census: Census) -> Iterator[Record]:
        """The records with words: first a few from all over, and then all."""
        ids = census.union(tuple(key for keys in list(self._keys.values())[:50] for key in keys))
        yield from snapshot.records(ids & snapshot.state.live)
        yield from snapshot.records(snapshot.state.live)

    def ids(self, snapshot: Snapshot, among: BitMap) -> BitMap:
        return BitMap(record.id for record in snapshot.records(among) if _is_entry(record))

    def sample(self, snapshot: Snapshot) -> list[bytes]:
        """Some entries from all over the lexicon."""
        live = snapshot.state.live
        records = snapshot.records(live[:: max(len(live) // _SAMPLE, 1)])
        return [self.entry(record).graph for record in records if _is_entry(record)]

    def entry(self, record: Record) -> Entry:
        rules, graph = self._rules, record.structure.canonical
        text = " ".join(spelling(rules.signature, rules.orthography, graph))
        words = tuple((text.lower() if rules.is_typed else text).split())
        if not rules.is_typed:
            graph = graphs.extract(rules.signature.tables, graph, 0, rules.deleted)
        return Entry(record.label, words, rules.categories.get(record.label, 0), graph)

    def _beginning_with(self, word: str, census: Census) -> list[Entry]:
        word = word.lower()
        if word in self._keys and word not in self._entries:
            if len(self._entries) >= _REMEMBERED_WORDS:
                self._entries.clear()
            ids: BitMap = census.union(tuple(self._keys[word])) & census.records
            records = filter(_is_entry, census.snapshot.records(ids))
            self._entries[word] = list(dict.fromkeys(map(self.entry, records)))
        return self._entries.get(word, [])

    def look_up(self, tokens: list[Token], snapshot: Snapshot) -> tuple[list[Word], Spelling]:
        """Every entry that some tokens could be a form of. Both come in order of their starts."""
        census, lowered = Census(snapshot), [token.form.lower() for token in tokens]
        if self._rules.is_typed:
            return self._words(tokens, lowered, census)
        # Case matters in an NLTK grammar, unless that leaves a word unknown.
        forms = [token.form for token in tokens]
        words, spelt = self._words(tokens, forms, census)
        known = {position for word in words for position in range(word.start, word.end)}
        folded = [t.form if t.start in known else t.form.lower() for t in tokens]
        return (words, spelt) if folded == forms else self._words(tokens, folded, census)

    def _words(
        self, tokens: list[Token], forms: list[str], census: Census
    ) -> tuple[list[Word], Spelling]:
        spelt, found, analyse = Spelling(), [], cache(self._rules.morphology.analyse)
        alike: dict[_Stretch, list[Token]] = {}
        for token, form in zip(tokens, forms, strict=True):
            if words := tuple(form.split()):
                alike.setdefault(_Stretch(token.start, token.end, words), []).append(token)
        starting: dict[int, list[_Stretch]] = {}
        for stretch in alike:
            starting.setdefault(stretch.start, []).append(stretch)
        for first in alike:
            for form in analyse(first.words[0]):
                check_time()
                for entry in self._beginning_with(form, census):
                    for run in _runs(first, entry, starting) if entry.words[0] == form else ():
                        stem, word = (
                            " ".join(entry.words),
                            " ".join(w for s in run for w in s.words),
                        )
                        if entry.words[-1] in analyse(run[-1].words[-1]) and stem in analyse(word):
                            state = spelt.state([stem], word, analyse(word))
                            for chosen in product(*(alike[stretch] for stretch in run)):
                                check_time()
                                found.append(Word(entry, first.start, run[-1].end, state, chosen))
        return found, spelt


class _Stretch(NamedTuple):
    """What the tokens between two vertices that are spelt alike have in common."""

    start: int
    end: int
    words: tuple[str, ...]


def _runs(
    first: _Stretch, entry: Entry, starting: dict[int, list[_Stretch]]
) -> Iterator[tuple[_Stretch, ...]]:
    """The ways on from a stretch that have an entry's words, but perhaps for the two outer ones."""
    size = len(entry.words)
    todo: list[tuple[tuple[_Stretch, ...], tuple[str, ...]]] = [((first,), first.words)]
    for run, words in todo:
        if len(words) == size and words[1:-1] == entry.words[1:-1]:
            yield run
        elif len(words) < size and words[1:] == entry.words[1 : len(words)]:
            check_time()
            todo += [((*run, s), words + s.words) for s in starting.get(run[-1].end, ())]


def version_of(snapshot: Snapshot) -> tuple[int, int]:
    """What changes whenever a record is added or deleted."""
    return snapshot.state.next_id, len(snapshot.state.live)


def _is_entry(record: Record) -> bool:
    return record.sentence.annotation.format == "lexicon"
