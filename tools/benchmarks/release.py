"""Compiling a grammar and unpacking readings, beside release 1, which is built from git."""

from __future__ import annotations

import hashlib
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import tfsdb
from benchmarks.measure import Bench, figure, heading
from tfsdb.formats.profile import read_items

RELEASE = "48d76c4"
PROJECT = Path(__file__).resolve().parents[2]
MOST_TREES = 5000
TURNS = 3


def build_release(folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=PROJECT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    build = [sys.executable, "setup.py", "build_ext", "--inplace"]
    subprocess.run(build, cwd=folder, check=True, capture_output=True)
    return folder


def compile_grammar(database: str, config: str) -> list[object]:
    started, processor = time.perf_counter(), time.process_time()
    with tfsdb.open(database, config) as db:
        db.load(as_="lexicon")
        return [time.perf_counter() - started, time.process_time() - processor, len(db)]


def choose_sentences(database: str, profile: str) -> list[str]:
    """Every third item, if it has readings and few enough for release 1 to build them all."""
    with tfsdb.open(database, readonly=True) as db:
        parses = (db.parse(item.text) for item in list(read_items(Path(profile)))[::3])
        return [
            parse.text
            for parse in parses
            if parse.forest and 0 < sum(parse.forest.counts[t[0]] for t in parse.tops) <= MOST_TREES
        ]


def unpack(database: str, *sentences: str) -> list[object]:
    """The processor time to build every reading's sign, their number, and their digest."""
    seconds, digests = 0.0, []
    with tfsdb.open(database, readonly=True, jobs=1) as db:
        for parse in map(db.parse, sentences):
            started = time.process_time()
            signs = [reading.sign for reading in parse]
            seconds += time.process_time() - started
            digests += [hashlib.sha1(sign.canonical).digest() for sign in signs]
    return [seconds, len(digests), hashlib.sha1(b"".join(sorted(digests))).hexdigest()]


def call(version: Path, name: str, *arguments: object) -> list:  # type: ignore[type-arg]
    """What a function of this module gives in a new process, with the tfsdb of some folder."""
    command = [sys.executable, "-m", "benchmarks.release", str(version), name, *map(str, arguments)]
    path = os.pathsep.join([str(version), str(PROJECT / "tools")])
    output = subprocess.check_output(command, cwd=version, env=os.environ | {"PYTHONPATH": path})
    return list(json.loads(output))


def compare(bench: Bench, release: Path, turns: int) -> None:
    config, versions = (
        bench.corpora / "erg-2007/ace/config.tdl",
        list(enumerate([release, PROJECT])),
    )
    compiled = [
        [
            call(folder, "compile_grammar", bench.work / f"{n}-{turn}", config)
            for n, folder in versions
        ]
        for turn in range(turns)
    ]
    old, new = map(min, zip(*compiled, strict=True))
    assert old[2] == new[2]
    heading()
    detail = f"{new[0]:.1f} s against {old[0]:.1f} s; {old[1] / new[1]:.2f} by processor time"
    figure(
        "release 1 over today, compiling the ERG of 2007 and its lexicon", old[0] / new[0], detail
    )
    profile = bench.corpora / "erg/tsdb/gold/hike"
    sentences = call(PROJECT, "choose_sentences", bench.work / "1-0", profile)
    old, new = (call(folder, "unpack", bench.work / f"{n}-0", *sentences) for n, folder in versions)
    detail = f"{new[1]:,} signs of {len(sentences)} items in {new[0]:.2f} s, against {old[0]:.1f} s"
    detail += "" if old[1:] == new[1:] else f"; the {old[1]:,} of release 1 differ"
    figure("release 1 over today, building every reading's sign", old[0] / new[0], detail)


def run(bench: Bench) -> None:
    compare(bench, build_release(bench.work / "release"), TURNS)


if __name__ == "__main__":
    warnings.simplefilter("ignore", tfsdb.Notice)
    assert Path(tfsdb.__file__).is_relative_to(sys.argv[1]), "another tfsdb was imported"
    print(json.dumps(globals()[sys.argv[2]](*sys.argv[3:])))
