"""The parser on grammars with token mapping: its agreement with ACE and PET, and its speed."""

from __future__ import annotations

import csv
import warnings
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import tfsdb
from benchmarks.measure import Bench, figure, heading
from benchmarks.parsing import first_pass, items, parsed
from tfsdb.formats.profile import read_input_tokens, read_items
from tfsdb.formats.yy import parse_yy
from tfsdb.parsing.profiles import read_assignments

ERG = "erg/ace/config.tdl"
GOLD = (
    (ERG, "erg/tsdb/bench/csli"),
    (ERG, "erg/tsdb/bench/hike"),
    ("grammary/zhong/cmn/zhs/ace/config.tdl", "grammary/zhong/cmn/zhs/tsdb/gold/cmnedu"),
    ("grammary/jacy/ace/config.tdl", "grammary/jacy/tsdb/gold/mrs"),
    (
        "grammary/norsource/ace/norsource_config.tdl",
        "grammary/norsource/tsdb/gold/norm_bon_776_igtest_ace",
    ),
)
SHOWN = 12

Spelt = list[tuple[tuple[int, int], str]]
"""The offsets and the form of each token, sorted."""


def lexicon(bench: Bench, grammar: str) -> tfsdb.Database:
    """A grammar's lexicon, which is loaded at its first use."""
    folder = bench.work / grammar.replace("/", "-")
    if not folder.exists():
        with tfsdb.open(folder, bench.corpora / grammar) as db:
            db.load(as_="lexicon")
    return tfsdb.open(folder, readonly=True)


def spelt(yy: str) -> Spelt:
    return sorted((token.characters, token.form) for token in parse_yy(yy))


def stored_parses(profile: Path) -> list[tuple[str, Any]]:
    """The text and the row of each parse for which ACE stored its tokens."""
    from delphin import itsdb

    texts = {item.id: item.text for item in read_items(profile)}
    rows = itsdb.TestSuite(profile)["parse"]
    return [(texts[row["i-id"]], row) for row in rows if row["p-input"] and row["p-tokens"]]


def show(what: str, verdicts: dict[Any, bool]) -> None:
    others = [str(name) for name, agrees in verdicts.items() if not agrees]
    names = ", ".join(others[:SHOWN]) + ", …" * (len(others) > SHOWN)
    print(f"| {what} | {len(verdicts) - len(others):,} | {len(verdicts):,} | {names} |", flush=True)


def tokens(bench: Bench) -> None:
    from tfsdb.parsing.mapping.tokens import TokenMapper
    from tfsdb.parsing.tokens import Tokenizer

    with lexicon(bench, ERG) as db:
        grammar: Any = db._grammar()
    tokenizer, mapper = Tokenizer(grammar.tokenizer), TokenMapper(grammar)
    before, after = {}, {}
    for name in ("mrs", "csli", "hike"):
        for text, row in stored_parses(bench.corpora / "erg/tsdb/gold" / name):
            item, given = f"{name} {row['i-id']}", parse_yy(row["p-input"])
            split = sorted((token.characters, token.form) for token in tokenizer.split(text))
            before[item] = split == spelt(row["p-input"])
            made = mapper.map(given, max(token.end for token in given))[0]
            after[item] = offsets_and_forms(made) == spelt(row["p-tokens"])
    show("the tokenizer gives ACE's `p-input`, ERG", before)
    show("token mapping gives ACE's `p-tokens`, ERG", after)


def offsets_and_forms(made: Iterable[Any]) -> Spelt:
    return sorted(
        ((int(t.structure["+FROM"].string), int(t.structure["+TO"].string)), t.form) for t in made
    )


def readings(bench: Bench) -> None:
    counts: dict[tuple[str, str, str], dict[int, int]] = defaultdict(dict)
    with (bench.shared / "keys/readings.tsv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            counts[row["grammar"], row["profile"], row["counted by"]][int(row["item"])] = int(
                row["readings"]
            )
    for (grammar, profile, peer), expected in counts.items():
        texts = {item.id: item.text for item in read_items(bench.corpora / profile)}
        given = read_input_tokens(bench.corpora / profile)
        with lexicon(bench, grammar) as db:
            same = {n: db.parse(texts[n], yy=given[n]).count == expected[n] for n in expected}
        show(f"as many readings as {peer}, `{profile}`", same)


def gold(bench: Bench) -> None:
    for grammar, profile in GOLD:
        with lexicon(bench, grammar) as db:
            parser = db.parser()
            given = read_assignments(bench.corpora / profile, None, None, parser.maps_tokens)
            judged = (parser.judge.parsed(parser.parse, item) for item in given if item.gold)
            outcomes = list(chain.from_iterable(judged))
        found = {o.item: o.gold == "found" for o in outcomes if o.gold not in ("none", "outdated")}
        show(f"the gold derivation is a reading, `{profile}`", found)


def speed(bench: Bench) -> None:
    with lexicon(bench, "erg-2007/ace/config.tdl") as old, lexicon(bench, ERG) as new:
        both = parsed(
            new.parser(), parsed(old.parser(), items(bench, "mrs") + items(bench, "csli"))
        )
        before, now = (first_pass(db, both).seconds for db in (old, new))
    heading()
    detail = f"{len(both):,} items in {now:.1f} s, against {before:.1f} s"
    figure("the ERG of 2025 over that of 2007", now / before, detail)


def run(bench: Bench) -> None:
    warnings.simplefilter("ignore", tfsdb.Notice)
    heading(["check", "agree", "items", "the others"])
    tokens(bench)
    readings(bench)
    gold(bench)
    speed(bench)
