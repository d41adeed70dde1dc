"""The handle on a database."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from tfsdb import arguments, limits
from tfsdb.arguments import Location, at_least, choose, none_or_at_least, several, texts
from tfsdb.errors import InputError, Text
from tfsdb.formats.descriptions import Description, described
from tfsdb.logic.building import UnknownTypeError
from tfsdb.logic.signature import Signature
from tfsdb.logic.structure import Mode, Structure
from tfsdb.search.languages import matches_of, request_for
from tfsdb.search.matches import Matches
from tfsdb.store.disk import folder
from tfsdb.store.disk.blocks import sure_to_end
from tfsdb.store.record import Record, require_storable
from tfsdb.store.state import FORMAT_VERSION
from tfsdb.store.store import Store
from tfsdb.threads import all_processors
from tfsdb.write import opening
from tfsdb.write.scope import Transactions

if TYPE_CHECKING:
    from tfsdb.admin.about import About
    from tfsdb.approximation.run import Approximation
    from tfsdb.grammar.offers import AnyGrammar, Offer
    from tfsdb.importers.sources import Finder
    from tfsdb.index.statistics import IndexCounts, Value
    from tfsdb.logic.mismatch import Mismatch
    from tfsdb.parsing.parser import Parser
    from tfsdb.parsing.readings import Parse
    from tfsdb.query.answers import Answers
    from tfsdb.query.planner import Planner
    from tfsdb.store.snapshot import Snapshot
    from tfsdb.write.load import Load, Report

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
        strict: bool = False,
        skip_bad_entries: bool = False,
    ) -> None:
        self.path = Path(arguments.location("the database", path))
        self.readonly = readonly
        self.jobs = none_or_at_least(1, "jobs", jobs) or all_processors()
        at_least(0, "cache_bytes", cache_bytes)
        is_new = opening.is_new(self.path, readonly)
        offered = None if grammar is None else offer_of(grammar, encoding, strict, skip_bad_entries)
        if is_new:
            opening.create(self.path, offered and offered[0])
        store = Store(self.path, readonly, cache_bytes)
        if offered:
            opening.require_grammar(store, *offered)
        self._attach(store)

    @classmethod
    def _over(cls, store: Store, jobs: int) -> Self:
        """A handle on a store that is open already, such as a shard's."""
        handle = cls.__new__(cls)
        handle.path, handle.readonly, handle.jobs = store.folder, store.readonly, jobs
        handle._attach(store)
        return handle

    def _attach(self, store: Store) -> None:
        self._store = store
        self._transactions = Transactions(self._store, self.jobs)
        self._writing = self._transactions.writing
        self._parser: tuple[dict[str, Any], Parser] | None = None

    def _snapshot(self) -> Snapshot:
        return self._transactions.snapshot()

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
        return partial(type(self), readonly=self.readonly, **options), (self._store.location,)

    def __repr__(self) -> str:
        return f"<Database {self.path}>"

    @sure_to_end
    def transaction(self) -> Generator[Self, None, None]:
        """Make all changes in a `with` block at once, or none if it raises.

        Queries in the block see its changes; other threads and processes do not until it ends.
        """
        with self._writing():
            yield self

    @property
    def signature(self) -> Signature:
        """The types and features that the database has now."""
        return (self._transactions.open or self._store.snapshot()).signature

    def _grammar(self) -> AnyGrammar:
        grammar = self._store.grammar(self._store.snapshot())
        if grammar is None:
            raise InputError(f"{self.path} has no grammar; make a database with `load --grammar`")
        return grammar

    @contextmanager
    def _explaining_names(self) -> Iterator[None]:
        try:
            yield
        except UnknownTypeError as error:
            from tfsdb.grammar.entities import explained

            raise explained(error, self._store.grammar(self._store.snapshot())) from None

    def structure(self, description: Description) -> Structure:
        """The well-formed structure that a TDL term, a dict or an NLTK `FeatStruct` describes."""
        return described(self.signature, description, "the structure", warnings=False)

    def query(
        self,
        query: Description,
        mode: Mode | str = Mode.UNIFIABLE,
        k: int | None = None,
        scan: bool = False,
        *,
        planner: Planner | str = "greedy",
    ) -> Answers:
        """The records that unify with a query, or stand to it as `mode` says.

        `k` is the most index paths to use, `planner` chooses them, and `scan` checks every record
        without the index. These three change only the speed.
        """
        from tfsdb.query.planner import Planner

        how = choose(Mode, mode), none_or_at_least(0, "k", k), choose(Planner, planner)
        snapshot = self._snapshot()
        with self._explaining_names():
            structure = described(snapshot.signature, query, "the query", warnings=True)
        return self._answer(snapshot, structure, *how, scan)

    def _answer(
        self,
        snapshot: Snapshot,
        query: Structure,
        mode: Mode,
        k: int | None,
        planner: Planner,
        scan: bool,
    ) -> Answers:
        from tfsdb.query.answers import answer, warn_of_signless

        warn_of_signless(snapshot.state.live_signless, query, mode)
        answers = answer(snapshot, query, mode, k, planner, scan, self.jobs)
        answers.as_matches = partial(matches_of, snapshot)
        return answers

    def why_not(
        self, id: int, query: Description, mode: Mode | str = Mode.UNIFIABLE
    ) -> Mismatch | None:
        """Where a record fails a query; None if it is an answer."""
        from tfsdb.logic.mismatch import mismatch

        structure = described(self._snapshot().signature, query, "the query", warnings=True)
        return mismatch(structure, self[id].structure, choose(Mode, mode))

    def search(
        self,
        *patterns: str | Iterable[str],
        without: str | Iterable[str | Iterable[str]] = (),
        grew: str | None = None,
        tregex: str | None = None,
        text: str | Text | None = None,
    ) -> Matches:
        """The ways in which each pattern subsumes a different record of one sentence.

        Tags are shared between the patterns. A match is dropped if a pattern in `without`, or all
        of a list there, also matches in its sentence. `grew` or `tregex` takes the place of both,
        and so does a `text`, whose language is recognised.
        """
        wanted = [text for group in patterns for text in texts("a pattern", group)]
        unwanted = [texts("without", group) for group in several(without)]
        return self._search(wanted, unwanted, {"grew": grew, "tregex": tregex, "text": text})

    def _search(
        self, wanted: list[str], unwanted: list[list[str]], given: Mapping[str, str | Text | None]
    ) -> Matches:
        snapshot = self._snapshot()
        with self._explaining_names():
            request = request_for(snapshot, wanted, unwanted, given, self.jobs)
        return Matches(snapshot, request)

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
        from tfsdb.importers.sentence import Annotation, NewSentence

        keep_general = choose(Keep, keep) is Keep.GENERAL
        annotation = Annotation(meta=require_storable(meta))
        with self._writing() as transaction:
            signature = transaction.signature
            new = described(signature, structure, "the structure", warnings=False)
            sentence = NewSentence(annotation, [new.within(signature, grow=True).canonical])
            return next(iter(transaction.insert(sentence, keep_general=keep_general)), None)

    def load(
        self,
        *sources: Location | Iterable[Location],
        as_: str | None = None,
        format: str | None = None,
        keep: Keep | str = Keep.ALL,
        restrict: Iterable[str] | str = (),
        cut: Iterable[str] | str | None = None,
        rename: Mapping[str, str] | None = None,
        strict: bool = False,
        again: bool = False,
        gold: bool = False,
        encoding: str | None = None,
        progress: Callable[[Report], None] | None = None,
    ) -> Report:
        """Add all records of some files, folders and profiles, or none if an error is raised.

        The options are those of `tfsdb load`. `progress` is called after each sentence.
        """
        from tfsdb.importers.sources import FORMATS, VIEWS, Finder
        from tfsdb.write.load import Edits, Load

        names = [arguments.location("a source", n) for group in sources for n in several(group)]
        for what, known, name in (("view", VIEWS, as_), ("format", FORMATS, format)):
            if name is not None:
                arguments.one_of(what, known, name)
        if progress is not None and not callable(progress):
            raise arguments.wrong("progress", "a function", progress)
        edits = Edits(
            choose(Keep, keep) is Keep.GENERAL,
            texts("restrict", restrict),
            None if cut is None else texts("cut", cut),
            rename,
        )
        kinds = not self.signature.is_open, self._store.snapshot().fingerprint() is not None
        with ExitStack() as cleanup:
            finder = Finder(as_, format, *kinds, encoding, cleanup, gold)
            return self._load(Load(edits, strict, again, encoding, progress), finder, names)

    def _load(self, load: Load, finder: Finder, names: list[str]) -> Report:
        found = finder.find(names)
        with self._writing() as transaction:
            if dumps := [source for source in found if source.format == "dump"]:
                from tfsdb.admin.dump import restore

                is_plain = len(found) == 1 and not load.edits
                return restore(transaction, dumps[0], is_plain, load.encoding, load.progress)
            return load.run(transaction, self._store.grammar(transaction.snapshot()), found)

    def parser(self, **options: Any) -> Parser:
        """A new parser, which can be trained. The options are those of `tfsdb parse`."""
        from tfsdb.parsing.parser import Options, Parser
        from tfsdb.parsing.rules import rules_of

        for name in options:
            arguments.one_of("option", Options.__dataclass_fields__, name)
        return Parser(rules_of(self._grammar()), self._transactions.snapshot, Options(**options))

    def parse(self, sentence: str = "", *, yy: str | None = None, **options: Any) -> Parse:
        """All readings of a sentence, or of its YY tokens, by the grammar and its lexicon."""
        last = self._parser
        if last is None or last[0] != options:
            last = self._parser = (options, self.parser(**options))
        return last[1].parse(sentence, yy=yy)

    def store(
        self,
        parse: Parse,
        limit: int | None = None,
        profile: str = "parse",
        item: int = 1,
        *,
        as_: str = "signs",
    ) -> range:
        """Add at most `limit` readings, as from a profile, and give their records' ids."""
        from tfsdb.importers.sources import REPLAYED_VIEWS
        from tfsdb.parsing.readings import Parse

        if not isinstance(parse, Parse):
            raise arguments.wrong("what is stored", "the result of `parse`", parse)
        arguments.one_of("view", REPLAYED_VIEWS, as_)
        bulk = self._transactions.open is not None
        with self._writing() as transaction:
            signature, first = transaction.signature, transaction.next_id
            for sentence in parse.sentences(limit, profile, item, as_):
                signs = (
                    Structure(parse.rules.signature, g, canonical=True) for g in sentence.graphs
                )
                sentence.graphs = [sign.within(signature, grow=True).canonical for sign in signs]
                transaction.insert(sentence, bulk=bulk)
            return range(first, transaction.next_id)

    def approximate(
        self,
        output: Location,
        *,
        rounds: int | None = None,
        progress: Callable[[Approximation], None] | None = None,
        **options: Any,
    ) -> Approximation:
        """Write a context-free grammar that accepts all that this one does, if the rounds suffice.

        The options are those of `tfsdb approximate`. `progress` is called after each round.
        """
        from tfsdb.approximation.options import choose_options
        from tfsdb.approximation.run import Run
        from tfsdb.parsing.rules import rules_of

        self._transactions.require_none("approximate")
        grammar, file = self._grammar(), Path(arguments.location("output", output))
        chosen = choose_options(grammar, **options)
        run = Run(rules_of(grammar), chosen, self._snapshot(), self._writing, self.jobs)
        return run.to_file(
            file, none_or_at_least(0, "rounds", rounds), progress or (lambda _: None)
        )

    def delete(self, *ids: int | Iterable[int]) -> None:
        """Delete records: all of them, or none if one does not exist. Ids are not used again."""
        wanted = [id_ for group in ids for id_ in several(group)]
        with self._writing() as transaction:
            transaction.delete(wanted)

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
        from tfsdb.admin.stats import figures, vocabulary

        snapshot = self._snapshot()
        found = figures(snapshot) | {"bytes": folder.size(self._store.location)}
        return found | {"paths": vocabulary(self._census(snapshot))} if paths else found

    def _census(self, snapshot: Snapshot) -> IndexCounts:
        from tfsdb.index.statistics import Census

        return Census(snapshot)

    def about(self, name: str, path: str | None = None) -> About:
        """A type, rule or entry: its definition, and its and its kin's counts at a path."""
        from tfsdb.admin.about import Catalogue

        snapshot = self._snapshot()
        grammar = partial(self._store.grammar, snapshot)
        names = Catalogue(snapshot, self._census(snapshot), grammar, self.search, self.query)
        return names.about(arguments.text("the name", name), path)

    def complete(self, text: str) -> dict[str, Any]:
        """The features or values that could stand at the end of an unfinished query."""
        from tfsdb.query.suggestions import complete

        text, snapshot = arguments.text("the text", text), self._snapshot()
        census = self._census(snapshot)
        return complete(snapshot, census, text, lambda key: self.search("[ ]").count_by(key))

    def examples(self) -> list[dict[str, str]]:
        """Some queries that have answers here. A search has a pattern on each line."""
        from tfsdb.query.suggestions import examples

        found = examples(self._snapshot())
        return [e for e in found if e["mode"] != "search" or self.search(e["q"].split("\n"))]

    def path_table(
        self, path: str, values: list[str] | None = None, limit: int | None = None
    ) -> list[Value]:
        """A path's rows of the index: for `values`, or for the `limit` most frequent ones there."""
        from tfsdb.admin.stats import path_table

        chosen = None if values is None else texts("values", values)
        return path_table(
            self._census(self._snapshot()), path, chosen, none_or_at_least(0, "limit", limit)
        )

    def check(self) -> list[str]:
        """Verify the file, every checksum, every record and the index. Give the first problems."""
        from tfsdb.admin.check import audit

        self._transactions.require_none("check")
        return audit(self._snapshot(), self._store.faults_of_the_file())

    def reindex(self, depth: int | None = None) -> None:
        """Make the index again from the records, for the paths of up to `depth` features."""
        if (none_or_at_least(0, "depth", depth) or 0) > limits.INDEX_DEPTH:
            raise arguments.wrong("depth", f"at most {limits.INDEX_DEPTH}", depth)
        self._reindex(depth)

    def _reindex(self, depth: int | None) -> None:
        with self._writing() as transaction:
            transaction.reindex(depth)

    def upgrade(self) -> bool:
        """Bring the database to the newest format, as any write would. Say whether it was older."""
        is_old = self._snapshot().state.format < FORMAT_VERSION
        if is_old:
            with self._writing():
                pass
        return is_old

    def backup(self, copy: Location) -> None:
        """Make a compact copy of the database as it is now, in a new folder."""
        from tfsdb.admin.backup import copy_to

        self._transactions.require_none("backup")
        copy_to(self._snapshot(), Path(arguments.location("the copy", copy)))

    def dump(self) -> Iterator[str]:
        """The whole database as it is now, as lines of JSON that `load` restores."""
        from tfsdb.admin.dump import dump_lines

        self._transactions.require_none("dump")
        snapshot = self._snapshot()
        return dump_lines(snapshot, snapshot.sources(), snapshot.records(snapshot.state.live))


def offer_of(
    grammar: Location | Database, encoding: str | None, strict: bool, skip_bad_entries: bool
) -> tuple[Offer, str]:
    """The grammar that a handle is opened with, and what messages call it."""
    from tfsdb.grammar.offers import offer

    if isinstance(grammar, Database):
        return offer(grammar._grammar()), f"that of {grammar.path}"
    name = arguments.location("grammar", grammar)
    return offer(Path(name), encoding, strict, skip_bad_entries), name
