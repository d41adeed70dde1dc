"""Loading sources into a database, and the report of what happened."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import TYPE_CHECKING

from tfsdb.errors import ClashError, InputError, LimitError, Place, summing, warn
from tfsdb.formats.bookmark import Bookmark
from tfsdb.importers.rows import Rows
from tfsdb.importers.sentence import NewSentence
from tfsdb.importers.sources import REPLAYED_VIEWS, Source
from tfsdb.importers.stems import Stems
from tfsdb.logic.open import one_spelling
from tfsdb.logic.quoting import compose_type
from tfsdb.logic.restrictor import Restrictor
from tfsdb.logic.signature import Signature
from tfsdb.store.writer import Split
from tfsdb.write.lookahead import split_ahead
from tfsdb.write.transaction import Transaction

if TYPE_CHECKING:
    from tfsdb.grammar.offers import AnyGrammar

KEPT_PROBLEMS = 10_000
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
    shards: int = 0
    """In a sharded database: how many shards are finished."""
    planned_shards: int = 0
    reused_shards: int = 0
    """How many of the finished ones an earlier run of this load had left."""


@dataclass(frozen=True)
class Edits:
    """The options of a load that change its records, or how they are packed."""

    keep_general: bool
    restrict: Sequence[str]
    cut: Sequence[str] | None
    renames: Mapping[str, str] | None

    def __bool__(self) -> bool:
        return bool(self.keep_general or self.restrict or self.renames or self.cut is not None)


class Load:
    """One run of `load`: its options, and the way from sources to a transaction."""

    def __init__(
        self,
        edits: Edits,
        strict: bool,
        again: bool,
        encoding: str | None,
        progress: Callable[[Report], None] | None,
    ) -> None:
        self.edits, self.strict, self.again = edits, strict, again
        self.encoding, self.progress = encoding, progress
        self.kinds: dict[str, str] = {}
        """Whether each unknown entity was taken for a rule or for an entry."""
        self.started = perf_counter()
        self._family: str | None = None

    @summing()
    def run(
        self, transaction: Transaction, grammar: AnyGrammar | None, sources: list[Source]
    ) -> Report:
        self.prepare(transaction.signature, grammar)
        self.check(sources)
        if self.cut is not None:
            transaction.set_cut(self.cut)
        report, discarded, removed = Report(), transaction.discarded, transaction.removed
        known, loaded = transaction.sources(), dict[bytes, str]()
        stems = Stems(known.values())
        transaction.spellings.clear()
        for source in sources:
            digest = source.digest()
            if self.passes_over(source, loaded.get(digest) or known.get(digest), report):
                continue
            before = report.sentences, report.skipped
            self.read(transaction, replace(source, stem=stems.take(source.name)), report)
            if report.sentences > before[0]:
                loaded[digest] = source.name
            elif report.skipped == before[1]:
                warn_of_nothing(source)
        transaction.finish_load(loaded)
        warn_of_merged(transaction.spellings, transaction.note_spellings())
        report.discarded, report.removed = (
            transaction.discarded - discarded,
            transaction.removed - removed,
        )
        return self.finish(report)

    def prepare(self, signature: Signature, grammar: AnyGrammar | None) -> None:
        """Read the options in a database's terms."""
        edits, self.grammar = self.edits, grammar
        self.restrictor = Restrictor(signature, edits.restrict)
        self.cut = None if edits.cut is None else Restrictor(signature, edits.cut).only_features()
        self.renames: Mapping[str, str] = {}
        if edits.renames:
            from tfsdb.importers.renames import checked_renames

            self.renames = checked_renames(edits.renames, grammar)

    def check(self, sources: list[Source]) -> None:
        """Refuse the options that do not go with these sources."""
        if any(source.format == "parses" for source in sources):
            self._require_whole_parses()
        if self.renames and not any(source.format in REPLAYED_VIEWS for source in sources):
            raise InputError("--rename is for a profile that is loaded as signs or as parses")

    def passes_over(self, source: Source, earlier: str | None, report: Report) -> bool:
        """Whether to leave out a source, given the name under which it was loaded before."""
        if earlier is None or self.again:
            return False
        origin = "" if earlier == source.name else f" from {earlier}"
        cause = f"skipped {source.name}, which is already loaded{origin}"
        warn(f"{cause}; --again repeats it", kind="already loaded")
        report.already_loaded.append(source.name)
        return True

    def finish(self, report: Report) -> Report:
        self._guess_names(report)
        report.seconds = perf_counter() - self.started
        return report

    def _note(self, faults: list[InputError], report: Report) -> str:
        """Enter one sentence's faults in the report, and name the kind of the first."""
        from tfsdb.grammar.replay import UnknownEntityError

        for fault in faults:
            for kind, name in fault.entities if isinstance(fault, UnknownEntityError) else ():
                report.unknown[name] += 1
                self.kinds[name] = kind
        if len(report.problems) < KEPT_PROBLEMS:
            report.problems.append(faults[0].with_traceback(None))
        kinds = {UnknownEntityError: "unknown entity", ClashError: "clash", LimitError: "too large"}
        return kinds.get(type(faults[0]), "malformed")

    def _guess_names(self, report: Report) -> None:
        for kind in set(self.kinds.values()):
            from tfsdb.grammar.tdl_grammar import Grammar
            from tfsdb.importers.renames import nearest_names

            assert isinstance(self.grammar, Grammar)
            frequent = report.unknown.most_common(_GUESSED_NAMES)
            names = (name for name, _ in frequent if self.kinds[name] == kind)
            report.nearest |= nearest_names(names, self.grammar.instances[kind])

    def _require_whole_parses(self) -> None:
        if self.edits.keep_general:
            raise InputError("--keep general would take parses apart; use it with --as signs")
        if self.restrictor.paths:
            raise InputError(
                f"--restrict {'.'.join(self.restrictor.paths[0])} is a path, which signs that "
                "share a graph cannot lose one by one; name a feature, or use --as signs"
            )

    def read(
        self,
        transaction: Transaction,
        source: Source,
        report: Report,
        bookmark: Bookmark | None = None,
    ) -> None:
        """Add one source's sentences, or those that a bookmark stands for."""
        report.source = source.name
        if self._family not in (None, source.family):
            transaction.finish_load({})  # so that features are numbered in the order of the sources
        self._family = source.family
        for item, splits in self._items(transaction, source, bookmark or Bookmark()):
            if isinstance(item, NewSentence):
                item.annotation.fields["FILE"] = source.name
                if item.faults and self.strict:
                    raise item.faults[0]
                if item.faults:
                    report.unreplayed[self._note(item.faults, report)] += 1
            if isinstance(item, Rows):
                item.fields["FILE"] = source.name
                transaction.insert_rows(item)
                self._count(item.sizes, report)
                continue
            outcome = (
                item
                if isinstance(item, InputError)
                else self._add(transaction, item, splits, report)
            )
            if isinstance(outcome, range):
                self._count([len(outcome)], report)
            elif self.strict:
                raise outcome
            else:
                report.skipped += 1
                report.reasons[self._note([outcome], report)] += 1
                self.tell(report)

    def _count(self, sizes: list[int], report: Report) -> None:
        """Enter some sentences in the report, given how many records each has."""
        for size in sizes:
            report.added += size
            report.sentences += 1
            self.tell(report)

    def tell(self, report: Report) -> None:
        if self.progress:
            report.seconds = perf_counter() - self.started
            self.progress(report)

    def _items(
        self, transaction: Transaction, source: Source, bookmark: Bookmark
    ) -> Iterator[tuple[NewSentence | Rows | InputError, list[Split]]]:
        signature, is_as_read = (
            transaction.signature,
            not (self.restrictor or self.edits.keep_general),
        )
        items = source.read(
            signature,
            self.grammar,
            self.encoding,
            is_as_read and signature.is_open,
            self.renames,
            bookmark,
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
                keep_general=self.edits.keep_general,
                bulk=True,
                splits=splits,
            )
        except InputError as error:
            if transaction.edits != edits:
                raise
            name = sentence.annotation.id or report.sentences + report.skipped + 1
            return type(error)(f"sentence {name}: {error.cause}", Place(report.source))


def warn_of_nothing(source: Source) -> None:
    warn(f"found nothing to load in {source.name}", kind="empty")


def warn_of_merged(spellings: set[tuple[str, str]], earlier: set[tuple[str, str]]) -> None:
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
