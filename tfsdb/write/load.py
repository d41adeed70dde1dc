"""Loading sources into a database, and the report of what happened."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import TYPE_CHECKING

from tfsdb.errors import ClashError, InputError, LimitError, Place, summing, warn
from tfsdb.importers.rows import Rows
from tfsdb.importers.sentence import NewSentence
from tfsdb.importers.stems import Stems
from tfsdb.logic.open import one_spelling
from tfsdb.logic.quoting import compose_type
from tfsdb.logic.restrictor import Restrictor
from tfsdb.store.writer import Split
from tfsdb.write.lookahead import split_ahead
from tfsdb.write.transaction import Transaction

if TYPE_CHECKING:
    from tfsdb.grammar.offers import AnyGrammar
    from tfsdb.importers.sources import Source

_KEPT_PROBLEMS = 10_000
_GUESSED_NAMES = 1000
_SHOWN_MERGED = 10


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
    """The nearest known name, where one is near, for the 1,000 most frequent of those."""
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
    renames: Mapping[str, str] | None
    _kinds: dict[str, str] = field(default_factory=dict)
    """Whether each unknown entity was taken for a rule or for an entry."""

    @summing()
    def run(self, transaction: Transaction, sources: list[Source]) -> Report:
        report, started = Report(), perf_counter()
        if any(source.format == "parses" for source in sources):
            self._require_whole_parses()
        if self.renames:
            self._check_renames(sources)
        discarded, removed = transaction.discarded, transaction.removed
        loaded: dict[bytes, str] = {}
        stems = Stems(transaction.sources().values())
        transaction.spellings.clear()
        for source in sources:
            digest = source.digest()
            name = loaded.get(digest) or transaction.source_name(digest)
            if name is not None and not self.again:
                origin = "" if name == source.name else f" from {name}"
                cause = f"skipped {source.name}, which is already loaded{origin}"
                warn(f"{cause}; --again repeats it", kind="already loaded")
                report.already_loaded.append(source.name)
            elif self._read(
                transaction, replace(source, stem=stems.take(source.name)), report, started
            ):
                loaded[digest] = source.name
        transaction.finish_load(loaded)
        _warn_of_merged(transaction.spellings, transaction.note_spellings())
        report.discarded, report.removed = (
            transaction.discarded - discarded,
            transaction.removed - removed,
        )
        self._guess_names(report)
        report.seconds = perf_counter() - started
        return report

    def _note(self, faults: list[InputError], report: Report) -> str:
        """Enter one sentence's faults in the report, and name the kind of the first."""
        from tfsdb.grammar.replay import UnknownEntityError

        for fault in faults:
            for kind, name in fault.entities if isinstance(fault, UnknownEntityError) else ():
                report.unknown[name] += 1
                self._kinds[name] = kind
        if len(report.problems) < _KEPT_PROBLEMS:
            report.problems.append(faults[0].with_traceback(None))
        kinds = {UnknownEntityError: "unknown entity", ClashError: "clash", LimitError: "too large"}
        return kinds.get(type(faults[0]), "malformed")

    def _guess_names(self, report: Report) -> None:
        for kind in set(self._kinds.values()):
            from tfsdb.grammar.tdl_grammar import Grammar
            from tfsdb.importers.renames import nearest_names

            assert isinstance(self.grammar, Grammar)
            frequent = report.unknown.most_common(_GUESSED_NAMES)
            names = (name for name, _ in frequent if self._kinds[name] == kind)
            report.nearest |= nearest_names(names, self.grammar.instances[kind])

    def _check_renames(self, sources: list[Source]) -> None:
        from tfsdb.importers.renames import checked_renames
        from tfsdb.importers.sources import REPLAYED_VIEWS

        self.renames = checked_renames(self.renames, self.grammar)
        if not any(source.format in REPLAYED_VIEWS for source in sources):
            raise InputError("--rename is for a profile that is loaded as signs or as parses")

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
        report.source, before, skipped = source.name, report.sentences, report.skipped
        for item, splits in self._items(transaction, source):
            if isinstance(item, NewSentence):
                item.annotation.fields["FILE"] = source.name
                if item.faults and self.strict:
                    raise item.faults[0]
                if item.faults:
                    report.unreplayed[self._note(item.faults, report)] += 1
            if isinstance(item, Rows):
                item.fields["FILE"] = source.name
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
                report.skipped += 1
                report.reasons[self._note([outcome], report)] += 1
                self._tell(report, started)
        if (report.sentences, report.skipped) == (before, skipped):
            warn(f"found nothing to load in {source.name}", kind="empty")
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
            signature,
            self.grammar,
            self.encoding,
            is_as_read and signature.is_open,
            self.renames or {},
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


def _warn_of_merged(spellings: set[tuple[str, str]], earlier: set[tuple[str, str]]) -> None:
    """Name the spellings that have just become one type, in a notice for each path."""
    types: dict[tuple[str, str], list[str]] = {}
    for path, name in sorted(spellings | earlier):
        types.setdefault((path, one_spelling(compose_type(name))), []).append(name)
    paths: dict[str, list[str]] = {}
    for (path, _), names in types.items():
        if len(names) > 1 and any((path, name) not in earlier for name in names):
            paths.setdefault(path, []).append(" and ".join(names))
    for path, merged in paths.items():
        others = "".join(f"; so did {names}" for names in merged[1:_SHOWN_MERGED])
        rest = f"; and {more:,} more" if (more := len(merged) - _SHOWN_MERGED) > 0 else ""
        warn(f"at {path}, the spellings {merged[0]} became one type{others}{rest}")
