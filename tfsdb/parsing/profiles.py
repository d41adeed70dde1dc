"""Parsing a profile's items, and comparing the readings with its gold derivations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from tfsdb.errors import CutOffError, InputError, Place, warn
from tfsdb.formats.derivation import Derivation, parse_derivation
from tfsdb.formats.profile import (
    has_table,
    read_gold,
    read_input_tokens,
    read_items,
    read_results,
)
from tfsdb.formats.yy import is_yy, parse_yy, sentence_of
from tfsdb.grammar.replay import Replay
from tfsdb.parsing.gold import GoldFinder
from tfsdb.parsing.readings import Parse

Status = Literal["parsed", "no reading", "unknown word", "cut off"]
Verdict = Literal["found", "missing", "outdated", "undecided", "none"]


class Assignment(NamedTuple):
    """A sentence to parse, with its file's short name and its line or item number."""

    text: str
    profile: str
    number: int
    place: Place
    yy: str | None = None
    """Its tokens, if they are given."""
    wellformed: int = 1
    gold: tuple[str, ...] = ()
    """The texts of its gold derivations."""

    def with_tokens(self, yy: str | None = None) -> Assignment:
        """The same with these YY tokens. Without any, its text is YY tokens."""
        try:
            tokens = parse_yy(yy or self.text)
        except InputError as error:
            raise type(error)(error.cause, self.place) from None
        text = self.text if yy and not is_yy(self.text) else sentence_of(tokens)
        return self._replace(text=text, yy=yy or self.text)


def read_assignments(
    path: Path, encoding: str | None, yy: bool | None, wants_tokens: bool = False
) -> Iterator[Assignment]:
    """A profile's items. With `yy` None, they have their p-input if the parser `wants_tokens`."""
    name, items = path.resolve().name, list(read_items(path, encoding))
    uses_tokens = wants_tokens if yy is None else yy
    tokens = read_input_tokens(path, encoding) if uses_tokens else {}
    gold = _gold_derivations(path, encoding)
    for id_, text, wellformed in items:
        place = Place(f"{path}, item {id_}")
        item = Assignment(text, name, id_, place, None, wellformed, tuple(gold.get(id_, ())))
        if id_ in tokens or (uses_tokens and is_yy(text)):
            try:
                item = item.with_tokens(tokens.get(id_))
            except InputError as error:
                if yy:
                    raise
                warn(f"{error.cause}; the item's text is tokenized", place, "p-input")
        elif yy:
            warn("the item has no p-input, so its text is tokenized", place)
        yield item


def _gold_derivations(path: Path, encoding: str | None) -> dict[int, list[str]]:
    """By item, the preferred trees; or all, if the profile records no preference."""
    found: dict[int, list[str]] = {}
    try:
        if has_table(path, "parse") and has_table(path, "result"):
            preferred = read_gold(path, encoding)
            for result in read_results(path, encoding):
                if isinstance(result, InputError):
                    warn(f"{result.cause}; this result is not compared", result.place)
                elif result.derivation.strip() and (
                    preferred is None or (result.parse, result.result) in preferred
                ):
                    found.setdefault(result.item, []).append(result.derivation)
    except InputError as error:
        warn(f"{error.cause}; no gold derivation is compared", error.place)
        return {}
    return found


class Outcome(NamedTuple):
    """How one item of a profile fared. `wellformed` is its `i-wf`."""

    item: int
    text: str
    wellformed: int
    status: Status
    gold: Verdict
    detail: str = ""
    """The unknown words, the limit that was passed, or why the gold derivation is outdated."""


class Judge:
    """A judge of one parser's results. One thread may use it at a time."""

    def __init__(self, replay: Replay | None) -> None:
        self._replay = replay

    def outcome(self, item: Assignment, parse: Parse | CutOffError) -> Outcome:
        status: Status = "cut off"
        lacking, detail = self._derivations(item), ""
        verdict: Verdict = "undecided" if lacking else "none"
        try:
            if isinstance(parse, CutOffError):
                raise parse
            if lacking:
                find = GoldFinder(parse).find
                lacking = [each for each in lacking if find(each) is None]
                verdict = "missing" if lacking else "found"
            status = "parsed" if verdict == "found" or parse else "no reading"
            if parse.unknown:
                status, detail = "unknown word", ", ".join(parse.unknown)
        except CutOffError as error:
            detail = error.cause
        if lacking and all(faults := [self._fault(each) for each in lacking]):
            verdict, detail = "outdated", faults[0]
        return Outcome(item.number, item.text, item.wellformed, status, verdict, detail)

    def parsed(self, parse: Callable[..., Parse], item: Assignment) -> Iterator[Outcome]:
        """Parse an item, and give its one outcome."""
        found: Parse | CutOffError
        try:
            found = parse(item.text, yy=item.yy)
        except CutOffError as error:
            found = error
        yield self.outcome(item, found)

    def _derivations(self, item: Assignment) -> list[Derivation]:
        found = []
        for text in item.gold:
            try:
                found.append(parse_derivation(text, item.place))
            except InputError as error:
                warn(f"{error.cause}; this derivation is not compared", item.place)
        return found

    def _fault(self, derivation: Derivation) -> str:
        """Why the grammar cannot build a derivation at all; empty if it can."""
        try:
            if self._replay:
                self._replay.signs(derivation)
        except InputError as error:
            return error.cause
        return ""


class Share(NamedTuple):
    """So many items of so many."""

    some: int
    total: int

    def __str__(self) -> str:
        tenths = 1000 * self.some // max(self.total, 1)  # rounded down, so that 100% is all
        return f"{self.some:,} of {self.total:,}" + f" ({tenths / 10}%)" * bool(self.total)


@dataclass
class Competence:
    """How a grammar fares on a profile. Items that `i-wf` sets aside count only for `gold`."""

    outcomes: list[Outcome] = field(default_factory=list, repr=False)

    def _parsed(self, wellformed: int) -> Share:
        group = [each for each in self.outcomes if each.wellformed == wellformed]
        return Share(sum(each.status == "parsed" for each in group), len(group))

    @property
    def coverage(self) -> Share:
        """The grammatical items that have a reading."""
        return self._parsed(1)

    @property
    def overgeneration(self) -> Share:
        """The ungrammatical items that have a reading."""
        return self._parsed(0)

    @property
    def gold(self) -> Share:
        """Of the items whose gold derivations the grammar can build, those that get them."""
        verdicts = [each.gold for each in self.outcomes if each.gold not in ("none", "outdated")]
        return Share(verdicts.count("found"), len(verdicts))

    def __str__(self) -> str:
        lines = [
            f"coverage: {self.coverage} grammatical items have a reading",
            f"overgeneration: {self.overgeneration} ungrammatical items have a reading",
            f"gold: {self.gold} gold derivations are among the readings",
        ]
        if all(each.gold == "none" for each in self.outcomes):
            lines[-1] = "gold: the profile has no gold derivations"
        if outdated := sum(each.gold == "outdated" for each in self.outcomes):
            lines.append(f"outdated: {outdated:,} more cannot be built with this grammar")
        if cut := sum(each.status == "cut off" for each in self.outcomes):
            lines.append(f"cut off: {cut:,} of the items, which may have readings all the same")
        return "\n".join(lines)
