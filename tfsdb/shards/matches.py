"""A search on shards. Each shard runs it whole, and gives back only counts, tables or pages."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cached_property, partial
from operator import attrgetter, methodcaller
from typing import Any, NamedTuple, Self

from tfsdb.database import Database
from tfsdb.errors import listening
from tfsdb.logic.structure import Path
from tfsdb.search.batches import Coded, Found, MatchFinder
from tfsdb.search.findings import Findings
from tfsdb.search.keys import Key, OtherTreebankError, Request
from tfsdb.search.matches import Choice, Matches
from tfsdb.search.tallies import add_up, listed
from tfsdb.shards.manifest import Shard
from tfsdb.shards.runner import Parcel
from tfsdb.shards.site import Site
from tfsdb.shards.view import Whole

Question = Callable[[Database], Matches]
"""Runs a search on one ordinary database."""

_LANGUAGE = "language"
"""The topic of whether there are any records of the kind that a search's language is for."""


class _Portion(NamedTuple):
    """A shard's part in some matches."""

    shard: Shard
    choices: tuple[Choice, ...] = ()
    offset: int = 0


@contextmanager
def _noting(findings: Findings, thorough: bool = False) -> Iterator[None]:
    """A shard's other warnings are about names, and the blank database has given those."""
    with findings.gathering(thorough), listening(lambda *_: None):
        yield


def _matches(site: Site, question: Question, portion: _Portion) -> Matches | None:
    """None if the shard has only records of another kind."""
    with _noting(Findings()), suppress(OtherTreebankError):
        matches = question(site.open(portion.shard))
        for choice in portion.choices:
            matches = matches.choosing(choice)
        return matches
    return None


def _measure(
    site: Site, question: Question, measure: Callable[[Matches], Any], portion: _Portion
) -> tuple[Any, Findings]:
    matches = _matches(site, question, portion)
    with _noting(findings := Findings()):
        return None if matches is None else measure(matches), findings


def _added(tables: Iterable[tuple[Counter[Any] | None, Findings]]) -> tuple[Counter[Any], Findings]:
    counts, findings = Counter[Any](), Findings()
    for own, found in tables:
        findings.add(found)
        if own and counts:
            add_up(counts, list(own), own.values())
        elif own:
            counts = own
    return counts, findings


def _parcels(
    site: Site, question: Question, keys: Sequence[Path], portion: _Portion, skipped: int
) -> Iterator[Parcel[Found | Findings]]:
    """A shard's batches, with the ids of the whole, and at last its findings."""
    if (matches := _matches(site, question, portion)) is None:
        return
    with _noting(findings := Findings()):
        batches = matches.batches(keys, portion.offset + skipped)
    while True:
        with _noting(findings):
            if (batch := next(batches, None)) is None:
                break
        yield Parcel(batch.size, _portable(batch, portion.shard.shift))
    yield Parcel(0, findings)


def _portable(batch: Found, shift: int) -> Found:
    ids = [array("q", [n + shift if n > 0 else n - shift for n in own]) for own in batch.ids]
    columns = (column.distinct() for column in batch.columns)
    return Found(ids, [Coded(codes, partial(listed, values)) for values, codes in columns])


def _advice(
    site: Site, question: Question, step: Callable[[Request], Any], shard: Shard | None
) -> Findings:
    """What a step finds out on a shard, or on the blank database if there is none."""
    with _noting(findings := Findings(), thorough=True):
        try:
            step(question(site.open(shard) if shard else site.blank)._request)
        except OtherTreebankError as error:
            return Findings({_LANGUAGE: error.cause})
    return Findings(findings | {_LANGUAGE: None})


class SpreadRequest(Request):
    """A request as the blank database reads it. It finds nothing itself, but gives the advice."""

    def __init__(self, whole: Whole, question: Question, shards: list[Shard] | None = None) -> None:
        self.whole, self.question = whole, question
        self._said: set[str] = set()
        self._asked: set[str] = set()
        with Findings().gathering(thorough=False):
            self._blank = blank = question(whole.site.blank)._request
        self.language, self.names, self.other_names = blank.language, blank.names, blank.other_names
        self.usual_columns, self.search = blank.usual_columns, blank.search
        self.shards = whole.summaries.for_search(blank.search) if shards is None else shards
        """Those that may have matches."""
        self._advise(attrgetter("names"))

    def _advise(self, step: Callable[[Request], Any]) -> None:
        """Take a step on the shards until each doubt is cleared. Mostly the first does that."""
        whole, likely = self.whole, set(self.shards)
        shards = [*self.shards, *(shard for shard in whole.shards if shard not in likely)]
        work = partial(_advice, whole.site, self.question, step)
        findings = work(shards[0] if shards else None)
        if not findings.is_clear and shards[1:]:
            with closing(whole.runner.map_quick(work, shards[1:])) as others:
                while not findings.is_clear and (more := next(others, None)) is not None:
                    findings.add(more)
        if cause := findings.get(_LANGUAGE):
            raise OtherTreebankError(cause)
        findings.tell(self._said)

    def ask(self, keys: Sequence[Path]) -> tuple[list[MatchFinder], list[Key]]:
        with Findings().gathering(thorough=False):
            read = self._blank.ask(keys)[1]
        if keys and keys is not self.usual_columns and repr(keys) not in self._asked:
            self._asked.add(repr(keys))
            self._advise(methodcaller("ask", keys))
        return [], read

    def on_nothing(self) -> None:
        self._advise(methodcaller("on_nothing"))


class ShardedMatches(Matches):
    """The matches of some shards, one shard after the other."""

    _request: SpreadRequest
    _unchosen: ShardedMatches
    """If there are choices: the matches before any was made."""

    def __init__(self, request: SpreadRequest) -> None:
        super().__init__(request.whole, request)
        self._portions = list(map(_Portion, request.shards))
        self._runner = request.whole.runner
        self._job = request.whole.site, request.question

    def _measured(self, measure: Callable[[Matches], Any]) -> Iterator[Any]:
        """What a function says of each portion; None where the search's language has no records."""
        findings, work = Findings(), partial(_measure, *self._job, measure)
        for measured, found in self._runner.map_quick(work, self._portions):
            findings.add(found)
            yield measured
        self._tell(findings)

    def _tell(self, findings: Findings) -> None:
        """Warn of a key that no match has, unless a sample has left some shards unheard."""
        if len(self._portions) == len(self._request.shards):
            findings.tell(set())

    @cached_property
    def _counts(self) -> list[int]:
        return [count or 0 for count in self._measured(len)]

    def _on_nothing(self) -> None:
        """Explain an empty result, unless it was the choices that emptied it."""
        if not self._choices:
            self._request.on_nothing()
        else:
            bool(self._unchosen)

    @cached_property
    def _count(self) -> int:
        if not (count := sum(self._counts)):
            self._on_nothing()
        return count

    @cached_property
    def sentences(self) -> int:
        return sum(count or 0 for count in self._measured(attrgetter("sentences")))

    def choosing(self, choice: Choice) -> Self:
        chosen = type(self)(self._request)
        chosen._portions = []
        chosen._choices = [*self._choices, choice]
        chosen._unchosen = self._unchosen if self._choices else self
        if isinstance(choice, tuple):
            chosen._portions = [_Portion(p.shard, (*p.choices, choice)) for p in self._portions]
            return chosen
        for portion, start, end in self._spans():
            if own := choice[bisect_left(choice, start) : bisect_left(choice, end)]:
                places = [place - start for place in own]
                chosen._portions.append(_Portion(portion.shard, (*portion.choices, places)))
        return chosen

    def _spans(self) -> Iterator[tuple[_Portion, int, int]]:
        """Each portion, and the places of its matches among all."""
        end = 0
        for portion, count in zip(self._portions, self._counts, strict=True):
            yield portion, end, (end := end + count)

    def batches(self, keys: Sequence[Path] = (), offset: int = 0) -> Iterator[Found]:
        self._request.ask(keys)
        return self._batches(keys, offset)

    def _batches(self, keys: Sequence[Path], offset: int) -> Iterator[Found]:
        portions, findings, is_empty = self._portions, Findings(), True
        if offset:
            later = ((p, offset - start) for p, start, end in self._spans() if end > offset)
            portions = [portion._replace(offset=max(skipped, 0)) for portion, skipped in later]
        with closing(self._runner.stream(partial(_parcels, *self._job, keys), portions)) as stream:
            for content in stream:
                if isinstance(content, Findings):
                    findings.add(content)
                else:
                    is_empty = False
                    yield content
        if offset:
            len(self)  # which explains a search that finds nothing
            return
        if is_empty:
            self._on_nothing()
        if keys is not self._request.usual_columns:
            self._tell(findings)

    def count_by(self, path: Path, *more: Path) -> Counter[Any]:
        self._request.ask([path, *more])
        work = partial(_measure, *self._job, methodcaller("count_by", path, *more))
        counts, findings = self._runner.total(work, self._portions, _added)
        self._tell(findings)
        if not counts:
            self._on_nothing()
        return counts
