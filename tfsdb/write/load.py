"""Loading sources into a database, and the report of what happened."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from time import perf_counter
from typing import TYPE_CHECKING

from tfsdb.errors import ClashError, InputError, LimitError, Place, warn
from tfsdb.importers.rows import Rows
from tfsdb.importers.sentence import NewSentence
from tfsdb.logic.restrictor import Restrictor
from tfsdb.store.writer import Split
from tfsdb.write.lookahead import split_ahead
from tfsdb.write.transaction import Transaction

if TYPE_CHECKING:
    from tfsdb.grammar.offers import AnyGrammar
    from tfsdb.importers.sources import Source

_KEPT_PROBLEMS = 10_000


@dataclass
class Report:
    """What a load did."""

    added: int = 0
    """How many records were added."""
    sentences: int = 0
    skipped: int = 0
    """How many sentences or derivations could not be read, and were left out whole."""
    reasons: Counter[str] = field(default_factory=Counter)
    """How many were skipped for each kind of fault."""
    unreplayed: Counter[str] = field(default_factory=Counter)
    """For each kind of fault, how many parses were kept although some nodes have no sign."""
    unknown: Counter[str] = field(default_factory=Counter)
    """For each entity that the grammar lacks, how many nodes name it."""
    nearest: dict[str, str] = field(default_factory=dict)
    """The nearest known name, where one is near, for the 100 most frequent of those."""
    problems: list[InputError] = field(default_factory=list)
    """The first fault of the first 10,000 such sentences, each with its file and line."""
    already_loaded: list[str] = field(default_factory=list)
    """The sources that were passed over."""
    discarded: int = 0
    """With `keep="general"`: how many structures were turned away."""
    removed: int = 0
    """With `keep="general"`: how many records were deleted."""
    source: str = ""
    """The source being read, or the last one."""
    seconds: float = 0.0

    def skip(self, error: InputError) -> None:
        self.skipped += 1
        self.reasons[self.note([error])] += 1

    def note(self, faults: list[InputError]) -> str:
        """Enter one sentence's faults, and name the kind of the first."""
        from tfsdb.grammar.replay import UnknownEntityError

        kinds = {UnknownEntityError: "unknown entity", ClashError: "clash", LimitError: "too large"}
        for fault in faults:
            if isinstance(fault, UnknownEntityError):
                self.unknown.update(name for _, name in fault.entities)
        if len(self.problems) < _KEPT_PROBLEMS:
            self.problems.append(faults[0].with_traceback(None))
        return kinds.get(type(faults[0]), "malformed")


@dataclass
class Load:
    """One run of `load`: its options, and the way from sources to a transaction."""

    grammar: AnyGrammar | None
    restrictor: Restrictor
    keep_general: bool
    strict: bool
    again: bool
    encoding: str | None
    progress: Callable[[Report], None] | None
    renames: Mapping[str, str]

    def run(self, transaction: Transaction, sources: list[Source]) -> Report:
        report, started = Report(), perf_counter()
        if any(source.format == "parses" for source in sources):
            self._require_whole_parses()
        discarded, removed = transaction.discarded, transaction.removed
        loaded: dict[bytes, str] = {}
        for source in sources:
            digest = source.digest()
            name = loaded.get(digest) or transaction.source_name(digest)
            if name is not None and not self.again:
                origin = "" if name == source.name else f" from {name}"
                warn(f"skipped {source.name}, which is already loaded{origin}; --again repeats it")
                report.already_loaded.append(source.name)
            elif self._read(transaction, source, report, started):
                loaded[digest] = source.name
        transaction.finish_load(loaded)
        report.discarded, report.removed = (
            transaction.discarded - discarded,
            transaction.removed - removed,
        )
        report.seconds = perf_counter() - started
        return report

    def _require_whole_parses(self) -> None:
        if self.keep_general:
            raise InputError("--keep general would take parses apart; use it with --as signs")
        if self.restrictor.paths:
            raise InputError(
                f"--restrict {'.'.join(self.restrictor.paths[0])} is a path, which signs that "
                "share a graph cannot lose one by one; name a feature, or use --as signs"
            )

    def _read(
        self, transaction: Transaction, source: Source, report: Report, started: float
    ) -> bool:
        """Add one source's sentences, and say whether it had any."""
        report.source, before = source.name, report.sentences
        for item, splits in self._items(transaction, source):
            if isinstance(item, NewSentence):
                item.annotation.fields["FILE"] = source.name
                if item.faults and self.strict:
                    raise item.faults[0]
                if item.faults:
                    report.unreplayed[report.note(item.faults)] += 1
            if isinstance(item, Rows):
                transaction.insert_rows(item)
                self._count(item.sizes, report, started)
                continue
            outcome = (
                item
                if isinstance(item, InputError)
                else self._add(transaction, item, splits, report)
            )
            if isinstance(outcome, range):
                self._count([len(outcome)], report, started)
            elif self.strict:
                raise outcome
            else:
                report.skip(outcome)
                self._tell(report, started)
        return report.sentences > before

    def _count(self, sizes: list[int], report: Report, started: float) -> None:
        """Enter some sentences in the report, given how many records each has."""
        for size in sizes:
            report.added += size
            report.sentences += 1
            self._tell(report, started)

    def _tell(self, report: Report, started: float) -> None:
        if self.progress:
            report.seconds = perf_counter() - started
            self.progress(report)

    def _items(
        self, transaction: Transaction, source: Source
    ) -> Iterator[tuple[NewSentence | Rows | InputError, list[Split]]]:
        signature, is_as_read = transaction.signature, not (self.restrictor or self.keep_general)
        items = source.read(
            signature, self.grammar, self.encoding, is_as_read and signature.is_open, self.renames
        )
        if is_as_read and transaction.jobs > 1 and not signature.is_open:
            return split_ahead(items, transaction.split, transaction.jobs)
        return ((item, []) for item in items)

    def _add(
        self, transaction: Transaction, sentence: NewSentence, splits: list[Split], report: Report
    ) -> range | InputError:
        """Add a sentence, or say why it cannot be one of this database's."""
        edits = transaction.edits
        try:
            return transaction.insert(
                sentence,
                restrictor=self.restrictor,
                keep_general=self.keep_general,
                bulk=True,
                splits=splits,
            )
        except InputError as error:
            if transaction.edits != edits:
                raise
            name = sentence.annotation.id or report.sentences + report.skipped + 1
            return type(error)(f"sentence {name}: {error.cause}", Place(report.source))
