"""`tfsdb parse`: find the readings of sentences."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import click

import tfsdb
from tfsdb import limits
from tfsdb.cli.arguments import COUNT, database_argument, lines_of, offer_files
from tfsdb.cli.creation import provisional
from tfsdb.cli.layout import counted, duration
from tfsdb.cli.readings import FORMATS, Numbered
from tfsdb.cli.streams import emit, note
from tfsdb.errors import Place, warn
from tfsdb.formats.profile import is_profile, read_input_tokens, read_items
from tfsdb.importers.sources import REPLAYED_VIEWS

_Command = Callable[..., None]

_SWITCHES = {
    "static-table": "the table of which mothers can be which daughters",
    "path-index": "the paths whose values come from earlier daughters",
    "quick-check": "the paths at which unification most often fails",
    "category-index": "the index by category, in an NLTK grammar",
    "packing": "the packing of entries and edges",
}


def _switches(command: _Command) -> _Command:
    for name, what in reversed(_SWITCHES.items()):
        key, help_ = name.replace("-", "_"), f"Do without {what}."
        command = click.option(f"--no-{name}", key, flag_value=False, default=True, help=help_)(
            command
        )
    return command


def _limit(name: str, default: float, kind: Any, unit: str) -> Callable[[_Command], _Command]:
    help_ = f"Cut a sentence off at N {unit}."
    return click.option(
        name, type=kind, default=default, show_default=True, metavar="N", help=help_
    )


@click.command(short_help="Parse sentences with the database's grammar and lexicon.")
@database_argument
@click.argument("source", metavar="[FILE|-]", default="-", shell_complete=offer_files)
@click.option("--yy", is_flag=True, help="Read YY tokens: each line, or a profile's p-input.")
@click.option("--count", is_flag=True, help="Print only the number of readings, a line a sentence.")
@click.option("--limit", type=COUNT, metavar="N", help="Take at most N readings of a sentence.")
@click.option(
    "--format",
    "format_",
    type=click.Choice(list(FORMATS)),
    help="How to print a reading.  [default: tree, and nothing with --store]",
)
@click.option(
    "--store",
    type=Path,
    shell_complete=offer_files,
    metavar="DB",
    help="Add the readings' signs to this database.",
)
@click.option(
    "--as",
    "as_",
    type=click.Choice(REPLAYED_VIEWS),
    help="With --store: what to make records of.  [default: signs]",
)
@click.option("--edges", "keep_edges", is_flag=True, help="With --store: add every edge instead.")
@click.option(
    "--train",
    shell_complete=offer_files,
    metavar="FILE",
    help="Choose the paths to compare by these sentences.",
)
@click.option(
    "--root",
    "roots",
    multiple=True,
    metavar="NAME",
    help="A root condition, in place of the grammar's own. Repeatable.",
)
@_switches
@_limit("--max-edges", limits.EDGES, click.IntRange(min=1), "edges")
@_limit("--max-seconds", limits.PARSE_SECONDS, click.FloatRange(min=0, min_open=True), "seconds")
@_limit("--max-megabytes", limits.PARSE_MEGABYTES, click.IntRange(min=1), "MB")
@click.option("--explain", is_flag=True, help="Show each sentence's edges and time on stderr.")
@click.option("--encoding", metavar="NAME", help="The encoding of the input.  [default: UTF-8]")
def parse(
    database: Path,
    source: str,
    yy: bool,
    count: bool,
    limit: int | None,
    format_: str | None,
    store: Path | None,
    as_: str | None,
    train: str | None,
    explain: bool,
    encoding: str | None,
    **options: Any,
) -> None:
    """Find all readings of each line of FILE, or of each item if FILE is a profile.

    DB needs a grammar and its lexicon. The --no-… switches change only the speed.

    \b
    Example:
      tfsdb parse lexicon.db sentences.txt --store signs.db
    """
    if options["keep_edges"] and store is None:
        raise click.UsageError("--edges needs --store")
    if as_ and store is None:
        raise click.UsageError("--as needs --store")
    with ExitStack() as stack:
        db = stack.enter_context(tfsdb.open(database, readonly=True))
        batch = _Batch(db.parser(**options), limit, explain)
        if train:
            batch.parser.train(item.text for item in _items(train, encoding))
        if store is not None:
            stack.enter_context(provisional(store))
            target = stack.enter_context(tfsdb.open(store, grammar=db))
            batch.view = as_ or batch.view
            batch.target = stack.enter_context(target.transaction())
        for item in (_tokenized if yy else _items)(source, encoding):
            batch.run(item, count, format_ or (None if store else "tree"))
    if store is not None:
        note(f"added {counted(batch.added, 'record')} to {store}")
    if batch.has_cycle:
        sys.exit(1)


def _items(source: str, encoding: str | None) -> Iterator[Numbered]:
    if source != "-" and is_profile(Path(source)):
        name = Path(source).resolve().name
        for item in read_items(Path(source), encoding):
            yield Numbered(item.text, name, item.id, Place(f"{source}, item {item.id}"))
        return
    name = "standard input" if source == "-" else source
    for number, line in enumerate(lines_of(source, encoding), 1):
        if line.strip():
            yield Numbered(
                line, "stdin" if source == "-" else Path(source).stem, number, Place(name, number)
            )


def _tokenized(source: str, encoding: str | None) -> Iterator[Numbered]:
    """The items with their YY tokens. A profile has them in `p-input`, or as its items."""
    from tfsdb.formats.yy import is_yy, parse_yy, sentence_of

    in_profile = source != "-" and is_profile(Path(source))
    stored = read_input_tokens(Path(source), encoding) if in_profile else {}
    for item in _items(source, encoding):
        is_tokens = not in_profile or is_yy(item.text)
        if (yy := stored.get(item.number, item.text if is_tokens else None)) is None:
            warn("the item has no p-input, so its text is tokenized", item.place)
            yield item
            continue
        try:
            tokens = parse_yy(yy)
        except tfsdb.InputError as error:
            raise type(error)(error.cause, item.place) from None
        yield item._replace(text=sentence_of(tokens) if is_tokens else item.text, yy=yy)


class _Batch:
    """One run of `tfsdb parse`. What goes wrong with one sentence does not stop the rest."""

    def __init__(self, parser: tfsdb.Parser, limit: int | None, explain: bool) -> None:
        self.parser = parser
        self.target: tfsdb.Database | None = None
        self.view = "signs"
        self.added = 0
        self.has_cycle = False
        self._limit = limit
        self._explain = explain

    def run(self, item: Numbered, count: bool, format_: str | None) -> None:
        try:
            found = self.parser.parse(item.text, yy=item.yy)
            if found.unknown:
                words = "word" if len(found.unknown) == 1 else "words"
                warn(f"unknown {words} {', '.join(found.unknown)}", item.place)
            elif not count and not found:
                warn("no reading", item.place)
            if self.target is not None:
                where = item.profile, item.number
                self.added += len(self.target.store(found, self._limit, *where, as_=self.view))
            if count:
                some = islice(found, self._limit)
                emit([str(found.count if self._limit is None else sum(1 for _ in some))])
            elif format_:
                emit(FORMATS[format_](item, islice(found, self._limit)))
        except tfsdb.CutOffError as error:
            placed = tfsdb.Error(error.cause, item.place)
            self.has_cycle |= isinstance(error, tfsdb.CycleError)
            note(f"{'error' if isinstance(error, tfsdb.CycleError) else 'warning'}: {placed}")
            if count:
                emit(["cut off"])
            return
        if self._explain:
            tries = f"{found.unified:,} unifications and {found.failed:,} that failed"
            note(
                f"{item.place}: {counted(found.edges, 'edge')}, {tries}, {duration(found.seconds)}"
            )
