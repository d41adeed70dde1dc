"""The matches of a search, found as they are asked for."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, tee
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from tfsdb.arguments import at_least, none_or_at_least, one_of, window, wrong
from tfsdb.errors import DatabaseError
from tfsdb.logic.structure import Path
from tfsdb.search.batches import Found, Spot, Value, counted, merged
from tfsdb.search.findings import find
from tfsdb.search.keys import Request
from tfsdb.search.tallies import add_up
from tfsdb.search.vocabulary import META
from tfsdb.store.record import Record, RecordReader, Sentence

if TYPE_CHECKING:
    from tfsdb.search.concordance import Citation
    from tfsdb.search.frequencies import Frequencies

Choice = tuple[Path, Value] | list[int]
"""Which matches to keep: those with a value for a key, or those at some ascending places."""


class Match(NamedTuple):
    """Records of one sentence: one for each pattern, or each node of a Grew request."""

    sentence: Sentence
    records: tuple[Record, ...]


class Matches:
    """A search's matches in the order of their sentences, as the database was when it was asked.

    Nothing is kept but counts, so any number of matches takes bounded memory.
    """

    def __init__(
        self, snapshot: RecordReader, request: Request, choices: Sequence[Choice] = ()
    ) -> None:
        self._snapshot, self._request, self._choices = snapshot, request, choices
        self.language = request.language
        """`patterns`, `grew` or `tregex`."""
        self.names = request.names
        """What each record of a match is called in a key."""
        self.other_names = request.other_names
        """What else a key may begin with: Grew's named edges, and Tregex's named nodes."""
        self.width = len(self.names)
        """How many records a match has."""

    @cached_property
    def _count(self) -> int:
        if self._choices:
            return sum(batch.size for batch in self.batches())
        count = sum(finder.count() for finder in self._request.ask(())[0])
        if not count:
            self._request.on_nothing()
        return count

    def __len__(self) -> int:
        return self._count

    @cached_property
    def sentences(self) -> int:
        """How many sentences have a match."""
        if not self._choices:
            return sum(finder.sentences() for finder in self._request.ask(())[0])
        ids = (abs(id_) for batch in self.batches() for id_ in batch.ids[0])
        return len({record.sentence.first for record in self._records(ids)})

    def __bool__(self) -> bool:
        return next(self.batches(), None) is not None

    def batches(self, keys: Sequence[Path] = (), offset: int = 0) -> Iterator[Found]:
        """The chosen matches from the one at `offset` on, with a column for each key."""
        tested = [choice[0] for choice in self._choices if isinstance(choice, tuple)]
        finders, read = self._request.ask([*keys, *reversed(tested)])
        spots = [spot for key in read for spot in key.spots]

        def by_key(batch: Found) -> Found:
            columns = iter(batch.columns)
            return Found(batch.ids, [key.column(columns) for key in read])

        def all_found() -> Iterator[Found]:
            batches = merged([finder.batches(spots) for finder in finders])
            if (first := next(batches, None)) is None:
                self._request.on_nothing()
            else:
                is_named = keys is not self._request.usual_columns
                lacking = {n for n, spot in enumerate(spots) if is_named and META in spot.path}
                for batch in chain([first], batches):
                    for place in [n for n in lacking if not batch.columns[n].is_blank()]:
                        lacking.remove(place)
                        _find_key(spots[place], is_present=True)
                    yield by_key(batch)
                for place in sorted(lacking):
                    _find_key(spots[place], is_present=False)

        found = all_found()
        for choice in self._choices:
            found = _having(found, choice[1]) if isinstance(choice, tuple) else _at(found, choice)
        return _after(found, offset) if offset else found

    def _ids(self, offset: int = 0) -> Iterator[tuple[int, ...]]:
        return chain.from_iterable(zip(*b.ids, strict=True) for b in self.batches((), offset))

    def choosing(self, choice: Choice) -> Self:
        """Some of these matches."""
        return type(self)(self._snapshot, self._request, [*self._choices, choice])

    def iter_ids(self) -> Iterator[tuple[int, ...]]:
        """The ids of each match's records, without reading these. What is no record has 0."""
        for batch in self.batches():
            ids = (c if min(c) > 0 else [max(id_, 0) for id_ in c] for c in batch.ids)
            yield from zip(*ids, strict=True)

    def _records(self, ids: Iterator[int]) -> Iterator[Record]:
        if self._snapshot.holds_still:
            yield from self._snapshot.records(ids)
            return
        for id_ in ids:
            if not (snapshot := self._snapshot.current()).has(id_):
                raise DatabaseError("records of this search were deleted; read the matches first")
            yield snapshot.record(id_)

    def _matches(self, tuples: Iterable[tuple[int, ...]]) -> Iterator[Match]:
        signed, ids = tee(chain.from_iterable(tuples))
        pairs = zip(signed, self._records(map(abs, ids)), strict=True)
        records = (record if id_ > 0 else record.beside() for id_, record in pairs)
        for found in zip(*[records] * self.width, strict=True):
            yield Match(found[0].sentence, found)

    def __iter__(self) -> Iterator[Match]:
        return self._matches(self._ids())

    def page(self, offset: int = 0, limit: int | None = None) -> list[Match]:
        """Some of the matches, from the one at `offset` on."""
        return list(self._matches(window(self._ids(at_least(0, "offset", offset)), 0, limit)))

    def where(self, key: Path, value: str | None) -> Matches:
        """The matches that `count_by` counts under one value of a key."""
        if not (value is None or isinstance(value, str)):
            raise wrong("a key's value", "text or None", value)
        self._request.ask([key])
        return self.choosing((key, value))

    def sample(self, size: int, seed: int = 0) -> Matches:
        """At most so many of the matches, at random and in their order. A seed fixes the choice."""
        from random import Random

        size, chance = min(at_least(0, "size", size), len(self)), Random(at_least(0, "seed", seed))
        return self.choosing(sorted(chance.sample(range(len(self)), size)))

    def concordance(
        self,
        sort: str | None = None,
        context: int = 0,
        offset: int = 0,
        limit: int | None = None,
        keys: Sequence[Path] = (),
    ) -> Iterator[Citation]:
        """The matches in their text, with up to `context` sentences of their document on each side.

        `sort` is `left`, `match` or `right`. Each citation has its `values` for the `keys`.
        """
        from tfsdb.search.concordance import ORDERS, Citation, in_order
        from tfsdb.search.context import around

        def cited(offset: int = 0, limit: int | None = None) -> Iterator[Citation]:
            rows = (
                row
                for ids, columns in self.batches(keys, offset)
                for row in zip(*ids, *(column.values() for column in columns), strict=True)
            )
            wanted, again = tee(window(rows, 0, limit))
            matches = self._matches(row[: self.width] for row in wanted)
            for match, row in zip(matches, again, strict=True):
                yield Citation.of(*match)._replace(values=row[self.width :])

        def widened(own: Citation) -> Citation:
            sides = around(self._snapshot.current(), own.sentence, context)
            return Citation.of(own.sentence, own.records, *sides)._replace(values=own.values)

        at_least(0, "context", context)
        keys = [keys] if isinstance(keys, str) else keys
        if sort is None:
            found = cited(at_least(0, "offset", offset), none_or_at_least(0, "limit", limit))
        else:
            one_of("order", ORDERS, sort)
            found = window(in_order(cited(), sort), offset, limit)
        return map(widened, found) if context else found

    def count_by(self, path: Path, *more: Path) -> Counter[Any]:
        """How many matches have each value of a key; None for no value. Several keys give tuples.

        A string is given without quotes, and anything else by its type.
        """
        if self._choices:
            return counted(self.batches([path, *more]))
        finders, keys = self._request.ask([path, *more])
        spots = [spot for key in keys for spot in key.spots]
        counts, *others = [finder.count_by(spots) for finder in finders] or [Counter()]
        for other in others:
            counts.update(other)
        if not counts:
            self._request.on_nothing()
        for place, spot in enumerate(spots if counts else ()):
            if META in spot.path:
                _find_key(spot, any((v[place] if spots[1:] else v) is not None for v in counts))
        if not any(key.combine for key in keys):
            return counts
        each = map(iter, counts if spots[1:] else zip(counts))
        rows = [tuple(key.value(values) for key in keys) for values in each]
        add_up(combined := Counter[Any](), rows if more else [r[0] for r in rows], counts.values())
        return combined

    def table(self, key: Path, *more: Path) -> Frequencies:
        """What `count_by` gives, with shares, in order, and ready to print."""
        from tfsdb.search.frequencies import Frequencies

        return Frequencies(_headings([key, *more]), self.count_by(key, *more))

    def iter_columns(self, *keys: Path) -> Iterator[dict[str, list[Value]]]:
        """The values of some keys, by key, for some matches at a time. The first may be empty."""
        wanted = keys or self._request.usual_columns
        names, batches = _headings(wanted), self.batches(wanted)
        yield {name: [] for name in names}
        for batch in batches:
            yield dict(zip(names, (column.values() for column in batch.columns), strict=True))

    def to_pandas(self, *keys: Path) -> Any:
        """A `DataFrame` with a row for each match, and a column of text for each key."""
        from tfsdb.formats.frames import to_frame

        wanted = keys or self._request.usual_columns
        parts = [[column.distinct() for column in found.columns] for found in self.batches(wanted)]
        return to_frame({name: [p[n] for p in parts] for n, name in enumerate(_headings(wanted))})

    def _repr_html_(self) -> str:
        from tfsdb.render.html_table import ROWS, marked, table

        rows = [
            (
                " ".join(str(record.id) for record in records),
                " ".join(record.label for record in records),
                marked(sentence.text, (record.span for record in records)),
            )
            for sentence, records in self.page(0, ROWS + 1)
        ]
        return table(
            rows[:ROWS], f"the first {ROWS} matches" if rows[ROWS:] else f"matches: {len(rows)}"
        )

    def __repr__(self) -> str:
        return f"<Matches of {self.width} pattern{'s' * (self.width > 1)}>"


def _find_key(spot: Spot, is_present: bool) -> None:
    """Any name can be a key of the metadata, so only the matches show that one is misspelled."""
    find(spot.path, None if is_present else f"no match has @META.{spot.path[-1]}", set())


def _headings(keys: Sequence[Path]) -> list[str]:
    """Each key as it was written. One that comes again gets a number."""
    names = [key if isinstance(key, str) else ".".join(key) for key in keys]
    again = (names[: place + 1].count(name) for place, name in enumerate(names))
    return [name if n == 1 else f"{name} ({n})" for name, n in zip(names, again, strict=True)]


def _having(batches: Iterator[Found], value: Value) -> Iterator[Found]:
    """The matches with a value in their last column, without that column."""
    for ids, (*columns, last) in batches:
        if rows := list(compress(range(len(last.codes)), (v == value for v in last.values()))):
            yield Found(ids, columns).at(rows)


def _after(batches: Iterator[Found], skipped: int) -> Iterator[Found]:
    for batch in batches:
        if skipped < batch.size:
            yield batch.at(range(skipped, batch.size)) if skipped > 0 else batch
        skipped -= batch.size


def _at(batches: Iterator[Found], places: list[int]) -> Iterator[Found]:
    start = 0
    while places and start <= places[-1] and (batch := next(batches, None)):
        own = places[bisect_left(places, start) : bisect_left(places, start + batch.size)]
        if own:
            yield batch.at(place - start for place in own)
        start += batch.size
