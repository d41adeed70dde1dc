"""The handle on a database."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pyroaring import BitMap

from tfsdb import arguments, limits
from tfsdb.arguments import Location, at_least, choose, none_or_at_least, several, texts
from tfsdb.errors import DatabaseError, InputError
from tfsdb.formats.query import read_structure
from tfsdb.formats.sentence import Annotation, Sentence
from tfsdb.index import indexer
from tfsdb.index.answers import Answers, answer
from tfsdb.index.change import Change
from tfsdb.index.planner import Planner
from tfsdb.index.threads import all_cores
from tfsdb.loading import Load, Report
from tfsdb.logic.draft import realize
from tfsdb.logic.open import OpenSignature
from tfsdb.logic.restrictor import Restrictor
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Mode, Structure
from tfsdb.search.matches import Matches
from tfsdb.search.patterns import read_search
from tfsdb.store import folder
from tfsdb.store.record import Record, require_storable
from tfsdb.store.snapshot import Snapshot
from tfsdb.store.store import Store, first_entries

if TYPE_CHECKING:
    from tfsdb.formats.grammars import AnyGrammar
    from tfsdb.index.statistics import Value
    from tfsdb.parsing.approximation.run import Approximation
    from tfsdb.parsing.parser import Parser
    from tfsdb.parsing.readings import Parse

Description = str | Structure | Mapping[Any, Any] | list[Any]
"""TDL, a structure, plain values or an NLTK `FeatStruct`."""

CACHE_BYTES = 256 << 20


class Keep(StrEnum):
    """Which structures an addition keeps."""

    ALL = "all"
    GENERAL = "general"
    """Only those that no other subsumes."""


class Database:
    """An open database; see `tfsdb.open`. Threads may share a handle."""

    def __init__(
        self,
        path: Location,
        grammar: Location | Database | None = None,
        *,
        readonly: bool = False,
        cache_bytes: int = CACHE_BYTES,
        jobs: int | None = None,
        encoding: str | None = None,
    ) -> None:
        self.path = Path(arguments.location("the database", path))
        self.readonly = readonly
        self.jobs = none_or_at_least(1, "jobs", jobs) or all_cores()
        self._local = threading.local()
        self._parser: tuple[dict[str, Any], Parser] | None = None
        at_least(0, "cache_bytes", cache_bytes)
        is_new = not readonly and not folder.is_database(self.path)
        if is_new:
            folder.require_vacant(self.path)
        offered = None
        if grammar is not None:
            from tfsdb.formats.grammars import offer

            if isinstance(grammar, Database):
                offered = offer(grammar._grammar())
            else:
                offered = offer(Path(arguments.location("grammar", grammar)), encoding)
        if is_new:
            folder.create(self.path, first_entries(offered.compile() if offered else None))
        self._store = Store(self.path, readonly, cache_bytes, indexer.sweep)
        with ExitStack() as on_failure:
            on_failure.callback(self.close)
            if offered and not self._store.fingerprint():
                self._store.adopt(offered.compile())
            elif offered and self._store.fingerprint() != offered.fingerprint:
                other = f"that of {grammar.path}" if isinstance(grammar, Database) else grammar
                raise DatabaseError(
                    f"{self.path} was made with another grammar than {other}; "
                    "leave the grammar out, or use a new database"
                )
            on_failure.pop_all()

    def close(self) -> None:
        """Let go of the files. Records and structures that were read stay usable."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets its own handle on the same files."""
        options: dict[str, Any] = {"cache_bytes": self._store.cache.capacity, "jobs": self.jobs}
        return partial(Database, readonly=self.readonly, **options), (self._store.location,)

    def __repr__(self) -> str:
        return f"<Database {self.path}>"

    @property
    def _change(self) -> Change | None:
        """This thread's open transaction."""
        change: Change | None = vars(self._local).get(str(os.getpid()))
        return change

    def _snapshot(self) -> Snapshot:
        return self._change.snapshot() if self._change else self._store.snapshot()

    @contextmanager
    def _writing(self) -> Iterator[Change]:
        if change := self._change:
            edits = change.edits
            try:
                yield change
            except BaseException:
                change.spoiled |= change.edits != edits
                raise
            return
        with self._store.write() as writer:
            change = vars(self._local)[str(os.getpid())] = Change(writer, self.jobs)
            try:
                yield change
            finally:
                vars(self._local).clear()
            if change.spoiled:
                raise DatabaseError("a step of the transaction failed halfway, so all is undone")
            change.indexer.settle()
        change.published = True

    @contextmanager
    def transaction(self) -> Iterator[Self]:
        """Make all changes in a `with` block at once, or none if it raises.

        Queries in the block see its changes; other threads and processes do not until it ends.
        """
        with self._writing():
            yield self

    @property
    def signature(self) -> Signature:
        """The types and features that the database has now."""
        return (self._change.writer if self._change else self._store.snapshot()).signature

    def structure(self, description: Description) -> Structure:
        """The well-formed structure that a TDL term, a dict or an NLTK `FeatStruct` describes."""
        return self._structure(self.signature, description, "the structure", warnings=False)

    def _structure(
        self, signature: Signature, description: object, subject: str, warnings: bool
    ) -> Structure:
        if isinstance(description, Structure):
            return description.within(signature)
        if isinstance(description, str):
            return read_structure(signature, description, subject, warnings)
        if isinstance(description, Mapping | list):
            from tfsdb.logic.values import from_value

            grown = signature.fork() if isinstance(signature, OpenSignature) else signature
            return Structure(grown, realize(grown, from_value(description)), canonical=True)
        kind = type(description).__name__
        raise InputError(f"{subject} must be TDL text, a structure or a dict, not {kind}")

    def query(
        self,
        query: Description,
        mode: Mode | str = Mode.UNIFIABLE,
        k: int | None = None,
        scan: bool = False,
        *,
        planner: Planner | str = Planner.GREEDY,
    ) -> Answers:
        """The records that unify with a query, or stand to it as `mode` says.

        `k` is the most index paths to use, `planner` chooses them, and `scan` checks every record
        without the index. These three change only the speed.
        """
        how = choose(Mode, mode), none_or_at_least(0, "k", k), choose(Planner, planner)
        snapshot = self._snapshot()
        structure = self._structure(snapshot.signature, query, "the query", warnings=True)
        answers = answer(snapshot, structure, *how, scan, self.jobs)
        if change := self._change:
            answers.detach(partial(self._after, change))
        return answers

    def search(self, *patterns: str | Iterable[str], without: str | Iterable[str] = ()) -> Matches:
        """The ways in which each pattern subsumes a different record of one sentence.

        Tags are shared between the patterns. A match is dropped if a pattern in `without` also
        matches in its sentence.
        """
        wanted = [text for group in patterns for text in texts("a pattern", group)]
        snapshot, change = self._snapshot(), self._change
        search = read_search(snapshot.signature, wanted, texts("without", without))
        return Matches(snapshot, search, partial(self._after, change) if change else None)

    def _after(self, change: Change) -> Snapshot:
        """Where to read what was found in a transaction, which has no view that holds still."""
        if change is not self._change and not change.published:
            raise DatabaseError("this was found in a transaction that is undone or not yet done")
        return self._snapshot()

    def add(
        self,
        structure: Description,
        meta: Mapping[str, Any] | None = None,
        *,
        keep: Keep | str = Keep.ALL,
    ) -> int | None:
        """Store one structure durably, and return its id.

        With `keep="general"`, delete the records that it subsumes; or, if a record subsumes it,
        store nothing and return None.
        """
        keep_general = choose(Keep, keep) is Keep.GENERAL
        annotation = Annotation(meta=require_storable(meta))
        with self._writing() as change:
            signature = change.writer.signature
            new = self._structure(signature, structure, "the structure", warnings=False)
            sentence = Sentence(annotation, [new.within(signature, grow=True).canonical])
            return next(iter(change.insert(sentence, keep_general=keep_general)), None)

    def load(
        self,
        *sources: Location | Iterable[Location],
        as_: str | None = None,
        format: str | None = None,
        keep: Keep | str = Keep.ALL,
        restrict: Iterable[str] | str = (),
        cut: Iterable[str] | str | None = None,
        strict: bool = False,
        again: bool = False,
        encoding: str | None = None,
        progress: Callable[[Report], None] | None = None,
    ) -> Report:
        """Add all records of some files, folders and profiles, or none if an error is raised.

        The options are those of `tfsdb load`. `progress` is called after each sentence.
        """
        from tfsdb.formats.sources import FORMATS, VIEWS, Finder

        names = [arguments.location("a source", n) for group in sources for n in several(group)]
        for what, known, name in (("view", VIEWS, as_), ("format", FORMATS, format)):
            if name is not None:
                arguments.one_of(what, known, name)
        if progress is not None and not callable(progress):
            raise arguments.wrong("progress", "a function", progress)
        keep_general = choose(Keep, keep) is Keep.GENERAL
        kinds = not self.signature.is_open, self._store.fingerprint() is not None
        with ExitStack() as cleanup:
            found = Finder(as_, format, *kinds, encoding, cleanup).find(names)
            with self._writing() as change:
                writer = change.writer
                restrictor = Restrictor(writer.signature, texts("restrict", restrict))
                if cut is not None:
                    writer.set_cut(Restrictor(writer.signature, texts("cut", cut)).only_features())
                grammar = self._store.grammar(writer)
                load = Load(grammar, restrictor, keep_general, strict, again, encoding, progress)
                return load.run(change, found)

    def _grammar(self) -> AnyGrammar:
        grammar = self._store.grammar(self._store.snapshot())
        if grammar is None:
            raise InputError(f"{self.path} has no grammar; make a database with `load --grammar`")
        return grammar

    def parser(self, **options: Any) -> Parser:
        """A new parser, which can be trained. The options are those of `tfsdb parse`."""
        from tfsdb.parsing.parser import Options, Parser
        from tfsdb.parsing.rules import rules_of

        for name in options:
            arguments.one_of("option", Options.__dataclass_fields__, name)
        return Parser(rules_of(self._grammar()), self._snapshot, Options(**options))

    def parse(self, sentence: str, **options: Any) -> Parse:
        """All readings of a sentence, by the grammar and the lexicon that was loaded."""
        last = self._parser
        if last is None or last[0] != options:
            last = self._parser = (options, self.parser(**options))
        return last[1].parse(sentence)

    def store(
        self, parse: Parse, limit: int | None = None, profile: str = "parse", item: int = 1
    ) -> range:
        """Add the signs of at most `limit` readings, as from a profile, and give their ids."""
        from tfsdb.parsing.readings import Parse

        if not isinstance(parse, Parse):
            raise arguments.wrong("what is stored", "the result of `parse`", parse)
        bulk = self._change is not None
        with self._writing() as change:
            signature, first = change.writer.signature, change.writer.state.next_id
            for sentence in parse.sentences(limit, profile, item):
                signs = (
                    Structure(parse.rules.signature, g, canonical=True) for g in sentence.graphs
                )
                sentence.graphs = [sign.within(signature, grow=True).canonical for sign in signs]
                change.insert(sentence, bulk=bulk)
            return range(first, change.writer.state.next_id)

    def approximate(
        self,
        output: Location,
        *,
        terminals: str = "forms",
        restrict: Iterable[str] | str = (),
        restrict_lexical: Iterable[str] | str | None = None,
        restrict_phrasal: Iterable[str] | str | None = None,
        list_length: int = limits.APPROXIMATED_LIST,
        depth: int = limits.APPROXIMATED_DEPTH,
        keep: Keep | str = Keep.GENERAL,
        rounds: int | None = None,
        progress: Callable[[Approximation], None] | None = None,
    ) -> Approximation:
        """Write a context-free grammar that accepts all that this one does, if the rounds suffice.

        The options are those of `tfsdb approximate`. `progress` is called after each round.
        """
        from tfsdb.parsing.approximation.restriction import default_restrictor
        from tfsdb.parsing.approximation.run import Run
        from tfsdb.parsing.rules import rules_of

        if self._change:
            raise DatabaseError(
                "an approximation commits its steps, so it cannot be in a transaction"
            )
        arguments.one_of("kind of terminals", ("forms", "entries"), terminals)
        grammar = self._grammar()
        lexical, phrasal = (
            sorted({*texts("restrict", restrict), *texts("a restrictor", given)})
            for given in (
                default_restrictor(grammar) if given is None else given
                for given in (restrict_lexical, restrict_phrasal)
            )
        )
        options = {
            "terminals": terminals,
            "lexical": lexical,
            "phrasal": phrasal,
            "list_length": at_least(1, "list_length", list_length),
            "depth": at_least(1, "depth", depth),
            "keep": choose(Keep, keep).value,
        }
        file = Path(arguments.location("output", output))
        run = Run(rules_of(grammar), options, self._snapshot(), self._writing, self.jobs)
        return run.to_file(
            file, none_or_at_least(0, "rounds", rounds), progress or (lambda _: None)
        )

    def delete(self, *ids: int | Iterable[int]) -> None:
        """Delete records: all of them, or none if one does not exist. Ids are not used again."""
        wanted = [id_ for group in ids for id_ in several(group)]
        with self._writing() as change:
            for id_ in wanted:
                change.writer.require(id_)
            change.delete(BitMap(wanted))

    def __getitem__(self, id: int) -> Record:
        return self._snapshot().record(id)

    def __contains__(self, id: object) -> bool:
        return self._snapshot().has(id)

    def __len__(self) -> int:
        return len(self._snapshot().state.live)

    def __iter__(self) -> Iterator[Record]:
        snapshot = self._snapshot()
        return snapshot.records(snapshot.state.live.copy())

    def stats(self, paths: bool = False) -> dict[str, Any]:
        """Counts and sizes. With `paths`, also the short paths and their most frequent values."""
        from tfsdb.describing import figures, vocabulary

        snapshot = self._snapshot()
        found = figures(snapshot) | {"bytes": folder.size(self._store.location)}
        return found | {"paths": vocabulary(snapshot)} if paths else found

    def path_table(
        self, path: str, values: list[str] | None = None, limit: int | None = None
    ) -> list[Value]:
        """A path's rows of the index: for `values`, or for the `limit` most frequent ones there."""
        from tfsdb.describing import path_table

        chosen = None if values is None else texts("values", values)
        return path_table(self._snapshot(), path, chosen, none_or_at_least(0, "limit", limit))
