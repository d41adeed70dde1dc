"""Running an approximation in durable steps, and writing its grammar."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from hashlib import blake2b
from itertools import chain
from pathlib import Path
from time import monotonic

from pyroaring import BitMap

from tfsdb.approximation import result, terminals
from tfsdb.approximation.fixpoint import Fixpoint
from tfsdb.approximation.members import Records
from tfsdb.approximation.options import Options
from tfsdb.approximation.progress import Progress, logs
from tfsdb.approximation.restriction import Restriction
from tfsdb.errors import DatabaseError, InputError, warn
from tfsdb.formats.output import require_writable, write_lines
from tfsdb.kernel.check import Test
from tfsdb.logic.generalisation import generalise
from tfsdb.logic.structure import Mode
from tfsdb.parsing import quick_check
from tfsdb.parsing.lexicon import Lexicon
from tfsdb.parsing.rules import Rules
from tfsdb.store.cache import Cache
from tfsdb.store.snapshot import Snapshot
from tfsdb.write.transaction import Transaction

PATHS = 64
_STEP_SECONDS = 10
_STEP_RECORDS = 1000


@dataclass
class Approximation:
    """The state of an approximation after a round."""

    rounds: int
    """How many rounds are finished, in this run and in earlier ones."""
    structures: int
    new: int
    """How many of the structures the last round found."""
    complete: bool
    """Whether the fixpoint is reached. Only then is a grammar written."""
    seconds: float
    nonterminals: int = 0
    productions: int = 0


class Run:
    """One call of `approximate`. Each step is a transaction, and others may write between two."""

    def __init__(
        self,
        rules: Rules,
        options: Options,
        snapshot: Snapshot,
        writing: Callable[[Cache], AbstractContextManager[Transaction]],
        jobs: int,
    ) -> None:
        if not any(rule.graph for rule in rules.rules):
            raise InputError(
                "the grammar has no rules with features, so it is context-free already"
            )
        self._started = monotonic()
        self._rules = rules
        self._writing = writing
        self._lexicon = Lexicon(rules, snapshot)
        self._restriction = Restriction(rules, options)
        self._stored = snapshot.approximation()
        self._obsolete = BitMap()
        self._progress = self._resume(options, snapshot)
        paths = quick_check.from_signature(rules, self._lexicon.sample(snapshot)).quick[:PATHS]
        self._cache = Cache(snapshot.cache.capacity)
        self._members = Records(rules.signature, paths, self._progress)
        names = [rule.name for rule in rules.rules]
        self._fixpoint = Fixpoint(self._restriction, names, self._members, self._progress, jobs)

    def _resume(self, options: Options, snapshot: Snapshot) -> Progress:
        old = Progress.decode(self._stored) if self._stored else None
        entries = self._lexicon.ids(
            snapshot, snapshot.state.live - (old.members if old else BitMap())
        )
        kinds = [(rule.name, rule.kind.name) for rule in self._rules.rules]
        configuration = blake2b(repr((list(self._rules.roots), kinds)).encode()).digest()[:16]
        if (
            old
            and old.configuration in (b"", configuration)
            and (old.options, old.entries) == (options, entries)
            and old.members <= snapshot.state.live
        ):
            return old
        if old:
            warn("the approximation starts anew, as its options, config or records have changed")
            self._obsolete = old.members | old.others
        return Progress(options, entries, configuration)

    @contextmanager
    def _step(self) -> Iterator[Transaction]:
        # If the step fails, the run and its cache end with it.
        with self._writing(self._cache) as transaction:
            snapshot = transaction.snapshot()
            live = snapshot.state.live
            if snapshot.approximation() != self._stored or not self._progress.members <= live:
                raise DatabaseError("another process has changed this approximation; run it again")
            if self._progress.steps == 0:
                transaction.erase_approximation()
                transaction.delete(self._obsolete & live)
            self._members.begin(transaction)
            yield transaction
            entries = self._progress.end_step()
            transaction.save_approximation(entries)
        self._stored = entries[b""]

    def report(self) -> Approximation:
        progress = self._progress
        new = progress.members.range_cardinality(*progress.new)
        size = len(progress.members) - len(progress.replaced)
        seconds = monotonic() - self._started
        return Approximation(progress.rounds, size, new, progress.is_complete, seconds)

    def to_file(
        self, file: Path, rounds: int | None, tell: Callable[[Approximation], None]
    ) -> Approximation:
        require_writable(file)
        self._advance(rounds, tell)
        if not self._progress.is_complete:
            return self.report()
        lines, nonterminals = self._grammar()
        productions = write_lines(file, lines) - 1
        return replace(self.report(), nonterminals=nonterminals, productions=productions)

    def _advance(self, rounds: int | None, tell: Callable[[Approximation], None]) -> None:
        """Do at most so many more rounds, after the lexicon's turn."""
        progress = self._progress
        if progress.steps == 0:
            with self._step() as transaction:
                self._add_lexicon(transaction.snapshot())
                progress.new = (0, transaction.next_id)
            tell(self.report())
        last = None if rounds is None else progress.rounds + rounds
        while not progress.is_complete and progress.rounds != last:
            work, finished = self._fixpoint.round(), progress.rounds
            while progress.rounds == finished:
                with self._step() as transaction:
                    self._work(work, transaction)
            tell(self.report())

    def _add_lexicon(self, snapshot: Snapshot) -> None:
        progress, known = self._progress, dict[bytes, int]()
        entries = map(self._lexicon.entry, snapshot.records(progress.entries))
        found = terminals.word_forms(entries, self._restriction, self._rules)
        if progress.options["terminals"] == "entries":
            found = terminals.entry_names(entries, self._restriction)
        for text, graph, name in found:
            if text:
                result.require_quotable(text, name)
                if graph not in known:
                    known[graph] = self._members.add(graph, name)
                progress.log.terminals.append((text, known[graph]))
        progress.members.update(known.values())

    def _work(self, work: Iterator[None], transaction: Transaction) -> None:
        progress, deadline = self._progress, monotonic() + _STEP_SECONDS
        for _ in work:
            if monotonic() > deadline or len(self._members.added) >= _STEP_RECORDS:
                return
        transaction.delete(progress.replaced)
        progress.end_round(transaction.next_id)

    def _grammar(self) -> tuple[Iterator[str], int]:
        """The lines of the grammar at the fixpoint, and how many nonterminals it has."""
        progress = self._progress
        with self._step() as transaction:
            snapshot = transaction.snapshot()
            found = result.collect(self._fixpoint, progress, logs(snapshot))
            productions, tops = result.without_cycles(*result.useful(found, self._tops()))
            sides = (
                side
                for sides in productions.values()
                for side in sides
                if not isinstance(side, str)
            )
            choices = sorted({choice for choice in chain.from_iterable(sides) if len(choice) > 1})
            if (
                len(progress.others) != len(choices) + 1
                or not progress.others <= snapshot.state.live
            ):
                transaction.delete(progress.others & snapshot.state.live)
                progress.others = BitMap(self._add_choice(c, c is tops) for c in (tops, *choices))
        start, *ids = progress.others
        # NLTK needs a production, even for a grammar that accepts nothing.
        productions[start] = {((id_,),) for id_ in tops} or {((start,), (start,))}
        lines = result.lines(productions, start, dict(zip(choices, ids, strict=True)))
        return lines, len(productions) + len(choices)

    def _tops(self) -> BitMap:
        tops, tables = BitMap(), self._rules.signature.tables
        for root in self._rules.roots.values():
            ids = array("I", self._members.unifiable(root, 0, self._progress.members))
            verdicts = Test(tables, root, 0, Mode.UNIFIABLE.code).graphs(self._members.graphs(ids))
            tops.update(id_ for id_, verdict in zip(ids, verdicts, strict=True) if verdict)
        return tops

    def _add_choice(self, choice: result.Choice, is_start: bool) -> int:
        """A record for a nonterminal that stands for several: what they have in common."""
        signs = self._members.graphs(choice) or list(self._rules.roots.values())
        common = generalise(self._rules.signature, signs)
        return self._members.add(common, "start" if is_start else "choice")
