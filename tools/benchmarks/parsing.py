"""The parser beside NLTK's chart parsers, and with each of its switches."""

from __future__ import annotations

import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from math import prod
from typing import Any, NamedTuple

import tfsdb
from benchmarks.measure import Bench, figure, heading, seconds
from tfsdb.formats.profile import read_items

INDEXES = ("static_table", "path_index", "quick_check", "category_index")
NO_INDEX = dict.fromkeys(INDEXES, False)
TRIAL_SENTENCES = 5
NLTK_SECONDS = 60
EDGES = 100_000
NAMES = ("no packing", "packing")


class Work(NamedTuple):
    seconds: float
    edges: int
    failed: int
    unified: int


def work(parser: tfsdb.Parser, sentences: list[str]) -> Work:
    """What it takes to parse some sentences and count their readings."""
    totals, started = [0, 0, 0], time.perf_counter()
    for sentence in sentences:
        parse = parser.parse(sentence)
        assert parse.count >= 0
        totals = [
            a + b for a, b in zip(totals, (parse.edges, parse.failed, parse.unified), strict=True)
        ]
    return Work(time.perf_counter() - started, *totals)


def first_pass(
    db: tfsdb.Database, sentences: list[str], training: Sequence[str] = (), **options: bool
) -> Work:
    """One pass on a fresh handle. The clock starts once the parser is made, as it does for NLTK."""
    with tfsdb.open(db.path, readonly=True, jobs=1) as fresh:
        parser = fresh.parser(**options)
        if training:
            parser.train(training)
        return work(parser, sentences)


def show(name: str, done: Work) -> float:
    print(f"| {name} | {done.seconds:.2f} | {done.edges:,} | {done.failed:,} | {done.unified:,} |")
    return done.seconds


def table(what: str) -> None:
    heading([what, "seconds", "edges", "failed unifications", "successful ones"])


def lexicon(bench: Bench, grammar: str) -> tfsdb.Database:
    db = tfsdb.open(bench.work / grammar.replace("/", "-"), bench.corpora / grammar)
    db.load(as_="lexicon")
    return db


def numbered_sentences(bench: Bench, grammar: str) -> dict[str, int]:
    file = bench.corpora / f"nltk/{grammar.partition('.')[0]}_sentences.txt"
    lines = file.read_text(encoding="latin-1").splitlines()
    pairs = (line.split(":", 1) for line in lines if line.strip() and line[0] != "#")
    return {sentence.strip(): int(count) for count, sentence in pairs}


def nltk_count(parser: Any, sentence: str) -> int:
    """Count on the chart, which is far quicker than NLTK's own way of listing the trees."""
    from nltk import FeatStruct, unify

    try:
        chart = parser.chart_parse(sentence.split())
    except ValueError:  # an unknown word
        return 0

    @cache
    def trees(edge: Any) -> int:
        return sum(prod(map(trees, below)) for below in chart.child_pointer_lists(edge))

    start = parser.grammar().start()
    fits = partial(unify, start) if isinstance(start, FeatStruct) else start.__eq__
    tops = chart.select(start=0, end=chart.num_leaves(), is_complete=True)
    return sum(trees(edge) for edge in tops if not isinstance(edge.lhs(), str) and fits(edge.lhs()))


def nltk_parsers(bench: Bench, grammar: str) -> list[Any]:
    from nltk import CFG
    from nltk.grammar import FeatureGrammar
    from nltk.parse import chart, earleychart, featurechart

    text = (bench.corpora / "nltk" / grammar).read_text(encoding="latin-1")
    if grammar.endswith(".cfg"):
        read = CFG.fromstring(text)
        kinds = [chart.LeftCornerChartParser, chart.BottomUpLeftCornerChartParser]
        kinds += [earleychart.IncrementalLeftCornerChartParser, earleychart.EarleyChartParser]
    else:
        read = FeatureGrammar.fromstring(text)
        kinds = [featurechart.FeatureBottomUpLeftCornerChartParser]
        kinds += [earleychart.FeatureIncrementalBottomUpLeftCornerChartParser]
        kinds += [featurechart.FeatureBottomUpChartParser]
    return [kind(read, max_time=None) for kind in kinds]


def against_nltk(bench: Bench, db: tfsdb.Database, grammar: str) -> None:
    expected = numbered_sentences(bench, grammar)
    trial = list(expected)[:TRIAL_SENTENCES]
    peer = min(
        nltk_parsers(bench, grammar),
        key=lambda parser: seconds(lambda: [nltk_count(parser, text) for text in trial]),
    )
    done, theirs = [], 0.0
    for sentence, count in expected.items():
        started = time.perf_counter()
        found = nltk_count(peer, sentence)
        theirs += time.perf_counter() - started
        assert found == count == db.parse(sentence).count, sentence
        done.append(sentence)
        if theirs > NLTK_SECONDS:
            break
    ours = first_pass(db, done).seconds
    detail = f"{len(done)} sentences in {ours:.2f} s, against {theirs:.0f} s"
    figure(f"NLTK's `{type(peer).__name__}` over tfsdb, {grammar}", theirs / ours, detail)


def items(bench: Bench, profile: str) -> list[str]:
    return [item.text for item in read_items(bench.corpora / "erg/tsdb/gold" / profile)]


def parsed(parser: tfsdb.Parser, sentences: list[str]) -> list[str]:
    found = []
    for sentence in sentences:
        with suppress(tfsdb.CutOffError):
            found += [sentence] * bool(parser.parse(sentence))
    return found


def indexes(db: tfsdb.Database, name: str, sentences: list[str], training: list[str]) -> float:
    table(name)
    none = show("no index", first_pass(db, sentences, **NO_INDEX))
    for index in INDEXES if not training else INDEXES[:3]:
        show(
            f"only {index.replace('_', ' ')}", first_pass(db, sentences, **NO_INDEX | {index: True})
        )
    every = show("all indexes", first_pass(db, sentences))
    if training:
        show("all indexes, trained on csli", first_pass(db, sentences, training))
    return none / every


def packing(db: tfsdb.Database, sentences: list[str]) -> float:
    """The sentences that are cut off without packing are left out, though it helps those most."""
    parsers = {name: db.parser(packing=name == "packing", max_edges=EDGES) for name in NAMES}
    found = []
    for sentence in sentences:
        with suppress(tfsdb.CutOffError):
            found.append([work(parser, [sentence]) for parser in parsers.values()])
    table(f"the {len(found)} that need at most {EDGES:,} edges")
    totals = [Work(*map(sum, zip(*each, strict=True))) for each in zip(*found, strict=True)]
    unpacked, packed = map(show, NAMES, totals)
    return unpacked / packed


def run(bench: Bench) -> None:
    warnings.simplefilter("ignore", tfsdb.Notice)
    databases = {name: lexicon(bench, f"nltk/{name}") for name in ("atis.cfg", "alvey.fcfg")}
    erg = lexicon(bench, "erg-2007/ace/config.tdl")
    hike = parsed(erg.parser(), items(bench, "hike"))
    some, training = hike[::3], items(bench, "csli")[::5]
    by_index = indexes(erg, f"ERG 2007, {len(some)} items of hike", some, training)
    by_packing = packing(erg, hike)
    indexes(databases["alvey.fcfg"], "Alvey", list(numbered_sentences(bench, "alvey.fcfg")), [])
    table("ATIS")
    atis = list(numbered_sentences(bench, "atis.cfg"))
    show("no index", first_pass(databases["atis.cfg"], atis, **NO_INDEX))
    show("category index", first_pass(databases["atis.cfg"], atis))
    heading()
    figure("no index over all indexes, ERG 2007", by_index, "Munteanu: 12% and 9%")
    figure("no packing over packing, ERG 2007", by_packing, "Miyao: 1.79 and 2.46")
    for name, db in databases.items():
        against_nltk(bench, db, name)
