"""Parsing sentences with a database's grammar and lexicon."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from time import monotonic
from unicodedata import normalize

from tfsdb import arguments, limits
from tfsdb.deadline import check_time, time_limit
from tfsdb.errors import CutOffError, CycleError, LimitError
from tfsdb.parsing import quick_check
from tfsdb.parsing.chart.edges import EndlessChain
from tfsdb.parsing.chart.filling import Chart
from tfsdb.parsing.chart.network import Network
from tfsdb.parsing.forest import Cycle, Forest
from tfsdb.parsing.lexicon import Lexicon, version_of
from tfsdb.parsing.morphology import Spelling
from tfsdb.parsing.readings import Parse
from tfsdb.parsing.rules import Rules, with_roots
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
        self._charts: dict[bool, Chart] = {}
        self._tick: Callable[[], None] = lambda: None
        self._choice = quick_check.Choice([], {})
        if self._has_graphs and (options.quick_check or options.path_index):
            self._choice = quick_check.from_signature(rules, self._lexicon.sample(snapshot()))

    @property
    def _has_graphs(self) -> bool:
        return any(rule.graph for rule in self._rules.rules[:1])

    @property
    def _cuts(self) -> bool:
        return self._options.packing and bool(self._rules.cut)

    def _new_chart(
        self,
        cuts: bool,
        chosen: quick_check.Filters,
        on_clash: Callable[[int, int, list[int]], None] | None = None,
    ) -> Chart:
        rules, options = self._rules, self._options
        network = Network(
            rules.signature.tables,
            rules.rules,
            rules.deleted,
            rules.signature.mask(rules.cut) if cuts else b"",
            chosen.steps,
            chosen.checks,
            options.category_index,
            options.static_table,
            options.packing,
            on_clash,
        )
        chart = Chart(network, lambda: self._tick())
        self._tick = self._watch(chart)
        chart.prepare()
        return chart

    def train(self, sentences: Iterable[str]) -> None:
        """Choose the paths of quick-check and the path index by the failures in some sentences."""
        if not self._has_graphs:
            return
        with self._mutex:
            rules, cuts = self._rules, self._cuts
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
                    self._charts = {cuts: self._new_chart(cuts, wide, note)}
                for text in texts:
                    room = _TRAINING_CLASHES // len(texts) + 1
                    with suppress(CutOffError):
                        self.parse(text)
            except EndlessChain as chain:
                raise self._cycle(chain.args[0]) from None
            finally:
                self._charts = {}
            self._choice = quick_check.from_clashes(clashes, untrained)

    def parse(self, sentence: str) -> Parse:
        """All readings of a sentence. This raises `CutOffError` if it cannot find them all."""
        text = normalize("NFC", arguments.text("the sentence", sentence)).strip()
        with self._mutex:
            try:
                started = monotonic()
                with time_limit(self._options.max_seconds):
                    parse = self._parse(text)
                parse.seconds = monotonic() - started
                return parse
            except LimitError as error:
                raise CutOffError(f"cut off: {error.cause}") from None
            except MemoryError:
                self._charts.clear()
                raise CutOffError("cut off: out of memory") from None

    def _parse(self, text: str) -> Parse:
        rules, snapshot = self._rules, self._snapshot()
        if (
            len(text) > 100 * limits.TOKENS
            or len(tokens := rules.tokenizer.split(text)) > limits.TOKENS
        ):
            raise LimitError(f"the sentence has more than {limits.TOKENS:,} tokens")
        if self._lexicon.version != version_of(snapshot):
            self._lexicon = Lexicon(rules, snapshot)
        parse = Parse(text, tokens, rules, max_seconds=self._options.max_seconds)
        parse.words, spelling = self._lexicon.look_up(tokens, snapshot)
        if _note_unknown(parse, [(word.start, word.end) for word in parse.words]):
            return parse
        try:
            if self._cuts:
                # Among cores alone, rules may seem to loop that whole signs would bring to an end.
                with suppress(Cycle, EndlessChain):
                    return self._fill(parse, spelling, True)
            return self._fill(parse, spelling, False)
        except (Cycle, EndlessChain) as cycle:
            raise self._cycle(cycle.args[0]) from None

    def _fill(self, parse: Parse, spelling: Spelling, cuts: bool) -> Parse:
        rules, options = self._rules, self._options
        if cuts not in self._charts:
            chosen = quick_check.arrange(
                rules, self._choice, options.quick_check, options.path_index
            )
            self._charts[cuts] = self._new_chart(cuts, chosen)
        chart = self._charts[cuts]
        self._tick = self._watch(chart)
        chart.failed = chart.unified = 0
        chart.begin(len(parse.tokens), spelling)
        try:
            waiting = list(enumerate(parse.words))
            for position in reversed(range(len(parse.tokens))):
                while waiting and waiting[-1][1].start == position:
                    number, (entry, start, end, state) = waiting.pop()
                    chart.add_word(number, start, end, entry.category, state, entry.graph)
                    self._tick()
                chart.close(position)
            self._tick()
            parse.edges, parse.failed, parse.unified = len(chart), chart.failed, chart.unified
            names, met = list(rules.roots), chart.roots(rules.start, list(rules.roots.values()))
            parse.tops = [(node, names[root], in_doubt) for node, root, in_doubt in met]
            if not rules.rules:
                # The chart takes a grammar without rules for atomic, and compares only categories.
                parse.tops = [(node, name, True) for node, name, _ in parse.tops]
            if not parse.tops:
                words = [(start, end) for start, end, _, is_word in chart.spans() if is_word]
                _note_unknown(parse, words)
            if options.keep_edges:
                parse.every_edge = [node for _, _, node, _ in chart.spans()]
            tops = [node for node, _, _ in parse.tops]
            parse.forest = Forest(chart.ways_of, tops + parse.every_edge)
        finally:
            chart.begin(0, None)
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
    parse.unknown = list(dict.fromkeys(t for n, t in enumerate(parse.tokens) if n not in covered))
    return bool(parse.unknown)
