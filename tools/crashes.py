"""Stop writes at seeded random moments, and see that all of each is kept or none of it."""

from __future__ import annotations

import lzma
import os
import select
import shutil
import signal
import tempfile
import time
import traceback
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random
from typing import NamedTuple

import click

import tfsdb
from tfsdb.errors import collecting
from tfsdb.importers import rows
from tfsdb.index import indexer
from tfsdb.write import transaction

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "data"
VERSION1 = {"upgrade words": "treebanks.mdb.xz", "upgrade signs": "approximation.mdb.xz"}
WRITES = (
    "load words",
    "load words in stages",
    "load signs",
    "load signs in stages",
    "delete words",
    "delete signs",
    "reindex words",
    "reindex signs",
    *VERSION1,
)
_INTERRUPTED = 130


class BrokenPromise(AssertionError):
    """The database is not as a stopped write must leave it."""


class Contents(NamedTuple):
    """A database's format and its dump now, and its dump after one more record."""

    format: int
    now: list[str]
    then: list[str]


@contextmanager
def small_stages() -> Iterator[None]:
    usual = transaction._STAGE_BYTES, indexer._GATHERED_BYTES, rows.CHUNK_RECORDS
    transaction._STAGE_BYTES, indexer._GATHERED_BYTES = 8_000, 100_000
    rows.CHUNK_RECORDS = 100
    try:
        yield
    finally:
        transaction._STAGE_BYTES, indexer._GATHERED_BYTES, rows.CHUNK_RECORDS = usual


def _treebank(file: Path, name: str, sentences: int) -> Path:
    """The sample sentences again and again, with new lemmas and a new feature."""
    samples = (DATA / "words.conllu").read_text(encoding="utf-8").strip().split("\n\n")
    with file.open("w", encoding="utf-8") as stream:
        for number in range(sentences):
            for line in samples[number % len(samples)].splitlines():
                fields = line.split("\t")
                if fields[0].isdigit():
                    fields[2] += f"-{name}{number}"
                    fields[5] = f"{name.title()}=V{number % 7}"
                print(*fields, sep="\t", file=stream)
            print(file=stream)
    return file


def _signs(file: Path, name: str, count: int) -> Path:
    file.write_text(
        "".join(f'{name}{n} := sign & [ ORTH < "{name}{n}" > ].\n' for n in range(count))
    )
    return file


class Trial:
    """One of `WRITES`, with the database that it starts from and the one that it must give."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name = name
        self._original, self._copy = folder / "original.db", folder / "copy.db"
        self._grammar = DATA / "grammar" / "config.tdl" if "signs" in name else None
        if self._grammar:
            old = [DATA / "treebank"]
            self._new = [_signs(folder / "new.tdl", "new", 300), DATA / "treebank"]
        else:
            old = [_treebank(folder / "old.conllu", "old", 40)]
            self._new = [_treebank(folder / "new.conllu", "new", 120)]
        if name in VERSION1:
            packed = ROOT / "tests" / "trust" / "version1" / VERSION1[name]
            self._original.mkdir()
            (self._original / "data.mdb").write_bytes(lzma.decompress(packed.read_bytes()))
        else:
            with tfsdb.open(self._original, self._grammar) as db:
                db.load(old)
        with tfsdb.open(self.fresh_copy()) as db:
            self._none = self._contents(db)
        with tfsdb.open(self.fresh_copy()) as db:
            self.write(db)
            self._all = self._contents(db)
        self._seconds: float | None = None

    def fresh_copy(self) -> Path:
        shutil.rmtree(self._copy, ignore_errors=True)
        return Path(shutil.copytree(self._original, self._copy))

    def write(self, db: tfsdb.Database) -> None:
        if self.name.startswith("delete"):
            db.delete(range(3, 140))
        elif self.name.startswith("reindex"):
            db.reindex(depth=3)
        elif self.name.startswith("upgrade"):
            with small_stages(), collecting():
                db.upgrade()
        elif self.name.endswith("in stages"):
            with small_stages():
                db.load(self._new, again=True)
        else:
            db.load(self._new, again=True)

    def _contents(self, db: tfsdb.Database) -> Contents:
        problems, format_, now = db.check(), db.stats()["format"], list(db.dump())
        with collecting():  # the notice of an upgrade
            db.add('sign & [ ORTH < "next" > ]' if self._grammar else '[ NEXT "one" ]')
        if problems := problems or db.check():
            raise BrokenPromise(f"{self.name}: {problems[0]}")
        return Contents(format_, now, list(db.dump()))

    def outcome(self, db: tfsdb.Database) -> str:
        """Whether "all" or "none" of the write is there. The next write must work too."""
        found = self._contents(db)
        if found not in (self._none, self._all):
            raise BrokenPromise(f"{self.name}: the database holds a part of the change")
        return "all" if found == self._all else "none"

    def _start(self) -> tuple[int, int]:
        """A child that is about to write, and a pipe that it closes when it has."""
        path = self.fresh_copy()
        reading, writing = os.pipe()
        if child := os.fork():
            os.close(writing)
            os.read(reading, 1)
            return child, reading
        status = 1
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            db = tfsdb.open(path)
            os.write(writing, b".")
            self.write(db)
            os.close(writing)
            status = 0
        except KeyboardInterrupt:
            status = _INTERRUPTED
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)

    def stop(self, random: Random, sent: signal.Signals) -> str:
        """Signal a child within its write. One that ends first only shows how long that takes."""
        while True:
            # Half of the moments fall in the last fifth, where the commit is.
            share = random.uniform(random.choice((0, 0.8)), 1.05)
            child, pipe = self._start()
            started = time.perf_counter()
            is_done = select.select([pipe], [], [], self._seconds and share * self._seconds)[0]
            if is_done:
                self._seconds = time.perf_counter() - started
            else:
                os.kill(child, sent)
                # The estimate would otherwise only fall, and the kills would miss the commit.
                self._seconds = 1.1 * (self._seconds or 0)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            os.close(pipe)
            if status not in (0, -sent, _INTERRUPTED):
                raise BrokenPromise(f"{self.name}: the writer ended with status {status}")
            if status:
                with tfsdb.open(self._copy) as db:
                    return self.outcome(db)


@click.command()
@click.argument("count", default=200, type=click.IntRange(min=1))
@click.option("--seed", default=0, show_default=True, help="Chooses the moments.")
@click.option("--interrupt", is_flag=True, help="Send Ctrl-C's signal instead of SIGKILL.")
def main(count: int, seed: int, interrupt: bool) -> None:
    """Kill COUNT loads, deletes, reindexings and upgrades (200 by default), and check each."""
    with tempfile.TemporaryDirectory() as work:
        trials = {name: Trial(name, Path(tempfile.mkdtemp(dir=work))) for name in WRITES}
        sent = signal.SIGINT if interrupt else signal.SIGKILL
        outcomes: dict[str, Counter[str]] = defaultdict(Counter)
        for number in range(count):
            name = WRITES[number % len(WRITES)]
            outcomes[name][trials[name].stop(Random(f"{seed}/{number}"), sent)] += 1
    outcomes["total"] = sum(outcomes.values(), Counter())
    print(f"| {sent.name} within | all kept | none kept |\n|---|---|---|")
    for name, counts in outcomes.items():
        print(f"| {name} | {counts['all']} | {counts['none']} |")


if __name__ == "__main__":
    main()
