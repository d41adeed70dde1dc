"""Parsing sentences with a database's grammar and lexicon."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, partial
from itertools import compress
from pathlib import Path
from time import monotonic
from unicodedata import normalize

from tfsdb import arguments, limits
from tfsdb.deadline import check_time, time_limit
from tfsdb.errors import CutOffError, CycleError, LimitError
from tfsdb.formats.yy import InputToken, parse_yy, sentence_of
from tfsdb.grammar.replay import Replay
from tfsdb.parsing import quick_check
from tfsdb.parsing.chart.edges import EndlessChain
from tfsdb.parsing.chart.filling import Chart
from tfsdb.parsing.chart.network import Network
from tfsdb.parsing.forest import Cycle, Forest
from tfsdb.parsing.lexicon import Lexicon, version_of
from tfsdb.parsing.mapping.filtering import LexicalItem, WordFilter
from tfsdb.parsing.mapping.stages import stages_of
from tfsdb.parsing.morphology import Spelling
from tfsdb.parsing.profiles import Competence, Judge, read_assignments
from tfsdb.parsing.readings import Parse
from tfsdb.parsing.rules import Rules, with_roots
from tfsdb.parsing.tokens import Token, renumbered
from tfsdb.processes import spread
from tfsdb.store.snapshot import Snapshot

_TRAINING_PATHS = 400
_TRAINING_CLASHES = 40_000


@dataclass(frozen=True)
class Options:
    """A parser's switches and limits.

    The switches change only the speed. A sentence that passes a limit, in any phase, is cut off.
    """

    static_table: bool = True
    path_index: bool = True
    quick_check: bool = True
    category_index: bool = True
    packing: bool = True
    keep_edges: bool = False
    """Keep every edge for `Database.store`. It turns packing off."""
    roots: Sequence[str] = ()
    """The root conditions in place of the grammar's own; for an NLTK grammar, one category."""
    max_edges: int = limits.EDGES
    max_seconds: float = limits.PARSE_SECONDS
    max_megabytes: int = limits.PARSE_MEGABYTES

    def __post_init__(self) -> None:
        arguments.at_least(1, "max_edges", self.max_edges)
        arguments.at_least(1, "max_megabytes", self.max_megabytes)
        if not isinstance(self.max_seconds, int | float) or not self.max_seconds > 0:
            raise arguments.wrong("max_seconds", "a positive number", self.max_seconds)


class _Kind(Enum):
    """What the edges of a chart are."""

    CORES = auto()
    SIGNS = auto()
    WORDS = auto()
    """Whole signs, unpacked, of the lexical rules alone."""


class Parser:
    """A chart parser for one database's grammar and lexicon. Get one from `Database.parser`.

    Threads that share one take turns.
    """

    def __init__(self, rules: Rules, snapshot: Callable[[], Snapshot], options: Options) -> None:
        if options.roots:
            rules = with_roots(rules, arguments.texts("a root", options.roots))
        self._rules = rules
        self._snapshot = snapshot
        self._options = replace(options, packing=options.packing and not options.keep_edges)
        self._mutex = threading.RLock()
        self._lexicon = Lexicon(rules, snapshot())
        self._stages = stages_of(rules)
        self._charts: dict[_Kind, Chart] = {}
        self._tick: Callable[[], None] = lambda: None
        self._choice = quick_check.Choice([], {})
        if self._has_graphs and (options.quick_check or options.path_index):
            self._choice = quick_check.from_signature(rules, self._lexicon.sample(snapshot()))

    @property
    def rules(self) -> Rules:
        return self._rules

    @property
    def maps_tokens(self) -> bool:
        return self._stages.mapper is not None

    @cached_property
    def judge(self) -> Judge:
        return Judge(Replay(self._rules.grammar) if self._rules.grammar else None)

    @property
    def _has_graphs(self) -> bool:
        return any(rule.graph for rule in self._rules.rules[:1])

    @property
    def _cuts(self) -> bool:
        return self._options.packing and bool(self._rules.cut)

    def _new_chart(
        self,
        kind: _Kind,
        chosen: quick_check.Filters,
        on_clash: Callable[[int, int, list[int]], None] | None = None,
    ) -> Chart:
        rules, options = self._rules, self._options
        network = Network(
            rules.signature.tables,
            rules.rules,
            rules.deleted,
            rules.signature.mask(rules.cut) if kind is _Kind.CORES else b"",
            chosen.steps,
            chosen.checks,
            options.category_index,
            options.static_table,
            options.packing and kind is not _Kind.WORDS,
            on_clash,
        )
        chart = Chart(network, lambda: self._tick())
        chart.words_only = kind is _Kind.WORDS
        self._tick = self._watch(chart)
        chart.prepare()
        return chart

    def train(self, sentences: Iterable[str]) -> None:
        """Choose the paths of quick-check and the path index by the failures in some sentences."""
        if not self._has_graphs:
            return
        with self._mutex:
            rules, kind = self._rules, _Kind.CORES if self._cuts else _Kind.SIGNS
            untrained = quick_check.from_signature(rules, self._lexicon.sample(self._snapshot()))
            wide = quick_check.arrange(rules, untrained, True, False, _TRAINING_PATHS)
            clashes: dict[quick_check.Slot, list[frozenset[quick_check.Path]]] = defaultdict(list)
            texts = arguments.texts("a sentence", sentences)
            room = 0

            def note(rule: int, node: int, steps: list[int]) -> None:
                nonlocal room
                if (room := room - 1) >= 0:
                    clashes[rule, node].append(frozenset(wide.paths[step] for step in steps))

            try:
                with time_limit(self._options.max_seconds):
                    self._charts = {kind: self._new_chart(kind, wide, note)}
                for text in texts:
                    room = _TRAINING_CLASHES // len(texts) + 1
                    with suppress(CutOffError):
                        self.parse(text)
            except EndlessChain as chain:
                raise self._cycle(chain.args[0]) from None
            finally:
                self._charts = {}
            self._choice = quick_check.from_clashes(clashes, untrained)

    def parse(self, sentence: str = "", *, yy: str | None = None) -> Parse:
        """All readings of a sentence. This raises `CutOffError` if it cannot find them all.

        `yy` has its tokens in the YY notation, in place of those that the tokenizer would make.
        """
        text = normalize("NFC", arguments.text("the sentence", sentence))
        with self._mutex:
            try:
                started = monotonic()
                with time_limit(self._options.max_seconds):
                    parse = self._parse(*self._tokens(text, yy))
                parse.seconds = monotonic() - started
                return parse
            except LimitError as error:
                raise CutOffError(f"cut off: {error.cause}") from None
            except MemoryError:
                self._charts.clear()
                raise CutOffError("cut off: out of memory") from None

    def parse_profile(
        self,
        profile: arguments.Location,
        *,
        yy: bool | None = None,
        jobs: int = 1,
        encoding: str | None = None,
    ) -> Competence:
        """Parse each item of a profile on `jobs` processes, and look for its gold derivations.

        `yy` says whether to take the tokens in `p-input`; by default, if the grammar maps tokens.
        """
        path = Path(arguments.location("the profile", profile))
        items = read_assignments(path, encoding, yy, self.maps_tokens)
        work = partial(self.judge.parsed, self.parse)
        with self._mutex:
            return Competence(list(spread(arguments.at_least(1, "jobs", jobs), work, items)))

    def _tokens(self, text: str, yy: str | None) -> tuple[str, list[InputToken]]:
        if yy is not None:
            tokens = renumbered(parse_yy(arguments.text("yy", yy)))
            return text.rstrip() or sentence_of(tokens), tokens
        if (
            len(text) > limits.SENTENCE_CHARACTERS
            or len(tokens := self._rules.tokenizer.split(text.strip())) > limits.TOKENS
        ):
            raise LimitError(f"the sentence has more than {limits.TOKENS:,} tokens")
        return text.strip(), tokens

    def _parse(self, text: str, given: list[InputToken]) -> Parse:
        forms, filter_ = [token.form for token in given], self._stages.filter
        parse = Parse(text, forms, self._rules, max_seconds=self._options.max_seconds)
        spelling = self._look_up(parse, given)
        if _note_unknown(parse, [(word.start, word.end) for word in parse.words]):
            return parse
        try:
            items = None if filter_ is None else self._filtered(parse, spelling, filter_)
            if parse.unknown:
                return parse
            if self._cuts:
                # Among cores alone, rules may seem to loop that whole signs would bring to an end.
                with suppress(Cycle, EndlessChain):
                    return self._fill(parse, spelling, items, _Kind.CORES)
            return self._fill(parse, spelling, items, _Kind.SIGNS)
        except (Cycle, EndlessChain) as cycle:
            raise self._cycle(cycle.args[0]) from None

    def _look_up(self, parse: Parse, given: list[InputToken]) -> Spelling:
        """Give a parse its lattice of tokens, and the words for them."""
        (mapper, filler, _), snapshot = self._stages, self._snapshot()
        if self._lexicon.version != version_of(snapshot):
            self._lexicon = Lexicon(self._rules, snapshot)
        parse.length = max((token.end for token in given), default=0)
        if mapper:
            parse.lattice, parse.length = mapper.map(given, parse.length)
        else:
            in_order = sorted(given, key=lambda token: token.start)
            parse.lattice = [Token(token.start, token.end, token.form) for token in in_order]
        parse.words, spelling = self._lexicon.look_up(parse.lattice, snapshot)
        if filler:
            parse.words = filler.fill(parse.words, parse.lattice, spelling)
        return spelling

    def _filtered(self, parse: Parse, spelling: Spelling, filter_: WordFilter) -> list[LexicalItem]:
        """Apply the lexical rules in a chart of their own, and keep what the filter lets pass."""
        if filter_.is_early:
            entries = [word.entry.graph for word in parse.words]
            parse.words = list(compress(parse.words, filter_.satisfied(entries)))
        with self._filled(parse, spelling, None, _Kind.WORDS) as chart:
            # A chart without rules keeps no graphs.
            items = [
                LexicalItem(number, start, end, rules, graph or parse.words[number].entry.graph)
                for number, start, end, rules, graph in chart.words()
            ]
        if not filter_.is_early:
            _note_unknown(parse, [(item.start, item.end) for item in items])
        return filter_.kept(sorted(items, key=lambda item: item.start), parse.length)

    @contextmanager
    def _filled(
        self, parse: Parse, spelling: Spelling, items: list[LexicalItem] | None, kind: _Kind
    ) -> Iterator[Chart]:
        """A chart with all that can be made of some lexical items, or else of the words."""
        rules, options = self._rules, self._options
        if kind not in self._charts:
            chosen = quick_check.arrange(
                rules, self._choice, options.quick_check, options.path_index
            )
            self._charts[kind] = self._new_chart(kind, chosen)
        chart = self._charts[kind]
        self._tick = self._watch(chart)
        chart.failed = chart.unified = 0
        chart.begin(parse.length, spelling)
        waiting: list[tuple[int, int, int, int, int, bytes, tuple[int, ...]]]
        if items is None:
            words = enumerate(parse.words)
            waiting = [
                (n, w.start, w.end, w.entry.category, w.state, w.entry.graph, ()) for n, w in words
            ]
        else:
            waiting = [(i.word, i.start, i.end, 0, 0, i.graph, i.rules) for i in items]
        try:
            for position in reversed(range(parse.length)):
                while waiting and waiting[-1][1] == position:
                    chart.add_word(*waiting.pop())
                    self._tick()
                chart.close(position)
            self._tick()
            yield chart
        finally:
            chart.begin(0, None)

    def _fill(
        self, parse: Parse, spelling: Spelling, items: list[LexicalItem] | None, kind: _Kind
    ) -> Parse:
        rules, options = self._rules, self._options
        with self._filled(parse, spelling, items, kind) as chart:
            parse.edges, parse.failed, parse.unified = len(chart), chart.failed, chart.unified
            names, met = list(rules.roots), chart.roots(rules.start, list(rules.roots.values()))
            parse.tops = [(node, names[root], in_doubt) for node, root, in_doubt in met]
            if not rules.rules:
                # The chart takes a grammar without rules for atomic, and compares only categories.
                parse.tops = [(node, name, True) for node, name, _ in parse.tops]
            if not parse.tops and items is None:
                words = [(start, end) for start, end, _, is_word in chart.spans() if is_word]
                _note_unknown(parse, words)
            if options.keep_edges:
                parse.every_edge = [node for _, _, node, _ in chart.spans()]
            tops = [node for node, _, _ in parse.tops]
            parse.forest = Forest(chart.ways_of, tops + parse.every_edge)
        return parse

    def _watch(self, chart: Chart) -> Callable[[], None]:
        options = self._options

        def tick() -> None:
            check_time()
            if len(chart) > options.max_edges:
                raise CutOffError(f"cut off at {options.max_edges:,} edges")
            if chart.memory > options.max_megabytes << 20:
                raise CutOffError(f"cut off at {options.max_megabytes:,} MB")

        return tick

    def _cycle(self, chain: list[int]) -> CycleError:
        """`chain` has the rules from the top down. A long one leads into and out of the cycle."""
        top = chain[: len(chain) // 2]
        repeated = [rule for rule in top if len(chain) > 100 and top.count(rule) > 1] or chain
        names = dict.fromkeys(self._rules.describe(rule) for rule in reversed(repeated))
        return CycleError(f"these rules apply to their own result without end: {', '.join(names)}")


def _note_unknown(parse: Parse, spans: Iterable[tuple[int, int]]) -> bool:
    covered = {position for start, end in spans for position in range(start, end)}
    gaps = set(range(parse.length)) - covered
    over = [t for t in parse.lattice if not gaps.isdisjoint(range(t.start, t.end))] if gaps else []
    parse.unknown = list(dict.fromkeys(token.form for token in over))
    return bool(parse.unknown)
